//! Maps each key of PubMan's JSON to the equivalent XML element or attribute.

/// The kind of a JSON object, which determines what its keys mean.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ObjectKind {
    Publication,
    Creator,
    Person,
    Organization,
    Source,
    Event,
    LegalCase,
    Project,
    File,
    Unit,
    /// Text with a type or a language.
    Value,
    Coordinates,
    /// An object whose keys all have the same meaning in every context.
    Plain,
}

/// What a JSON key becomes in the tree.
pub(super) enum KeyMapping {
    /// An element with this prefixed name. If the value is an object, it is of the given kind.
    Element(&'static str, ObjectKind),
    /// An attribute with this name on the parent element.
    Attribute(&'static str),
    /// Nothing, because the key repeats what other keys say.
    Redundant,
    /// An element named after the key. This applies to `volume`, `degree` and `place`, and to all unknown keys.
    SameName,
}

pub(super) fn map_key(kind: ObjectKind, key: &str) -> KeyMapping {
    use ObjectKind::*;
    let (name, content) = match (kind, key) {
        (Publication | Source, "genre") => return KeyMapping::Attribute("type"),
        (Creator, "role") => return KeyMapping::Attribute("role"),
        (Creator, "type") => return KeyMapping::Redundant,
        (Creator, "person") => ("e:person", Person),
        (Creator, "organization") | (Person, "organizations") => ("e:organization", Organization),
        (Person, "completeName") => ("e:complete-name", Value),
        (Person, "familyName") => ("e:family-name", Value),
        (Person, "givenName") => ("e:given-name", Value),
        (Person, "alternativeNames") => ("e:alternative-name", Value),
        (Person, "titles") => ("e:person-title", Value),
        (Person, "pseudonyms") => ("e:pseudonym", Value),
        (Organization, "identifierPath") => ("e:identifier-path", Value),
        (LegalCase, "courtName") => ("e:court", Value),
        (LegalCase, "datePublished") => ("t:issued", Value),
        (Project, "grantIdentifier") => ("d:identifier", Value),
        (File, "contentCategory") => ("e:content-category", Value),
        (File, "formats") => ("d:format", Value),
        (File, "size") => ("t:extent", Value),
        (File, "embargoUntil") => ("t:available", Value),
        (File, "copyrightDate") => ("t:dateCopyrighted", Value),
        (File, "rights") => ("d:rights", Value),
        (File, "license") => ("t:license", Value),
        (Unit, "type") => ("e:organization-type", Value),
        (Unit, "countryCode") => ("e:country", Value),
        (Unit, "coordinates") => ("k:coordinates", Coordinates),
        (Event, "invitationStatus") => ("e:invitation-status", Value),
        (_, "title" | "name") => ("d:title", Value),
        (_, "alternativeTitles" | "alternativeNames") => ("t:alternative", Value),
        (_, "identifier" | "identifiers") => ("d:identifier", Value),
        (_, "description" | "descriptions") => ("d:description", Value),
        (_, "creators") => ("e:creator", Creator),
        (_, "languages") => ("d:language", Value),
        (_, "dateCreated") => ("t:created", Value),
        (_, "dateModified") => ("t:modified", Value),
        (_, "dateSubmitted") => ("t:dateSubmitted", Value),
        (_, "dateAccepted") => ("t:dateAccepted", Value),
        (_, "datePublishedOnline") => ("e:published-online", Value),
        (_, "datePublishedInPrint") => ("t:issued", Value),
        (_, "reviewMethod") => ("e:review-method", Value),
        (_, "abstracts") => ("t:abstract", Value),
        (_, "subjects") => ("d:subject", Value),
        (_, "freeKeywords") => ("t:subject", Value),
        (_, "tableOfContents") => ("t:tableOfContents", Value),
        (_, "totalNumberOfPages") => ("e:total-number-of-pages", Value),
        (_, "startPage") => ("e:start-page", Value),
        (_, "endPage") => ("e:end-page", Value),
        (_, "sequenceNumber") => ("e:sequence-number", Value),
        (_, "startDate") => ("e:start-date", Value),
        (_, "endDate") => ("e:end-date", Value),
        (_, "publisher") => ("d:publisher", Value),
        (_, "publishingInfo") => ("e:publishing-info", Plain),
        (_, "sources") => ("e:source", Source),
        (_, "event") => ("e:event", Event),
        (_, "legalCase") => ("e:legal-case", LegalCase),
        (_, "projectInfo") => ("e:project-info", Project),
        (_, "fundingInfo") => ("e:funding-info", Plain),
        (_, "fundingOrganization") => ("e:funding-organization", Plain),
        (_, "fundingProgram") => ("e:funding-program", Plain),
        _ => return KeyMapping::SameName,
    };
    KeyMapping::Element(name, content)
}
