//! The vocabulary terms that the code names, as constants: `dc::TITLE` is `dc:title`.

pub(crate) use oxrdf::vocab::{rdf, rdfs, xsd};

macro_rules! vocabularies {
    ($($prefix:ident = $namespace:literal { $($name:ident = $local:literal,)+ })+) => {$(
        pub(crate) mod $prefix {
            use oxrdf::NamedNodeRef;
            $(pub const $name: NamedNodeRef<'static> = NamedNodeRef::new_unchecked(concat!($namespace, $local));)+
        }
    )+};
}

vocabularies! {
    ags = "http://purl.org/agmes/1.1/" {
        DATE_END = "dateEnd",
        DATE_START = "dateStart",
    }
    bibo = "http://purl.org/ontology/bibo/" {
        PRESENTED_AT = "presentedAt",
    }
    dc = "http://purl.org/dc/elements/1.1/" {
        DESCRIPTION = "description",
        FORMAT = "format",
        IDENTIFIER = "identifier",
        LANGUAGE = "language",
        PUBLISHER = "publisher",
        SUBJECT = "subject",
        TITLE = "title",
    }
    dcterms = "http://purl.org/dc/terms/" {
        ABSTRACT = "abstract",
        ALTERNATIVE = "alternative",
        AVAILABLE = "available",
        CREATED = "created",
        DATE_ACCEPTED = "dateAccepted",
        DATE_SUBMITTED = "dateSubmitted",
        HAS_PART = "hasPart",
        ISSUED = "issued",
        IS_PART_OF = "isPartOf",
        LICENSE = "license",
        MODIFIED = "modified",
        REFERENCES = "references",
        SUBJECT = "subject",
        TYPE = "type",
    }
    eterms = "http://purl.org/escidoc/metadata/terms/0.1/" {
        ALTERNATIVE_NAME = "alternative-name",
        COMPLETE_NAME = "complete-name",
        CONTENT_CATEGORY = "content-category",
        COURT = "court",
        CREATOR = "creator",
        DEGREE = "degree",
        END_PAGE = "end-page",
        FAMILY_NAME = "family-name",
        FUNDING_INFO = "funding-info",
        FUNDING_ORGANIZATION = "funding-organization",
        FUNDING_PROGRAMM = "funding-programm",
        GIVEN_NAME = "given-name",
        ISSUE = "issue",
        OA_STATUS = "oaStatus",
        PLACE = "place",
        PSEUDONYM = "pseudonym",
        PUBLISHED_ONLINE = "published-online",
        PUBLISHING_INFO = "publishing-info",
        START_DATE = "start-date",
        START_PAGE = "start-page",
        VOLUME = "volume",
    }
    geo = "http://www.opengis.net/ont/geosparql#" {
        AS_WKT = "asWKT",
        HAS_GEOMETRY = "hasGeometry",
        WKT_LITERAL = "wktLiteral",
    }
    map = "urn:escidoc-rdf:mapping:" {
        ALSO_AS = "alsoAs",
        ATTRIBUTE = "attribute",
        ELEMENT = "element",
        FIELD = "field",
        FRAGMENT = "fragment",
        FROM = "from",
        INHERITS_LANGUAGE = "inheritsLanguage",
        NODE = "node",
        NOT_BEFORE = "notBefore",
        PROFILE = "profile",
        PROPERTY = "property",
        READ = "read",
        SCHEME = "scheme",
        SHAPE = "shape",
        SPELLED = "spelled",
        TO = "to",
        VALUE = "value",
        WRAPS = "wraps",
    }
    owl = "http://www.w3.org/2002/07/owl#" {
        CLASS = "Class",
    }
    profile = "http://purl.org/escidoc/metadata/profiles/0.1/" {
        FILE = "file",
        ORGANIZATION = "organization",
        ORGANIZATIONALUNIT = "organizationalunit",
        PERSON = "person",
        PUBLICATION = "publication",
    }
    prop = "http://escidoc.de/core/01/properties/" {
        CHECKSUM = "checksum",
        CHECKSUM_ALGORITHM = "checksum-algorithm",
        CONTENT_CATEGORY = "content-category",
        DESCRIPTION = "description",
        FILE_NAME = "file-name",
        PID = "pid",
        PUBLIC_STATUS = "public-status",
        VISIBILITY = "visibility",
    }
    schema = "http://schema.org/" {
        ADDITIONAL_PROPERTY = "additionalProperty",
        AFFILIATION = "affiliation",
        CONTENT_URL = "contentUrl",
        FUNDING = "funding",
        POSITION = "position",
        PROPERTY_ID = "propertyID",
        ROLE_NAME = "roleName",
        SAME_AS = "sameAs",
        VALUE = "value",
    }
    sh = "http://www.w3.org/ns/shacl#" {
        DATATYPE = "datatype",
        FLAGS = "flags",
        IGNORED_PROPERTIES = "ignoredProperties",
        INFO = "Info",
        IRI = "IRI",
        NAME = "name",
        NODE_KIND = "nodeKind",
        NODE_SHAPE = "NodeShape",
        OR = "or",
        PATH = "path",
        PROPERTY = "property",
        PROPERTY_SHAPE = "PropertyShape",
        QUALIFIED_VALUE_SHAPE = "qualifiedValueShape",
        TARGET_CLASS = "targetClass",
        VIOLATION = "Violation",
        WARNING = "Warning",
    }
    skos = "http://www.w3.org/2004/02/skos/core#" {
        IN_SCHEME = "inScheme",
        NOTATION = "notation",
    }
    srel = "http://escidoc.de/core/01/structural-relations/" {
        CONTEXT = "context",
        PARENT = "parent",
        PREDECESSOR = "predecessor",
    }
    version = "http://escidoc.de/core/01/properties/version/" {
        DATE = "date",
        NUMBER = "number",
        PID = "pid",
        STATUS = "status",
    }
}
