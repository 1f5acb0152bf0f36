//! SPARQL's functions. Those that researchers run over many rows are here, and Oxigraph computes the others.

use super::extensions;
use crate::sparql::terms::{as_integer, boolean, integer};
use crate::store::triples::{IndexedTerm, TermForm};
use oxiri::Iri;
use oxrdf::{Term, Variable};
use regex::{Regex, RegexBuilder};
use sparopt::algebra::{Expression, Function};
use std::borrow::Cow;
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

/// Oxigraph's limit, so that the same patterns fail.
const REGEX_BYTES: usize = 1_000_000;

/// A function or an arithmetic operator.
#[derive(Clone, PartialEq)]
pub(crate) enum Builtin {
    Named(Function),
    Add,
    Subtract,
    /// Oxigraph's own, as `AVG` has it.
    Divide,
    Plus,
    Minus,
}

/// One place in a query at which a function is called. It fails if any argument does.
pub(crate) struct FunctionCall {
    pub builtin: Builtin,
    /// The same call for Oxigraph, with a variable for each argument.
    for_oxigraph: Expression,
    parameters: Vec<Variable>,
    base: Option<Rc<Iri<String>>>,
    /// A pattern is nearly always the same in every row.
    last_regex: RefCell<Option<CompiledPattern>>,
}

/// A regular expression with its source. `regex` is `None` if that is invalid.
struct CompiledPattern {
    pattern: String,
    flags: String,
    regex: Option<Rc<Regex>>,
}

impl FunctionCall {
    pub fn new(builtin: Builtin, arity: usize, base: Option<Rc<Iri<String>>>) -> Self {
        let parameters: Vec<Variable> =
            (0..arity).map(|number| Variable::new_unchecked(format!("p{number}"))).collect();
        let parameter = |number: usize| Box::new(Expression::from(parameters[number].clone()));
        let for_oxigraph = match &builtin {
            Builtin::Named(name) => {
                Expression::call(name.clone(), parameters.iter().cloned().map(Into::into).collect())
            }
            Builtin::Add => Expression::Add(parameter(0), parameter(1)),
            Builtin::Subtract => Expression::Subtract(parameter(0), parameter(1)),
            Builtin::Divide => Expression::Divide(parameter(0), parameter(1)),
            Builtin::Plus => Expression::UnaryPlus(parameter(0)),
            Builtin::Minus => Expression::UnaryMinus(parameter(0)),
        };
        Self { builtin, for_oxigraph, parameters, base, last_regex: RefCell::default() }
    }

    pub fn is(&self, function: Function) -> bool {
        self.builtin == Builtin::Named(function)
    }

    /// Whether it may give another result for the same arguments.
    pub fn is_volatile(&self) -> bool {
        [Function::Rand, Function::Uuid, Function::StrUuid, Function::BNode].into_iter().any(|name| self.is(name))
    }

    /// `argument` evaluates the argument at a position.
    pub fn call<'a>(&self, argument: &dyn Fn(usize) -> Option<IndexedTerm<'a>>) -> Option<IndexedTerm<'a>> {
        let Builtin::Named(name) = &self.builtin else { return self.call_with_all(argument) };
        let string = |position| argument(position).filter(is_string);
        let plain = |position| argument(position).filter(|term| term.form == TermForm::Text);
        // The second of two strings may not have another language than the first.
        let pair = || string(0).zip(string(1)).filter(|(a, b)| b.form == TermForm::Text || a.form == b.form);
        Some(match name {
            Function::Str => text(argument(0).filter(|term| term.form != TermForm::Blank)?.text),
            Function::Lang => language_of(argument(0)?)?,
            Function::Datatype => IndexedTerm::new(TermForm::Iri, argument(0)?.form.datatype()?.to_owned()),
            Function::Iri => self.iri(argument(0)?)?,
            Function::IsIri => boolean(argument(0)?.form == TermForm::Iri),
            Function::IsBlank => boolean(argument(0)?.form == TermForm::Blank),
            Function::IsLiteral => boolean(argument(0)?.form.is_literal()),
            Function::StrLen => integer(string(0)?.text.chars().count() as i64),
            Function::LCase => string(0).map(|term| IndexedTerm::new(term.form, lower_case(&term.text)))?,
            Function::UCase => string(0).map(|term| IndexedTerm::new(term.form, term.text.to_uppercase()))?,
            Function::Contains => pair().map(|(whole, part)| boolean(whole.text.contains(&*part.text)))?,
            Function::StrStarts => pair().map(|(whole, part)| boolean(whole.text.starts_with(&*part.text)))?,
            Function::StrEnds => pair().map(|(whole, part)| boolean(whole.text.ends_with(&*part.text)))?,
            Function::StrBefore => pair().map(|(whole, mark)| beside(whole, &mark.text, |found, _| 0..found.start))?,
            Function::StrAfter => pair().map(|(whole, mark)| beside(whole, &mark.text, |found, end| found.end..end))?,
            Function::Concat => concatenated((0..self.parameters.len()).map(string))?,
            Function::SubStr => {
                let length = if self.parameters.len() > 2 { Some(as_integer(&argument(2)?)?) } else { None };
                substring(string(0)?, as_integer(&argument(1)?)?, length)?
            }
            Function::Regex => boolean(self.regex(plain(1)?, 2, &plain)?.is_match(&string(0)?.text)),
            Function::Replace => {
                let IndexedTerm { form, text } = string(0)?;
                let replaced = self.regex(plain(1)?, 3, &plain)?.replace_all(&text, &*plain(2)?.text).into_owned();
                IndexedTerm::new(form, replaced)
            }
            _ => self.call_with_all(argument)?,
        })
    }

    fn call_with_all<'a>(&self, argument: &dyn Fn(usize) -> Option<IndexedTerm<'a>>) -> Option<IndexedTerm<'a>> {
        self.calculate((0..self.parameters.len()).map(argument).collect::<Option<_>>()?)
    }

    /// Applies an operator, or any function that is left to Oxigraph.
    pub fn calculate(&self, operands: Vec<IndexedTerm<'_>>) -> Option<IndexedTerm<'static>> {
        let integer_at = |position: usize| operands.get(position).and_then(as_integer);
        match (&self.builtin, integer_at(0), integer_at(1)) {
            (Builtin::Add, Some(a), Some(b)) => a.checked_add(b).map(integer),
            (Builtin::Subtract, Some(a), Some(b)) => a.checked_sub(b).map(integer),
            _ => self.ask_oxigraph(operands),
        }
    }

    fn ask_oxigraph(&self, arguments: Vec<IndexedTerm<'_>>) -> Option<IndexedTerm<'static>> {
        let arguments: Vec<Term> = arguments.into_iter().map(IndexedTerm::into_term).collect();
        let extension = match &self.builtin {
            Builtin::Named(Function::Custom(name)) => extensions::find(name.as_ref()),
            _ => None,
        };
        let result = match extension {
            Some(function) => function(&arguments),
            None => spareval::QueryEvaluator::new()
                .evaluate_expression(&self.for_oxigraph, self.parameters.iter().zip(arguments)),
        };
        result.map(IndexedTerm::of)
    }

    fn iri<'a>(&self, term: IndexedTerm<'a>) -> Option<IndexedTerm<'a>> {
        let iri = match (&term.form, &self.base) {
            (TermForm::Iri, _) => return Some(term),
            (TermForm::Text, Some(base)) => base.resolve(&term.text).ok()?,
            (TermForm::Text, None) => Iri::parse(term.text.into_owned()).ok()?,
            _ => return None,
        };
        Some(IndexedTerm::new(TermForm::Iri, iri.into_inner()))
    }

    /// The call has flags if it has an argument at `flags_position`.
    fn regex<'a>(
        &self,
        pattern: IndexedTerm<'a>,
        flags_position: usize,
        plain: &dyn Fn(usize) -> Option<IndexedTerm<'a>>,
    ) -> Option<Rc<Regex>> {
        let flags = if self.parameters.len() > flags_position { plain(flags_position)?.text } else { Cow::from("") };
        let mut last = self.last_regex.borrow_mut();
        last.take_if(|last| last.pattern != pattern.text || last.flags != flags);
        let compiled = last.get_or_insert_with(|| CompiledPattern {
            regex: compile(&pattern.text, &flags).map(Rc::new),
            pattern: pattern.text.into_owned(),
            flags: flags.into_owned(),
        });
        compiled.regex.clone()
    }
}

fn compile(pattern: &str, flags: &str) -> Option<Regex> {
    if !flags.chars().all(|flag| "smixq".contains(flag)) {
        return None;
    }
    let pattern = if flags.contains('q') { regex::escape(pattern) } else { pattern.to_owned() };
    RegexBuilder::new(&pattern)
        .size_limit(REGEX_BYTES)
        .dot_matches_new_line(flags.contains('s'))
        .multi_line(flags.contains('m'))
        .case_insensitive(flags.contains('i'))
        .ignore_whitespace(flags.contains('x'))
        .build()
        .ok()
}

fn is_string(term: &IndexedTerm<'_>) -> bool {
    matches!(term.form, TermForm::Text | TermForm::Tagged(_))
}

fn text<'a>(text: impl Into<Cow<'a, str>>) -> IndexedTerm<'a> {
    IndexedTerm::new(TermForm::Text, text)
}

/// The standard library leaves its quick way at the first letter that is not ASCII, even if that is in lower case.
fn lower_case(text: &str) -> String {
    let only_ascii_changes = text.is_ascii() || text.chars().all(|c| c.is_ascii() || c.is_lowercase());
    if only_ascii_changes { text.to_ascii_lowercase() } else { text.to_lowercase() }
}

fn language_of(term: IndexedTerm<'_>) -> Option<IndexedTerm<'_>> {
    match term.form {
        TermForm::Tagged(tag) => Some(text(tag)),
        form => form.is_literal().then(|| text("")),
    }
}

fn cut(term: IndexedTerm<'_>, bytes: Range<usize>) -> IndexedTerm<'_> {
    match term.text {
        Cow::Borrowed(text) => IndexedTerm::new(term.form, &text[bytes]),
        Cow::Owned(text) => IndexedTerm::new(term.form, text[bytes].to_owned()),
    }
}

/// `STRBEFORE` and `STRAFTER`. `side` chooses the bytes to keep, from the range of the first occurrence of `mark` and
/// the length of the whole.
fn beside<'a>(whole: IndexedTerm<'a>, mark: &str, side: fn(Range<usize>, usize) -> Range<usize>) -> IndexedTerm<'a> {
    let Some(start) = whole.text.find(mark) else { return text("") };
    let bytes = side(start..start + mark.len(), whole.text.len());
    cut(whole, bytes)
}

/// Characters are counted from 1.
fn substring(term: IndexedTerm<'_>, first: i64, length: Option<i64>) -> Option<IndexedTerm<'_>> {
    let start = first.checked_sub(1)?;
    let end = length.map_or(Some(i64::MAX), |length| start.checked_add(length))?;
    let byte_of = |character: i64| {
        let found = term.text.char_indices().nth(character.max(0) as usize);
        found.map_or(term.text.len(), |(byte, _)| byte)
    };
    let bytes = byte_of(start)..byte_of(end.max(start));
    Some(cut(term, bytes))
}

/// The result has a language only if all parts have the same.
fn concatenated<'a>(parts: impl Iterator<Item = Option<IndexedTerm<'a>>>) -> Option<IndexedTerm<'a>> {
    let mut whole = String::new();
    let mut form = None;
    for part in parts {
        let part = part?;
        whole.push_str(&part.text);
        form = Some(if form.is_none_or(|form| form == part.form) { part.form } else { TermForm::Text });
    }
    Some(IndexedTerm::new(form.unwrap_or(TermForm::Text), whole))
}
