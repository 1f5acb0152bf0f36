//! Converts the text of one field to RDF terms. Text that cannot be parsed is kept as a simple literal.

use super::coordinates::{self, CoordinateOrder};
use super::dates;
use super::mapper::{Mapper, PartialTriple, Subject};
use super::tables::{Field, FieldReader, SchemeId};
use super::text::{self, LineBreaks};
use crate::findings::Code;
use crate::graph::prefixes::{ETERMS, local_name};
use crate::graph::{TermId, known, xsd};
use crate::identifiers::{IdentifierKind, urls};
use crate::record::{Element, NamespaceFamily, path_segment};

/// A field's text before normalization.
#[derive(Clone, Copy)]
pub(super) struct RawValue<'t> {
    pub text: &'t str,
    /// The element whose attributes give the text's type and language. It is `None` for the value of an attribute.
    pub element: Option<Element<'t>>,
    pub offset: u32,
}

impl RawValue<'_> {
    /// The declared type in upper case: `DOI` for an `xsi:type` or `type` of `eterms:DOI`, `eidt:DOI` or `doi`.
    fn type_token(self) -> Option<String> {
        let element = self.element?;
        let name = element
            .attribute(NamespaceFamily::Xsi, "type")
            .or_else(|| element.attribute(NamespaceFamily::None, "type"))?;
        let token = local_name(name).trim().to_ascii_uppercase();
        (!token.is_empty()).then_some(token)
    }
}

impl Mapper<'_> {
    pub(super) fn add_element_value(&mut self, subject: &mut Subject<'_>, field: &Field, element: Element<'_>) {
        let text = self.text_of(subject.id, element);
        self.add_value(subject, field, RawValue { text: &text, element: Some(element), offset: element.offset() });
    }

    pub(super) fn add_value(&mut self, subject: &mut Subject<'_>, field: &Field, raw: RawValue<'_>) {
        let partial = PartialTriple::new(subject.id, field.property, raw.offset);
        let breaks = if field.reader == FieldReader::Lines { LineBreaks::Keep } else { LineBreaks::Join };
        let Some(text) = self.cleaned(partial, raw.text, breaks) else { return };
        let inherited_language = subject.language.filter(|_| field.inherits_language);
        let language = raw.element.and_then(Element::language).or(inherited_language);

        let term = match &field.reader {
            FieldReader::Text | FieldReader::Lines | FieldReader::Node(_) => {
                Some(self.literal(partial, &text, language))
            }
            FieldReader::Qualified => {
                let literal = self.literal(partial, &text, language);
                if let Some(token) = raw.type_token() {
                    self.add_qualifier(subject, partial, literal, &token);
                }
                Some(literal)
            }
            FieldReader::Identifier => self.identifier(partial, &text, raw.type_token()),
            FieldReader::UnitIdentifier => self.unit_identifier(partial, &text, raw.type_token()),
            FieldReader::UnitLink => {
                if let Some(unit) = self.links.unit(&text) {
                    self.add_link(partial, &unit);
                }
                return;
            }
            FieldReader::Orcid => {
                let links = self.links.orcid(&text);
                self.add_same_as(partial, &text, links, Some(IdentifierKind::Orcid));
                None
            }
            FieldReader::MediaType => urls::media_type(&text).map(|iri| self.iri(&iri)),
            FieldReader::Url if urls::looks_like_url(&text) => {
                // A line break in a URL must be removed, not turned into a space, so the breaks are kept here.
                let url = urls::absolute(&text::clean(raw.text, LineBreaks::Keep).text);
                Some(self.url_or_text(partial, url, &text))
            }
            FieldReader::Url => Some(self.literal(partial, &text, language)),
            FieldReader::Coordinates => {
                self.add_geometry(partial, &text, raw.element);
                None
            }
            FieldReader::Date => self.date(partial, &text),
            FieldReader::Typed(datatypes) => datatypes.iter().find_map(|&datatype| self.typed(datatype, &text)),
            FieldReader::Scheme(scheme) => self.concept(*scheme, &text),
            FieldReader::Values(values) => {
                let spelling = text.to_lowercase();
                values.iter().find(|(from, _)| *from == spelling).map(|(_, to)| *to)
            }
        };
        let object = term.unwrap_or_else(|| self.plain_literal(&text));
        if let Some(second_predicate) = field.also_as {
            self.add(partial.with_predicate(second_predicate), object);
        }
        self.add(partial, object);
    }

    /// Adds the text of a property of the envelope.
    pub(super) fn add_envelope_text(
        &mut self,
        node: TermId,
        property: TermId,
        element: Option<Element<'_>>,
    ) -> Option<TermId> {
        let element = element?;
        let text = self.text_of(node, element);
        self.add_text(PartialTriple::new(node, property, element.offset()), &text, None)
    }

    pub(super) fn add_status(&mut self, node: TermId, property: TermId, element: Option<Element<'_>>) {
        if let (Some(element), Some(status)) = (element, text::status_token(element)) {
            self.add_text(PartialTriple::new(node, property, element.offset()), &status, None);
        }
    }

    pub(super) fn add_pid(&mut self, node: TermId, element: Option<Element<'_>>) {
        let Some(element) = element else { return };
        let Some(pid) = self.add_envelope_text(node, known::PROP_PID, Some(element)) else { return };
        for link in self.links.pid(self.value_of(pid)) {
            self.add_link(PartialTriple::new(node, known::SCHEMA_SAME_AS, element.offset()), &link);
        }
    }

    pub(super) fn typed(&mut self, datatype: TermId, text: &str) -> Option<TermId> {
        let text = if datatype == known::XSD_INTEGER { xsd::without_zero_fraction(text) } else { text };
        let canonical = xsd::canonical(self.value_of(datatype), text)?;
        Some(self.typed_literal(&canonical, datatype))
    }

    /// Parses a date. An unparsable date violates a shape later, so the reason is saved here for that finding.
    pub(super) fn date(&mut self, partial: PartialTriple, text: &str) -> Option<TermId> {
        let date = match dates::read(text) {
            Ok(date) => date,
            Err(cause) => {
                self.record.date_errors.push((partial.offset, cause));
                return None;
            }
        };
        if date.is_repaired {
            let message = format!("The date is not written in ISO form, and was read as {}", date.text);
            self.warn(Code::DateMended, message, partial, text);
        }
        Some(self.typed_literal(&date.text, date.datatype))
    }

    pub(super) fn url_or_text(&mut self, partial: PartialTriple, url: Option<String>, text: &str) -> TermId {
        if let Some(url) = url {
            return self.iri(&url);
        }
        self.warn(Code::InvalidUrl, "The address is no valid URL, and is kept as text", partial, text);
        self.plain_literal(text)
    }

    /// Looks the text up in a concept scheme. A URL that is not in the scheme is taken as an external concept.
    fn concept(&mut self, scheme: SchemeId, text: &str) -> Option<TermId> {
        let scheme = &self.mapping.schemes[scheme.0];
        if let Some(&concept) = scheme.get(text).or_else(|| scheme.get(&text::notation(text))) {
            return Some(concept);
        }
        if !urls::looks_like_url(text) {
            return None;
        }
        Some(self.iri(&urls::absolute(text)?))
    }

    fn type_iri(&mut self, token: &str) -> TermId {
        self.iri(&[ETERMS, &path_segment(token)].concat())
    }

    /// Adds the identifier's `schema:sameAs` links, and returns a literal whose datatype is its declared type.
    fn identifier(&mut self, partial: PartialTriple, text: &str, token: Option<String>) -> Option<TermId> {
        let declared = token.as_deref().unwrap_or_default();
        let links = self.links.same_as(text, declared);
        self.add_same_as(partial, text, links, IdentifierKind::from_declared_type(declared));
        self.with_type(text, token)
    }

    fn unit_identifier(&mut self, partial: PartialTriple, text: &str, token: Option<String>) -> Option<TermId> {
        let Some(unit) = self.links.unit(text) else {
            return self.identifier(partial, text, token);
        };
        self.add_link(partial.with_predicate(known::SCHEMA_SAME_AS), &unit);
        self.with_type(text, token)
    }

    fn with_type(&mut self, text: &str, token: Option<String>) -> Option<TermId> {
        let datatype = self.type_iri(&token?);
        Some(self.typed_literal(text, datatype))
    }

    /// Adds `schema:sameAs` links, and warns if an identifier of a resolvable type has produced none.
    fn add_same_as(
        &mut self,
        partial: PartialTriple,
        text: &str,
        links: Vec<String>,
        declared: Option<IdentifierKind>,
    ) {
        if let Some(kind) = declared
            && links.is_empty()
        {
            let message = format!("The identifier gets no link, because it is no valid {}", kind.format_hint());
            self.warn(Code::InvalidIdentifier, message, partial, text);
        }
        let partial = partial.with_predicate(known::SCHEMA_SAME_AS);
        for link in links {
            if link.starts_with(IdentifierKind::Zdb.resolver()) {
                self.pending_serial_links.push((partial, link));
            } else {
                self.add_link(partial, &link);
            }
        }
    }

    /// Records the type of a text on a separate node. A literal cannot have both a language and a datatype, so the
    /// literal itself keeps only its language.
    fn add_qualifier(&mut self, subject: &mut Subject<'_>, partial: PartialTriple, literal: TermId, token: &str) {
        let name = path_segment(local_name(self.value_of(partial.predicate))).into_owned();
        let number = subject.count_part(&name);
        let node = self.part_iri(subject.id, format_args!("{name}-{number}"));
        let qualifier = self.type_iri(token);
        self.add(partial.with_predicate(known::SCHEMA_ADDITIONAL_PROPERTY), node);
        self.add(PartialTriple::new(node, known::SCHEMA_PROPERTY_ID, partial.offset), qualifier);
        self.add(PartialTriple::new(node, known::SCHEMA_VALUE, partial.offset), literal);
    }

    fn add_geometry(&mut self, partial: PartialTriple, text: &str, element: Option<Element<'_>>) {
        let axes_are_named =
            element.is_some_and(|element| element.attribute(NamespaceFamily::None, "order") == Some("lat-lon"));
        let order = if axes_are_named { CoordinateOrder::LatitudeFirst } else { self.links.coordinate_order };
        let Some(point) = coordinates::point(text, order) else { return };
        // XML records use both orders, so a swap is reported only if the input names its axes.
        if point.is_swapped && axes_are_named {
            let message = "The latitude is out of range, so the point takes it as the longitude; swap the two";
            self.warn(Code::CoordinatesSwapped, message, partial, text);
        }
        let node = self.part_iri(partial.subject, format_args!("geometry"));
        let wkt = self.typed_literal(&point.wkt(), known::GEO_WKT_LITERAL);
        self.add(partial.with_predicate(known::GEO_HAS_GEOMETRY), node);
        self.add(PartialTriple::new(node, known::GEO_AS_WKT, partial.offset), wkt);
    }
}
