//! Which address leads where.

use super::http::{HttpRequest, Refusal, Reply, ok, set_header};
use super::pages::thing::{self, ThingAnswer};
use super::pages::{home, record, search, tutorial};
use super::site::Site;
use super::{crawlers, dumps, health, oai, sparql};
use crate::output::Format;
use crate::profiles::{BUILT_IN, DESCRIPTIVE};
use crate::query::ProtocolDataset;
use crate::record::{RecordKey, RecordKind, path_segment};
use crate::store::Store;
use crate::view::SCHEMA_VIEW;
use axum::extract::{Request, State};
use axum::http::{Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use percent_encoding::percent_decode_str;
use std::io;
use std::sync::Arc;
use tower_http::compression::{CompressionLayer, CompressionLevel};
use tower_http::cors::{AllowHeaders, Any, CorsLayer};

/// The pages ask no other host, and run no script but the server's own files.
const POLICY: &str = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; base-uri 'none'";

/// Each with its address and media type.
const ASSETS: [(&str, &str, &str); 4] = [
    ("assets/query.js", "text/javascript", include_str!("../../assets/query.js")),
    ("assets/yasgui.min.js", "text/javascript", include_str!("../../assets/yasgui/yasgui.min.js")),
    ("assets/yasgui.min.css", "text/css", include_str!("../../assets/yasgui/yasgui.min.css")),
    ("assets/yasgui-licenses.txt", "text/plain", include_str!("../../assets/yasgui/LICENSES.txt")),
];

enum Route {
    Home,
    Holdings,
    Completions,
    Search,
    Tutorial,
    Record(RecordKey),
    Sparql,
    Oai,
    Dump(Format),
    Void,
    Health,
    Robots,
    Sitemap(Option<u64>),
    /// What comes with the program, or a thing that records link to, if there is either at this address.
    Other,
}

impl Route {
    fn of(path: &str) -> Self {
        match path {
            "" => Self::Home,
            "holdings" => Self::Holdings,
            "search" => Self::Search,
            "tutorial" => Self::Tutorial,
            "completions" => Self::Completions,
            "sparql" => Self::Sparql,
            "oai" => Self::Oai,
            "dump.nt" => Self::Dump(Format::NTriples),
            "dump.ttl" => Self::Dump(Format::Turtle),
            ".well-known/void" => Self::Void,
            "health" => Self::Health,
            "robots.txt" => Self::Robots,
            "sitemap.xml" => Self::Sitemap(None),
            _ => match crawlers::sitemap_part(path) {
                Some(part) => Self::Sitemap(Some(part)),
                None => record_key(path).map_or(Self::Other, Self::Record),
            },
        }
    }

    fn takes_post(&self) -> bool {
        matches!(self, Self::Sparql | Self::Oai)
    }
}

/// A client may escape more or fewer characters of an id than its IRI does.
fn record_key(path: &str) -> Option<RecordKey> {
    let (folder, id) = path.split_once('/')?;
    let id = percent_decode_str(id).decode_utf8_lossy();
    Some(RecordKey::of_segment(RecordKind::of_folder(folder)?, &path_segment(&id)))
}

pub(super) fn router(site: Arc<Site>) -> axum::Router {
    let cors = CorsLayer::new()
        .allow_origin(Any)
        .allow_methods([Method::GET, Method::HEAD, Method::POST])
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers([header::ETAG, header::CONTENT_RANGE, header::LINK]);
    let compression = CompressionLayer::new().quality(CompressionLevel::Fastest);
    axum::Router::new().fallback(handle).with_state(site).layer(compression).layer(cors)
}

async fn handle(State(site): State<Arc<Site>>, request: Request) -> Response {
    let mut response = answer(site, request).await.into_response();
    set_header(&mut response, header::VARY, "Accept");
    set_header(&mut response, header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    set_header(&mut response, header::CONTENT_SECURITY_POLICY, POLICY);
    response
}

async fn answer(site: Arc<Site>, request: Request) -> Reply {
    let request = Arc::new(HttpRequest::read(request, site.settings.description.public_url.as_deref()).await?);
    let path = request.path.strip_suffix('/').unwrap_or(&request.path);
    let route = Route::of(path);
    let is_read = matches!(request.method, Method::GET | Method::HEAD);
    let is_allowed = is_read || request.method == Method::POST && route.takes_post();
    if !is_allowed {
        return Ok(method_not_allowed(&route));
    }
    // A page's links are relative, and would lead astray from behind a final slash.
    let has_relative_links = match route {
        Route::Search | Route::Tutorial | Route::Record(_) => true,
        Route::Other => built_in(path).is_none(),
        _ => false,
    };
    if path != request.path && has_relative_links {
        return Ok(redirect_to(path, &request));
    }
    match route {
        Route::Sparql => sparql::answer(&site, &request).await,
        Route::Other => match built_in(path) {
            Some(response) => Ok(response),
            None => {
                linked_thing(site, request, Refusal::new(StatusCode::NOT_FOUND, "There is nothing at this address"))
                    .await
            }
        },
        Route::Search => blocking(move || search::answer(&site, &request)).await,
        Route::Tutorial => blocking(move || tutorial::page(&site, &request)).await,
        Route::Completions => blocking(move || home::completions(&site)).await,
        Route::Home => blocking(move || home::page(&site)).await,
        Route::Holdings => blocking(move || home::charts(&site)).await,
        Route::Record(key) => record_or_thing(site, request, key).await,
        Route::Oai => blocking(move || oai::answer(&site, &request)).await,
        Route::Dump(format) => blocking(move || dumps::answer(&site, &request, format)).await,
        Route::Health => blocking(move || health::answer(&site)).await,
        Route::Robots => crawlers::robots(&request),
        Route::Sitemap(part) => blocking(move || crawlers::sitemap(&site, &request, part)).await,
        Route::Void => blocking(move || void(&site, &request, &site.follower.latest().store)).await,
    }
}

/// A unit that has no record may still be linked to.
async fn record_or_thing(site: Arc<Site>, request: Arc<HttpRequest>, key: RecordKey) -> Reply {
    let shared = (Arc::clone(&site), Arc::clone(&request));
    match blocking(move || record::answer(&shared.0, &shared.1, &key)).await {
        Err(absence) if matches!(absence.status, StatusCode::NOT_FOUND | StatusCode::GONE) => {
            linked_thing(site, request, absence).await
        }
        reply => reply,
    }
}

async fn linked_thing(site: Arc<Site>, request: Arc<HttpRequest>, absence: Refusal) -> Reply {
    let shared = (Arc::clone(&site), Arc::clone(&request));
    match blocking(move || thing::answer(&shared.0, &shared.1)).await?.ok_or(absence)? {
        ThingAnswer::Page(response) => Ok(response),
        ThingAnswer::Links(query) => sparql::run(&site, &request, query, ProtocolDataset::default()).await,
    }
}

/// Runs a route that reads the store in this process, on a thread that may wait for the disk.
async fn blocking<T: Send + 'static>(
    route: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    tokio::task::spawn_blocking(route).await.map_err(io::Error::from)?
}

fn method_not_allowed(route: &Route) -> Response {
    let mut response = Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "This server only reads").into_response();
    let allowed = if route.takes_post() { "GET, HEAD, POST, OPTIONS" } else { "GET, HEAD, OPTIONS" };
    set_header(&mut response, header::ALLOW, allowed);
    response
}

/// Leads from an address with a final slash to the same without it, under whatever path a proxy has put it.
fn redirect_to(path: &str, request: &HttpRequest) -> Response {
    let last_segment = path.rsplit('/').next().unwrap_or_default();
    let separator = if request.query_string.is_empty() { "" } else { "?" };
    let mut response = StatusCode::PERMANENT_REDIRECT.into_response();
    set_header(&mut response, header::LOCATION, &format!("../{last_segment}{separator}{}", request.query_string));
    response
}

fn void(site: &Site, request: &HttpRequest, store: &Store) -> Reply {
    let (media_type, format) = request.preference().choose_rdf()?;
    let description = site.settings.description.clone().with_public_url(&request.root)?;
    let mut body = Vec::new();
    store.describe(&description, format, &mut body)?;
    Ok(ok(media_type, body))
}

fn built_in(path: &str) -> Option<Response> {
    if let Some((_, media_type, text)) = ASSETS.iter().find(|(address, ..)| *address == path) {
        let mut response = ok(media_type, *text);
        set_header(&mut response, header::CACHE_CONTROL, "max-age=3600");
        return Some(response);
    }
    if path == SCHEMA_VIEW.0 {
        return Some(ok("text/turtle", SCHEMA_VIEW.1));
    }
    // Turtle files can be joined, so a folder is all its files.
    let is_asked_for = |file: &str| file == path || file.split('/').next() == Some(path);
    let files = BUILT_IN.iter().chain(DESCRIPTIVE).filter(|(file, _)| is_asked_for(file));
    let turtle: String = files.map(|(_, text)| *text).collect();
    (!turtle.is_empty()).then(|| ok("text/turtle", turtle))
}
