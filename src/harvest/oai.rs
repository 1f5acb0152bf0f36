//! OAI-PMH 2.0. The envelope is read by pattern, so that a malformed record costs only itself.

use super::client::Client;
use super::{Harvest, Spool};
use crate::error::{Error, Result};
use crate::finding::{Observer, Progress, Stage};
use crate::mapping::links::segment;
use crate::store::{parse_time, time};
use regex::Regex;
use std::collections::HashSet;
use std::sync::LazyLock;

/// How often a list is begun again because its token has expired.
const MAX_RESTARTS: u32 = 3;

struct Page {
    date: Option<String>,
    by_second: bool,
    /// The code and the text.
    error: Option<(String, String)>,
    token: Option<String>,
    total: Option<u64>,
    identifiers: Vec<String>,
}

/// The attributes and the text of each element with this local name, among those that matter here.
fn elements<'t>(xml: &'t str, name: &'t str) -> impl Iterator<Item = (&'t str, String)> {
    static ELEMENT: LazyLock<Regex> = LazyLock::new(|| {
        let start = r"<(?:[\w.-]+:)?(responseDate|granularity|error|resumptionToken|header)(\s[^>]*?)??";
        let text = r"(?:/>|>\s*(?:<(?:[\w.-]+:)?identifier>)?(?:<!\[CDATA\[((?s).*?)\]\]>|([^<]*)))";
        Regex::new(&[start, text].concat()).expect("the pattern is valid")
    });
    ELEMENT.captures_iter(xml).filter(move |found| &found[1] == name).map(|found| {
        let group = |number| found.get(number).map(|group| group.as_str());
        let escaped = group(4).unwrap_or_default().trim();
        let text = group(3).map_or_else(|| quick_xml::escape::unescape(escaped).unwrap_or(escaped.into()), Into::into);
        (group(2).unwrap_or_default(), text.into_owned())
    })
}

fn attribute<'t>(attributes: &'t str, name: &str) -> Option<&'t str> {
    attributes.split_once(name)?.1.split(['"', '\'']).nth(1)
}

fn outline(body: &[u8]) -> Result<Page, String> {
    let xml = String::from_utf8_lossy(body);
    let date = elements(&xml, "responseDate").next().ok_or("the answer is no OAI-PMH response")?.1;
    if !xml.rsplit_once("</").is_some_and(|(_, end)| end.contains("OAI-PMH") && end.contains('>')) {
        return Err("the answer is cut off".to_owned());
    }
    let identifiers: Vec<String> = elements(&xml, "header").map(|(_, identifier)| identifier).collect();
    // What stands inside a record is the record's own.
    let tail = ["</record>", ":record>"].iter().filter_map(|end| xml.rfind(end)).max().map_or(&*xml, |at| &xml[at..]);
    let token = elements(tail, "resumptionToken").last();
    let error = if identifiers.is_empty() { elements(&xml, "error").next() } else { None };
    Ok(Page {
        date: parse_time(&date).ok().map(|date| time::stamp(time::millis(date))),
        by_second: elements(tail, "granularity").any(|(_, granularity)| granularity.contains("hh")),
        error: error.map(|(attributes, text)| (attribute(attributes, "code").unwrap_or_default().to_owned(), text)),
        total: token.as_ref().and_then(|(attributes, _)| attribute(attributes, "completeListSize")?.parse().ok()),
        token: token.map(|(_, token)| token).filter(|token| !token.is_empty()),
        identifiers,
    })
}

pub(super) fn fetch(
    harvest: &Harvest,
    client: &Client<'_>,
    spool: &mut Spool,
    observer: &mut dyn Observer,
) -> Result<()> {
    let url = |arguments: &str| {
        format!("{}{}verb={arguments}", harvest.url, if harvest.url.contains('?') { '&' } else { '?' })
    };
    let (_, identity) = client.fetch(&url("Identify"), None, observer, |answer| outline(&answer.body))?;
    if !spool.is_resumed {
        spool.progress.began = identity.date;
    }
    let sets: Vec<Option<&String>> =
        if harvest.sets.is_empty() { vec![None] } else { harvest.sets.iter().map(Some).collect() };
    // After an interruption, a second round asks for what has changed since the first pages were fetched.
    let again = spool.progress.began.clone().filter(|_| spool.is_resumed).map(Some);
    let rounds: Vec<Option<String>> = [spool.progress.since.clone()].into_iter().chain(again).collect();
    let (mut restarts, mut visited) = (0, HashSet::new());
    while let Some(since) = rounds.get(spool.progress.list / sets.len()) {
        let arguments = match &spool.progress.position {
            Some(token) => format!("ListRecords&resumptionToken={}", segment(token)),
            None => {
                let from = since
                    .as_deref()
                    .map(|since| if identity.by_second { since } else { since.get(..10).unwrap_or(since) });
                let pairs = [
                    ("metadataPrefix", Some(&*harvest.prefix)),
                    ("set", sets[spool.progress.list % sets.len()].map(|s| &**s)),
                    ("from", from),
                ];
                pairs
                    .iter()
                    .filter_map(|(name, value)| Some(format!("&{name}={}", segment((*value)?))))
                    .fold("ListRecords".to_owned(), |all, pair| all + &pair)
            }
        };
        let (answer, page) = client.fetch(&url(&arguments), None, observer, |answer| outline(&answer.body))?;
        match &page.error {
            Some((code, _)) if code == "noRecordsMatch" => spool.advance(None)?,
            Some((code, _)) if code == "badResumptionToken" && restarts < MAX_RESTARTS => {
                // A list has no stated order, so no later start would be safe.
                (restarts, spool.progress.position, spool.progress.records) = (restarts + 1, None, 0);
                visited.clear();
            }
            Some((code, text)) => {
                return Err(Error::Harvest(format!(
                    "{}: the server sent the OAI-PMH error {code}: {text}",
                    harvest.url
                )));
            }
            None if !visited.insert((spool.progress.list, page.token.clone(), page.identifiers.first().cloned())) => {
                return Err(Error::Harvest(format!(
                    "{}: the server's resumption tokens go round in a circle",
                    harvest.url
                )));
            }
            None => {
                if !page.identifiers.is_empty() {
                    spool.keep(&answer.body, "xml")?;
                }
                let done = spool.progress.records + page.identifiers.len() as u64;
                spool.progress.records = if page.token.is_some() { done } else { 0 };
                observer.progress(&Progress { stage: Stage::Fetching, done, total: page.total });
                spool.advance(page.token)?;
            }
        }
    }
    Ok(())
}
