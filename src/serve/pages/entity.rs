//! The page of an entity: a person, journal, context or unit that records link to, with a listing of its works.
//!
//! An entity's IRI is under the store's base, but it has no record of its own.

use super::parameters::PageParameters;
use super::summary::WorkSummary;
use crate::error::Result;
use crate::record::path_segment;
use crate::search::{Entity, EntityQuery, EntityWorks, Order, SearchQuery};
use crate::serve::generation::charts::year_bars;
use crate::serve::http::{HTML, HttpError, HttpRequest, Representation, ok};
use crate::serve::site::Site;
use crate::store::Store;
use crate::text::templates::render;
use axum::response::Response;
use oxrdf::NamedNode;
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

/// A path segment, and the kind of the entities below it.
const KINDS: [(&str, &str); 4] =
    [("/persons/", "Person"), ("/journals/", "Journal"), ("/context/", "Context"), ("/ou/", "Organisational unit")];
const PAGE_SIZE: usize = 50;
const PARAMETERS: [&str; 6] = ["list", "year", "order", "page", "sub-units", "co-authors"];

/// How a request for an entity is served.
pub enum EntityResponse {
    Page(Response),
    /// The RDF representation is the result of this query. An entity may have millions of incoming links, so the
    /// query runs in a worker, under the same limits as any other.
    Query(String),
}

/// Whether a record links to anything at this path.
pub fn exists(site: &Site, request: &HttpRequest) -> Result<bool, HttpError> {
    Ok(find(&site.follower.latest().store, &request.path)?.is_some())
}

/// Serves the entity at the request's path. Returns `None` if no record links to it.
pub fn handle(site: &Site, request: &HttpRequest) -> Result<Option<EntityResponse>, HttpError> {
    let generation = site.follower.latest();
    let store = &generation.store;
    let Some((path, iri)) = find(store, &request.path)? else { return Ok(None) };
    if let (_, Representation::Rdf(_)) = request.preference().choose_representation()? {
        return Ok(Some(EntityResponse::Query(format!("CONSTRUCT WHERE {{ ?node ?property {iri} }}"))));
    }
    let entity = Entity { store, path: &path };
    let kind = kind_of(&path);
    let listing = EntityListing::load(entity, kind == "Person", request)?;
    let context = json!({
        "site": site.title(),
        "up": "../".repeat(path.matches('/').count()),
        "iri": iri.as_str(),
        "kind": kind,
        "title": listing.works.names.first().map_or_else(|| fallback_name(&path), |name| name.label.clone()),
        "listing": listing.context()?,
    });
    Ok(Some(EntityResponse::Page(ok(HTML, render("entity.html", &context)?))))
}

/// The path and IRI of the entity that was asked for. A client may percent-encode more or fewer characters than the IRI
/// does.
fn find(store: &Store, asked_for: &str) -> Result<Option<(String, NamedNode)>, HttpError> {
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

/// A name for an entity that has none, made from its kind and id, such as `Context 40`.
pub(super) fn fallback_name(path: &str) -> String {
    let id = path.rsplit('/').next().unwrap_or_default();
    format!("{} {}", kind_of(path), percent_decode_str(id).decode_utf8_lossy())
}

/// The section of an entity's page that lists its works, sub-units and co-authors. A unit's record has one too.
pub(super) struct EntityListing<'r> {
    entity: Entity<'r>,
    parameters: PageParameters<'r>,
    pub works: EntityWorks,
}

impl<'r> EntityListing<'r> {
    pub fn load(entity: Entity<'r>, is_person: bool, request: &'r HttpRequest) -> Result<Self> {
        let parameters = PageParameters::new(request, &PARAMETERS);
        let query = EntityQuery {
            lists_mentions: parameters.get("list") == Some("mentions"),
            year: parameters.get("year"),
            order: if parameters.get("order") == Some("newest") { Order::Best } else { Order::Title },
            page: parameters.page("page"),
            page_size: PAGE_SIZE,
            children_page: parameters.page("sub-units"),
            co_authors_page: is_person.then(|| parameters.page("co-authors")),
        };
        Ok(Self { works: entity.works(&query)?, entity, parameters })
    }

    /// The template context for `entity_listing.html`.
    pub fn context(&self) -> Result<Value> {
        let Self { entity, parameters, works } = self;
        let summaries = works.keys.iter().map(|key| WorkSummary::of(key, entity.store, &SearchQuery::default()));
        let is_newest_first = parameters.get("order") == Some("newest");
        Ok(json!({
            "facts": works,
            "works": summaries.collect::<Result<Vec<_>>>()?,
            "years": year_bars(&works.years, |year| format!("?year={year}#works")),
            "lists_mentions": parameters.get("list") == Some("mentions") || works.total == 0 && works.mentions > 0,
            "year": parameters.get("year"),
            "all_years": parameters.with("year", ""),
            "is_newest_first": is_newest_first,
            "other_order": parameters.with("order", if is_newest_first { "" } else { "newest" }),
            "unit": entity.path.starts_with("ou/").then_some(entity.path),
            "pager": parameters.pager("page", works.listed as usize, PAGE_SIZE),
            "children_pager": parameters.pager("sub-units", works.all_children, PAGE_SIZE),
            "co_author_pager": parameters.pager("co-authors", works.all_co_authors, PAGE_SIZE),
        }))
    }
}
