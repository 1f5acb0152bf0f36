//! Compiles a view's RDF file into [`ViewRules`]. Anything that would be ignored or would not terminate is an error,
//! reported with its line.

use super::rules::{ObjectForm, ObjectRule, PropertyNumber, Rule, Template, TemplateNumber, TextAccessor, ViewRules};
use crate::error::{Error, Result};
use crate::file_name::FileName;
use crate::graph::prefixes;
use crate::graph::read::RdfDocument;
use crate::graph::vocab::{rdfs, xsd};
use crate::graph::{Graph, IllFormed, TermId, TermKind, Terms, Triple, Triples, known};
use oxrdfio::RdfFormat;
use std::path::Path;

const VIEW: &str = "urn:escidoc-rdf:view:";
/// The keywords that produce a rule's values. A rule has at most one of them.
const SOURCES: [&str; 5] = ["from", "constant", "first", "firstOf", "join"];
/// The keywords that filter or transform those values, in the order in which they apply.
const STEPS: [&str; 7] = ["is", "datatype", "where", "unless", "table", "take", "pattern"];
/// The keywords that set an [`ObjectForm`]. Only the outermost rule of a property may have them.
const OBJECT_FORMS: [&str; 2] = ["as", "newNode"];
/// Rules may refer to each other, so their depth and their total number must be limited.
const MAX_DEPTH: usize = 32;
const MAX_RULES: usize = 100_000;

/// Compiles the view in `text`. `name` is its file name, and `iri` is its base IRI.
pub(super) fn compile(name: &str, iri: &str, text: &[u8]) -> Result<ViewRules> {
    let error = |line, message| Error::Profile { file: name.to_owned(), line, message };
    let syntax = FileName::of(Path::new(name)).rdf_syntax().unwrap_or(RdfFormat::Turtle);
    let mut graph = Graph::new(Terms::new());
    let document = RdfDocument { text, syntax, iri, lines_before: 0 };
    document.read_into(&mut graph).map_err(|cause| error(cause.line, cause.message))?;
    graph.triples.sort_and_dedup();
    let compiler = ViewCompiler { graph: &graph, view: ViewRules::default(), templates: Vec::new(), rule_count: 0 };
    compiler.run().map_err(|cause| error(cause.position.into(), cause.message))
}

fn reject<T>(at: &Triple, message: impl Into<String>) -> Result<T, IllFormed> {
    Err(IllFormed { position: at.position, message: message.into() })
}

/// The state of one compilation: the view's graph, and the rules compiled so far.
struct ViewCompiler<'g> {
    graph: &'g Graph,
    view: ViewRules,
    /// The first triple that refers to each template, indexed by [`TemplateNumber`]. Its object is the template.
    templates: Vec<Triple>,
    rule_count: usize,
}

impl<'g> ViewCompiler<'g> {
    fn run(mut self) -> Result<ViewRules, IllFormed> {
        let Graph { terms, triples } = self.graph;
        self.view.properties.insert(terms.value(known::RDF_TYPE).to_owned(), PropertyNumber::TYPE);
        self.add_prefix_of(xsd::STRING.as_str());
        for triple in Triples::in_source_order(triples.all()) {
            if self.keyword(triple) == Some("for") {
                let is_for_any_class = self.iri(triple)? == rdfs::RESOURCE.as_str();
                let class = (!is_for_any_class).then(|| terms.to_ntriples(triple.object));
                let template = self.template_number(&Triple { object: triple.subject, ..*triple });
                self.view.root_templates.push((class, template));
            }
        }
        if self.view.root_templates.is_empty() {
            let message = format!("the file holds no template with view:for; the namespace of views is {VIEW}");
            return Err(IllFormed { position: 1, message });
        }
        self.view.root_templates.sort_by_key(|(class, _)| class.is_none());
        while let Some(&reference) = self.templates.get(self.view.templates.len()) {
            let template = self.template(&reference)?;
            self.view.templates.push(template);
        }
        self.check_termination()?;
        self.view.prefixes.sort_unstable();
        Ok(self.view)
    }

    /// The local name of the predicate, if it is in the `view:` namespace.
    fn keyword(&self, triple: &Triple) -> Option<&'g str> {
        self.graph.terms.value(triple.predicate).strip_prefix(VIEW)
    }

    fn triples_with_keyword(&self, node: TermId, keyword: &str) -> Vec<&'g Triple> {
        let mut all = Triples::in_source_order(self.graph.triples.about(node));
        all.retain(|triple| self.keyword(triple) == Some(keyword));
        all
    }

    fn iri(&self, at: &Triple) -> Result<&'g str, IllFormed> {
        match self.graph.terms.get(at.object) {
            (TermKind::Iri, iri) => Ok(iri),
            _ => reject(at, format!("view:{} takes an IRI", self.keyword(at).unwrap_or_default())),
        }
    }

    /// The triple's object in N-Triples syntax, the form in which a view compares and writes terms.
    fn term(&self, at: &Triple) -> Result<String, IllFormed> {
        if self.graph.terms.kind(at.object) == TermKind::Blank {
            return reject(at, "a value must be an IRI or a literal; a view has no blank nodes");
        }
        Ok(self.graph.terms.to_ntriples(at.object))
    }

    /// Like [`Self::term`], for a term that appears in the output and so needs its prefix declared.
    fn output_term(&mut self, at: &Triple) -> Result<String, IllFormed> {
        self.add_prefix_of(self.graph.terms.value(at.object));
        self.term(at)
    }

    fn add_prefix_of(&mut self, iri: &str) {
        let prefix = prefixes::all().find(|prefix| prefixes::split(iri, [*prefix]).is_some());
        self.view.prefixes.extend(prefix.filter(|prefix| !self.view.prefixes.contains(prefix)));
    }

    fn template_number(&mut self, reference: &Triple) -> TemplateNumber {
        let known = self.templates.iter().position(|known| known.object == reference.object);
        TemplateNumber(known.unwrap_or_else(|| {
            self.templates.push(*reference);
            self.templates.len() - 1
        }))
    }

    fn template(&mut self, reference: &Triple) -> Result<Template, IllFormed> {
        let Graph { terms, triples } = self.graph;
        let mut template = Template::new();
        for triple in Triples::in_source_order(triples.about(reference.object)) {
            let (property, object_rule) = match self.keyword(triple) {
                Some("for") => continue,
                Some("class") if self.is_plain_iri(triple.object) => {
                    let rule = Rule::Constant(self.output_term(triple)?);
                    (known::RDF_TYPE, ObjectRule { rule, form: ObjectForm::Value })
                }
                Some("class") => (known::RDF_TYPE, self.object_rule(triple)?),
                Some(other) => {
                    return reject(triple, format!("a template takes view:for and view:class, not view:{other}"));
                }
                None if triple.predicate == known::RDF_TYPE => {
                    return reject(triple, "write view:class in place of `a`");
                }
                None => {
                    self.add_prefix_of(terms.value(triple.predicate));
                    (triple.predicate, self.object_rule(triple)?)
                }
            };
            let property = terms.value(property);
            match template.iter_mut().find(|(known, _)| known == property) {
                Some((_, object_rules)) => object_rules.push(object_rule),
                None => template.push((property.to_owned(), vec![object_rule])),
            }
        }
        if template.is_empty() {
            return reject(reference, format!("the template {} says nothing", terms.display(reference.object)));
        }
        Ok(template)
    }

    /// Whether a term is an IRI that is not the name of a rule.
    fn is_plain_iri(&self, term: TermId) -> bool {
        let is_rule = self.graph.triples.about(term).iter().any(|triple| self.keyword(triple).is_some());
        self.graph.terms.kind(term) == TermKind::Iri && !is_rule && term != known::RDF_NIL
    }

    fn object_rule(&mut self, at: &Triple) -> Result<ObjectRule, IllFormed> {
        let is_name = |name: &str| !name.is_empty() && name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-');
        let form = match (
            &self.triples_with_keyword(at.object, "as")[..],
            &self.triples_with_keyword(at.object, "newNode")[..],
        ) {
            ([], []) => ObjectForm::Value,
            ([template], []) => ObjectForm::Described(self.template_number(template)),
            ([template], [name]) => match self.graph.terms.get(name.object) {
                (TermKind::Text, name) if is_name(name) => {
                    ObjectForm::NewNode(name.to_owned(), self.template_number(template))
                }
                _ => return reject(name, "view:newNode takes a name of letters, digits and hyphens, in quotes"),
            },
            _ => return reject(at, "a rule takes one view:as, and with it at most one view:newNode"),
        };
        Ok(ObjectRule { rule: self.rule(at, 0)?, form })
    }

    /// Compiles the rule that is the triple's object.
    fn rule(&mut self, at: &Triple, depth: usize) -> Result<Rule, IllFormed> {
        let Graph { terms, triples } = self.graph;
        self.rule_count += 1;
        if depth > MAX_DEPTH || self.rule_count > MAX_RULES {
            return reject(at, "the rules are nested too deeply, or one is a part of itself");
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
            chain.extend(self.steps(keyword, &self.triples_with_keyword(at.object, keyword), depth + 1)?);
        }
        Ok(if chain.len() == 1 { chain.remove(0) } else { Rule::Chain(chain) })
    }

    fn property(&mut self, at: &Triple) -> Result<Rule, IllFormed> {
        let iri = self.graph.terms.value(at.object);
        // An IRI relative to the view's file is far more likely a mistyped rule name than a property of the records.
        if iri.starts_with("file:") || iri.starts_with(VIEW) {
            return reject(at, format!("there is no rule {}", prefixes::local_name(iri)));
        }
        let next = PropertyNumber(self.view.properties.len());
        Ok(Rule::Property(*self.view.properties.entry(iri.to_owned()).or_insert(next)))
    }

    fn check_keywords(&self, rule: TermId, depth: usize) -> Result<(), IllFormed> {
        let mut sources = 0;
        for triple in self.graph.triples.about(rule) {
            match self.keyword(triple) {
                Some(keyword) if SOURCES.contains(&keyword) => sources += 1,
                Some(keyword) if STEPS.contains(&keyword) || OBJECT_FORMS.contains(&keyword) && depth == 0 => {}
                _ => {
                    let predicate = self.graph.terms.display(triple.predicate);
                    return reject(triple, format!("{predicate} has no place in this rule"));
                }
            }
            if sources > 1 {
                return reject(triple, format!("a rule takes only one of view:{}", SOURCES.join(", view:")));
            }
        }
        Ok(())
    }

    fn rules_in_list(&mut self, at: &Triple, depth: usize) -> Result<Vec<Rule>, IllFormed> {
        let Some(members) = self.graph.triples.list(at.object) else {
            return reject(at, "a list in ( ) must stand here");
        };
        members.into_iter().map(|object| self.rule(&Triple { object, ..*at }, depth + 1)).collect()
    }

    /// Compiles all of a rule's triples that have one keyword.
    fn steps(&mut self, keyword: &str, all: &[&Triple], depth: usize) -> Result<Vec<Rule>, IllFormed> {
        match keyword {
            _ if all.is_empty() => Ok(Vec::new()),
            "is" => Ok(vec![Rule::Is(all.iter().map(|at| self.term(at)).collect::<Result<_, _>>()?)]),
            "datatype" => {
                let datatypes = all.iter().map(|at| Ok(self.iri(at)?.to_owned()));
                Ok(vec![Rule::HasDatatype(datatypes.collect::<Result<_, _>>()?)])
            }
            _ => all.iter().map(|at| self.step(keyword, at, depth)).collect(),
        }
    }

    fn step(&mut self, keyword: &str, at: &Triple, depth: usize) -> Result<Rule, IllFormed> {
        Ok(match keyword {
            "from" => self.rule(at, depth)?,
            "constant" => Rule::Constant(self.output_term(at)?),
            "first" => Rule::FirstValue(Box::new(self.rule(at, depth)?)),
            "firstOf" => Rule::FirstOf(self.rules_in_list(at, depth)?),
            "join" => Rule::Join(self.rules_in_list(at, depth)?),
            "where" => Rule::Where(Box::new(self.rule(at, depth)?)),
            "unless" => Rule::Unless(Box::new(self.rule(at, depth)?)),
            "table" => self.table(at)?,
            "take" => Rule::Take(self.accessor(at)?),
            _ => match regex::Regex::new(self.graph.terms.value(at.object)) {
                Ok(pattern) => Rule::Pattern(pattern),
                Err(error) => return reject(at, format!("the pattern is no regular expression: {error}")),
            },
        })
    }

    fn table(&mut self, at: &Triple) -> Result<Rule, IllFormed> {
        let Graph { terms, triples } = self.graph;
        let mut table = foldhash::HashMap::default();
        for row in triples.about(at.object) {
            if table.insert(terms.to_ntriples(row.predicate), self.output_term(row)?).is_some() {
                return reject(row, format!("the table has two values for {}", terms.display(row.predicate)));
            }
        }
        if table.is_empty() { reject(at, "the table is empty") } else { Ok(Rule::Table(table)) }
    }

    fn accessor(&self, at: &Triple) -> Result<TextAccessor, IllFormed> {
        match self.iri(at)?.strip_prefix(VIEW) {
            Some("Text") => Ok(TextAccessor::Text),
            Some("PlainText") => Ok(TextAccessor::PlainText),
            Some("SchemaClass") => Ok(TextAccessor::SchemaClass),
            Some("Label") => Ok(TextAccessor::Label),
            Some("DatatypeName") => Ok(TextAccessor::DatatypeName),
            Some("LanguageTag") => Ok(TextAccessor::LanguageTag),
            _ => reject(
                at,
                "view:take takes view:Text, view:PlainText, view:Label, view:SchemaClass, view:DatatypeName \
                 or view:LanguageTag",
            ),
        }
    }

    /// Rejects templates that form a cycle through `view:newNode`. A record has a finite number of nodes, but such a
    /// cycle would create new ones forever.
    fn check_termination(&self) -> Result<(), IllFormed> {
        let templates = &self.view.templates;
        let mut terminates = vec![false; templates.len()];
        let uses_only_terminating = |template: &Template, terminates: &[bool]| {
            let mut object_rules = template.iter().flat_map(|(_, object_rules)| object_rules);
            object_rules.all(|object_rule| match object_rule.form {
                ObjectForm::NewNode(_, next) => terminates[next.0],
                ObjectForm::Value | ObjectForm::Described(_) => true,
            })
        };
        while let Some(next) = (0..templates.len())
            .find(|&index| !terminates[index] && uses_only_terminating(&templates[index], &terminates))
        {
            terminates[next] = true;
        }
        match terminates.iter().rposition(|terminates| !terminates) {
            Some(endless) => reject(&self.templates[endless], "this template's new nodes lead to new ones without end"),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::view::test_data::compile_view;

    fn error_of(view: &str) -> (u64, String) {
        match compile_view(view) {
            Err(Error::Profile { line, message, .. }) => (line, message),
            _ => panic!("the view was not rejected: {view}"),
        }
    }

    #[test]
    fn a_mistake_is_reported_with_its_line() {
        let cases = [
            ("a out:Book", "write view:class"),
            ("out:p :Misspelled", "there is no rule Misspelled"),
            ("out:p [ view:form in:title ]", "has no place in this rule"),
            ("out:p [ view:from in:a ; view:first in:b ]", "a rule takes only one of"),
            ("out:p [ view:first [ view:from in:a ; view:as :T ] ]", "has no place in this rule"),
            ("out:p [ view:newNode 'n' ]", "a rule takes one view:as"),
            ("out:p [ view:pattern '(' ]", "no regular expression"),
            ("out:p [ view:table [ in:a out:x, out:y ] ]", "the table has two values"),
        ];
        for (property, expected) in cases {
            let (line, message) = error_of(&format!(":T view:for in:Book ;\n{property} .\n"));
            assert!(message.contains(expected), "{property}: {message}");
            assert_eq!(line, 2, "{property}");
        }
    }

    #[test]
    fn a_view_needs_a_root_template() {
        assert!(error_of(":T out:p in:title .").1.contains("no template with view:for"));
    }

    #[test]
    fn a_view_that_would_not_terminate_is_rejected() {
        let recursive_rule = ":T view:for in:Book ; out:p :R . :R view:first :R .";
        assert!(error_of(recursive_rule).1.contains("a part of itself"));

        let cycle_of_new_nodes = ":T view:for in:Book ; out:p [ view:as :U ; view:newNode 'u' ] .
            :U out:p [ view:as :T ; view:newNode 't' ] .";
        assert!(error_of(cycle_of_new_nodes).1.contains("without end"));
    }

    #[test]
    fn only_the_prefixes_of_the_output_are_declared() {
        let view = ":T view:for in:Book ; <http://schema.org/name> <http://purl.org/dc/elements/1.1/title> .";
        let prefixes: Vec<&str> = compile_view(view).unwrap().prefixes.iter().map(|(prefix, _)| *prefix).collect();
        assert_eq!(prefixes, ["schema", "xsd"]);
    }
}
