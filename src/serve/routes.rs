//! Which address leads where.

use super::http::{Call, HTML, Refusal, Reply, ok, set};
use super::{Generation, Shared, dumps, home, oai, record_page, sparql};
use crate::mapping::links::segment;
use crate::output::RecordWriter;
use crate::profiles::{BUILT_IN, DESCRIPTIVE};
use axum::extract::{Request, State};
use axum::http::{Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use std::sync::Arc;
use std::time::Duration;
use tower_http::compression::{CompressionLayer, CompressionLevel};
use tower_http::cors::{AllowHeaders, Any, CorsLayer};

const MAX_BODY_BYTES: usize = 256 << 10;
/// The pages ask no other host, and run no script but the server's own files.
const POLICY: &str = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; base-uri 'none'";

const ASSETS: [(&str, &str, &str); 4] = [
    ("assets/query.js", "text/javascript", include_str!("../../assets/query.js")),
    ("assets/yasgui.min.js", "text/javascript", include_str!("../../assets/yasgui/yasgui.min.js")),
    ("assets/yasgui.min.css", "text/css", include_str!("../../assets/yasgui/yasgui.min.css")),
    ("assets/yasgui-licenses.txt", "text/plain", include_str!("../../assets/yasgui/LICENSES.txt")),
];

pub(super) fn router(shared: Arc<Shared>) -> axum::Router {
    let cors = CorsLayer::new()
        .allow_origin(Any)
        .allow_methods([Method::GET, Method::HEAD, Method::POST])
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers([header::ETAG]);
    axum::Router::new()
        .fallback(handle)
        .with_state(shared)
        .layer(CompressionLayer::new().quality(CompressionLevel::Fastest))
        .layer(cors)
}

async fn handle(State(shared): State<Arc<Shared>>, request: Request) -> Response {
    let mut response = route(shared, request).await.into_response();
    set(&mut response, header::VARY, "Accept");
    set(&mut response, header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    set(&mut response, header::CONTENT_SECURITY_POLICY, POLICY);
    response
}

async fn read(shared: &Shared, request: Request) -> Result<Call, Refusal> {
    let (parts, body) = request.into_parts();
    let body = tokio::time::timeout(Duration::from_secs(10), axum::body::to_bytes(body, MAX_BODY_BYTES)).await;
    let body =
        body.map_err(|_| Refusal(StatusCode::REQUEST_TIMEOUT, "The request's body took over 10 s".to_owned()))?;
    let body =
        body.map_err(|_| Refusal(StatusCode::PAYLOAD_TOO_LARGE, "The request is past the limit of 256 KB".to_owned()))?;
    let mut call = Call {
        method: parts.method,
        path: String::new(),
        headers: parts.headers,
        arguments: Vec::new(),
        body,
        root: String::new(),
    };
    call.root = shared.server.description.public_url.clone().unwrap_or_else(|| forwarded_root(&call));
    // A proxy may pass the sub-path on, or strip it.
    let (path, sub_path) =
        (parts.uri.path().trim_start_matches('/'), call.root.splitn(4, '/').nth(3).unwrap_or_default());
    call.path = path.strip_prefix(sub_path).unwrap_or(path).to_owned();
    let form = if call.content_type() == "application/x-www-form-urlencoded" { &call.body[..] } else { b"" };
    let encoded = [parts.uri.query().unwrap_or_default().as_bytes(), form];
    if encoded.iter().any(|text| percent_encoding::percent_decode(text).decode_utf8().is_err()) {
        return Err(Refusal::bad("The request's arguments are not UTF-8"));
    }
    call.arguments =
        encoded.into_iter().flat_map(form_urlencoded::parse).map(|(key, value)| (key.into(), value.into())).collect();
    Ok(call)
}

fn forwarded_root(call: &Call) -> String {
    let first = |name| Some(call.header(name).split(',').next()?.trim()).filter(|value| !value.is_empty());
    let scheme = if first("x-forwarded-proto") == Some("https") { "https" } else { "http" };
    let host = first("x-forwarded-host").or(first("host")).unwrap_or("localhost");
    let root = format!("{scheme}://{host}/{}", first("x-forwarded-prefix").unwrap_or_default().trim_matches('/'));
    crate::pipeline::folder_iri("address", &root).unwrap_or_else(|_| "http://localhost/".to_owned())
}

async fn route(shared: Arc<Shared>, request: Request) -> Reply {
    let call = read(&shared, request).await?;
    let takes_post = matches!(&*call.path, "sparql" | "oai");
    if !(matches!(call.method, Method::GET | Method::HEAD) || call.method == Method::POST && takes_post) {
        let mut response = Refusal(StatusCode::METHOD_NOT_ALLOWED, "This server only reads".to_owned()).into_response();
        set(&mut response, header::ALLOW, if takes_post { "GET, HEAD, POST, OPTIONS" } else { "GET, HEAD, OPTIONS" });
        return Ok(response);
    }
    if let Some((_, media_type, text)) = ASSETS.iter().find(|(path, ..)| *path == call.path) {
        let mut response = ok(media_type, *text);
        set(&mut response, header::CACHE_CONTROL, "max-age=3600");
        return Ok(response);
    }
    match &*call.path {
        "sparql" => sparql::answer(&shared, &call).await,
        "search" => home::search(&shared, &call).await,
        _ => tokio::task::spawn_blocking(move || from_store(&shared, &call)).await.map_err(std::io::Error::from)?,
    }
}

/// The routes that read the store in this process.
fn from_store(shared: &Shared, call: &Call) -> Reply {
    let (asked_at, generation) = (crate::store::time::now(), shared.server.generation());
    let files = || BUILT_IN.iter().chain(DESCRIPTIVE);
    match call.path.split_once('/').unwrap_or((&call.path, "")) {
        ("", "") => home::page(shared, &generation),
        ("holdings", "") => home::holdings(shared, &generation),
        ("oai", "") => oai::answer(shared, &generation.store, call, asked_at),
        ("dump.nt" | "dump.ttl", "") => dumps::answer(shared, generation, call),
        (".well-known", "void") => {
            let (media_type, format) = call.rdf_or_page(false)?.unwrap_or(super::http::RDF_TYPES[0]);
            let (description, mut body) = (shared.server.description.clone().with_public_url(&call.root)?, Vec::new());
            generation.store.describe(&description, format, &mut body)?;
            Ok(ok(media_type, body))
        }
        // Turtle files can be joined, so a folder is all its files.
        (folder @ ("shapes" | "vocab"), "") => Ok(ok(
            "text/turtle",
            files().filter(|(path, _)| path.starts_with(folder)).map(|(_, text)| *text).collect::<String>(),
        )),
        (kind @ ("item" | "ou" | "record"), id) => {
            let key = format!("{kind}/{}", segment(&percent_encoding::percent_decode_str(id).decode_utf8_lossy()));
            record(shared, &generation, call, &key)
        }
        _ => match files().find(|(path, _)| *path == call.path) {
            Some((_, text)) => Ok(ok("text/turtle", *text)),
            None => Err(Refusal(StatusCode::NOT_FOUND, "There is nothing at this address".to_owned())),
        },
    }
}

fn record(shared: &Shared, generation: &Generation, call: &Call, key: &str) -> Reply {
    let ledger = &generation.store.ledger;
    let entry = ledger
        .index
        .get(key)?
        .ok_or_else(|| Refusal(StatusCode::NOT_FOUND, format!("The store has no record {key}")))?;
    let content = entry
        .content
        .ok_or_else(|| Refusal(StatusCode::GONE, format!("The record {key} has been withdrawn or removed")))?;
    let lines = ledger.packs.lines(&content)?;
    let Some((media_type, format)) = call.rdf_or_page(true)? else {
        return Ok(ok(HTML, record_page::render(shared, &generation.store, call, key, &lines)?));
    };
    let mut body = Vec::new();
    RecordWriter::write_one(format, &lines, &mut body)?;
    Ok(ok(media_type, body))
}
