//! The router: maps each path to a handler and its queue, and adds the headers that all responses have.

use super::admission::WorkQueue;
use super::handlers::dumps::{self, DumpContent, NEXT_SINCE};
use super::handlers::static_files::static_file;
use super::handlers::{crawlers, descriptions, sparql};
use super::http::{HandlerResult, HttpError, HttpRequest, end_without_error, set_header};
use super::monitoring::{health, metrics};
use super::oai;
use super::pages::entity::{self, EntityResponse};
use super::pages::{home, record, search, tutorial};
use super::site::Site;
use crate::output::Format;
use crate::query::ProtocolDataset;
use crate::record::{RecordKey, RecordKind, path_segment};
use axum::extract::{Request, State};
use axum::http::{Extensions, HeaderMap, Method, StatusCode, Version, header};
use axum::response::{IntoResponse, Response};
use percent_encoding::percent_decode_str;
use std::sync::Arc;
use tower_http::compression::{CompressionLayer, CompressionLevel, DefaultPredicate, Predicate};
use tower_http::cors::{AllowHeaders, Any, CorsLayer};

/// The pages load nothing from other hosts, and run only the server's own script files.
const CONTENT_SECURITY_POLICY: &str =
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; base-uri 'none'";

/// The resource that a path refers to.
enum Route {
    Home,
    Holdings,
    Completions,
    Search,
    Tutorial,
    Record(RecordKey),
    Sparql,
    Oai,
    Dump(DumpContent),
    Void,
    Health,
    Metrics,
    Robots,
    Sitemap(Option<usize>),
    /// Any other path. It may be a static file, or an entity that records link to.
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
            "dump.nt" => Self::Dump(DumpContent::Records(Format::NTriples)),
            "dump.ttl" => Self::Dump(DumpContent::Records(Format::Turtle)),
            "deleted.txt" => Self::Dump(DumpContent::Deleted),
            ".well-known/void" => Self::Void,
            "health" => Self::Health,
            "metrics" => Self::Metrics,
            "robots.txt" => Self::Robots,
            "sitemap.xml" => Self::Sitemap(None),
            _ => match crawlers::sitemap_part(path) {
                Some(part) => Self::Sitemap(Some(part)),
                None => record_key(path).map_or(Self::Other, Self::Record),
            },
        }
    }

    /// The value of the label `route` in the metrics.
    fn name(&self) -> &'static str {
        match self {
            Self::Home | Self::Holdings | Self::Completions | Self::Tutorial => "home",
            Self::Search => "search",
            Self::Record(_) => "record",
            Self::Sparql => "sparql",
            Self::Oai => "oai",
            Self::Dump(_) => "dump",
            Self::Void => "void",
            Self::Health => "health",
            Self::Metrics => "metrics",
            Self::Robots | Self::Sitemap(_) => "sitemap",
            Self::Other => "other",
        }
    }

    fn allows_post(&self) -> bool {
        matches!(self, Self::Sparql | Self::Oai)
    }
}

/// The key of the record at a path. A client may percent-encode more or fewer characters than the record's IRI does.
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
        .expose_headers([header::ETAG, header::CONTENT_RANGE, header::LINK, NEXT_SINCE]);
    // A strong ETag identifies the exact bytes, so a response that has one is compressed by its handler or not at all.
    let has_no_etag =
        |_: StatusCode, _: Version, headers: &HeaderMap, _: &Extensions| !headers.contains_key(header::ETAG);
    let compression = CompressionLayer::new()
        .quality(CompressionLevel::Fastest)
        .compress_when(DefaultPredicate::new().and(has_no_etag));
    axum::Router::new().fallback(handle).with_state(site).layer(compression).layer(cors)
}

/// The entry point of every request.
async fn handle(State(site): State<Arc<Site>>, request: Request) -> Response {
    let mut timer = site.metrics.start_timer(Route::Other.name());
    let is_http_1_0 = request.version() == Version::HTTP_10;
    let mut is_page_or_rdf = false;
    let result = match HttpRequest::read(request, site.settings.description.public_url.as_deref()).await {
        Ok(request) => {
            let route = Route::of(without_trailing_slash(&request.path));
            timer.route = route.name();
            is_page_or_rdf = matches!(route, Route::Record(_) | Route::Other);
            dispatch(&site, Arc::new(request), route).await
        }
        Err(error) => Err(error),
    };
    if result.as_ref().is_err_and(HttpError::is_store_unreadable) {
        site.follower.scrub_requested.notify_one();
    }
    let mut response = result.into_response();
    if is_http_1_0 {
        response = response.map(end_without_error);
    }
    timer.status = response.status().as_u16();
    response.headers_mut().append(header::VARY, header::HeaderValue::from_static("Accept"));
    if is_page_or_rdf {
        response.headers_mut().append(header::VARY, header::HeaderValue::from_static("User-Agent"));
    }
    set_header(&mut response, header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    set_header(&mut response, header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY);
    response
}

fn without_trailing_slash(path: &str) -> &str {
    path.strip_suffix('/').unwrap_or(path)
}

/// Checks the method and the parameters, and calls the route's handler.
async fn dispatch(site: &Arc<Site>, request: Arc<HttpRequest>, route: Route) -> HandlerResult {
    // OAI-PMH reports this with an error code of its own.
    if request.has_non_utf8_parameters && !matches!(route, Route::Oai) {
        return Err(HttpError::bad_request("The request's arguments are not UTF-8"));
    }
    let path = without_trailing_slash(&request.path);
    let is_read = matches!(request.method, Method::GET | Method::HEAD);
    let is_allowed = is_read || request.method == Method::POST && route.allows_post();
    if !is_allowed {
        return Ok(method_not_allowed(&route));
    }
    // A page's links are relative, and would resolve to wrong URLs after a trailing slash.
    let has_relative_links = match route {
        Route::Search | Route::Tutorial | Route::Record(_) => true,
        Route::Other => static_file(path).is_none(),
        _ => false,
    };
    if path != request.path && has_relative_links {
        return Ok(redirect_to(path, &request));
    }
    let queued = QueuedRequest { site, request: &request };
    let queues = &site.queues;
    match route {
        Route::Sparql => sparql::handle(site, &request).await,
        Route::Other => match static_file(path) {
            Some(response) => Ok(response),
            None => queued.entity(HttpError::new(StatusCode::NOT_FOUND, "There is nothing at this address")).await,
        },
        Route::Search => queued.respond(&queues.searches, search::handle).await,
        Route::Tutorial => queued.respond(&queues.searches, tutorial::handle).await,
        Route::Completions => queued.respond(&queues.overviews, |site, _| home::completions(site)).await,
        Route::Home => queued.respond(&queues.overviews, |site, _| home::page(site)).await,
        Route::Holdings => queued.respond(&queues.searches, |site, _| home::charts(site)).await,
        Route::Record(key) => queued.record_or_entity(key).await,
        Route::Oai => queued.respond(&queues.oai, oai::handle).await,
        Route::Dump(content) => dumps::handle(site, &request, content).await,
        Route::Health => Ok(health(&site.status.current().await)),
        Route::Metrics => Ok(metrics(&site.status.current().await, &site.metrics)),
        Route::Robots => crawlers::robots(&request),
        Route::Sitemap(part) => {
            queued.respond(&queues.overviews, move |site, request| crawlers::sitemap(site, request, part)).await
        }
        Route::Void => queued.respond(&queues.overviews, descriptions::dataset).await,
    }
}

/// A request whose handler reads the store in this process, and so must wait in a queue.
#[derive(Clone, Copy)]
struct QueuedRequest<'a> {
    site: &'a Arc<Site>,
    request: &'a Arc<HttpRequest>,
}

impl QueuedRequest<'_> {
    /// Runs a blocking handler under the queue's concurrency limit and the server's time limit.
    async fn run<T: Send + 'static>(
        self,
        queue: &WorkQueue,
        handler: impl FnOnce(&Site, &HttpRequest) -> Result<T, HttpError> + Send + 'static,
    ) -> Result<T, HttpError> {
        let site = Arc::clone(self.site);
        let request = Arc::clone(self.request);
        queue.run(self.site.settings.workers.timeout, move || handler(&site, &request)).await
    }

    /// As [`QueuedRequest::run`], and counts the response against the memory budget.
    async fn respond(
        self,
        queue: &WorkQueue,
        handler: impl FnOnce(&Site, &HttpRequest) -> HandlerResult + Send + 'static,
    ) -> HandlerResult {
        let response = self.run(queue, handler).await?;
        self.site.response_budget.charge(response).await
    }

    /// Serves a record, or else the entity with that IRI: records may link to a unit that has no record itself.
    async fn record_or_entity(self, key: RecordKey) -> HandlerResult {
        // A unit's page lists its works, which costs as much as a search.
        let queues = &self.site.queues;
        let queue = if key.kind() == RecordKind::Unit { &queues.searches } else { &queues.records };
        match self.respond(queue, move |site, request| record::handle(site, request, &key)).await {
            Err(error) if matches!(error.status, StatusCode::NOT_FOUND | StatusCode::GONE) => self.entity(error).await,
            result => result,
        }
    }

    /// Serves the entity at the request's path, or fails with `not_found` if no record links to it.
    async fn entity(self, not_found: HttpError) -> HandlerResult {
        let queues = &self.site.queues;
        // Most such paths do not exist. Checking that is cheap, so it does not wait in the search queue.
        if !self.run(&queues.records, entity::exists).await? {
            return Err(not_found);
        }
        let found = self.run(&queues.searches, entity::handle).await?;
        match found.ok_or(not_found)? {
            EntityResponse::Page(response) => self.site.response_budget.charge(response).await,
            EntityResponse::Query(query) => {
                sparql::run(self.site, self.request, query, ProtocolDataset::default()).await
            }
        }
    }
}

fn method_not_allowed(route: &Route) -> Response {
    let mut response = HttpError::new(StatusCode::METHOD_NOT_ALLOWED, "This server only reads").into_response();
    let allowed = if route.allows_post() { "GET, HEAD, POST, OPTIONS" } else { "GET, HEAD, OPTIONS" };
    set_header(&mut response, header::ALLOW, allowed);
    response
}

/// Redirects a URL with a trailing slash to the same URL without it. The location is relative, so that it works under
/// any path prefix of a reverse proxy.
fn redirect_to(path: &str, request: &HttpRequest) -> Response {
    let last_segment = path.rsplit('/').next().unwrap_or_default();
    let separator = if request.query_string.is_empty() { "" } else { "?" };
    let mut response = StatusCode::PERMANENT_REDIRECT.into_response();
    set_header(&mut response, header::LOCATION, &format!("../{last_segment}{separator}{}", request.query_string));
    response
}
