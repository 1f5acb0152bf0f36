//! A repository on loopback that speaks PubMan's REST API and OAI-PMH, and misbehaves on request.

use super::harness::Graph;
use super::invented::{self, NAMESPACES, convert, gzip, json_item, json_lines, json_unit, oai, with};
use serde_json::{Value, json};
use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard};
use tiny_http::{Header, Response, Server};

pub enum Fault {
    Status(u16, &'static str, String),
    Body(&'static str),
    /// No answer at all.
    Silence,
    CutOff,
    /// The repository changes just before this request.
    Change(fn(&mut State)),
}

pub struct Request {
    pub url: String,
    pub body: Value,
    pub authorization: Option<String>,
}

#[derive(Default)]
pub struct State {
    /// Each item's title, or `None` once it is deleted, and its time of change.
    pub items: BTreeMap<u32, (Option<String>, String)>,
    /// The server's clock, which is years behind the harvester's.
    pub day: u32,
    pub page_cap: usize,
    pub by_day: bool,
    /// Beside the three that it always has.
    pub more_units: u32,
    /// What OAI-PMH states as `completeListSize`.
    pub list_size: Option<usize>,
    /// By the number of the request, counted from 0.
    pub faults: HashMap<usize, Fault>,
    pub requests: Vec<Request>,
    pub records_sent: usize,
}

/// The value at this place in any of a search's filters.
fn filter<'a>(body: &'a Value, pointer: &str) -> Option<&'a str> {
    body["query"]["bool"]["filter"].as_array()?.iter().find_map(|filter| filter.pointer(pointer)?.as_str())
}

impl State {
    /// Changes an item in the morning of the present day.
    pub fn put(&mut self, id: u32, title: Option<&str>) {
        self.items.insert(id, (title.map(str::to_owned), format!("2020-01-{:02}T08:00:00Z", self.day)));
    }

    pub fn fail_next(&mut self, after: usize, fault: Fault) {
        self.faults.insert(self.requests.len() + after, fault);
    }

    fn json(id: u32, title: &str) -> Value {
        with(json_item(id, 1, title), "context/objectId", format!("ctx_{}", id % 2))
    }

    fn units(&self) -> Vec<Value> {
        (1..=3 + self.more_units).map(|id| json_unit(id, None)).collect()
    }

    fn xml(id: u32, title: &str) -> String {
        invented::item(id, title, "").replacen("<i:item", &format!("<i:item {NAMESPACES}"), 1)
    }

    /// The graph of all that a protocol offers.
    pub fn graph(&self, protocol: &str) -> Graph {
        let live = self.items.iter().filter_map(|(id, (title, _))| Some((*id, title.as_deref()?)));
        if protocol == "rest" {
            return convert(json_lines(
                &live.map(|(id, title)| Self::json(id, title)).chain(self.units()).collect::<Vec<_>>(),
            ))
            .graph;
        }
        convert(live.map(|(id, title)| Self::xml(id, title)).collect::<String>()).graph
    }

    fn rest(&mut self, all: Vec<Value>, from: usize, size: usize) -> String {
        let page: Vec<_> =
            all.iter().skip(from).take(size.min(self.page_cap)).map(|data| json!({"data": data})).collect();
        self.records_sent += page.iter().filter(|record| record["data"]["publicState"].is_string()).count();
        json!({"numberOfRecords": all.len(), "records": (!page.is_empty()).then_some(page)}).to_string()
    }

    /// Answers a search in the items or the units. As in PubMan's index, ids sort as text.
    fn search(&mut self, mut hits: Vec<Value>, body: &Value) -> String {
        assert_eq!(body["sort"], json!([{"objectId": {"order": "asc"}}]));
        let id = |hit: &Value| hit["objectId"].as_str().unwrap().to_owned();
        let bound = |name: &str| filter(body, &format!("/range/objectId/{name}"));
        hits.retain(|hit| bound("gt").is_none_or(|bound| *id(hit) > *bound));
        hits.retain(|hit| bound("gte").is_none_or(|bound| *id(hit) >= *bound));
        hits.retain(|hit| bound("lte").is_none_or(|bound| *id(hit) <= *bound));
        hits.sort_by_key(id);
        self.rest(hits, body["from"].as_u64().unwrap() as usize, body["size"].as_u64().unwrap() as usize)
    }

    fn items_asked_for(&self, body: &Value) -> Vec<Value> {
        let since = filter(body, "/range/lastModificationDate/gte");
        let context = filter(body, "/term/context.objectId");
        let changed = self.items.iter().filter(|(_, (_, time))| since.is_none_or(|since| **time >= *since));
        let hits = changed.filter_map(|(id, (title, _))| Some(Self::json(*id, title.as_ref()?)));
        hits.filter(|item| context.is_none_or(|context| item["context"]["objectId"] == context)).collect()
    }

    fn oai(&mut self, arguments: &HashMap<String, String>) -> String {
        let get = |name: &str| arguments.get(name).map_or("", String::as_str);
        let token: Vec<&str> = get("resumptionToken").split(" &+/=%<").collect();
        let (next, from, set) = if let [next, from, set] = token[..] {
            (next.parse().unwrap(), from, set)
        } else {
            (0, get("from"), get("set"))
        };
        let is_wanted = |(id, (_, time)): &(&u32, &(Option<String>, String))| {
            **time >= *from && (set.is_empty() || set == format!("s{}", *id % 2))
        };
        let hits: Vec<_> = self.items.range(next..).filter(is_wanted).collect();
        let content = if get("verb") == "Identify" {
            format!(
                "<Identify><granularity>YYYY-MM-DD{}</granularity></Identify>",
                if self.by_day { "" } else { "Thh:mm:ssZ" }
            )
        } else if self.by_day && from.len() > 10
            || arguments.len() > 2 && token.len() > 1
            || token.len() == 1 && get("metadataPrefix") != "escidoc"
        {
            "<error code=\"badArgument\">Not so</error>".to_owned()
        } else if hits.is_empty() {
            "<error code='noRecordsMatch'/>".to_owned()
        } else {
            // The identifiers do not hold the items' ids.
            let records = hits.iter().take(self.page_cap).map(|(id, (title, _))| match title {
                Some(title) => format!(
                    "<record><header><identifier>oai:r:x{id}</identifier></header><metadata>{}</metadata></record>",
                    Self::xml(**id, title)
                ),
                None => {
                    format!("<record><header status='deleted'><identifier>oai:r:x{id}</identifier></header></record>")
                }
            });
            let token = hits
                .get(self.page_cap)
                .map(|(id, _)| [&id.to_string(), from, set].join(" &amp;+/=%&lt;"))
                .unwrap_or_default();
            self.records_sent += records.len();
            let size = self.list_size.map(|size| format!(" completeListSize='{size}'")).unwrap_or_default();
            format!(
                "<ListRecords>{}<resumptionToken cursor='0'{size}>{token}</resumptionToken></ListRecords>",
                records.collect::<String>()
            )
        };
        oai(&content).replace("2026-01-01T00", &format!("2020-01-{:02}T12", self.day))
    }

    fn answer(&mut self, url: &str, body: &Value) -> String {
        let (path, query) = url.split_once('?').unwrap_or((url, ""));
        let arguments: HashMap<String, String> = form_urlencoded::parse(query.as_bytes()).into_owned().collect();
        match path {
            "/rest/items/search" => self.search(self.items_asked_for(body), body),
            "/rest/ous/search" => self.search(self.units(), body),
            _ => self.oai(&arguments),
        }
    }
}

pub struct Repository {
    pub url: String,
    state: Arc<Mutex<State>>,
    server: Arc<Server>,
}

impl Repository {
    /// One that got these items yesterday, and gives at most five a page.
    pub fn new(ids: impl IntoIterator<Item = u32>) -> Self {
        let mut state = State { day: 1, page_cap: 5, ..State::default() };
        ids.into_iter().for_each(|id| state.put(id, Some("First")));
        state.day = 2;
        let (state, server) = (Arc::new(Mutex::new(state)), Arc::new(Server::http("127.0.0.1:0").unwrap()));
        let repository = Self {
            url: format!("http://{}", server.server_addr()),
            state: Arc::clone(&state),
            server: Arc::clone(&server),
        };
        std::thread::spawn(move || {
            let mut unanswered = Vec::new();
            for mut request in server.incoming_requests() {
                let mut state = state.lock().unwrap();
                let (number, url) = (state.requests.len(), request.url().to_owned());
                let (fault, body) =
                    (state.faults.remove(&number), serde_json::from_reader(request.as_reader()).unwrap_or_default());
                if let Some(Fault::Change(change)) = fault {
                    change(&mut state);
                }
                let header = |name: &str, value: &str| Header::from_bytes(name, value).unwrap();
                let response = match fault {
                    Some(Fault::Silence) => None,
                    Some(Fault::Status(status, name, value)) => {
                        Some(Response::from_string(&value).with_status_code(status).with_header(header(name, &value)))
                    }
                    Some(Fault::Body(text)) => Some(Response::from_string(text)),
                    Some(Fault::CutOff) => {
                        Some(Response::from_string(state.answer(&url, &body).chars().take(200).collect::<String>()))
                    }
                    _ => Some(
                        Response::from_data(gzip(state.answer(&url, &body).as_bytes()))
                            .with_header(header("Content-Encoding", "gzip")),
                    ),
                };
                let authorization =
                    request.headers().iter().find(|h| h.field.equiv("Authorization")).map(|h| h.value.to_string());
                state.requests.push(Request { url, body, authorization });
                let now = escidoc_rdf::store::parse_time(&format!("2020-01-{:02}T12:00", state.day)).unwrap();
                match response {
                    Some(response) => {
                        drop(request.respond(response.with_header(header("Date", &httpdate::fmt_http_date(now)))))
                    }
                    None => unanswered.push(request),
                }
            }
        });
        repository
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }
}

impl Drop for Repository {
    fn drop(&mut self) {
        self.server.unblock();
    }
}
