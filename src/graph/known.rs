//! The terms that the code itself names. They have the same number in every table.

use super::TermId;

macro_rules! known {
    ($($namespace:literal { $($name:ident = $local:literal,)+ })+) => {
        #[expect(non_camel_case_types)]
        enum Number { $($($name,)+)+ }
        $($(pub(crate) const $name: TermId = TermId(Number::$name as u32);)+)+
        pub(super) const ALL: &[&str] = &[$($(concat!($namespace, $local),)+)+];
    };
}

known! {
    "http://www.w3.org/1999/02/22-rdf-syntax-ns#" {
        RDF_TYPE = "type",
        RDF_FIRST = "first",
        RDF_REST = "rest",
        RDF_NIL = "nil",
        RDF_LANG_STRING = "langString",
        RDF_VALUE = "value",
    }
    "http://www.w3.org/2000/01/rdf-schema#" {
        RDFS_SUB_CLASS_OF = "subClassOf",
        RDFS_CLASS = "Class",
        RDFS_LABEL = "label",
    }
    "http://www.w3.org/2002/07/owl#" {
        OWL_CLASS = "Class",
    }
    "http://www.w3.org/2001/XMLSchema#" {
        XSD_STRING = "string",
        XSD_BOOLEAN = "boolean",
        XSD_INTEGER = "integer",
        XSD_DATE = "date",
        XSD_DATE_TIME = "dateTime",
        XSD_G_YEAR = "gYear",
        XSD_G_YEAR_MONTH = "gYearMonth",
    }
    "http://purl.org/dc/elements/1.1/" {
        DC_TITLE = "title",
        DC_DESCRIPTION = "description",
        DC_IDENTIFIER = "identifier",
        DC_FORMAT = "format",
    }
    "http://purl.org/dc/terms/" {
        DCTERMS_HAS_PART = "hasPart",
    }
    "http://purl.org/escidoc/metadata/terms/0.1/" {
        ETERMS_CONTENT_CATEGORY = "content-category",
    }
    "http://purl.org/escidoc/metadata/profiles/0.1/" {
        PROFILE_FILE = "file",
        PROFILE_ORGANIZATIONALUNIT = "organizationalunit",
    }
    "http://escidoc.de/core/01/properties/" {
        PROP_PUBLIC_STATUS = "public-status",
        PROP_PID = "pid",
        PROP_VISIBILITY = "visibility",
        PROP_FILE_NAME = "file-name",
        PROP_DESCRIPTION = "description",
        PROP_CONTENT_CATEGORY = "content-category",
        PROP_CHECKSUM = "checksum",
        PROP_CHECKSUM_ALGORITHM = "checksum-algorithm",
    }
    "http://escidoc.de/core/01/properties/version/" {
        VERSION_NUMBER = "number",
        VERSION_DATE = "date",
        VERSION_STATUS = "status",
        VERSION_PID = "pid",
    }
    "http://escidoc.de/core/01/structural-relations/" {
        SREL_CONTEXT = "context",
        SREL_PARENT = "parent",
        SREL_PREDECESSOR = "predecessor",
    }
    "http://schema.org/" {
        SCHEMA_SAME_AS = "sameAs",
        SCHEMA_POSITION = "position",
        SCHEMA_CONTENT_URL = "contentUrl",
        SCHEMA_ADDITIONAL_PROPERTY = "additionalProperty",
        SCHEMA_PROPERTY_ID = "propertyID",
        SCHEMA_VALUE = "value",
    }
    "http://www.opengis.net/ont/geosparql#" {
        GEO_HAS_GEOMETRY = "hasGeometry",
        GEO_AS_WKT = "asWKT",
        GEO_WKT_LITERAL = "wktLiteral",
    }
    "http://www.w3.org/2004/02/skos/core#" {
        SKOS_IN_SCHEME = "inScheme",
        SKOS_NOTATION = "notation",
    }
    "http://www.w3.org/ns/shacl#" {
        SH_PATH = "path",
        SH_PROPERTY = "property",
        SH_OR = "or",
        SH_DATATYPE = "datatype",
        SH_NODE_KIND = "nodeKind",
        SH_IRI = "IRI",
        SH_TARGET_CLASS = "targetClass",
        SH_NAME = "name",
        SH_VIOLATION = "Violation",
        SH_WARNING = "Warning",
        SH_INFO = "Info",
        SH_NODE_SHAPE = "NodeShape",
        SH_PROPERTY_SHAPE = "PropertyShape",
        SH_QUALIFIED_VALUE_SHAPE = "qualifiedValueShape",
        SH_IGNORED_PROPERTIES = "ignoredProperties",
        SH_FLAGS = "flags",
    }
    "urn:escidoc-rdf:mapping:" {
        MAP_SPELLED = "spelled",
        MAP_ELEMENT = "element",
        MAP_ATTRIBUTE = "attribute",
        MAP_READ = "read",
        MAP_SCHEME = "scheme",
        MAP_VALUE = "value",
        MAP_FROM = "from",
        MAP_TO = "to",
        MAP_NODE = "node",
        MAP_SHAPE = "shape",
        MAP_PROFILE = "profile",
        MAP_FRAGMENT = "fragment",
        MAP_FIELD = "field",
        MAP_PROPERTY = "property",
        MAP_WRAPS = "wraps",
        MAP_ALSO_AS = "alsoAs",
        MAP_NOT_BEFORE = "notBefore",
        MAP_INHERITS_LANGUAGE = "inheritsLanguage",
    }
}

/// The IRI of one of these terms.
pub(crate) const fn iri(id: TermId) -> &'static str {
    ALL[id.0 as usize]
}

pub(crate) fn contains(id: TermId) -> bool {
    id.index() < ALL.len()
}
