//! `ORDER BY`. Terms are compared only to rank the distinct ones, and rows are sorted by those ranks.

use super::expansion::{BATCH_ROWS, Batches, Run, batch_ranges};
use crate::query::engine::rows::{Rows, Slot};
use crate::query::engine::values::{QueryTerms, SortKey, sort_by};
use crate::store::triples::IndexTermId;

/// A slot, and whether it descends.
type Key = (Slot, bool);

/// With a limit, it keeps only a few more rows than that in memory.
pub(super) fn sorted<'s>(
    keys: &[Key],
    limit: Option<usize>,
    input: Batches<'s>,
    run: &Run<'s>,
) -> impl Iterator<Item = Rows> + use<> {
    let terms = &*run.terms;
    let limit = limit.unwrap_or(usize::MAX);
    let mut rows = Rows::new(run.width);
    // The first key of the last row that is within the limit so far. No row that is worse in it can get in.
    let mut bar: Option<(Key, SortKey<'s>)> = None;
    for mut batch in input {
        if let Some(((slot, descends), bar)) = &bar {
            terms.index.warm_text(batch.column(*slot));
            batch.retain(|row| {
                let order = SortKey::of(terms.term(row[*slot])).order(bar);
                if *descends { order.is_ge() } else { order.is_le() }
            });
        }
        rows.append(&batch);
        if rows.len() > limit.saturating_mul(2).max(BATCH_ROWS / 4) {
            rows = rows.picked(order_of(&rows, keys, terms).into_iter().take(limit).map(|position| position as usize));
            bar = keys.first().zip(rows.iter().last()).map(|(&key, last)| (key, SortKey::of(terms.term(last[key.0]))));
        }
    }
    let order = order_of(&rows, keys, terms);
    batch_ranges(order.len()).map(move |places| rows.picked(order[places].iter().map(|&position| position as usize)))
}

/// The positions of the rows, in sorted order.
fn order_of(rows: &Rows, keys: &[Key], terms: &QueryTerms<'_>) -> Vec<u32> {
    let mut order: Vec<u32> = (0..rows.len() as u32).collect();
    // A stable sort by each key, from the last to the first.
    for &(slot, descends) in keys.iter().rev() {
        let ranks = ranks_in(rows, slot, terms);
        let rank_of = |position: u32| if descends { !ranks[position as usize] } else { ranks[position as usize] };
        let mut ranked: Vec<(u32, u32)> = order.iter().map(|&position| (rank_of(position), position)).collect();
        ranked.sort_by_key(|&(rank, _)| rank);
        order = ranked.into_iter().map(|(_, position)| position).collect();
    }
    order
}

/// For each row, a number that sorts as its term in this slot does.
fn ranks_in(rows: &Rows, slot: Slot, terms: &QueryTerms<'_>) -> Vec<u32> {
    let column: Vec<IndexTermId> = rows.column(slot).collect();
    if column.iter().all(|&term| terms.is_stored_resource(term) && terms.index.is_in_order(term)) {
        return column;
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
