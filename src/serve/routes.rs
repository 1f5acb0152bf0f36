//! Which address leads where.

use super::admission::WorkQueue;
use super::dumps::{self, DumpContent, NEXT_SINCE};
use super::http::{HttpRequest, Refusal, Reply, ending_without_error, ok, set_header};
use super::pages::thing::{self, EntityAnswer};
use super::pages::{home, record, search, tutorial};
use super::site::Site;
use super::{crawlers, health, metrics, oai, sparql};
use crate::output::Format;
use crate::profiles::{BUILT_IN, DESCRIPTIVE};
use crate::query::ProtocolDataset;
use crate::record::{RecordKey, RecordKind, path_segment};
use crate::view::SCHEMA_VIEW;
use axum::extract::{Request, State};
use axum::http::{Extensions, HeaderMap, Method, StatusCode, Version, header};
use axum::response::{IntoResponse, Response};
use percent_encoding::percent_decode_str;
use std::sync::Arc;
use tower_http::compression::{CompressionLayer, CompressionLevel, DefaultPredicate, Predicate};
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
    Dump(DumpContent),
    Void,
    Health,
    Metrics,
    Robots,
    Sitemap(Option<usize>),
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

    /// Its label in the metrics.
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
        .expose_headers([header::ETAG, header::CONTENT_RANGE, header::LINK, NEXT_SINCE]);
    // A strong ETag promises the very bytes, so a response that has one is compressed by its route or not at all.
    let has_no_etag =
        |_: StatusCode, _: Version, headers: &HeaderMap, _: &Extensions| !headers.contains_key(header::ETAG);
    let compression = CompressionLayer::new()
        .quality(CompressionLevel::Fastest)
        .compress_when(DefaultPredicate::new().and(has_no_etag));
    axum::Router::new().fallback(handle).with_state(site).layer(compression).layer(cors)
}

async fn handle(State(site): State<Arc<Site>>, request: Request) -> Response {
    let mut timer = site.metrics.start_timer(Route::Other.name());
    let is_http_1_0 = request.version() == Version::HTTP_10;
    let reply = match HttpRequest::read(request, site.settings.description.public_url.as_deref()).await {
        Ok(request) => {
            let route = Route::of(without_final_slash(&request.path));
            timer.route = route.name();
            answer(&site, Arc::new(request), route).await
        }
        Err(refusal) => Err(refusal),
    };
    if reply.as_ref().is_err_and(Refusal::is_store_unreadable) {
        site.follower.scrub_wanted.notify_one();
    }
    let mut response = reply.into_response();
    if is_http_1_0 {
        response = response.map(ending_without_error);
    }
    timer.status = response.status().as_u16();
    response.headers_mut().append(header::VARY, header::HeaderValue::from_static("Accept"));
    set_header(&mut response, header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    set_header(&mut response, header::CONTENT_SECURITY_POLICY, POLICY);
    response
}

fn without_final_slash(path: &str) -> &str {
    path.strip_suffix('/').unwrap_or(path)
}

async fn answer(site: &Arc<Site>, request: Arc<HttpRequest>, route: Route) -> Reply {
    // OAI-PMH has errors of its own for these.
    if request.has_invalid_arguments && !matches!(route, Route::Oai) {
        return Err(Refusal::bad_request("The request's arguments are not UTF-8"));
    }
    let path = without_final_slash(&request.path);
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
    let job = QueuedRequest { site, request: &request };
    let queues = &site.queues;
    match route {
        Route::Sparql => sparql::answer(site, &request).await,
        Route::Other => match built_in(path) {
            Some(response) => Ok(response),
            None => job.linked_thing(Refusal::new(StatusCode::NOT_FOUND, "There is nothing at this address")).await,
        },
        Route::Search => job.respond(&queues.searches, search::answer).await,
        Route::Tutorial => job.respond(&queues.searches, tutorial::page).await,
        Route::Completions => job.respond(&queues.overviews, |site, _| home::completions(site)).await,
        Route::Home => job.respond(&queues.overviews, |site, _| home::page(site)).await,
        Route::Holdings => job.respond(&queues.searches, |site, _| home::charts(site)).await,
        Route::Record(key) => job.record_or_thing(key).await,
        Route::Oai => job.respond(&queues.oai, oai::answer).await,
        Route::Dump(content) => dumps::answer(site, &request, content).await,
        Route::Health => Ok(health::answer(&site.status.current().await)),
        Route::Metrics => Ok(metrics::answer(&site.status.current().await, &site.metrics)),
        Route::Robots => crawlers::robots(&request),
        Route::Sitemap(part) => {
            job.respond(&queues.overviews, move |site, request| crawlers::sitemap(site, request, part)).await
        }
        Route::Void => job.respond(&queues.overviews, void).await,
    }
}

/// A request whose route reads the store in this process, and so must wait in a queue.
#[derive(Clone, Copy)]
struct QueuedRequest<'a> {
    site: &'a Arc<Site>,
    request: &'a Arc<HttpRequest>,
}

impl QueuedRequest<'_> {
    async fn run<T: Send + 'static>(
        self,
        queue: &WorkQueue,
        route: impl FnOnce(&Site, &HttpRequest) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let site = Arc::clone(self.site);
        let request = Arc::clone(self.request);
        queue.run(self.site.settings.workers.timeout, move || route(&site, &request)).await
    }

    async fn respond(
        self,
        queue: &WorkQueue,
        route: impl FnOnce(&Site, &HttpRequest) -> Reply + Send + 'static,
    ) -> Reply {
        self.site.response_budget.charge(self.run(queue, route).await?).await
    }

    /// A unit that has no record may still be linked to.
    async fn record_or_thing(self, key: RecordKey) -> Reply {
        // A unit's page lists its works.
        let queues = &self.site.queues;
        let queue = if key.kind() == RecordKind::Unit { &queues.searches } else { &queues.records };
        match self.respond(queue, move |site, request| record::answer(site, request, &key)).await {
            Err(absence) if matches!(absence.status, StatusCode::NOT_FOUND | StatusCode::GONE) => {
                self.linked_thing(absence).await
            }
            reply => reply,
        }
    }

    async fn linked_thing(self, absence: Refusal) -> Reply {
        let queues = &self.site.queues;
        // Most such addresses lead nowhere, and that is quickly known.
        if !self.run(&queues.records, thing::exists).await? {
            return Err(absence);
        }
        match self.run(&queues.searches, thing::answer).await?.ok_or(absence)? {
            EntityAnswer::Page(response) => self.site.response_budget.charge(response).await,
            EntityAnswer::Links(query) => sparql::run(self.site, self.request, query, ProtocolDataset::default()).await,
        }
    }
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

fn void(site: &Site, request: &HttpRequest) -> Reply {
    let (media_type, format) = request.preference().choose_rdf()?;
    let description = site.settings.description.clone().with_public_url(&request.root)?;
    let mut body = Vec::new();
    site.follower.latest().store.describe(&description, format, &mut body)?;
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
