//! Turns the text of one field into terms. What cannot be typed stays a plain literal.

use super::compile::notation;
use super::nodes::{Counts, Subject, content, own_language};
use super::{CoordinateOrder, Field, Mapper, Read, coordinates, dates, links, text};
use crate::graph::prefixes::{ETERMS, local_name};
use crate::graph::{Id, Kind, known, xsd};
use crate::record::{Element, Family};
use std::borrow::Cow;

/// A node, a property of it, and the offset in the record.
type Place = (Id, Id, u32);

/// `DOI` for an `xsi:type` or `type` of `eterms:DOI`, `eidt:DOI` or `doi`.
fn type_token(element: Element<'_>) -> Option<String> {
    let name = element.attribute(Family::Xsi, "type").or_else(|| element.attribute(Family::None, "type"))?;
    Some(local_name(name).trim().to_ascii_uppercase()).filter(|token| !token.is_empty())
}

impl Mapper<'_> {
    pub(super) fn cleaned<'t>(&mut self, place: Place, raw: &'t str, keep_lines: bool) -> Option<Cow<'t, str>> {
        let (text, dropped) = text::clean(raw, keep_lines);
        if let Some(c) = dropped {
            let message = format!("The text holds the control character U+{:04X}, which was dropped", u32::from(c));
            self.warn("control-character", message, place, &text);
        }
        Some(text).filter(|text| !text.is_empty())
    }

    fn literal(&mut self, place: Place, text: &str, language: Option<&str>) -> Id {
        let Some(language) = language.filter(|language| !language.is_empty()) else {
            return self.graph.terms.text(text);
        };
        let kind = match text::language(language) {
            Some(tag) => Kind::Tagged(self.graph.terms.text(&tag)),
            None => {
                let message = "The language tag is not well formed, and was dropped; write it like de or en-GB";
                self.warn("language-tag", message.to_owned(), place, language);
                Kind::Text
            }
        };
        self.graph.terms.intern(kind, text)
    }

    /// Adds text as a literal, unless it is empty.
    pub(super) fn add_text(&mut self, place: Place, raw: &str, language: Option<&str>, keep_lines: bool) -> Option<Id> {
        let text = self.cleaned(place, raw, keep_lines)?;
        let object = self.literal(place, &text, language);
        self.add(place.0, place.1, object, place.2);
        Some(object)
    }

    pub(super) fn element_value(
        &mut self,
        subject: Subject<'_>,
        field: &Field,
        element: Element<'_>,
        counts: &mut Counts,
    ) {
        self.value(subject, field, &content(element), Some(element), element.offset(), counts);
    }

    /// `element` is the one whose attributes qualify the text.
    pub(super) fn value(
        &mut self,
        subject: Subject<'_>,
        field: &Field,
        raw: &str,
        element: Option<Element<'_>>,
        offset: u32,
        counts: &mut Counts,
    ) {
        let place = (subject.id, field.property, offset);
        let Some(text) = self.cleaned(place, raw, field.read == Read::Lines) else { return };
        let language = element.and_then(own_language).or(subject.language.filter(|_| field.inherits_language));
        let token = || element.and_then(type_token);
        let typed = match &field.read {
            Read::Text | Read::Lines | Read::Node(_) => Some(self.literal(place, &text, language)),
            Read::Qualified => Some(self.qualified(place, &text, language, token(), counts)),
            Read::Identifier | Read::UnitIdentifier => {
                self.identifier(place, &text, token(), field.read == Read::UnitIdentifier)
            }
            Read::UnitLink => {
                let unit = self.links.unit(&text);
                return self.add_link(subject.id, field.property, unit, offset);
            }
            Read::Orcid => {
                self.add_link(subject.id, known::SCHEMA_SAME_AS, links::orcid(&text, true), offset);
                None
            }
            Read::MediaType => links::media_type(&text).map(|iri| self.graph.terms.iri(&iri)),
            Read::Url if links::looks_like_url(&text) => self.url(place, links::url(&text::clean(raw, true).0), &text),
            Read::Url => Some(self.literal(place, &text, language)),
            Read::Coordinates => {
                let is_stated =
                    element.is_some_and(|element| element.attribute(Family::None, "order") == Some("lat-lon"));
                self.geometry(
                    place,
                    &text,
                    if is_stated { CoordinateOrder::LatitudeFirst } else { self.links.coordinate_order },
                );
                None
            }
            Read::Date => self.date(place, &text),
            Read::Typed(datatypes) => datatypes.iter().find_map(|&datatype| self.typed(datatype, &text)),
            Read::Scheme(scheme) => {
                let scheme = &self.mapping.schemes[*scheme];
                let known = scheme.get(&*text).or_else(|| scheme.get(&notation(&text))).copied();
                known.or_else(|| {
                    Some(self.graph.terms.iri(&links::url(&text).filter(|_| links::looks_like_url(&text))?))
                })
            }
            Read::Values(values) => values.iter().find(|(from, _)| *from == text.to_lowercase()).map(|(_, to)| *to),
        };
        let object = typed.unwrap_or_else(|| self.graph.terms.text(&text));
        for property in field.also_as.into_iter().chain([field.property]) {
            self.add(subject.id, property, object, offset);
        }
    }

    pub(super) fn typed(&mut self, datatype: Id, text: &str) -> Option<Id> {
        let terms = &mut self.graph.terms;
        let text = if datatype == known::XSD_INTEGER { xsd::without_zero_fraction(text) } else { text };
        let canonical = xsd::canonical(terms.value(datatype), text)?;
        Some(terms.intern(Kind::Typed(datatype), &canonical))
    }

    pub(super) fn date(&mut self, place: Place, text: &str) -> Option<Id> {
        let date = dates::read(text).map_err(|cause| self.causes.push((place.2, cause))).ok()?;
        if date.mended {
            let message = format!("The date is not written in ISO form, and was read as {}", date.text);
            self.warn("date-mended", message, place, text);
        }
        Some(self.graph.terms.intern(Kind::Typed(date.datatype), &date.text))
    }

    pub(super) fn url(&mut self, place: Place, iri: Option<String>, text: &str) -> Option<Id> {
        if iri.is_none() {
            self.warn("invalid-url", "The address is no valid URL, and is kept as text".to_owned(), place, text);
        }
        Some(self.graph.terms.iri(&iri?))
    }

    fn type_iri(&mut self, token: &str) -> Id {
        self.graph.terms.iri(&[ETERMS, &links::segment(token)].concat())
    }

    fn identifier(&mut self, (node, _, offset): Place, text: &str, token: Option<String>, of_unit: bool) -> Option<Id> {
        let unit = of_unit.then(|| self.links.unit(text)).flatten();
        let link = unit.or_else(|| self.links.same_as(text, token.as_deref().unwrap_or_default()));
        self.add_link(node, known::SCHEMA_SAME_AS, link, offset);
        let datatype = self.type_iri(&token?);
        Some(self.graph.terms.intern(Kind::Typed(datatype), text))
    }

    /// A literal has a language or a datatype, never both. So the text stays plain, and a node beside it has the type.
    fn qualified(
        &mut self,
        place: Place,
        text: &str,
        language: Option<&str>,
        token: Option<String>,
        counts: &mut Counts,
    ) -> Id {
        let (subject, property, offset) = place;
        let object = self.literal(place, text, language);
        if let Some(token) = token {
            let name = links::segment(local_name(self.graph.terms.value(property))).into_owned();
            let count = counts.of(&name);
            *count += 1;
            let (node, kind) = (self.part(subject, format_args!("{name}-{count}")), self.type_iri(&token));
            self.add(subject, known::SCHEMA_ADDITIONAL_PROPERTY, node, offset);
            self.add(node, known::SCHEMA_PROPERTY_ID, kind, offset);
            self.add(node, known::SCHEMA_VALUE, object, offset);
        }
        object
    }

    fn geometry(&mut self, (subject, _, offset): Place, text: &str, order: CoordinateOrder) {
        if let Some(point) = coordinates::point(text, order) {
            let node = self.part(subject, format_args!("geometry"));
            let point = self.graph.terms.intern(Kind::Typed(known::GEO_WKT_LITERAL), &point);
            self.add(subject, known::GEO_HAS_GEOMETRY, node, offset);
            self.add(node, known::GEO_AS_WKT, point, offset);
        }
    }
}
