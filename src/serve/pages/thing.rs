//! An IRI under the base that records link to, but that has no record: a person, a journal, a context or a unit.

use super::listing::Listing;
use super::representation::Representation;
use crate::record::path_segment;
use crate::search::Entity;
use crate::serve::http::{HTML, HttpRequest, Refusal, ok};
use crate::serve::site::Site;
use crate::store::Store;
use crate::text::templates::render;
use axum::response::Response;
use oxrdf::NamedNode;
use percent_encoding::percent_decode_str;
use serde_json::json;

/// A part of a path, and what a thing there is.
const KINDS: [(&str, &str); 4] =
    [("/persons/", "Person"), ("/journals/", "Journal"), ("/context/", "Context"), ("/ou/", "Organisational unit")];

pub(in crate::serve) enum EntityAnswer {
    Page(Response),
    /// The RDF is what this query gives. The links may be millions, so it runs under the limits of any query.
    Links(String),
}

/// Whether a record links to anything at this path.
pub(in crate::serve) fn exists(site: &Site, request: &HttpRequest) -> Result<bool, Refusal> {
    Ok(find(&site.follower.latest().store, &request.path)?.is_some())
}

/// `None` if no record links to anything at this path.
pub(in crate::serve) fn answer(site: &Site, request: &HttpRequest) -> Result<Option<EntityAnswer>, Refusal> {
    let generation = site.follower.latest();
    let store = &generation.store;
    let Some((path, iri)) = find(store, &request.path)? else { return Ok(None) };
    if let (_, Representation::Rdf(_)) = Representation::asked_for(request)? {
        return Ok(Some(EntityAnswer::Links(format!("CONSTRUCT WHERE {{ ?node ?property {iri} }}"))));
    }
    let thing = Entity { store, path: &path };
    let kind = kind_of(&path);
    let listing = Listing::gather(thing, kind == "Person", request)?;
    let context = json!({
        "site": site.title(),
        "up": "../".repeat(path.matches('/').count()),
        "iri": iri.as_str(),
        "kind": kind,
        "title": listing.works.names.first().map_or_else(|| name_without_words(&path), |name| name.label.clone()),
        "listing": listing.context()?,
    });
    Ok(Some(EntityAnswer::Page(ok(HTML, render("thing.html", &context)?))))
}

/// A client may escape more or fewer characters than the IRI does.
fn find(store: &Store, asked_for: &str) -> Result<Option<(String, NamedNode)>, Refusal> {
    let decoded: Vec<_> = asked_for.split('/').map(|segment| percent_decode_str(segment).decode_utf8_lossy()).collect();
    let escaped: Vec<_> = decoded.iter().map(|segment| path_segment(segment)).collect();
    for path in [escaped.join("/"), decoded.join("/")] {
        let Ok(iri) = NamedNode::new([store.base(), &path].concat()) else { continue };
        if (Entity { store, path: &path }).is_linked()? {
            return Ok(Some((path, iri)));
        }
    }
    Ok(None)
}

fn kind_of(path: &str) -> &'static str {
    let path = format!("/{path}");
    KINDS.iter().find(|(part, _)| path.contains(part)).map_or("Entry", |(_, kind)| kind)
}

/// Such as `Context 40`.
pub(super) fn name_without_words(path: &str) -> String {
    let id = path.rsplit('/').next().unwrap_or_default();
    format!("{} {}", kind_of(path), percent_decode_str(id).decode_utf8_lossy())
}
