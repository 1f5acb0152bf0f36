//! The SPARQL 1.1 Protocol.

use super::Shared;
use super::http::{Call, RDF_TYPES, Refusal, Reply, Stream, ok};
use super::pool::Running;
use super::worker::{Ask, Task};
use axum::http::{Method, StatusCode};
use oxrdfio::{RdfFormat, RdfParser};
use std::sync::Arc;

/// A result up to this size is sent only when it is whole, so that a failure gets its own status.
const HELD_BYTES: usize = 1 << 20;

pub(super) async fn answer(shared: &Arc<Shared>, call: &Call) -> Reply {
    let content_type = call.content_type();
    if call.argument("update").is_some() || content_type == "application/sparql-update" {
        return Err(Refusal(StatusCode::FORBIDDEN, "Updates are refused: this endpoint only reads".to_owned()));
    }
    let mut texts: Vec<&str> = call.all("query").collect();
    match (&call.method, &*content_type) {
        (&Method::POST, "application/sparql-query") => {
            texts.push(std::str::from_utf8(&call.body).map_err(|_| Refusal::bad("The query is not UTF-8"))?);
        }
        (&Method::POST, "application/x-www-form-urlencoded") => {}
        (&Method::POST, _) => {
            let message = "Send application/sparql-query or application/x-www-form-urlencoded";
            return Err(Refusal(StatusCode::UNSUPPORTED_MEDIA_TYPE, message.to_owned()));
        }
        _ if texts.is_empty() => return description(call),
        _ => {}
    }
    let [text] = texts[..] else { return Err(Refusal::bad("A request must have exactly one query")) };
    let dataset = ["default-graph-uri", "named-graph-uri"]
        .map(|name| call.all(name).filter(|iri| !iri.is_empty()).map(str::to_owned).collect());
    let task = Task { ask: Ask::Query { text: text.to_owned(), dataset }, accept: call.header("accept").to_owned() };
    let (mut running, mut held) = (Running::start(shared, task).await?, Vec::new());
    while held.len() < HELD_BYTES {
        match running.next().await? {
            Some(chunk) => held.extend(chunk),
            None => return Ok(ok(&running.media_type, held)),
        }
    }
    let (stream, body) = Stream::new();
    let response = ok(&running.media_type, body);
    tokio::spawn(async move {
        let mut chunk = held;
        while running.within_limits(stream.send(chunk)).await.is_ok_and(|is_sent| is_sent) {
            match running.next().await {
                Ok(Some(next)) => chunk = next,
                Ok(None) => return stream.finish(),
                Err(Refusal(_, cause)) => return stream.cut_off(cause),
            }
        }
        stream.cut_off("it was not read within the time limit".to_owned());
    });
    Ok(response)
}

/// The service description.
fn description(call: &Call) -> Reply {
    let (media_type, format) = call.rdf_or_page(false)?.unwrap_or(RDF_TYPES[0]);
    let functions: Vec<String> =
        spargeo::GEOSPARQL_EXTENSION_FUNCTIONS.iter().map(|(name, _)| name.to_string()).collect();
    let prefixes =
        [("sd", "http://www.w3.org/ns/sparql-service-description#"), ("formats", "http://www.w3.org/ns/formats/")];
    let turtle = format!(
        "{declared} <{root}sparql#service> a sd:Service ; sd:endpoint <{root}sparql> ; sd:supportedLanguage sd:SPARQL11Query ;
            sd:resultFormat formats:SPARQL_Results_JSON, formats:SPARQL_Results_XML, formats:SPARQL_Results_CSV,
                formats:SPARQL_Results_TSV, formats:Turtle, formats:N-Triples, formats:JSON-LD, formats:RDF_XML ;
            sd:extensionFunction {functions} ; sd:defaultDataset <{root}sparql#dataset> .
        <{root}sparql#dataset> a sd:Dataset ; sd:defaultGraph <{root}.well-known/void#dataset> .",
        declared = prefixes.map(|(prefix, iri)| format!("@prefix {prefix}: <{iri}> .")).concat(),
        root = call.root,
        functions = functions.join(", "),
    );
    let mut out = format.serializer(&prefixes).for_writer(Vec::new());
    for quad in RdfParser::from_format(RdfFormat::Turtle).for_slice(&turtle) {
        out.serialize_quad(&quad.map_err(std::io::Error::from)?)?;
    }
    Ok(ok(media_type, out.finish()?))
}
