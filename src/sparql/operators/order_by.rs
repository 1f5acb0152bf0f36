//! `ORDER BY`. Terms are compared only to rank the distinct ones, and rows are sorted by those ranks.

use crate::sparql::execution::{BATCH_ROWS, Batches, ExecutionContext, batch_ranges, lazily};
use crate::sparql::expression::{SortKey, sort_by};
use crate::sparql::notation::{Notation, joined};
use crate::sparql::plan::Operator;
use crate::sparql::solutions::{IdTable, VariableId};
use crate::sparql::terms::QueryTerms;
use crate::store::triples::IndexTermId;
use std::rc::Rc;

/// A variable, and whether it descends.
type OrderKey = (VariableId, bool);

/// Sorts all solutions. With a limit it is a top-k sort, and only that many are asked for.
pub(crate) struct OrderBy {
    pub keys: Vec<OrderKey>,
    pub limit: Option<usize>,
}

impl Operator for OrderBy {
    fn execute<'s>(self: Rc<Self>, input: Batches<'s>, context: ExecutionContext<'s>) -> Batches<'s> {
        lazily(move || sorted(&self.keys, self.limit, input, &context))
    }

    fn describe(&self, notation: &Notation<'_, '_>) -> String {
        let key =
            |&(variable, descends): &OrderKey| notation.variable(variable) + if descends { " descending" } else { "" };
        let first = self.limit.map(|limit| format!(", for the first {limit}")).unwrap_or_default();
        format!("order by {}{first}", joined(self.keys.iter().map(key), ", "))
    }
}

/// With a limit, it keeps only a few more rows than that in memory.
fn sorted<'s>(
    keys: &[OrderKey],
    limit: Option<usize>,
    input: Batches<'s>,
    context: &ExecutionContext<'s>,
) -> impl Iterator<Item = IdTable> + use<> {
    let terms = &*context.terms;
    let limit = limit.unwrap_or(usize::MAX);
    let mut rows = IdTable::new(context.width);
    // The first key of the last row that is within the limit so far. No row that is worse in it can get in.
    let mut threshold: Option<(OrderKey, SortKey<'s>)> = None;
    for mut batch in input {
        if let Some(((variable, descends), threshold)) = &threshold {
            terms.index.prefetch_text(batch.column(*variable));
            batch.retain(|row| {
                let order = SortKey::of(terms.term(row[*variable])).order(threshold);
                if *descends { order.is_ge() } else { order.is_le() }
            });
        }
        rows.append(&batch);
        if rows.len() > limit.saturating_mul(2).max(BATCH_ROWS / 4) {
            rows = rows.select(order_of(&rows, keys, terms).into_iter().take(limit).map(|position| position as usize));
            threshold =
                keys.first().zip(rows.iter().last()).map(|(&key, last)| (key, SortKey::of(terms.term(last[key.0]))));
        }
    }
    let order = order_of(&rows, keys, terms);
    batch_ranges(order.len()).map(move |places| rows.select(order[places].iter().map(|&position| position as usize)))
}

/// The positions of the rows, in sorted order.
fn order_of(rows: &IdTable, keys: &[OrderKey], terms: &QueryTerms<'_>) -> Vec<u32> {
    let mut order: Vec<u32> = (0..rows.len() as u32).collect();
    // A stable sort by each key, from the last to the first.
    for &(variable, descends) in keys.iter().rev() {
        let ranks = ranks_in(rows, variable, terms);
        let rank_of = |position: u32| if descends { !ranks[position as usize] } else { ranks[position as usize] };
        let mut ranked: Vec<(u32, u32)> = order.iter().map(|&position| (rank_of(position), position)).collect();
        ranked.sort_by_key(|&(rank, _)| rank);
        order = ranked.into_iter().map(|(_, position)| position).collect();
    }
    order
}

/// For each row, a number that sorts as its term in this variable does.
fn ranks_in(rows: &IdTable, variable: VariableId, terms: &QueryTerms<'_>) -> Vec<u32> {
    let column: Vec<IndexTermId> = rows.column(variable).collect();
    if column.iter().all(|&term| terms.is_stored_resource(term) && terms.index.is_in_order(term)) {
        return column.iter().map(|term| term.0).collect();
    }
    let mut distinct = column.clone();
    distinct.sort_unstable();
    distinct.dedup();
    let keys: Vec<SortKey<'_>> = distinct.iter().map(|&term| SortKey::of(terms.term(term))).collect();
    let order = |a: u32, b: u32| keys[a as usize].order(&keys[b as usize]);
    let mut sorted: Vec<u32> = (0..keys.len() as u32).collect();
    sort_by(&mut sorted, &order);

    // Terms such as 1 and 1.0 share a rank, so that the next key decides.
    let mut ranks = vec![0; sorted.len()];
    for pair in sorted.windows(2) {
        ranks[pair[1] as usize] = ranks[pair[0] as usize] + u32::from(order(pair[0], pair[1]).is_ne());
    }
    column.iter().map(|term| ranks[distinct.partition_point(|other| other < term)]).collect()
}

#[cfg(test)]
mod tests {
    use crate::sparql::testing::{repeated, rows_through};

    #[test]
    fn equal_values_leave_the_order_to_the_next_key() {
        let rows = rows_through(
            "order by",
            ":a :p 1.0 . :b :p 1 . :c :p 0.5 . :d :p 10 .",
            "SELECT ?s { ?s :p ?o } ORDER BY ?o DESC(?s)",
        );
        assert_eq!(rows, ["c", "b", "a", "d"]);
    }

    #[test]
    fn a_top_k_sort_finds_the_best_in_any_batch() {
        let graph = repeated(5000, |n| format!(":s{n} :p {n} . "));
        assert_eq!(
            rows_through("for the first 2", &graph, "SELECT ?n { ?s :p ?n } ORDER BY DESC(?n) LIMIT 2"),
            ["4999", "4998"]
        );
    }
}
