//! Reads a view's file. Whatever would be ignored, or would not end, is an error with its line.

use super::rules::{Aspect, PropertyNumber, Rule, Statement, Target, Template, TemplateNumber, ViewRules};
use crate::error::{Error, Result};
use crate::file_name::FileName;
use crate::graph::prefixes::{self, XSD};
use crate::graph::read::RdfDocument;
use crate::graph::{Graph, IllFormed, TermId, TermKind, Terms, Triple, Triples, known};
use oxrdfio::RdfFormat;
use std::path::Path;

const VIEW: &str = "urn:escidoc-rdf:view:";
const ANY_CLASS: &str = "http://www.w3.org/2000/01/rdf-schema#Resource";
/// A rule has at most one of these.
const SOURCES: [&str; 5] = ["from", "constant", "first", "firstOf", "join"];
/// They take the values of the source, in this order.
const STEPS: [&str; 7] = ["is", "datatype", "where", "unless", "table", "take", "pattern"];
/// Only the outermost rule of a property may have these.
const TARGETS: [&str; 2] = ["as", "newNode"];
/// Rules may name each other, and so grow without end.
const MAX_DEPTH: usize = 32;
const MAX_RULES: usize = 100_000;

type Compiled<T> = std::result::Result<T, IllFormed>;

pub(super) fn compile(name: &str, iri: &str, text: &[u8]) -> Result<ViewRules> {
    let error = |line, message| Error::Profile { file: name.to_owned(), line, message };
    let syntax = FileName::of(Path::new(name)).rdf_syntax().unwrap_or(RdfFormat::Turtle);
    let mut graph = Graph::new(Terms::new());
    let document = RdfDocument { text, syntax, iri, lines_before: 0 };
    document.read_into(&mut graph).map_err(|fault| error(fault.line, fault.message))?;
    graph.triples.sort_and_dedup();
    let compiler = ViewCompiler { graph: &graph, view: ViewRules::default(), templates: Vec::new(), rule_count: 0 };
    compiler.run().map_err(|fault| error(fault.position.into(), fault.message))
}

fn fault<T>(at: &Triple, message: impl Into<String>) -> Compiled<T> {
    Err(IllFormed { position: at.position, message: message.into() })
}

struct ViewCompiler<'g> {
    graph: &'g Graph,
    view: ViewRules,
    /// For each template's number, the first triple that names it. Its object is the template.
    templates: Vec<Triple>,
    rule_count: usize,
}

impl<'g> ViewCompiler<'g> {
    fn run(mut self) -> Compiled<ViewRules> {
        let Graph { terms, triples } = self.graph;
        self.view.properties.insert(terms.value(known::RDF_TYPE).to_owned(), PropertyNumber::TYPE);
        self.add_prefix_of(&format!("{XSD}string"));
        for triple in Triples::in_order(triples.all()) {
            if self.keyword(triple) == Some("for") {
                let class = (self.iri(triple)? != ANY_CLASS).then(|| terms.to_ntriples(triple.object));
                let template = self.template_number(&Triple { object: triple.subject, ..*triple });
                self.view.starts.push((class, template));
            }
        }
        if self.view.starts.is_empty() {
            let message = format!("the file holds no template with view:for; the namespace of views is {VIEW}");
            return Err(IllFormed { position: 1, message });
        }
        self.view.starts.sort_by_key(|(class, _)| class.is_none());
        while let Some(&mention) = self.templates.get(self.view.templates.len()) {
            let template = self.template(&mention)?;
            self.view.templates.push(template);
        }
        self.check_that_new_nodes_end()?;
        self.view.prefixes.sort_unstable();
        Ok(self.view)
    }

    /// The predicate's name, if it is one of the view's own terms.
    fn keyword(&self, triple: &Triple) -> Option<&'g str> {
        self.graph.terms.value(triple.predicate).strip_prefix(VIEW)
    }

    fn with(&self, node: TermId, keyword: &str) -> Vec<&'g Triple> {
        let mut all = Triples::in_order(self.graph.triples.about(node));
        all.retain(|triple| self.keyword(triple) == Some(keyword));
        all
    }

    fn iri(&self, at: &Triple) -> Compiled<&'g str> {
        match self.graph.terms.get(at.object) {
            (TermKind::Iri, iri) => Ok(iri),
            _ => fault(at, format!("view:{} takes an IRI", self.keyword(at).unwrap_or_default())),
        }
    }

    /// The object, as it goes out or is compared.
    fn term(&self, at: &Triple) -> Compiled<String> {
        if self.graph.terms.kind(at.object) == TermKind::Blank {
            return fault(at, "a value must be an IRI or a literal; a view has no blank nodes");
        }
        Ok(self.graph.terms.to_ntriples(at.object))
    }

    fn output_term(&mut self, at: &Triple) -> Compiled<String> {
        self.add_prefix_of(self.graph.terms.value(at.object));
        self.term(at)
    }

    fn add_prefix_of(&mut self, iri: &str) {
        let prefix = prefixes::all().find(|prefix| prefixes::split(iri, [*prefix]).is_some());
        self.view.prefixes.extend(prefix.filter(|prefix| !self.view.prefixes.contains(prefix)));
    }

    fn template_number(&mut self, mention: &Triple) -> TemplateNumber {
        let known = self.templates.iter().position(|known| known.object == mention.object);
        TemplateNumber(known.unwrap_or_else(|| {
            self.templates.push(*mention);
            self.templates.len() - 1
        }))
    }

    fn template(&mut self, mention: &Triple) -> Compiled<Template> {
        let Graph { terms, triples } = self.graph;
        let mut template = Template::new();
        for triple in Triples::in_order(triples.about(mention.object)) {
            let (property, statement) = match self.keyword(triple) {
                Some("for") => continue,
                Some("class") if self.is_plain_iri(triple.object) => {
                    let rule = Rule::Constant(self.output_term(triple)?);
                    (known::RDF_TYPE, Statement { rule, target: Target::Itself })
                }
                Some("class") => (known::RDF_TYPE, self.statement(triple)?),
                Some(other) => {
                    return fault(triple, format!("a template takes view:for and view:class, not view:{other}"));
                }
                None if triple.predicate == known::RDF_TYPE => {
                    return fault(triple, "write view:class in place of `a`");
                }
                None => {
                    self.add_prefix_of(terms.value(triple.predicate));
                    (triple.predicate, self.statement(triple)?)
                }
            };
            let property = terms.value(property);
            match template.iter_mut().find(|(known, _)| known == property) {
                Some((_, statements)) => statements.push(statement),
                None => template.push((property.to_owned(), vec![statement])),
            }
        }
        if template.is_empty() {
            return fault(mention, format!("the template {} says nothing", terms.display(mention.object)));
        }
        Ok(template)
    }

    /// Whether a term is an IRI that names no rule.
    fn is_plain_iri(&self, term: TermId) -> bool {
        let is_rule = self.graph.triples.about(term).iter().any(|triple| self.keyword(triple).is_some());
        self.graph.terms.kind(term) == TermKind::Iri && !is_rule && term != known::RDF_NIL
    }

    fn statement(&mut self, at: &Triple) -> Compiled<Statement> {
        let is_name = |name: &str| !name.is_empty() && name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-');
        let target = match (&self.with(at.object, "as")[..], &self.with(at.object, "newNode")[..]) {
            ([], []) => Target::Itself,
            ([template], []) => Target::Described(self.template_number(template)),
            ([template], [name]) => match self.graph.terms.get(name.object) {
                (TermKind::Text, name) if is_name(name) => {
                    Target::NewNode(name.to_owned(), self.template_number(template))
                }
                _ => return fault(name, "view:newNode takes a name of letters, digits and hyphens, in quotes"),
            },
            _ => return fault(at, "a rule takes one view:as, and with it at most one view:newNode"),
        };
        Ok(Statement { rule: self.rule(at, 0)?, target })
    }

    /// The rule that a triple has as its object.
    fn rule(&mut self, at: &Triple, depth: usize) -> Compiled<Rule> {
        let Graph { terms, triples } = self.graph;
        self.rule_count += 1;
        if depth > MAX_DEPTH || self.rule_count > MAX_RULES {
            return fault(at, "the rules are nested too deeply, or one is a part of itself");
        }
        if terms.kind(at.object).is_literal() {
            return Ok(Rule::Constant(self.term(at)?));
        }
        if self.is_plain_iri(at.object) {
            return self.property(at);
        }
        if triples.list(at.object).is_some() {
            return Ok(Rule::Chain(self.rules_in_list(at, depth)?));
        }
        self.check_keywords(at.object, depth)?;
        let mut chain = Vec::new();
        for keyword in SOURCES.into_iter().chain(STEPS) {
            chain.extend(self.steps(keyword, &self.with(at.object, keyword), depth + 1)?);
        }
        Ok(if chain.len() == 1 { chain.remove(0) } else { Rule::Chain(chain) })
    }

    fn property(&mut self, at: &Triple) -> Compiled<Rule> {
        let iri = self.graph.terms.value(at.object);
        // A name of the file's own is far more likely a mistyped rule than a property of the records.
        if iri.starts_with("file:") || iri.starts_with(VIEW) {
            return fault(at, format!("there is no rule {}", prefixes::local_name(iri)));
        }
        let next = PropertyNumber(self.view.properties.len());
        Ok(Rule::Property(*self.view.properties.entry(iri.to_owned()).or_insert(next)))
    }

    fn check_keywords(&self, rule: TermId, depth: usize) -> Compiled<()> {
        let mut sources = 0;
        for triple in self.graph.triples.about(rule) {
            match self.keyword(triple) {
                Some(keyword) if SOURCES.contains(&keyword) => sources += 1,
                Some(keyword) if STEPS.contains(&keyword) || TARGETS.contains(&keyword) && depth == 0 => {}
                _ => {
                    return fault(
                        triple,
                        format!("{} has no place in this rule", self.graph.terms.display(triple.predicate)),
                    );
                }
            }
            if sources > 1 {
                return fault(triple, format!("a rule takes only one of view:{}", SOURCES.join(", view:")));
            }
        }
        Ok(())
    }

    fn rules_in_list(&mut self, at: &Triple, depth: usize) -> Compiled<Vec<Rule>> {
        let Some(members) = self.graph.triples.list(at.object) else {
            return fault(at, "a list in ( ) must stand here");
        };
        members.into_iter().map(|object| self.rule(&Triple { object, ..*at }, depth + 1)).collect()
    }

    /// What all of a rule's triples with one keyword come to.
    fn steps(&mut self, keyword: &str, all: &[&Triple], depth: usize) -> Compiled<Vec<Rule>> {
        match keyword {
            _ if all.is_empty() => Ok(Vec::new()),
            "is" => Ok(vec![Rule::Is(all.iter().map(|at| self.term(at)).collect::<Compiled<_>>()?)]),
            "datatype" => {
                let datatypes = all.iter().map(|at| Ok(self.iri(at)?.to_owned()));
                Ok(vec![Rule::HasDatatype(datatypes.collect::<Compiled<_>>()?)])
            }
            _ => all.iter().map(|at| self.step(keyword, at, depth)).collect(),
        }
    }

    fn step(&mut self, keyword: &str, at: &Triple, depth: usize) -> Compiled<Rule> {
        Ok(match keyword {
            "from" => self.rule(at, depth)?,
            "constant" => Rule::Constant(self.output_term(at)?),
            "first" => Rule::FirstValue(Box::new(self.rule(at, depth)?)),
            "firstOf" => Rule::FirstOf(self.rules_in_list(at, depth)?),
            "join" => Rule::Join(self.rules_in_list(at, depth)?),
            "where" => Rule::Where(Box::new(self.rule(at, depth)?)),
            "unless" => Rule::Unless(Box::new(self.rule(at, depth)?)),
            "table" => self.table(at)?,
            "take" => Rule::Take(self.aspect(at)?),
            _ => match regex::Regex::new(self.graph.terms.value(at.object)) {
                Ok(pattern) => Rule::Pattern(pattern),
                Err(error) => return fault(at, format!("the pattern is no regular expression: {error}")),
            },
        })
    }

    fn table(&mut self, at: &Triple) -> Compiled<Rule> {
        let Graph { terms, triples } = self.graph;
        let mut table = foldhash::HashMap::default();
        for row in triples.about(at.object) {
            if table.insert(terms.to_ntriples(row.predicate), self.output_term(row)?).is_some() {
                return fault(row, format!("the table has two values for {}", terms.display(row.predicate)));
            }
        }
        if table.is_empty() { fault(at, "the table is empty") } else { Ok(Rule::Table(table)) }
    }

    fn aspect(&self, at: &Triple) -> Compiled<Aspect> {
        match self.iri(at)?.strip_prefix(VIEW) {
            Some("Text") => Ok(Aspect::Text),
            Some("Label") => Ok(Aspect::Label),
            Some("DatatypeName") => Ok(Aspect::DatatypeName),
            Some("LanguageTag") => Ok(Aspect::LanguageTag),
            _ => fault(at, "view:take takes view:Text, view:Label, view:DatatypeName or view:LanguageTag"),
        }
    }

    /// A record has only so many nodes, but new ones could lead to new ones for ever.
    fn check_that_new_nodes_end(&self) -> Compiled<()> {
        let templates = &self.view.templates;
        let mut ends = vec![false; templates.len()];
        let has_end = |template: &Template, ends: &[bool]| {
            let mut statements = template.iter().flat_map(|(_, statements)| statements);
            statements.all(|statement| !matches!(statement.target, Target::NewNode(_, next) if !ends[next.0]))
        };
        while let Some(next) = (0..ends.len()).find(|&number| !ends[number] && has_end(&templates[number], &ends)) {
            ends[next] = true;
        }
        match ends.iter().rposition(|ends| !ends) {
            Some(endless) => fault(&self.templates[endless], "this template's new nodes lead to new ones without end"),
            None => Ok(()),
        }
    }
}
