//! Compiles a shapes graph into [`Shapes`], and rejects shapes that are ill-formed or go beyond SHACL Core.

use super::parameters::{
    NON_VALIDATING_TERMS, PROPERTY_SHAPE_PARAMETERS, REPEATABLE_PARAMETERS, SHACL_SPARQL_TERMS,
    SHAPE_EXPECTING_PARAMETERS, SINGLE_VALUED_PARAMETERS,
};
use super::path::ShapePath;
use super::pattern;
use super::shapes::{Constraint, Shape, ShapeId, Shapes, TargetKind, ValueConstraint};
use crate::graph::prefixes::SH;
use crate::graph::vocab::{owl, sh};
use crate::graph::{IllFormed, TermId, TermKind, Terms, Triple, Triples, known, xsd};
use foldhash::{HashMap, HashSet};
use oxrdf::NamedNodeRef;
use std::cmp::Ordering;

impl Shapes {
    pub fn compile(terms: &Terms, triples: &Triples) -> Result<Self, IllFormed> {
        let mut compiler = ShapeCompiler {
            terms,
            triples,
            ids: HashMap::default(),
            nodes: Vec::new(),
            referenced: HashSet::default(),
            shapes: Self::default(),
        };
        for triple in Triples::in_source_order(triples.all()) {
            compiler.scan_triple(triple)?;
        }
        // Compiling a shape may discover further shapes that only it refers to, and append them to `nodes`.
        while let Some(&node) = compiler.nodes.get(compiler.shapes.all.len()) {
            let shape = compiler.shape(node)?;
            compiler.shapes.all.push(shape);
        }
        let mut shapes = compiler.shapes;
        for id in (0..shapes.all.len()).map(ShapeId) {
            shapes.all[id.0].is_recursive = shapes.reaches_itself(id);
            shapes.all[id.0].is_referenced = compiler.referenced.contains(&id);
        }
        Ok(shapes)
    }

    /// Whether a chain of `sh:property` references leads from a shape back to itself.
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

/// The state of one compilation: the shapes graph, and the shapes compiled so far.
struct ShapeCompiler<'a> {
    terms: &'a Terms,
    triples: &'a Triples,
    ids: HashMap<TermId, ShapeId>,
    /// The node of each shape, indexed by [`ShapeId`].
    nodes: Vec<TermId>,
    /// The shapes that another shape refers to.
    referenced: HashSet<ShapeId>,
    shapes: Shapes,
}

impl<'a> ShapeCompiler<'a> {
    fn predicate(&self, triple: &Triple) -> NamedNodeRef<'a> {
        self.terms.as_iri(triple.predicate)
    }

    fn reject<T>(&self, triple: &Triple, cause: &str) -> Result<T, IllFormed> {
        let message = format!("{} {cause}", self.terms.display(triple.predicate));
        Err(IllFormed { position: triple.position, message })
    }

    fn id(&mut self, node: TermId) -> ShapeId {
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            ShapeId(self.nodes.len() - 1)
        })
    }

    /// The first pass. Collects the shapes, and rejects terms that validation would otherwise ignore silently.
    fn scan_triple(&mut self, triple: &Triple) -> Result<(), IllFormed> {
        let predicate = self.predicate(triple);
        let is_shacl_term = predicate.as_str().strip_prefix(SH).is_some_and(|local| !local.is_empty());
        let declares_shape = triple.predicate == known::RDF_TYPE
            && matches!(triple.object, known::SH_NODE_SHAPE | known::SH_PROPERTY_SHAPE);
        let is_parameter = SINGLE_VALUED_PARAMETERS.contains(&predicate) || REPEATABLE_PARAMETERS.contains(&predicate);
        if declares_shape || is_parameter {
            self.id(triple.subject);
        } else if SHACL_SPARQL_TERMS.contains(&predicate) {
            return self.reject(triple, "belongs to SHACL-SPARQL, which is not run; write the rule in SHACL Core");
        } else if is_shacl_term && !NON_VALIDATING_TERMS.contains(&predicate) {
            return self.reject(triple, "is not a term of SHACL Core; check its spelling, or leave it out");
        } else if self.is_unresolved_import(triple) {
            let imported = self.terms.value(triple.object);
            let cause = format!("names <{imported}>, which is never fetched; pass it as another shapes file");
            return self.reject(triple, &cause);
        }
        Ok(())
    }

    /// Whether the triple is an `owl:imports` of a graph that was not loaded. The W3C's own vocabularies contain no
    /// shapes, so importing them is harmless.
    fn is_unresolved_import(&self, triple: &Triple) -> bool {
        self.predicate(triple) == owl::IMPORTS
            && !self.terms.value(triple.object).starts_with("http://www.w3.org/")
            && self.triples.about(triple.object).is_empty()
    }

    fn shape(&mut self, node: TermId) -> Result<Shape, IllFormed> {
        let mut shape = Shape {
            node,
            position: self.triples.position_of(node).unwrap_or(0),
            has_target: self.add_targets(node)?,
            is_referenced: false,
            path: self.path(node)?,
            severity: known::SH_VIOLATION,
            messages: Vec::new(),
            constraints: Vec::new(),
            refers_to_shapes: false,
            is_recursive: false,
            trigger_predicate: None,
        };
        let mut is_deactivated = false;
        for triple in Triples::in_source_order(self.triples.about(node)) {
            self.check_syntax(triple, shape.path.is_some())?;
            let predicate = self.predicate(triple);
            match predicate {
                sh::SEVERITY => shape.severity = self.iri(triple)?,
                sh::MESSAGE => shape.messages.push(self.literal(triple)?),
                sh::DEACTIVATED => is_deactivated = self.boolean(triple)?,
                _ => shape.constraints.extend(self.constraint(predicate, triple)?),
            }
            shape.refers_to_shapes |= SHAPE_EXPECTING_PARAMETERS.contains(&predicate);
        }
        if is_deactivated {
            shape.constraints.clear();
        }
        let needs_a_value =
            |constraint: &Constraint| matches!(constraint, Constraint::MaxCount(_) | Constraint::EachValue(_));
        if let Some(ShapePath::Predicate(predicate)) = shape.path
            && shape.constraints.iter().all(needs_a_value)
        {
            shape.trigger_predicate = Some(predicate);
        }
        Ok(shape)
    }

    fn path(&self, shape: TermId) -> Result<Option<ShapePath>, IllFormed> {
        let Some(triple) = self.triples.for_subject_predicate(shape, known::SH_PATH).first() else { return Ok(None) };
        match ShapePath::read(triple.object, self.terms, self.triples) {
            Ok(path) => Ok(Some(path)),
            Err(cause) => self.reject(triple, cause),
        }
    }

    /// Checks the specification's syntax rules for one triple of a shape.
    fn check_syntax(&self, triple: &Triple, has_path: bool) -> Result<(), IllFormed> {
        let predicate = self.predicate(triple);
        let has_type = |class| triple.predicate == known::RDF_TYPE && triple.object == class;
        if SINGLE_VALUED_PARAMETERS.contains(&predicate)
            && self.triples.for_subject_predicate(triple.subject, triple.predicate).len() > 1
        {
            self.reject(triple, "may stand only once in a shape")
        } else if PROPERTY_SHAPE_PARAMETERS.contains(&predicate) && !has_path {
            self.reject(triple, "needs a property shape, and this shape has no sh:path")
        } else if has_type(known::SH_NODE_SHAPE) && has_path {
            self.reject(triple, "says sh:NodeShape, but the shape has a sh:path")
        } else if has_type(known::SH_PROPERTY_SHAPE) && !has_path {
            self.reject(triple, "says sh:PropertyShape, but the shape has no sh:path")
        } else {
            Ok(())
        }
    }

    /// Registers the shape's targets. Returns `false` if it has none.
    fn add_targets(&mut self, node: TermId) -> Result<bool, IllFormed> {
        let id = self.id(node);
        let mut targets = Vec::new();
        let target_nodes_before = self.shapes.target_nodes.len();
        for triple in Triples::in_source_order(self.triples.about(node)) {
            match self.predicate(triple) {
                sh::TARGET_NODE => self.shapes.target_nodes.push((id, triple.object)),
                sh::TARGET_CLASS => targets.push((TargetKind::Class, self.iri(triple)?)),
                sh::TARGET_SUBJECTS_OF => targets.push((TargetKind::SubjectsOf, self.iri(triple)?)),
                sh::TARGET_OBJECTS_OF => targets.push((TargetKind::ObjectsOf, self.iri(triple)?)),
                _ => {}
            }
        }
        // A shape that is also a class has an implicit class target. `owl:Class` counts too, because few files state
        // that it is a subclass of `rdfs:Class`.
        let classes = self.triples.classes(node);
        if classes.contains(&known::RDFS_CLASS) || classes.contains(&known::OWL_CLASS) {
            targets.push((TargetKind::Class, node));
        }
        for &(kind, term) in &targets {
            let by_term = &mut self.shapes.targets;
            by_term.resize(by_term.len().max(term.index() + 1), Vec::new());
            by_term[term.index()].push((kind, id));
        }
        Ok(!targets.is_empty() || self.shapes.target_nodes.len() > target_nodes_before)
    }

    /// The constraint that a parameter declares, if it declares one.
    fn constraint(&mut self, predicate: NamedNodeRef<'_>, triple: &Triple) -> Result<Option<Constraint>, IllFormed> {
        Ok(Some(match predicate {
            sh::MIN_COUNT => Constraint::MinCount(self.count(triple)?),
            sh::MAX_COUNT => Constraint::MaxCount(self.count(triple)?),
            sh::UNIQUE_LANG if self.boolean(triple)? => Constraint::UniqueLang,
            sh::HAS_VALUE => Constraint::HasValue(triple.object),
            sh::EQUALS => Constraint::Equals(self.iri(triple)?),
            sh::DISJOINT => Constraint::Disjoint(self.iri(triple)?),
            sh::LESS_THAN => Constraint::LessThan { other: self.iri(triple)?, or_equal: false },
            sh::LESS_THAN_OR_EQUALS => Constraint::LessThan { other: self.iri(triple)?, or_equal: true },
            sh::PROPERTY if self.triples.object(triple.object, known::SH_PATH).is_none() => {
                let cause = format!("names {}, which has no sh:path", self.terms.display(triple.object));
                return self.reject(triple, &cause);
            }
            sh::PROPERTY => Constraint::Property(self.reference(triple, triple.object)?),
            sh::QUALIFIED_VALUE_SHAPE => self.qualified(triple)?,
            sh::CLOSED if self.boolean(triple)? => Constraint::Closed(self.allowed_properties(triple.subject)?),
            _ => return Ok(self.value_constraint(predicate, triple)?.map(Constraint::EachValue)),
        }))
    }

    fn allowed_properties(&self, closed_shape: TermId) -> Result<HashSet<TermId>, IllFormed> {
        let property_shapes = self.triples.objects(closed_shape, known::SH_PROPERTY);
        let mut allowed: HashSet<TermId> =
            property_shapes.filter_map(|property_shape| self.triples.object(property_shape, known::SH_PATH)).collect();
        for ignored in self.triples.for_subject_predicate(closed_shape, known::SH_IGNORED_PROPERTIES) {
            allowed.extend(self.list(ignored)?);
        }
        Ok(allowed)
    }

    fn value_constraint(
        &mut self,
        predicate: NamedNodeRef<'_>,
        triple: &Triple,
    ) -> Result<Option<ValueConstraint>, IllFormed> {
        Ok(Some(match predicate {
            sh::CLASS => ValueConstraint::Class(self.iri(triple)?),
            sh::DATATYPE => ValueConstraint::Datatype(self.iri(triple)?),
            sh::NODE_KIND => self.node_kind(triple)?,
            sh::MIN_EXCLUSIVE | sh::MIN_INCLUSIVE | sh::MAX_EXCLUSIVE | sh::MAX_INCLUSIVE => {
                let is_minimum = matches!(predicate, sh::MIN_EXCLUSIVE | sh::MIN_INCLUSIVE);
                ValueConstraint::Range {
                    bound: self.literal(triple)?,
                    side: if is_minimum { Ordering::Greater } else { Ordering::Less },
                    inclusive: matches!(predicate, sh::MIN_INCLUSIVE | sh::MAX_INCLUSIVE),
                }
            }
            sh::MIN_LENGTH => ValueConstraint::MinLength(self.count(triple)?),
            sh::MAX_LENGTH => ValueConstraint::MaxLength(self.count(triple)?),
            sh::PATTERN => ValueConstraint::Pattern { regex: self.pattern(triple)?, written: triple.object },
            sh::LANGUAGE_IN => {
                let tags = self.list(triple)?;
                if tags.iter().any(|&tag| self.terms.kind(tag) != TermKind::Text) {
                    return self.reject(triple, "must be a list of strings");
                }
                let ranges = tags.iter().map(|&tag| self.terms.value(tag).to_ascii_lowercase());
                ValueConstraint::LanguageIn(ranges.collect())
            }
            sh::IN => ValueConstraint::In(self.list(triple)?.into_iter().collect()),
            sh::NOT => ValueConstraint::Not(self.reference(triple, triple.object)?),
            sh::NODE if self.triples.object(triple.object, known::SH_PATH).is_some() => {
                return self.reject(triple, "must name a node shape, and this one has a sh:path");
            }
            sh::NODE => ValueConstraint::Node(self.reference(triple, triple.object)?),
            sh::AND => ValueConstraint::And(self.references(triple)?),
            sh::OR => ValueConstraint::Or(self.references(triple)?),
            sh::XONE => ValueConstraint::Xone(self.references(triple)?),
            _ => return Ok(None),
        }))
    }

    fn node_kind(&self, triple: &Triple) -> Result<ValueConstraint, IllFormed> {
        let kind = self.iri(triple)?;
        let (iri, blank, literal) = match self.terms.as_iri(kind) {
            sh::IRI => (true, false, false),
            sh::BLANK_NODE => (false, true, false),
            sh::LITERAL => (false, false, true),
            sh::BLANK_NODE_OR_IRI => (true, true, false),
            sh::BLANK_NODE_OR_LITERAL => (false, true, true),
            sh::IRI_OR_LITERAL => (true, false, true),
            _ => return self.reject(triple, "must be one of SHACL's six node kinds, such as sh:IRI"),
        };
        Ok(ValueConstraint::NodeKind { kind, iri, blank, literal })
    }

    fn qualified(&mut self, triple: &Triple) -> Result<Constraint, IllFormed> {
        let parameter =
            |predicate| self.triples.about(triple.subject).iter().find(|other| self.predicate(other) == predicate);
        let min = parameter(sh::QUALIFIED_MIN_COUNT).map(|count| self.count(count)).transpose()?;
        let max = parameter(sh::QUALIFIED_MAX_COUNT).map(|count| self.count(count)).transpose()?;
        let is_disjoint = parameter(sh::QUALIFIED_VALUE_SHAPES_DISJOINT).map(|flag| self.boolean(flag)).transpose()?;
        let siblings = if is_disjoint == Some(true) { self.sibling_shapes(triple) } else { Vec::new() };
        Ok(Constraint::Qualified { shape: self.reference(triple, triple.object)?, siblings, min, max })
    }

    /// The sibling shapes of a `sh:qualifiedValueShape`: the other qualified value shapes under the same parents.
    fn sibling_shapes(&mut self, triple: &Triple) -> Vec<ShapeId> {
        let triples = self.triples;
        let parents = Triples::with_predicate(triples.for_object(triple.subject), known::SH_PROPERTY);
        let property_shapes = parents.iter().flat_map(|parent| triples.objects(parent.subject, known::SH_PROPERTY));
        let shapes =
            property_shapes.flat_map(|property_shape| triples.objects(property_shape, known::SH_QUALIFIED_VALUE_SHAPE));
        shapes.filter(|&shape| shape != triple.object).map(|shape| self.id(shape)).collect()
    }

    fn pattern(&self, triple: &Triple) -> Result<regex::Regex, IllFormed> {
        let (TermKind::Text, text) = self.terms.get(triple.object) else {
            return self.reject(triple, "must be a string");
        };
        let flags = self.triples.object(triple.subject, known::SH_FLAGS).map_or("", |flags| self.terms.value(flags));
        pattern::compile(text, flags).or_else(|cause| self.reject(triple, &cause))
    }

    fn reference(&mut self, triple: &Triple, node: TermId) -> Result<ShapeId, IllFormed> {
        if self.terms.kind(node).is_literal() {
            return self.reject(triple, "must name a shape, not a literal");
        }
        let id = self.id(node);
        if node != triple.subject {
            self.referenced.insert(id);
        }
        Ok(id)
    }

    fn references(&mut self, triple: &Triple) -> Result<Vec<ShapeId>, IllFormed> {
        self.list(triple)?.into_iter().map(|member| self.reference(triple, member)).collect()
    }

    fn list(&self, triple: &Triple) -> Result<Vec<TermId>, IllFormed> {
        self.triples.list(triple.object).map_or_else(|| self.reject(triple, "must be a list, such as ( a b )"), Ok)
    }

    fn iri(&self, triple: &Triple) -> Result<TermId, IllFormed> {
        if self.terms.kind(triple.object) == TermKind::Iri {
            Ok(triple.object)
        } else {
            self.reject(triple, "must be an IRI")
        }
    }

    fn literal(&self, triple: &Triple) -> Result<TermId, IllFormed> {
        if self.terms.kind(triple.object).is_literal() {
            Ok(triple.object)
        } else {
            self.reject(triple, "must be a literal")
        }
    }

    fn count(&self, triple: &Triple) -> Result<usize, IllFormed> {
        match self.terms.get(triple.object) {
            (TermKind::Typed(known::XSD_INTEGER), text) if xsd::is_digits(text.trim_start_matches('+')) => {
                Ok(text.parse().unwrap_or(usize::MAX))
            }
            _ => self.reject(triple, "must be a whole number that is not below zero, without quotes"),
        }
    }

    /// Parses a boolean parameter. Only the literal `true` activates a feature; `"1"^^xsd:boolean` does not.
    fn boolean(&self, triple: &Triple) -> Result<bool, IllFormed> {
        match self.terms.get(triple.object) {
            (TermKind::Typed(known::XSD_BOOLEAN), text @ ("true" | "false" | "1" | "0")) => Ok(text == "true"),
            _ => self.reject(triple, "must be true or false, without quotes"),
        }
    }
}
