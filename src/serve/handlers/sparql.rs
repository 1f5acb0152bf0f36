//! The SPARQL 1.1 Protocol.

use super::descriptions;
use crate::query::ProtocolDataset;
use crate::serve::http::{BodyStream, HandlerResult, HttpError, HttpRequest, ok};
use crate::serve::site::Site;
use crate::serve::workers::{RunningQuery, WorkerQuery};
use axum::http::{Method, StatusCode};

/// A result up to this size is buffered until it is complete, so that a failure can still set the status code.
const BUFFERED_BYTES: usize = 1 << 20;

/// Serves `/sparql`. A GET request without a query returns the service description.
pub async fn handle(site: &Site, request: &HttpRequest) -> HandlerResult {
    let Some(text) = query_text(request)? else {
        return descriptions::service(request, site.follower.served().store.base());
    };
    let graphs = |name| request.parameter_values(name).filter(|iri| !iri.is_empty()).map(str::to_owned).collect();
    let dataset =
        ProtocolDataset { default_graphs: graphs("default-graph-uri"), named_graphs: graphs("named-graph-uri") };
    run(site, request, text.to_owned(), dataset).await
}

/// Runs a query in a worker, and responds with its result in the format that the request prefers.
pub async fn run(site: &Site, request: &HttpRequest, text: String, dataset: ProtocolDataset) -> HandlerResult {
    let exact_csv = matches!(request.parameter("exact-csv"), Some("true" | "1"));
    let query = WorkerQuery { text, dataset, preference: request.preference(), exact_csv };
    let mut running = site.workers.start(query, &site.follower).await?;

    let mut buffered = Vec::new();
    while buffered.len() < BUFFERED_BYTES {
        match running.next_chunk().await? {
            Some(chunk) => buffered.extend(chunk),
            None => return site.response_budget.charge(ok(running.media_type(), buffered)).await,
        }
    }
    let (stream, body) = BodyStream::new();
    let response = ok(running.media_type(), body);
    tokio::spawn(stream_result(buffered, running, stream));
    Ok(response)
}

/// The text of the request's query, or `None` if the request asks for the service description.
fn query_text(request: &HttpRequest) -> Result<Option<&str>, HttpError> {
    let content_type = request.content_type();
    if request.parameter("update").is_some() || content_type == "application/sparql-update" {
        return Err(HttpError::new(StatusCode::FORBIDDEN, "Updates are refused: this endpoint only reads"));
    }
    let is_post = request.method == Method::POST;
    let mut texts: Vec<&str> = request.parameter_values("query").collect();
    if is_post && content_type == "application/sparql-query" {
        texts.push(str::from_utf8(&request.body).map_err(|_| HttpError::bad_request("The query is not UTF-8"))?);
    } else if is_post && content_type != HttpRequest::FORM_MEDIA_TYPE {
        let message = "Send application/sparql-query or application/x-www-form-urlencoded";
        return Err(HttpError::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
    }
    match texts[..] {
        [text] => Ok(Some(text)),
        [] if !is_post => Ok(None),
        _ => Err(HttpError::bad_request("A request must have exactly one query")),
    }
}

/// Streams a result that is too large to buffer, beginning with `chunk`.
async fn stream_result(mut chunk: Vec<u8>, mut running: RunningQuery, stream: BodyStream) {
    loop {
        let sending = running.within_limits(stream.send(chunk)).await;
        if !matches!(sending, Ok(true)) {
            return stream.abort("it was not read within the time limit");
        }
        let next = tokio::select! {
            next = running.next_chunk() => next,
            () = stream.closed() => return,
        };
        match next {
            Ok(Some(next)) => chunk = next,
            Ok(None) => return stream.finish(),
            Err(error) => return stream.abort(error.message),
        }
    }
}
