//! Harvests over OAI-PMH 2.0, with one `ListRecords` list for each set.
//!
//! If a harvest was interrupted and resumed, a second round of lists fetches what has changed since it started.

use super::client::{Client, FetchedPage};
use super::oai_page::{OaiError, OaiPage};
use super::source::Source;
use super::spool::Spool;
use crate::error::{Error, Result};
use crate::findings::{Observer, Progress, Stage};
use crate::record::path_segment;
use std::collections::HashSet;

/// How often one run restarts a list because its resumption token has expired.
const MAX_RESTARTS: u32 = 3;

/// Fetches the pages of an OAI-PMH source into the spool.
pub(super) struct OaiHarvest<'a> {
    pub source: &'a Source,
    pub client: &'a Client<'a>,
    pub spool: &'a mut Spool,
    pub observer: &'a mut dyn Observer,
}

/// The names and values of a request's arguments.
type Arguments = Vec<(&'static str, String)>;

/// What to do after a page of a list.
enum ListStep {
    Continue {
        token: String,
    },
    Complete,
    TokenExpired,
    /// The list does not continue, but there is no evidence that it is complete.
    Truncated,
}

impl OaiHarvest<'_> {
    pub fn fetch(mut self) -> Result<()> {
        let (_, identify) = self.request("Identify", &[])?;
        if !self.spool.is_resumed {
            self.spool.progress.started_at = identify.date;
        }
        let lists = self.lists(identify.has_second_granularity);
        while let Some(list) = lists.get(self.spool.progress.list) {
            self.fetch_list(list)?;
            self.spool.finish_list()?;
        }
        Ok(())
    }

    /// The arguments of the first request of each list.
    fn lists(&self, has_second_granularity: bool) -> Vec<Arguments> {
        let progress = &self.spool.progress;
        let mut start_times = vec![progress.since.as_deref()];
        if self.spool.is_resumed && progress.started_at.is_some() {
            start_times.push(progress.started_at.as_deref());
        }
        let mut sets: Vec<Option<&String>> = self.source.sets.iter().map(Some).collect();
        if sets.is_empty() {
            sets.push(None);
        }
        let in_granularity =
            |time: &str| if has_second_granularity { time } else { time.get(..10).unwrap_or(time) }.to_owned();
        let mut lists = Vec::new();
        for since in start_times {
            for set in &sets {
                let mut arguments = vec![("metadataPrefix", self.source.prefix.clone())];
                arguments.extend(set.map(|set| ("set", set.clone())));
                arguments.extend(since.map(|since| ("from", in_granularity(since))));
                lists.push(arguments);
            }
        }
        lists
    }

    fn fetch_list(&mut self, list: &Arguments) -> Result<()> {
        let mut step = self.first_step(list)?;
        let mut restarts = 0;
        let mut visited = HashSet::new();
        loop {
            match step {
                ListStep::Complete => return Ok(()),
                ListStep::Truncated => return self.handle_truncation(),
                ListStep::Continue { token } => self.spool.advance_to(token)?,
                ListStep::TokenExpired if restarts == MAX_RESTARTS => {
                    return Err(self.failure("the server sent the OAI-PMH error badResumptionToken again and again"));
                }
                ListStep::TokenExpired => {
                    // OAI-PMH does not define the order of a list, so it is only safe to restart from the beginning.
                    self.spool.rewind_to(self.spool.progress.list);
                    restarts += 1;
                    visited.clear();
                }
            }
            step = self.process_page(list, &mut visited)?;
        }
    }

    /// Fetches this run's first page of a list. Servers reject an expired token in many different ways, so any
    /// failure of a token from an earlier run restarts the list.
    fn first_step(&mut self, list: &Arguments) -> Result<ListStep> {
        let has_saved_token = self.spool.progress.position.is_some();
        let step = self.process_page(list, &mut HashSet::new());
        let cause = match &step {
            Err(Error::Harvest(cause)) if has_saved_token => cause.as_str(),
            Ok(ListStep::Truncated) if has_saved_token => "it gave no complete list",
            _ => return step,
        };
        let message = format!("Beginning the list again, because the last run's resumption token failed: {cause}");
        self.client.report_retry(&message, self.observer)?;
        Ok(ListStep::TokenExpired)
    }

    /// Fetches and spools the page at the current position. To detect cycles, `visited` has the resumption token and
    /// the first identifier of each earlier page.
    fn process_page(&mut self, list: &Arguments, visited: &mut HashSet<[Option<String>; 2]>) -> Result<ListStep> {
        let token = self.spool.progress.position.clone();
        let is_first = token.is_none();
        let arguments = token.map_or_else(|| list.clone(), |token| vec![("resumptionToken", token)]);
        let (fetched, page) = self.request("ListRecords", &arguments)?;
        if page.has_error("badResumptionToken") {
            return Ok(ListStep::TokenExpired);
        }
        if let Some(OaiError { code, text }) = &page.error
            && code != "noRecordsMatch"
        {
            return Err(self.failure(&format!("the server sent the OAI-PMH error {code}: {text}")));
        }
        if page.has_rdf_metadata {
            return Err(Error::Setting(format!(
                "{}: the prefix {} gives RDF/XML, and a harvest takes only eSciDoc and PubMan records; \
                 to mirror an escidoc-rdf server, fetch its /dump.nt",
                self.source.url, self.source.prefix
            )));
        }
        if !visited.insert([page.token.clone(), page.identifiers.first().cloned()]) {
            return Err(self.failure("the server's resumption tokens go round in a circle"));
        }
        if !page.identifiers.is_empty() {
            self.spool.add_page(&fetched.body, "xml")?;
        }
        let progress = &mut self.spool.progress;
        progress.records += page.identifiers.len() as u64;
        progress.expected_records = page.list_size.or(progress.expected_records);
        self.observer.progress(&Progress {
            stage: Stage::Fetching,
            done: progress.records,
            total: progress.expected_records,
        });
        Ok(self.step_after(page, is_first))
    }

    fn step_after(&self, page: OaiPage, is_first: bool) -> ListStep {
        let progress = &self.spool.progress;
        let is_empty_list = is_first && page.has_error("noRecordsMatch");
        let is_a_last_page = !page.identifiers.is_empty() || page.token.is_some();
        if let Some(token) = page.token.filter(|token| !token.is_empty()) {
            return ListStep::Continue { token };
        }
        let is_complete = match progress.expected_records {
            Some(size) => progress.records >= size,
            None => is_empty_list || is_a_last_page,
        };
        if is_complete { ListStep::Complete } else { ListStep::Truncated }
    }

    /// Fails, and makes the next run restart the list.
    ///
    /// Some servers always miscount, and that must not keep a store empty forever. So a list that ends at the same
    /// position twice is accepted, and marked as incomplete.
    fn handle_truncation(&mut self) -> Result<()> {
        let progress = &mut self.spool.progress;
        let truncation = (progress.list, progress.records);
        if progress.truncations.contains(&truncation) {
            progress.has_incomplete_list = true;
            return Ok(());
        }
        progress.truncations.push(truncation);
        let cause = match progress.expected_records {
            Some(size) => format!("the list broke off after {} of its {size} records", progress.records),
            None => format!("the list broke off after {} records, with an answer that has none", progress.records),
        };
        self.spool.rewind_to(self.spool.progress.list);
        self.spool.write_progress()?;
        Err(self.failure(&cause))
    }

    fn failure(&self, cause: &str) -> Error {
        Error::Harvest(format!("{}: {cause}", self.source.url))
    }

    fn request(&mut self, verb: &str, arguments: &[(&str, String)]) -> Result<(FetchedPage, OaiPage)> {
        let separator = if self.source.url.contains('?') { '&' } else { '?' };
        let mut url = format!("{}{separator}verb={verb}", self.source.url);
        for (name, value) in arguments {
            url += &format!("&{name}={}", path_segment(value));
        }
        self.client.fetch(&url, None, self.observer, |fetched| OaiPage::read(&fetched.body))
    }
}
