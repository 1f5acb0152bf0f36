//! The predicates of SHACL's namespace, classified by the syntax rules that apply to them in a shapes graph.

use crate::graph::vocab::sh;
use oxrdf::NamedNodeRef;

/// The parameters that a shape may have at most once. A subject with one of these is a shape.
pub(super) const SINGLE_VALUED_PARAMETERS: &[NamedNodeRef<'_>] = &[
    sh::PATH,
    sh::DATATYPE,
    sh::NODE_KIND,
    sh::MIN_COUNT,
    sh::MAX_COUNT,
    sh::MIN_EXCLUSIVE,
    sh::MIN_INCLUSIVE,
    sh::MAX_EXCLUSIVE,
    sh::MAX_INCLUSIVE,
    sh::MIN_LENGTH,
    sh::MAX_LENGTH,
    sh::FLAGS,
    sh::LANGUAGE_IN,
    sh::UNIQUE_LANG,
    sh::IN,
    sh::CLOSED,
    sh::IGNORED_PROPERTIES,
    sh::QUALIFIED_VALUE_SHAPE,
    sh::QUALIFIED_MIN_COUNT,
    sh::QUALIFIED_MAX_COUNT,
    sh::QUALIFIED_VALUE_SHAPES_DISJOINT,
    sh::SEVERITY,
    sh::DEACTIVATED,
];

/// The parameters that a shape may have several times. A subject with one of these is a shape.
pub(super) const REPEATABLE_PARAMETERS: &[NamedNodeRef<'_>] = &[
    sh::TARGET_CLASS,
    sh::TARGET_NODE,
    sh::TARGET_SUBJECTS_OF,
    sh::TARGET_OBJECTS_OF,
    sh::CLASS,
    sh::PATTERN,
    sh::EQUALS,
    sh::DISJOINT,
    sh::LESS_THAN,
    sh::LESS_THAN_OR_EQUALS,
    sh::NOT,
    sh::AND,
    sh::OR,
    sh::XONE,
    sh::NODE,
    sh::PROPERTY,
    sh::HAS_VALUE,
];

/// The parameters whose values are shapes or lists of shapes.
pub(super) const SHAPE_EXPECTING_PARAMETERS: &[NamedNodeRef<'_>] =
    &[sh::NOT, sh::AND, sh::OR, sh::XONE, sh::NODE, sh::PROPERTY, sh::QUALIFIED_VALUE_SHAPE];

/// The parameters that only a property shape may have.
pub(super) const PROPERTY_SHAPE_PARAMETERS: &[NamedNodeRef<'_>] =
    &[sh::MIN_COUNT, sh::MAX_COUNT, sh::LESS_THAN, sh::LESS_THAN_OR_EQUALS, sh::UNIQUE_LANG];

/// The terms that are accepted but do not affect conformance by themselves. `sh:nodeShape` is from a draft of the
/// specification, and the W3C test suite still uses it.
pub(super) const NON_VALIDATING_TERMS: &[NamedNodeRef<'_>] = &[
    sh::DRAFT_NODE_SHAPE,
    sh::MESSAGE,
    sh::NAME,
    sh::DESCRIPTION,
    sh::ORDER,
    sh::GROUP,
    sh::DEFAULT_VALUE,
    sh::INVERSE_PATH,
    sh::ALTERNATIVE_PATH,
    sh::ZERO_OR_MORE_PATH,
    sh::ONE_OR_MORE_PATH,
    sh::ZERO_OR_ONE_PATH,
    sh::SHAPES_GRAPH,
    sh::SUGGESTED_SHAPES_GRAPH,
    sh::DECLARE,
    sh::PREFIX,
    sh::NAMESPACE,
    sh::CONFORMS,
    sh::RESULT,
    sh::FOCUS_NODE,
    sh::RESULT_PATH,
    sh::VALUE,
    sh::SOURCE_SHAPE,
    sh::SOURCE_CONSTRAINT_COMPONENT,
    sh::RESULT_SEVERITY,
    sh::RESULT_MESSAGE,
    sh::DETAIL,
    sh::SHAPES_GRAPH_WELL_FORMED,
];

/// The terms of SHACL-SPARQL, which is not supported.
pub(super) const SHACL_SPARQL_TERMS: &[NamedNodeRef<'_>] = &[
    sh::SPARQL,
    sh::SELECT,
    sh::ASK,
    sh::CONSTRUCT,
    sh::UPDATE,
    sh::PREFIXES,
    sh::VALIDATOR,
    sh::NODE_VALIDATOR,
    sh::PROPERTY_VALIDATOR,
    sh::PARAMETER,
    sh::OPTIONAL,
    sh::LABEL_TEMPLATE,
];
