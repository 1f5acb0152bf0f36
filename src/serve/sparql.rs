//! The SPARQL 1.1 Protocol.

use super::http::{BodyStream, HttpRequest, Refusal, Reply, ok};
use super::service;
use super::site::Site;
use super::workers::{Question, RunningQuery};
use crate::query::ProtocolDataset;
use axum::http::{Method, StatusCode};

/// A result up to this size is sent only when it is whole, so that a failure gets its own status.
const HELD_BYTES: usize = 1 << 20;

pub(super) async fn answer(site: &Site, request: &HttpRequest) -> Reply {
    let Some(text) = query_text(request)? else {
        return service::describe(request, site.follower.served().store.base());
    };
    let graphs = |name| request.all(name).filter(|iri| !iri.is_empty()).map(str::to_owned).collect();
    let dataset =
        ProtocolDataset { default_graphs: graphs("default-graph-uri"), named_graphs: graphs("named-graph-uri") };
    run(site, request, text.to_owned(), dataset).await
}

/// Answers with a query's result, in the format that the request prefers.
pub(super) async fn run(site: &Site, request: &HttpRequest, text: String, dataset: ProtocolDataset) -> Reply {
    let exact_csv = matches!(request.argument("exact-csv"), Some("true" | "1"));
    let question = Question { text, dataset, preference: request.preference(), exact_csv };
    let mut running = site.workers.start(question, &site.follower).await?;

    let mut held = Vec::new();
    while held.len() < HELD_BYTES {
        match running.next_chunk().await? {
            Some(chunk) => held.extend(chunk),
            None => return site.response_budget.charge(ok(running.media_type(), held)).await,
        }
    }
    let (stream, body) = BodyStream::new();
    let response = ok(running.media_type(), body);
    tokio::spawn(send_as_it_comes(held, running, stream));
    Ok(response)
}

/// `None` if the request asks for the service description.
fn query_text(request: &HttpRequest) -> Result<Option<&str>, Refusal> {
    let content_type = request.content_type();
    if request.argument("update").is_some() || content_type == "application/sparql-update" {
        return Err(Refusal::new(StatusCode::FORBIDDEN, "Updates are refused: this endpoint only reads"));
    }
    let is_post = request.method == Method::POST;
    let mut texts: Vec<&str> = request.all("query").collect();
    if is_post && content_type == "application/sparql-query" {
        texts.push(str::from_utf8(&request.body).map_err(|_| Refusal::bad_request("The query is not UTF-8"))?);
    } else if is_post && content_type != HttpRequest::FORM {
        let message = "Send application/sparql-query or application/x-www-form-urlencoded";
        return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
    }
    match texts[..] {
        [text] => Ok(Some(text)),
        [] if !is_post => Ok(None),
        _ => Err(Refusal::bad_request("A request must have exactly one query")),
    }
}

async fn send_as_it_comes(mut chunk: Vec<u8>, mut running: RunningQuery, stream: BodyStream) {
    loop {
        let sending = running.within_limits(stream.send(chunk)).await;
        if !matches!(sending, Ok(true)) {
            return stream.cut_off("it was not read within the time limit");
        }
        let next = tokio::select! {
            next = running.next_chunk() => next,
            () = stream.closed() => return,
        };
        match next {
            Ok(Some(next)) => chunk = next,
            Ok(None) => return stream.finish(),
            Err(refusal) => return stream.cut_off(refusal.message),
        }
    }
}
