//! OAI-PMH 2.0. A record's identifier is its IRI, and its datestamp the time of the load that changed it.

use super::http::{Call, Reply, ok};
use super::{Shared, dublin_core};
use crate::error::Error;
use crate::output::{Format, RecordWriter};
use crate::store::{Entry, Store, parse_time, time};
use quick_xml::escape::escape;

/// Each prefix with its schema and namespace.
const FORMATS: [(&str, &str, &str); 2] = [
    ("oai_dc", "http://www.openarchives.org/OAI/2.0/oai_dc.xsd", "http://www.openarchives.org/OAI/2.0/oai_dc/"),
    ("rdf", "http://www.openarchives.org/OAI/2.0/rdf.xsd", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
];

enum Failure {
    /// An error code of the protocol, and its explanation.
    Protocol(&'static str, String),
    Store(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Store(error)
    }
}

type Answer<T> = Result<T, Failure>;

fn refuse<T>(code: &'static str, message: &str) -> Answer<T> {
    Err(Failure::Protocol(code, message.to_owned()))
}

fn element(name: &str, text: &str) -> String {
    format!("<{name}>{}</{name}>", escape(text))
}

/// A list request. Its token is the request itself and the next key, so the server keeps no state,
/// a load does not spoil it, and every page is one seek away.
struct List<'a> {
    prefix: &'a str,
    set: &'a str,
    from: &'a str,
    until: &'a str,
    next: &'a str,
}

struct Provider<'a> {
    shared: &'a Shared,
    store: &'a Store,
    call: &'a Call,
}

/// `asked_at` must have been taken before the store was opened, or a harvester could miss a load.
pub(super) fn answer(shared: &Shared, store: &Store, call: &Call, asked_at: i64) -> Reply {
    let (content, repeats_request) = match (Provider { shared, store, call }).verb() {
        Ok(content) => (content, true),
        Err(Failure::Store(error)) => return Err(error.into()),
        Err(Failure::Protocol(code, message)) => {
            (format!("<error code=\"{code}\">{}</error>", escape(&message)), !matches!(code, "badVerb" | "badArgument"))
        }
    };
    let arguments = call.arguments.iter().filter(|_| repeats_request);
    let attributes: String = arguments.map(|(name, value)| format!(" {name}=\"{}\"", escape(value))).collect();
    let xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<OAI-PMH xmlns=\"http://www.openarchives.org/OAI/2.0/\" \
         xmlns:xsi=\"http://www.w3.org/2001/XMLSchema-instance\" \
         xsi:schemaLocation=\"http://www.openarchives.org/OAI/2.0/ http://www.openarchives.org/OAI/2.0/OAI-PMH.xsd\">\n\
         {}\n<request{attributes}>{}oai</request>\n{content}\n</OAI-PMH>\n",
        element("responseDate", &time::stamp(asked_at)),
        escape(&call.root),
    );
    Ok(ok("text/xml", xml))
}

impl Provider<'_> {
    fn verb(&self) -> Answer<String> {
        let verbs: Vec<&str> = self.call.all("verb").collect();
        let has_token = self.call.argument("resumptionToken").is_some();
        let (required, optional): (&[&str], &[&str]) = match verbs[..] {
            ["ListRecords" | "ListIdentifiers" | "ListSets"] if has_token => (&["resumptionToken"], &[]),
            ["ListRecords" | "ListIdentifiers"] => (&["metadataPrefix"], &["from", "until", "set"]),
            ["Identify" | "ListSets"] => (&[], &[]),
            ["ListMetadataFormats"] => (&[], &["identifier"]),
            ["GetRecord"] => (&["identifier", "metadataPrefix"], &[]),
            _ => return refuse("badVerb", "The request must have one of the six verbs of OAI-PMH, once"),
        };
        self.check(required, optional)?;
        let content = match verbs[0] {
            "Identify" => self.identify(),
            "ListSets" => self.sets(has_token)?,
            "ListMetadataFormats" => {
                self.call.argument("identifier").map(|identifier| self.find(identifier)).transpose()?;
                let format = |(prefix, schema, namespace)| {
                    let parts = [
                        element("metadataPrefix", prefix),
                        element("schema", schema),
                        element("metadataNamespace", namespace),
                    ];
                    format!("<metadataFormat>{}</metadataFormat>\n", parts.concat())
                };
                FORMATS.map(format).concat()
            }
            "GetRecord" => {
                let ((key, entry), mut out) = (self.find(self.argument("identifier"))?, String::new());
                self.record(key, &entry, known_prefix(self.argument("metadataPrefix"))?, &mut out)?;
                out
            }
            verb => self.list(verb == "ListRecords", has_token)?,
        };
        Ok(format!("<{0}>\n{content}</{0}>", verbs[0]))
    }

    fn argument(&self, name: &'static str) -> &str {
        self.call.argument(name).unwrap_or_default()
    }

    fn check(&self, required: &[&str], optional: &[&str]) -> Answer<()> {
        let arguments = &self.call.arguments;
        let is_unfit = |c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}');
        for (index, (name, value)) in arguments.iter().enumerate() {
            if name != "verb" && !required.contains(&&**name) && !optional.contains(&&**name) {
                return refuse(
                    "badArgument",
                    &format!("This request takes only: verb {}", [required, optional].concat().join(" ")),
                );
            } else if arguments[..index].iter().any(|(earlier, _)| earlier == name)
                || value.is_empty()
                || value.contains(is_unfit)
            {
                return refuse("badArgument", &format!("The argument {name} must stand once, with a valid value"));
            }
        }
        match required.iter().find(|name| arguments.iter().all(|(given, _)| given != *name)) {
            Some(name) => refuse("badArgument", &format!("The argument {name} is missing")),
            None => Ok(()),
        }
    }

    fn identify(&self) -> String {
        let server = &self.shared.server;
        let facts = [
            ("repositoryName", server.description.title()),
            ("baseURL", &format!("{}oai", self.call.root)),
            ("protocolVersion", "2.0"),
            ("adminEmail", &server.admin_email),
            ("earliestDatestamp", &time::stamp(self.store.ledger.state.published.first().copied().unwrap_or_default())),
            ("deletedRecord", "persistent"),
            ("granularity", "YYYY-MM-DDThh:mm:ssZ"),
            ("compression", "gzip"),
        ];
        facts.map(|(name, text)| element(name, text) + "\n").concat()
    }

    fn sets(&self, has_token: bool) -> Answer<String> {
        let profiles = &self.store.ledger.state.profiles;
        if has_token {
            return refuse("badResumptionToken", "The sets fit in one response");
        } else if profiles.is_empty() {
            return refuse("noSetHierarchy", "The store is empty, and so has no sets");
        }
        let name = |profile: &str| element("setName", &format!("Records with the profile {profile}"));
        Ok(profiles
            .keys()
            .map(|profile| format!("<set>{}{}</set>\n", element("setSpec", profile), name(profile)))
            .collect())
    }

    fn find<'k>(&self, identifier: &'k str) -> Answer<(&'k str, Entry)> {
        let key = identifier.strip_prefix(self.store.base()).unwrap_or_default();
        self.store
            .ledger
            .index
            .get(key)?
            .map_or_else(|| refuse("idDoesNotExist", "No record has this identifier"), |entry| Ok((key, entry)))
    }

    fn header(&self, key: &str, entry: &Entry, out: &mut String) {
        out.push_str(if entry.content.is_some() { "<header>" } else { "<header status=\"deleted\">" });
        out.push_str(&element("identifier", &[self.store.base(), key].concat()));
        out.push_str(&element("datestamp", &time::stamp(self.store.ledger.state.time_of(entry))));
        out.extend(entry.profiles.iter().map(|profile| element("setSpec", profile)));
        out.push_str("</header>\n");
    }

    fn record(&self, key: &str, entry: &Entry, prefix: &str, out: &mut String) -> Answer<()> {
        out.push_str("<record>");
        self.header(key, entry, out);
        if let Some(content) = &entry.content {
            let lines = self.store.ledger.packs.lines(content)?;
            out.push_str("<metadata>");
            if prefix == "oai_dc" {
                dublin_core::write(&[self.store.base(), key].concat(), &lines, &self.shared.labels, out);
            } else {
                let mut document = Vec::new();
                RecordWriter::write_one(Format::RdfXml, &lines, &mut document)?;
                out.push_str(String::from_utf8_lossy(&document).split_once("?>").map_or("", |(_, root)| root));
            }
            out.push_str("</metadata>");
        }
        out.push_str("</record>\n");
        Ok(())
    }

    fn list(&self, with_metadata: bool, has_token: bool) -> Answer<String> {
        let parts: Vec<&str> = self.argument("resumptionToken").split('~').collect();
        let (list, span) = match parts[..] {
            _ if !has_token => {
                let [prefix, set, from, until] =
                    ["metadataPrefix", "set", "from", "until"].map(|name| self.argument(name));
                let span = span(from, until)?;
                (List { prefix: known_prefix(prefix)?, set, from, until, next: "" }, span)
            }
            [prefix, set, from, until, ..]
                if parts.len() > 4 && known_prefix(prefix).is_ok() && span(from, until).is_ok() =>
            {
                let next = self.argument("resumptionToken").splitn(5, '~').last().unwrap_or_default();
                self.find(&[self.store.base(), next].concat())
                    .or_else(|_| refuse("badResumptionToken", "The token is not of this store"))?;
                (List { prefix, set, from, until, next }, span(from, until)?)
            }
            _ => return refuse("badResumptionToken", "The token is malformed"),
        };
        let (ledger, mut out, mut count) = (&self.store.ledger, String::new(), 0);
        for entry in ledger.index.from(list.next)? {
            let (key, entry) = entry?;
            if !span.contains(&ledger.state.time_of(&entry))
                || !list.set.is_empty() && !entry.profiles.iter().any(|set| set == list.set)
            {
                continue;
            } else if count == self.shared.server.oai_page_size {
                return Ok(
                    out + &element("resumptionToken", &[list.prefix, list.set, list.from, list.until, &key].join("~"))
                );
            } else if with_metadata {
                self.record(&key, &entry, list.prefix, &mut out)?;
            } else {
                self.header(&key, &entry, &mut out);
            }
            count += 1;
        }
        if count == 0 {
            return refuse("noRecordsMatch", "No record matches");
        }
        Ok(out + if has_token { "<resumptionToken/>" } else { "" })
    }
}

fn known_prefix(prefix: &str) -> Answer<&str> {
    if FORMATS.iter().any(|format| format.0 == prefix) {
        Ok(prefix)
    } else {
        refuse("cannotDisseminateFormat", "The prefixes are oai_dc and rdf")
    }
}

/// The milliseconds from the start of `from` to the end of `until`. Either may be empty.
fn span(from: &str, until: &str) -> Answer<std::ops::Range<i64>> {
    let start = |text: &str| {
        let is_granular = text.len() == 10 || text.len() == 20 && text.ends_with('Z');
        let time = parse_time(text).ok().filter(|_| is_granular).map(time::millis);
        time.map_or_else(|| refuse("badArgument", "A date must be written 2026-03-13 or 2026-03-13T10:15:00Z"), Ok)
    };
    let first = if from.is_empty() { i64::MIN } else { start(from)? };
    let end =
        if until.is_empty() { i64::MAX } else { start(until)? + if until.len() == 10 { 86_400_000 } else { 1000 } };
    if first >= end || !from.is_empty() && !until.is_empty() && from.len() != until.len() {
        return refuse("badArgument", "from and until must have one granularity, and from must not be the later");
    }
    Ok(first..end)
}
