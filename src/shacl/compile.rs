//! Reads a shapes graph, and refuses what is ill-formed or not SHACL Core.

use super::path::ShapePath;
use super::pattern;
use super::shapes::{Constraint, Shape, ShapeId, Shapes, TargetKind, ValueTest};
use crate::graph::prefixes::SH;
use crate::graph::{IllFormed, TermId, TermKind, Terms, Triple, Triples, known, xsd};
use foldhash::{HashMap, HashSet};
use std::cmp::Ordering;

type Result<T> = std::result::Result<T, IllFormed>;

/// Whatever has one of these is a shape. It may have each only once.
const SINGLE: &str = "path datatype nodeKind minCount maxCount minExclusive minInclusive maxExclusive maxInclusive \
    minLength maxLength flags languageIn uniqueLang in closed ignoredProperties qualifiedValueShape \
    qualifiedMinCount qualifiedMaxCount qualifiedValueShapesDisjoint severity deactivated";
const REPEATABLE: &str = "targetClass targetNode targetSubjectsOf targetObjectsOf class pattern equals disjoint \
    lessThan lessThanOrEquals not and or xone node property hasValue";
const REFER_TO_SHAPES: &str = "not and or xone node property qualifiedValueShape";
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

impl Shapes {
    pub fn compile(terms: &Terms, triples: &Triples) -> Result<Self> {
        let mut compiler = ShapeCompiler {
            terms,
            triples,
            ids: HashMap::default(),
            nodes: Vec::new(),
            referenced: HashSet::default(),
            out: Self::default(),
        };
        for triple in Triples::in_order(triples.all()) {
            compiler.survey(triple)?;
        }
        // Compiling a shape may bring up more, which only it refers to.
        while let Some(&node) = compiler.nodes.get(compiler.out.all.len()) {
            let shape = compiler.shape(node)?;
            compiler.out.all.push(shape);
        }
        let mut shapes = compiler.out;
        for id in (0..shapes.all.len()).map(ShapeId) {
            shapes.all[id.0].is_recursive = shapes.reaches_itself(id);
            shapes.all[id.0].is_referenced = compiler.referenced.contains(&id);
        }
        Ok(shapes)
    }

    /// Whether a chain of `sh:property` leads from a shape back to it.
    fn reaches_itself(&self, start: ShapeId) -> bool {
        let mut reached = HashSet::default();
        let mut to_visit = vec![start];
        while let Some(id) = to_visit.pop() {
            for constraint in &self.get(id).constraints {
                if let Constraint::Property(next) = *constraint
                    && reached.insert(next)
                {
                    to_visit.push(next);
                }
            }
        }
        reached.contains(&start)
    }
}

struct ShapeCompiler<'a> {
    terms: &'a Terms,
    triples: &'a Triples,
    ids: HashMap<TermId, ShapeId>,
    /// The node of each shape, in the order of their ids.
    nodes: Vec<TermId>,
    referenced: HashSet<ShapeId>,
    out: Shapes,
}

impl<'a> ShapeCompiler<'a> {
    /// The name of a triple's predicate in SHACL's namespace. It is empty for any other.
    fn name(&self, triple: &Triple) -> &'a str {
        self.terms.value(triple.predicate).strip_prefix(SH).unwrap_or_default()
    }

    fn refuse<T>(&self, triple: &Triple, cause: &str) -> Result<T> {
        let message = format!("{} {cause}", self.terms.display(triple.predicate));
        Err(IllFormed { position: triple.position, message })
    }

    fn id(&mut self, node: TermId) -> ShapeId {
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            ShapeId(self.nodes.len() - 1)
        })
    }

    /// Notes the shapes, and refuses the terms that would be passed over.
    fn survey(&mut self, triple: &Triple) -> Result<()> {
        let name = self.name(triple);
        let states_a_shape = triple.predicate == known::RDF_TYPE
            && matches!(triple.object, known::SH_NODE_SHAPE | known::SH_PROPERTY_SHAPE);
        if states_a_shape || among(SINGLE, name) || among(REPEATABLE, name) {
            self.id(triple.subject);
        } else if among(SPARQL, name) {
            return self.refuse(triple, "belongs to SHACL-SPARQL, which is not run; write the rule in SHACL Core");
        } else if !name.is_empty() && !among(PASSIVE, name) {
            return self.refuse(triple, "is not a term of SHACL Core; check its spelling, or leave it out");
        } else if self.imports_what_is_missing(triple) {
            let imported = self.terms.value(triple.object);
            let cause = format!("names <{imported}>, which is never fetched; pass it as another shapes file");
            return self.refuse(triple, &cause);
        }
        Ok(())
    }

    /// The W3C's own vocabularies hold no shapes, so they are not missed.
    fn imports_what_is_missing(&self, triple: &Triple) -> bool {
        self.terms.value(triple.predicate) == "http://www.w3.org/2002/07/owl#imports"
            && !self.terms.value(triple.object).starts_with("http://www.w3.org/")
            && self.triples.about(triple.object).is_empty()
    }

    fn shape(&mut self, node: TermId) -> Result<Shape> {
        let mut shape = Shape {
            node,
            position: self.triples.position_of(node).unwrap_or(0),
            has_target: self.add_targets(node)?,
            is_referenced: false,
            path: self.path(node)?,
            severity: known::SH_VIOLATION,
            messages: Vec::new(),
            constraints: Vec::new(),
            is_nested: false,
            is_recursive: false,
            only_with: None,
        };
        let mut is_deactivated = false;
        for triple in Triples::in_order(self.triples.about(node)) {
            self.check_fits(triple, shape.path.is_some())?;
            let name = self.name(triple);
            match name {
                "severity" => shape.severity = self.iri(triple)?,
                "message" => shape.messages.push(self.literal(triple)?),
                "deactivated" => is_deactivated = self.flag(triple)?,
                _ => shape.constraints.extend(self.constraint(name, triple)?),
            }
            shape.is_nested |= among(REFER_TO_SHAPES, name);
        }
        if is_deactivated {
            shape.constraints.clear();
        }
        let needs_a_value =
            |constraint: &Constraint| matches!(constraint, Constraint::MaxCount(_) | Constraint::Each(_));
        if let Some(ShapePath::Predicate(predicate)) = shape.path
            && shape.constraints.iter().all(needs_a_value)
        {
            shape.only_with = Some(predicate);
        }
        Ok(shape)
    }

    fn path(&self, shape: TermId) -> Result<Option<ShapePath>> {
        let Some(triple) = self.triples.with(shape, known::SH_PATH).first() else { return Ok(None) };
        match ShapePath::read(triple.object, self.terms, self.triples) {
            Ok(path) => Ok(Some(path)),
            Err(cause) => self.refuse(triple, cause),
        }
    }

    /// Refuses a triple that may not stand in its shape.
    fn check_fits(&self, triple: &Triple, has_path: bool) -> Result<()> {
        let name = self.name(triple);
        let has_type = |class| triple.predicate == known::RDF_TYPE && triple.object == class;
        if among(SINGLE, name) && self.triples.with(triple.subject, triple.predicate).len() > 1 {
            self.refuse(triple, "may stand only once in a shape")
        } else if among(NEED_A_PATH, name) && !has_path {
            self.refuse(triple, "needs a property shape, and this shape has no sh:path")
        } else if has_type(known::SH_NODE_SHAPE) && has_path {
            self.refuse(triple, "says sh:NodeShape, but the shape has a sh:path")
        } else if has_type(known::SH_PROPERTY_SHAPE) && !has_path {
            self.refuse(triple, "says sh:PropertyShape, but the shape has no sh:path")
        } else {
            Ok(())
        }
    }

    /// `false` if the shape has none.
    fn add_targets(&mut self, node: TermId) -> Result<bool> {
        let id = self.id(node);
        let mut targets = Vec::new();
        let target_nodes_before = self.out.target_nodes.len();
        for triple in Triples::in_order(self.triples.about(node)) {
            match self.name(triple) {
                "targetNode" => self.out.target_nodes.push((id, triple.object)),
                "targetClass" => targets.push((TargetKind::Class, self.iri(triple)?)),
                "targetSubjectsOf" => targets.push((TargetKind::SubjectsOf, self.iri(triple)?)),
                "targetObjectsOf" => targets.push((TargetKind::ObjectsOf, self.iri(triple)?)),
                _ => {}
            }
        }
        // A shape that is a class targets its instances. Few files repeat that `owl:Class` is a kind of class.
        let classes = self.triples.classes(node);
        if classes.contains(&known::RDFS_CLASS) || classes.contains(&known::OWL_CLASS) {
            targets.push((TargetKind::Class, node));
        }
        for &(kind, term) in &targets {
            let by_term = &mut self.out.targets;
            by_term.resize(by_term.len().max(term.index() + 1), Vec::new());
            by_term[term.index()].push((kind, id));
        }
        Ok(!targets.is_empty() || self.out.target_nodes.len() > target_nodes_before)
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
            "closed" if self.flag(triple)? => Constraint::Closed(self.allowed_properties(triple.subject)?),
            _ => return Ok(self.test(name, triple)?.map(Constraint::Each)),
        }))
    }

    fn allowed_properties(&self, closed_shape: TermId) -> Result<HashSet<TermId>> {
        let rules = self.triples.objects(closed_shape, known::SH_PROPERTY);
        let mut allowed: HashSet<TermId> = rules.filter_map(|rule| self.triples.object(rule, known::SH_PATH)).collect();
        for ignored in self.triples.with(closed_shape, known::SH_IGNORED_PROPERTIES) {
            allowed.extend(self.list(ignored)?);
        }
        Ok(allowed)
    }

    fn test(&mut self, name: &str, triple: &Triple) -> Result<Option<ValueTest>> {
        Ok(Some(match name {
            "class" => ValueTest::Class(self.iri(triple)?),
            "datatype" => ValueTest::Datatype(self.iri(triple)?),
            "nodeKind" => {
                let kind = self.terms.value(self.iri(triple)?).strip_prefix(SH).unwrap_or_default();
                if !among("IRI BlankNode Literal BlankNodeOrIRI BlankNodeOrLiteral IRIOrLiteral", kind) {
                    return self.refuse(triple, "must be one of SHACL's six node kinds, such as sh:IRI");
                }
                let [iri, blank, literal] = ["IRI", "Blank", "Literal"].map(|part| kind.contains(part));
                ValueTest::NodeKind { kind: triple.object, iri, blank, literal }
            }
            "minExclusive" | "minInclusive" | "maxExclusive" | "maxInclusive" => ValueTest::Range {
                bound: self.literal(triple)?,
                side: if name.starts_with("min") { Ordering::Greater } else { Ordering::Less },
                inclusive: name.ends_with("Inclusive"),
            },
            "minLength" => ValueTest::MinLength(self.count(triple)?),
            "maxLength" => ValueTest::MaxLength(self.count(triple)?),
            "pattern" => ValueTest::Pattern { regex: self.pattern(triple)?, written: triple.object },
            "languageIn" => {
                let tags = self.list(triple)?;
                if tags.iter().any(|&tag| self.terms.kind(tag) != TermKind::Text) {
                    return self.refuse(triple, "must be a list of strings");
                }
                ValueTest::LanguageIn(tags.iter().map(|&tag| self.terms.value(tag).to_ascii_lowercase()).collect())
            }
            "in" => ValueTest::In(self.list(triple)?.into_iter().collect()),
            "not" => ValueTest::Not(self.reference(triple, triple.object)?),
            "node" if self.triples.object(triple.object, known::SH_PATH).is_some() => {
                return self.refuse(triple, "must name a node shape, and this one has a sh:path");
            }
            "node" => ValueTest::Node(self.reference(triple, triple.object)?),
            "and" => ValueTest::And(self.references(triple)?),
            "or" => ValueTest::Or(self.references(triple)?),
            "xone" => ValueTest::Xone(self.references(triple)?),
            _ => return Ok(None),
        }))
    }

    fn qualified(&mut self, triple: &Triple) -> Result<Constraint> {
        let parameter = |name| self.triples.about(triple.subject).iter().find(|other| self.name(other) == name);
        let min = parameter("qualifiedMinCount").map(|count| self.count(count)).transpose()?;
        let max = parameter("qualifiedMaxCount").map(|count| self.count(count)).transpose()?;
        let is_disjoint = parameter("qualifiedValueShapesDisjoint").map(|flag| self.flag(flag)).transpose()?;
        let siblings = if is_disjoint == Some(true) { self.sibling_shapes(triple) } else { Vec::new() };
        Ok(Constraint::Qualified { shape: self.reference(triple, triple.object)?, siblings, min, max })
    }

    /// The other qualified value shapes of the shapes that hold this triple's property shape.
    fn sibling_shapes(&mut self, triple: &Triple) -> Vec<ShapeId> {
        let triples = self.triples;
        let parents = Triples::among(triples.pointing_at(triple.subject), known::SH_PROPERTY);
        let rules = parents.iter().flat_map(|parent| triples.objects(parent.subject, known::SH_PROPERTY));
        let shapes = rules.flat_map(|rule| triples.objects(rule, known::SH_QUALIFIED_VALUE_SHAPE));
        shapes.filter(|&shape| shape != triple.object).map(|shape| self.id(shape)).collect()
    }

    fn pattern(&self, triple: &Triple) -> Result<regex::Regex> {
        let (TermKind::Text, text) = self.terms.get(triple.object) else {
            return self.refuse(triple, "must be a string");
        };
        let flags = self.triples.object(triple.subject, known::SH_FLAGS).map_or("", |flags| self.terms.value(flags));
        pattern::compile(text, flags).or_else(|cause| self.refuse(triple, &cause))
    }

    fn reference(&mut self, triple: &Triple, node: TermId) -> Result<ShapeId> {
        if self.terms.kind(node).is_literal() {
            return self.refuse(triple, "must name a shape, not a literal");
        }
        let id = self.id(node);
        if node != triple.subject {
            self.referenced.insert(id);
        }
        Ok(id)
    }

    fn references(&mut self, triple: &Triple) -> Result<Vec<ShapeId>> {
        self.list(triple)?.into_iter().map(|member| self.reference(triple, member)).collect()
    }

    fn list(&self, triple: &Triple) -> Result<Vec<TermId>> {
        self.triples.list(triple.object).map_or_else(|| self.refuse(triple, "must be a list, such as ( a b )"), Ok)
    }

    fn iri(&self, triple: &Triple) -> Result<TermId> {
        if self.terms.kind(triple.object) == TermKind::Iri {
            Ok(triple.object)
        } else {
            self.refuse(triple, "must be an IRI")
        }
    }

    fn literal(&self, triple: &Triple) -> Result<TermId> {
        if self.terms.kind(triple.object).is_literal() {
            Ok(triple.object)
        } else {
            self.refuse(triple, "must be a literal")
        }
    }

    fn count(&self, triple: &Triple) -> Result<usize> {
        match self.terms.get(triple.object) {
            (TermKind::Typed(known::XSD_INTEGER), text) if xsd::is_digits(text.trim_start_matches('+')) => {
                Ok(text.parse().unwrap_or(usize::MAX))
            }
            _ => self.refuse(triple, "must be a whole number that is not below zero, without quotes"),
        }
    }

    /// Only `true` itself switches something on; `"1"^^xsd:boolean` does not.
    fn flag(&self, triple: &Triple) -> Result<bool> {
        match self.terms.get(triple.object) {
            (TermKind::Typed(known::XSD_BOOLEAN), text @ ("true" | "false" | "1" | "0")) => Ok(text == "true"),
            _ => self.refuse(triple, "must be true or false, without quotes"),
        }
    }
}
