//! Turns the text of one field into terms. What cannot be typed stays a plain literal.

use super::coordinates::{self, CoordinateOrder};
use super::dates;
use super::mapper::{Mapper, Slot, Subject};
use super::tables::{Field, FieldReader};
use super::text::{self, LineBreaks};
use crate::findings::Code;
use crate::graph::prefixes::{ETERMS, local_name};
use crate::graph::{TermId, known, xsd};
use crate::identifiers::{IdentifierKind, urls};
use crate::record::{Element, Family, path_segment};

/// A field's text as the record has it.
#[derive(Clone, Copy)]
pub(super) struct RawValue<'t> {
    pub text: &'t str,
    /// The element whose attributes qualify the text. An attribute's value has none.
    pub element: Option<Element<'t>>,
    pub offset: u32,
}

impl RawValue<'_> {
    /// `DOI` for an `xsi:type` or `type` of `eterms:DOI`, `eidt:DOI` or `doi`.
    fn type_token(self) -> Option<String> {
        let element = self.element?;
        let name = element.attribute(Family::Xsi, "type").or_else(|| element.attribute(Family::None, "type"))?;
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
        let slot = Slot::new(subject.id, field.property, raw.offset);
        let breaks = if field.reader == FieldReader::Lines { LineBreaks::Keep } else { LineBreaks::Join };
        let Some(text) = self.cleaned(slot, raw.text, breaks) else { return };
        let inherited_language = subject.language.filter(|_| field.inherits_language);
        let language = raw.element.and_then(Element::language).or(inherited_language);

        let term = match &field.reader {
            FieldReader::Text | FieldReader::Lines | FieldReader::Node(_) => Some(self.literal(slot, &text, language)),
            FieldReader::Qualified => {
                let literal = self.literal(slot, &text, language);
                if let Some(token) = raw.type_token() {
                    self.add_qualifier(subject, slot, literal, &token);
                }
                Some(literal)
            }
            FieldReader::Identifier => self.identifier(slot, &text, raw.type_token()),
            FieldReader::UnitIdentifier => self.unit_identifier(slot, &text, raw.type_token()),
            FieldReader::UnitLink => {
                if let Some(unit) = self.links.unit(&text) {
                    self.add_link(slot, &unit);
                }
                return;
            }
            FieldReader::Orcid => {
                let links = self.links.orcid(&text);
                self.add_same_as(slot, &text, links, Some(IdentifierKind::Orcid));
                None
            }
            FieldReader::MediaType => urls::media_type(&text).map(|iri| self.iri(&iri)),
            FieldReader::Url if urls::looks_like_url(&text) => {
                // A line break in an address is no space, so it is the text with its breaks that is mended.
                let url = urls::absolute(&text::clean(raw.text, LineBreaks::Keep).text);
                Some(self.url_or_text(slot, url, &text))
            }
            FieldReader::Url => Some(self.literal(slot, &text, language)),
            FieldReader::Coordinates => {
                self.add_geometry(slot, &text, raw.element);
                None
            }
            FieldReader::Date => self.date(slot, &text),
            FieldReader::Typed(datatypes) => datatypes.iter().find_map(|&datatype| self.typed(datatype, &text)),
            FieldReader::Scheme(scheme) => self.concept(*scheme, &text),
            FieldReader::Values(values) => {
                let spelling = text.to_lowercase();
                values.iter().find(|(from, _)| *from == spelling).map(|(_, to)| *to)
            }
        };
        let object = term.unwrap_or_else(|| self.plain_literal(&text));
        if let Some(twin) = field.also_as {
            self.add(slot.with_property(twin), object);
        }
        self.add(slot, object);
    }

    /// Adds the text of a property of the envelope.
    pub(super) fn add_plain(&mut self, node: TermId, property: TermId, element: Option<Element<'_>>) -> Option<TermId> {
        let element = element?;
        let text = self.text_of(node, element);
        self.add_text(Slot::new(node, property, element.offset()), &text, None)
    }

    pub(super) fn add_status(&mut self, node: TermId, property: TermId, element: Option<Element<'_>>) {
        if let (Some(element), Some(status)) = (element, text::status_token(element)) {
            self.add_text(Slot::new(node, property, element.offset()), &status, None);
        }
    }

    pub(super) fn add_pid(&mut self, node: TermId, element: Option<Element<'_>>) {
        let Some(element) = element else { return };
        let Some(pid) = self.add_plain(node, known::PROP_PID, Some(element)) else { return };
        for link in self.links.pid(self.value_of(pid)) {
            self.add_link(Slot::new(node, known::SCHEMA_SAME_AS, element.offset()), &link);
        }
    }

    pub(super) fn typed(&mut self, datatype: TermId, text: &str) -> Option<TermId> {
        let text = if datatype == known::XSD_INTEGER { xsd::without_zero_fraction(text) } else { text };
        let canonical = xsd::canonical(self.value_of(datatype), text)?;
        Some(self.typed_literal(&canonical, datatype))
    }

    /// A date that cannot be read breaks a shape, whose finding then gets the cause that is noted here.
    pub(super) fn date(&mut self, slot: Slot, text: &str) -> Option<TermId> {
        let date = match dates::read(text) {
            Ok(date) => date,
            Err(cause) => {
                self.record.date_faults.push((slot.offset, cause));
                return None;
            }
        };
        if date.is_mended {
            let message = format!("The date is not written in ISO form, and was read as {}", date.text);
            self.warn(Code::DateMended, message, slot, text);
        }
        Some(self.typed_literal(&date.text, date.datatype))
    }

    pub(super) fn url_or_text(&mut self, slot: Slot, url: Option<String>, text: &str) -> TermId {
        if let Some(url) = url {
            return self.iri(&url);
        }
        self.warn(Code::InvalidUrl, "The address is no valid URL, and is kept as text", slot, text);
        self.plain_literal(text)
    }

    /// A concept of the scheme, or else an address that names one from elsewhere.
    fn concept(&mut self, scheme: usize, text: &str) -> Option<TermId> {
        let scheme = &self.mapping.schemes[scheme];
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

    /// Links the node to what an identifier names. The literal has the identifier's type as its datatype.
    fn identifier(&mut self, slot: Slot, text: &str, token: Option<String>) -> Option<TermId> {
        let stated = token.as_deref().unwrap_or_default();
        let links = self.links.same_as(text, stated);
        self.add_same_as(slot, text, links, IdentifierKind::of_token(stated));
        self.with_type(text, token)
    }

    fn unit_identifier(&mut self, slot: Slot, text: &str, token: Option<String>) -> Option<TermId> {
        let Some(unit) = self.links.unit(text) else {
            return self.identifier(slot, text, token);
        };
        self.add_link(slot.with_property(known::SCHEMA_SAME_AS), &unit);
        self.with_type(text, token)
    }

    fn with_type(&mut self, text: &str, token: Option<String>) -> Option<TermId> {
        let datatype = self.type_iri(&token?);
        Some(self.typed_literal(text, datatype))
    }

    /// An identifier that is said to be of a kind that resolves must give a link.
    fn add_same_as(&mut self, slot: Slot, text: &str, links: Vec<String>, stated: Option<IdentifierKind>) {
        if let (true, Some(kind)) = (links.is_empty(), stated) {
            let message = format!("The identifier gets no link, because it is no valid {}", kind.description());
            self.warn(Code::InvalidIdentifier, message, slot, text);
        }
        let slot = slot.with_property(known::SCHEMA_SAME_AS);
        for link in links {
            if link.starts_with(IdentifierKind::Zdb.resolver()) {
                self.serial_links.push((slot, link));
            } else {
                self.add_link(slot, &link);
            }
        }
    }

    /// A literal has a language or a datatype, never both. So the text stays plain, and a node beside it has the type.
    fn add_qualifier(&mut self, subject: &mut Subject<'_>, slot: Slot, literal: TermId, token: &str) {
        let name = path_segment(local_name(self.value_of(slot.property))).into_owned();
        let number = subject.count_part(&name);
        let node = self.part_iri(subject.id, format_args!("{name}-{number}"));
        let qualifier = self.type_iri(token);
        self.add(slot.with_property(known::SCHEMA_ADDITIONAL_PROPERTY), node);
        self.add(Slot::new(node, known::SCHEMA_PROPERTY_ID, slot.offset), qualifier);
        self.add(Slot::new(node, known::SCHEMA_VALUE, slot.offset), literal);
    }

    fn add_geometry(&mut self, slot: Slot, text: &str, element: Option<Element<'_>>) {
        let axes_are_named = element.is_some_and(|element| element.attribute(Family::None, "order") == Some("lat-lon"));
        let order = if axes_are_named { CoordinateOrder::LatitudeFirst } else { self.links.coordinate_order };
        let Some(point) = coordinates::point(text, order) else { return };
        // XML has both orders, so there the other one is no fault.
        if point.is_swapped && axes_are_named {
            let message = "The latitude is out of range, so the point takes it as the longitude; swap the two";
            self.warn(Code::CoordinatesSwapped, message, slot, text);
        }
        let node = self.part_iri(slot.node, format_args!("geometry"));
        let wkt = self.typed_literal(&point.wkt(), known::GEO_WKT_LITERAL);
        self.add(slot.with_property(known::GEO_HAS_GEOMETRY), node);
        self.add(Slot::new(node, known::GEO_AS_WKT, slot.offset), wkt);
    }
}
