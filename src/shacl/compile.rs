//! Reads a shapes graph, and refuses what is ill-formed or not SHACL Core.

use super::{Constraint, Path, Shape, ShapeIndex, Shapes, Target, Test};
use crate::graph::prefixes::SH;
use crate::graph::{Id, Kind, Terms, Triple, Triples, known, xsd};
use foldhash::{HashMap, HashSet};
use std::cmp::Ordering;

/// What is wrong with a shapes graph, at the position of a triple.
pub(crate) struct IllFormed {
    pub position: u32,
    pub message: String,
}

type Result<T> = std::result::Result<T, IllFormed>;

/// Whatever has one of these is a shape. It may have each only once.
const SINGLE: &str = "path datatype nodeKind minCount maxCount minExclusive minInclusive maxExclusive maxInclusive \
    minLength maxLength flags languageIn uniqueLang in closed ignoredProperties qualifiedValueShape \
    qualifiedMinCount qualifiedMaxCount qualifiedValueShapesDisjoint severity deactivated";
const REPEATABLE: &str = "targetClass targetNode targetSubjectsOf targetObjectsOf class pattern equals disjoint \
    lessThan lessThanOrEquals not and or xone node property hasValue";
const NEED_A_PATH: &str = "minCount maxCount lessThan lessThanOrEquals uniqueLang";
/// Terms that change no verdict by themselves. `nodeShape` is from a draft, and the W3C tests still have it.
const PASSIVE: &str = "nodeShape \
    message name description order group defaultValue inversePath alternativePath zeroOrMorePath \
    oneOrMorePath zeroOrOnePath shapesGraph suggestedShapesGraph declare prefix namespace conforms result focusNode \
    resultPath value sourceShape sourceConstraintComponent resultSeverity resultMessage detail shapesGraphWellFormed";
const SPARQL: &str = "sparql select ask construct update prefixes validator nodeValidator propertyValidator parameter \
    optional labelTemplate";

fn among(names: &str, name: &str) -> bool {
    names.split(' ').any(|known| known == name)
}

pub(crate) fn compile(terms: &Terms, triples: &Triples) -> Result<Shapes> {
    let mut compiler =
        Compiler { terms, triples, indexes: HashMap::default(), nodes: Vec::new(), out: Shapes::default() };
    for triple in Triples::in_order(triples.all()) {
        compiler.survey(triple)?;
    }
    while let Some(&node) = compiler.nodes.get(compiler.out.shapes.len()) {
        let shape = compiler.shape(node)?;
        compiler.out.shapes.push(shape);
    }
    let mut shapes = compiler.out;
    for index in 0..shapes.shapes.len() {
        shapes.shapes[index].is_recursive = reaches_itself(&shapes.shapes, index);
    }
    Ok(shapes)
}

fn reaches_itself(shapes: &[Shape], start: ShapeIndex) -> bool {
    let (mut seen, mut open) = (HashSet::default(), vec![start]);
    while let Some(index) = open.pop() {
        for constraint in &shapes[index].constraints {
            if let Constraint::Property(next) = *constraint
                && seen.insert(next)
            {
                open.push(next);
            }
        }
    }
    seen.contains(&start)
}

struct Compiler<'a> {
    terms: &'a Terms,
    triples: &'a Triples,
    indexes: HashMap<Id, ShapeIndex>,
    nodes: Vec<Id>,
    out: Shapes,
}

impl<'a> Compiler<'a> {
    fn name(&self, triple: &Triple) -> &'a str {
        self.terms.value(triple.predicate).strip_prefix(SH).unwrap_or_default()
    }

    fn refuse<T>(&self, triple: &Triple, cause: &str) -> Result<T> {
        let message = format!("{} {cause}", self.terms.display(triple.predicate));
        Err(IllFormed { position: triple.position, message })
    }

    fn index(&mut self, node: Id) -> ShapeIndex {
        *self.indexes.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    /// Notes the shapes, and refuses the terms that would be passed over.
    fn survey(&mut self, triple: &Triple) -> Result<()> {
        let (name, object) = (self.name(triple), self.terms.value(triple.object));
        let is_typed = triple.predicate == known::RDF_TYPE
            && matches!(triple.object, known::SH_NODE_SHAPE | known::SH_PROPERTY_SHAPE);
        if is_typed || among(SINGLE, name) || among(REPEATABLE, name) {
            self.index(triple.subject);
        } else if among(SPARQL, name) {
            return self.refuse(triple, "belongs to SHACL-SPARQL, which is not run; write the rule in SHACL Core");
        } else if !name.is_empty() && !among(PASSIVE, name) {
            return self.refuse(triple, "is not a term of SHACL Core; check its spelling, or leave it out");
        } else if self.terms.value(triple.predicate) == "http://www.w3.org/2002/07/owl#imports"
            && !object.starts_with("http://www.w3.org/")
            && self.triples.about(triple.object).is_empty()
        {
            return self
                .refuse(triple, &format!("names <{object}>, which is never fetched; pass it as another shapes file"));
        }
        Ok(())
    }

    fn shape(&mut self, node: Id) -> Result<Shape> {
        let (index, about) = (self.index(node), self.triples.about(node));
        let path = Triples::among(about, known::SH_PATH).first();
        let path = path
            .map(|t| Path::read(t.object, self.terms, self.triples).or_else(|cause| self.refuse(t, cause)))
            .transpose()?;
        let mut shape = Shape {
            node,
            path,
            severity: known::SH_VIOLATION,
            messages: Vec::new(),
            constraints: Vec::new(),
            is_nested: false,
            is_recursive: false,
            only_with: None,
        };
        let mut deactivated = false;
        for triple in Triples::in_order(about) {
            let name = self.name(triple);
            if among(SINGLE, name) && Triples::among(about, triple.predicate).len() > 1 {
                return self.refuse(triple, "may stand only once in a shape");
            } else if among(NEED_A_PATH, name) && shape.path.is_none() {
                return self.refuse(triple, "needs a property shape, and this shape has no sh:path");
            }
            match (triple.predicate, triple.object, &shape.path) {
                (known::RDF_TYPE, known::SH_NODE_SHAPE, Some(_)) => {
                    return self.refuse(triple, "says sh:NodeShape, but the shape has a sh:path");
                }
                (known::RDF_TYPE, known::SH_PROPERTY_SHAPE, None) => {
                    return self.refuse(triple, "says sh:PropertyShape, but the shape has no sh:path");
                }
                _ => {}
            }
            match name {
                "targetNode" => self.out.target_nodes.push((index, triple.object)),
                "targetClass" => self.target(Target::Class, self.iri(triple)?, index),
                "targetSubjectsOf" => self.target(Target::SubjectsOf, self.iri(triple)?, index),
                "targetObjectsOf" => self.target(Target::ObjectsOf, self.iri(triple)?, index),
                "severity" => shape.severity = self.iri(triple)?,
                "message" => shape.messages.push(self.literal(triple)?),
                "deactivated" => deactivated = self.flag(triple)?,
                _ => shape.constraints.extend(self.constraint(name, triple)?),
            }
            shape.is_nested |= among("not and or xone node property qualifiedValueShape", name);
        }
        if self.triples.classes(node).contains(&known::RDFS_CLASS) {
            self.target(Target::Class, node, index);
        }
        if deactivated {
            shape.constraints.clear();
        }
        let needs_values = |c: &Constraint| matches!(c, Constraint::MaxCount(_) | Constraint::Each(_));
        if let (Some(Path::Predicate(predicate)), true) = (&shape.path, shape.constraints.iter().all(needs_values)) {
            shape.only_with = Some(*predicate);
        }
        Ok(shape)
    }

    fn target(&mut self, target: Target, term: Id, shape: ShapeIndex) {
        let targets = &mut self.out.targets;
        targets.resize(targets.len().max(term.index() + 1), Vec::new());
        targets[term.index()].push((target, shape));
    }

    fn constraint(&mut self, name: &str, triple: &Triple) -> Result<Option<Constraint>> {
        Ok(Some(match name {
            "minCount" => Constraint::MinCount(self.count(triple)?),
            "maxCount" => Constraint::MaxCount(self.count(triple)?),
            "uniqueLang" if self.flag(triple)? => Constraint::UniqueLang,
            "hasValue" => Constraint::HasValue(triple.object),
            "equals" => Constraint::Equals(self.iri(triple)?),
            "disjoint" => Constraint::Disjoint(self.iri(triple)?),
            "lessThan" => Constraint::LessThan { other: self.iri(triple)?, or_equal: false },
            "lessThanOrEquals" => Constraint::LessThan { other: self.iri(triple)?, or_equal: true },
            "property" if self.triples.object(triple.object, known::SH_PATH).is_none() => {
                return self
                    .refuse(triple, &format!("names {}, which has no sh:path", self.terms.display(triple.object)));
            }
            "property" => Constraint::Property(self.reference(triple, triple.object)?),
            "qualifiedValueShape" => self.qualified(triple)?,
            "closed" if self.flag(triple)? => {
                let properties = self.triples.objects(triple.subject, known::SH_PROPERTY);
                let mut allowed: HashSet<Id> =
                    properties.filter_map(|p| self.triples.object(p, known::SH_PATH)).collect();
                for ignored in self.triples.with(triple.subject, known::SH_IGNORED_PROPERTIES) {
                    allowed.extend(self.list(ignored)?);
                }
                Constraint::Closed(allowed)
            }
            _ => return Ok(self.test(name, triple)?.map(Constraint::Each)),
        }))
    }

    fn test(&mut self, name: &str, triple: &Triple) -> Result<Option<Test>> {
        Ok(Some(match name {
            "class" => Test::Class(self.iri(triple)?),
            "datatype" => Test::Datatype(self.iri(triple)?),
            "nodeKind" => {
                let kind = self.terms.value(self.iri(triple)?).strip_prefix(SH).unwrap_or_default();
                if !among("IRI BlankNode Literal BlankNodeOrIRI BlankNodeOrLiteral IRIOrLiteral", kind) {
                    return self.refuse(triple, "must be one of SHACL's six node kinds, such as sh:IRI");
                }
                let [iri, blank, literal] = ["IRI", "Blank", "Literal"].map(|part| kind.contains(part));
                Test::NodeKind { kind: triple.object, iri, blank, literal }
            }
            "minExclusive" | "minInclusive" | "maxExclusive" | "maxInclusive" => Test::Range {
                bound: self.literal(triple)?,
                side: if name.starts_with("min") { Ordering::Greater } else { Ordering::Less },
                inclusive: name.ends_with("Inclusive"),
            },
            "minLength" => Test::MinLength(self.count(triple)?),
            "maxLength" => Test::MaxLength(self.count(triple)?),
            "pattern" => Test::Pattern(self.pattern(triple)?),
            "languageIn" => {
                let tags = self.list(triple)?;
                if tags.iter().any(|&tag| self.terms.kind(tag) != Kind::Text) {
                    return self.refuse(triple, "must be a list of strings");
                }
                Test::LanguageIn(tags.iter().map(|&tag| self.terms.value(tag).to_ascii_lowercase()).collect())
            }
            "in" => Test::In(self.list(triple)?.into_iter().collect()),
            "not" => Test::Not(self.reference(triple, triple.object)?),
            "node" if self.triples.object(triple.object, known::SH_PATH).is_some() => {
                return self.refuse(triple, "must name a node shape, and this one has a sh:path");
            }
            "node" => Test::Node(self.reference(triple, triple.object)?),
            "and" => Test::And(self.references(triple)?),
            "or" => Test::Or(self.references(triple)?),
            "xone" => Test::Xone(self.references(triple)?),
            _ => return Ok(None),
        }))
    }

    fn qualified(&mut self, triple: &Triple) -> Result<Constraint> {
        let find = |name| self.triples.about(triple.subject).iter().find(|t| self.name(t) == name);
        let [min, max] =
            ["qualifiedMinCount", "qualifiedMaxCount"].map(|name| find(name).map(|t| self.count(t)).transpose());
        let mut siblings = Vec::new();
        if find("qualifiedValueShapesDisjoint").map_or(Ok(false), |t| self.flag(t))? {
            let triples = self.triples;
            let parents = Triples::among(triples.pointing_at(triple.subject), known::SH_PROPERTY);
            let properties = parents.iter().flat_map(|parent| triples.objects(parent.subject, known::SH_PROPERTY));
            let shapes = properties.flat_map(|property| triples.objects(property, known::SH_QUALIFIED_VALUE_SHAPE));
            siblings = shapes.filter(|&shape| shape != triple.object).map(|shape| self.index(shape)).collect();
        }
        Ok(Constraint::Qualified { shape: self.reference(triple, triple.object)?, siblings, min: min?, max: max? })
    }

    fn pattern(&self, triple: &Triple) -> Result<regex::Regex> {
        let flags = self.triples.object(triple.subject, known::SH_FLAGS).map_or("", |flags| self.terms.value(flags));
        let (Kind::Text, pattern) = self.terms.get(triple.object) else {
            return self.refuse(triple, "must be a string");
        };
        if let Some(flag) = flags.chars().find(|flag| !"ismxq".contains(*flag)) {
            return self.refuse(triple, &format!("has the flag {flag:?}; the flags are i, s, m, x and q"));
        }
        let pattern =
            if flags.contains('q') { regex::escape(pattern) } else { from_xpath(pattern, flags.contains('x')) };
        let mut builder = regex::RegexBuilder::new(&pattern);
        builder
            .case_insensitive(flags.contains('i'))
            .dot_matches_new_line(flags.contains('s'))
            .multi_line(flags.contains('m'));
        builder.build().or_else(|error| {
            let error = error.to_string();
            let cause = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
            self.refuse(triple, &format!("is not a regular expression that can be run: {cause}"))
        })
    }

    fn reference(&mut self, triple: &Triple, node: Id) -> Result<ShapeIndex> {
        if self.terms.kind(node).is_literal() {
            return self.refuse(triple, "must name a shape, not a literal");
        }
        Ok(self.index(node))
    }

    fn references(&mut self, triple: &Triple) -> Result<Vec<ShapeIndex>> {
        self.list(triple)?.into_iter().map(|member| self.reference(triple, member)).collect()
    }

    fn list(&self, triple: &Triple) -> Result<Vec<Id>> {
        self.triples.list(triple.object).map_or_else(|| self.refuse(triple, "must be a list, such as ( a b )"), Ok)
    }

    fn iri(&self, triple: &Triple) -> Result<Id> {
        if self.terms.kind(triple.object) == Kind::Iri {
            Ok(triple.object)
        } else {
            self.refuse(triple, "must be an IRI")
        }
    }

    fn literal(&self, triple: &Triple) -> Result<Id> {
        if self.terms.kind(triple.object).is_literal() {
            Ok(triple.object)
        } else {
            self.refuse(triple, "must be a literal")
        }
    }

    fn count(&self, triple: &Triple) -> Result<usize> {
        match self.terms.get(triple.object) {
            (Kind::Typed(known::XSD_INTEGER), text) if xsd::is_digits(text.trim_start_matches('+')) => {
                Ok(text.parse().unwrap_or(usize::MAX))
            }
            _ => self.refuse(triple, "must be a whole number that is not below zero, without quotes"),
        }
    }

    /// Only `true` itself switches something on; `"1"^^xsd:boolean` does not.
    fn flag(&self, triple: &Triple) -> Result<bool> {
        match self.terms.get(triple.object) {
            (Kind::Typed(known::XSD_BOOLEAN), text @ ("true" | "false" | "1" | "0")) => Ok(text == "true"),
            _ => self.refuse(triple, "must be true or false, without quotes"),
        }
    }
}

/// Rewrites the parts of an XPath pattern that the regex crate would read otherwise.
fn from_xpath(pattern: &str, drop_spaces: bool) -> String {
    let (mut out, mut classes) = (String::new(), 0_usize);
    let mut characters = pattern.chars().peekable();
    while let Some(c) = characters.next() {
        match c {
            '\\' => out.extend([c].into_iter().chain(characters.next())),
            '-' if classes > 0 && characters.peek() == Some(&'[') => out.push_str("--"),
            '&' | '~' if classes > 0 => out.extend(['\\', c]),
            _ if drop_spaces && classes == 0 && c.is_ascii_whitespace() => {}
            _ => {
                classes = (classes + usize::from(c == '[')).saturating_sub(usize::from(c == ']'));
                out.push(c);
            }
        }
    }
    out
}
