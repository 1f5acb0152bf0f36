//! Runs a rule.

use super::facts::{RecordFacts, ViewValue};
use super::rules::{Aspect, Rule};
use crate::graph::prefixes::local_name;
use crate::graph::write_quoted;
use crate::mapping::language_tag;
use crate::profiles::LABELS;
use oxrdf::Term;
use std::borrow::Cow;

impl Rule {
    /// Appends the values that it leads to. Rules within it use the end of `out` for their own.
    pub(super) fn run<'a>(&'a self, from: &ViewValue<'a>, facts: &RecordFacts<'a>, out: &mut Vec<ViewValue<'a>>) {
        let itself_if = |holds: bool| holds.then(|| from.clone());
        let value = match self {
            Self::Property(property) => return out.extend(facts.values(from, *property)),
            Self::Chain(rules) => return run_chain(rules, from, facts, out),
            Self::FirstOf(rules) => {
                let start = out.len();
                for rule in rules {
                    if out.len() == start {
                        rule.run(from, facts, out);
                    }
                }
                return;
            }
            Self::FirstValue(rule) => rule.first(from, facts, out),
            Self::Constant(term) => Some(ViewValue::of(term)),
            Self::Join(rules) => {
                let texts = rules.iter().map(|rule| Some(text_of(&rule.first(from, facts, out)?).into_owned()));
                texts.collect::<Option<String>>().and_then(|text| plain(&text))
            }
            Self::Is(terms) => itself_if(terms.iter().any(|term| *term == from.term)),
            Self::HasDatatype(datatypes) => {
                let own = from.as_line().typed().map(|(_, datatype)| datatype);
                itself_if(own.is_some_and(|own| datatypes.iter().any(|datatype| datatype == own)))
            }
            Self::Where(rule) => itself_if(rule.first(from, facts, out).is_some()),
            Self::Unless(rule) => itself_if(rule.first(from, facts, out).is_none()),
            Self::Table(table) => table.get(&*from.term).map(ViewValue::of),
            Self::Pattern(pattern) => {
                let text = text_of(from);
                pattern.captures(&text).and_then(|groups| plain(groups.get(1).or(groups.get(0))?.as_str()))
            }
            Self::Take(aspect) => take(*aspect, from),
        };
        out.extend(value);
    }

    /// It leaves `scratch` as it was.
    fn first<'a>(
        &'a self,
        from: &ViewValue<'a>,
        facts: &RecordFacts<'a>,
        scratch: &mut Vec<ViewValue<'a>>,
    ) -> Option<ViewValue<'a>> {
        let start = scratch.len();
        self.run(from, facts, scratch);
        scratch.drain(start..).next()
    }
}

fn run_chain<'a>(rules: &'a [Rule], from: &ViewValue<'a>, facts: &RecordFacts<'a>, out: &mut Vec<ViewValue<'a>>) {
    let Some((first, others)) = rules.split_first() else { return out.push(from.clone()) };
    let start = out.len();
    first.run(from, facts, out);
    for rule in others {
        let end = out.len();
        if end == start {
            return;
        }
        for place in start..end {
            let value = std::mem::replace(&mut out[place], ViewValue::of(""));
            rule.run(&value, facts, out);
        }
        out.drain(start..end);
    }
}

/// An IRI, or a literal's lexical form.
fn text_of<'v>(value: &'v ViewValue<'_>) -> Cow<'v, str> {
    let line = value.as_line();
    if let Some(text) = line.iri().or_else(|| line.unescaped_text()) {
        return text.into();
    }
    match line.term() {
        Ok(Term::Literal(literal)) => literal.value().to_owned().into(),
        _ => "".into(),
    }
}

/// Empty text is no value.
fn plain(text: &str) -> Option<ViewValue<'static>> {
    let mut term = String::with_capacity(text.len() + 2);
    write_quoted(text, &mut term);
    (!text.is_empty()).then(|| ViewValue::of(term))
}

fn take(aspect: Aspect, value: &ViewValue<'_>) -> Option<ViewValue<'static>> {
    let line = value.as_line();
    match (aspect, line.iri()) {
        (Aspect::Label, Some(iri)) => plain(LABELS.get(iri)?),
        (Aspect::Text | Aspect::Label, _) => plain(&text_of(value)),
        (Aspect::DatatypeName, _) => plain(local_name(line.typed()?.1)),
        (Aspect::LanguageTag, _) => plain(&language_tag(&text_of(value))?),
    }
}
