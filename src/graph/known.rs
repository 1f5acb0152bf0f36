//! Fixed term ids for the vocabulary terms that the mapping and the validator compare against.
//!
//! Every [`Terms`](super::Terms) dictionary starts with these, so they need no lookup. Term ids determine the order of
//! validation results, so a term that is only compared by its IRI belongs in `vocab` alone.

use super::term_id::TermId;
use super::vocab::*;
use oxrdf::NamedNodeRef;

macro_rules! known {
    ($($name:ident = $iri:expr,)+) => {
        /// Assigns consecutive ids to the terms.
        #[expect(non_camel_case_types)]
        enum KnownTerm { $($name,)+ }
        $(pub(crate) const $name: TermId = TermId(KnownTerm::$name as u32);)+
        pub(super) const ALL: &[NamedNodeRef<'static>] = &[$($iri,)+];
    };
}

known! {
    RDF_TYPE = rdf::TYPE,
    RDF_FIRST = rdf::FIRST,
    RDF_REST = rdf::REST,
    RDF_NIL = rdf::NIL,
    RDF_LANG_STRING = rdf::LANG_STRING,
    RDF_VALUE = rdf::VALUE,
    RDFS_SUB_CLASS_OF = rdfs::SUB_CLASS_OF,
    RDFS_CLASS = rdfs::CLASS,
    RDFS_LABEL = rdfs::LABEL,
    OWL_CLASS = owl::CLASS,
    XSD_STRING = xsd::STRING,
    XSD_BOOLEAN = xsd::BOOLEAN,
    XSD_INTEGER = xsd::INTEGER,
    XSD_DATE = xsd::DATE,
    XSD_DATE_TIME = xsd::DATE_TIME,
    XSD_G_YEAR = xsd::G_YEAR,
    XSD_G_YEAR_MONTH = xsd::G_YEAR_MONTH,
    DC_TITLE = dc::TITLE,
    DC_DESCRIPTION = dc::DESCRIPTION,
    DC_IDENTIFIER = dc::IDENTIFIER,
    DC_FORMAT = dc::FORMAT,
    DCTERMS_HAS_PART = dcterms::HAS_PART,
    ETERMS_CONTENT_CATEGORY = eterms::CONTENT_CATEGORY,
    PROFILE_FILE = profile::FILE,
    PROFILE_ORGANIZATIONALUNIT = profile::ORGANIZATIONALUNIT,
    PROP_PUBLIC_STATUS = prop::PUBLIC_STATUS,
    PROP_PID = prop::PID,
    PROP_VISIBILITY = prop::VISIBILITY,
    PROP_FILE_NAME = prop::FILE_NAME,
    PROP_DESCRIPTION = prop::DESCRIPTION,
    PROP_CONTENT_CATEGORY = prop::CONTENT_CATEGORY,
    PROP_CHECKSUM = prop::CHECKSUM,
    PROP_CHECKSUM_ALGORITHM = prop::CHECKSUM_ALGORITHM,
    VERSION_NUMBER = version::NUMBER,
    VERSION_DATE = version::DATE,
    VERSION_STATUS = version::STATUS,
    VERSION_PID = version::PID,
    SREL_CONTEXT = srel::CONTEXT,
    SREL_PARENT = srel::PARENT,
    SREL_PREDECESSOR = srel::PREDECESSOR,
    SCHEMA_SAME_AS = schema::SAME_AS,
    SCHEMA_POSITION = schema::POSITION,
    SCHEMA_CONTENT_URL = schema::CONTENT_URL,
    SCHEMA_ADDITIONAL_PROPERTY = schema::ADDITIONAL_PROPERTY,
    SCHEMA_PROPERTY_ID = schema::PROPERTY_ID,
    SCHEMA_VALUE = schema::VALUE,
    GEO_HAS_GEOMETRY = geo::HAS_GEOMETRY,
    GEO_AS_WKT = geo::AS_WKT,
    GEO_WKT_LITERAL = geo::WKT_LITERAL,
    SKOS_IN_SCHEME = skos::IN_SCHEME,
    SKOS_NOTATION = skos::NOTATION,
    SH_PATH = sh::PATH,
    SH_PROPERTY = sh::PROPERTY,
    SH_OR = sh::OR,
    SH_DATATYPE = sh::DATATYPE,
    SH_NODE_KIND = sh::NODE_KIND,
    SH_IRI = sh::IRI,
    SH_TARGET_CLASS = sh::TARGET_CLASS,
    SH_NAME = sh::NAME,
    SH_VIOLATION = sh::VIOLATION,
    SH_WARNING = sh::WARNING,
    SH_INFO = sh::INFO,
    SH_NODE_SHAPE = sh::NODE_SHAPE,
    SH_PROPERTY_SHAPE = sh::PROPERTY_SHAPE,
    SH_QUALIFIED_VALUE_SHAPE = sh::QUALIFIED_VALUE_SHAPE,
    SH_IGNORED_PROPERTIES = sh::IGNORED_PROPERTIES,
    SH_FLAGS = sh::FLAGS,
    MAP_SPELLED = map::SPELLED,
    MAP_ELEMENT = map::ELEMENT,
    MAP_ATTRIBUTE = map::ATTRIBUTE,
    MAP_READ = map::READ,
    MAP_SCHEME = map::SCHEME,
    MAP_VALUE = map::VALUE,
    MAP_FROM = map::FROM,
    MAP_TO = map::TO,
    MAP_NODE = map::NODE,
    MAP_SHAPE = map::SHAPE,
    MAP_PROFILE = map::PROFILE,
    MAP_FRAGMENT = map::FRAGMENT,
    MAP_FIELD = map::FIELD,
    MAP_PROPERTY = map::PROPERTY,
    MAP_WRAPS = map::WRAPS,
    MAP_ALSO_AS = map::ALSO_AS,
    MAP_NOT_BEFORE = map::NOT_BEFORE,
    MAP_INHERITS_LANGUAGE = map::INHERITS_LANGUAGE,
}

/// Whether an id is one of the constants in this module.
pub(crate) fn contains(id: TermId) -> bool {
    id.index() < ALL.len()
}
