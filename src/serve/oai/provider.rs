//! Handles the six verbs of OAI-PMH: finds the records, sets or formats that a request asks for.

use super::arguments::{ListRequest, MetadataFormat, OaiErrorCode, OaiProtocolError, OaiRequest};
use super::response::{OaiContent, OaiResponse};
use super::sets::{ListedRecord, set_specs};
use crate::error::Error;
use crate::record::RecordKey;
use crate::serve::http::{HandlerResult, HttpRequest, ok};
use crate::serve::site::Site;
use crate::store::{ChangeFilter, Store, StoredRecord, time};

/// A page ends early with the record that brings it to this many bytes of N-Triples.
const MAX_PAGE_BYTES: usize = 4 << 20;

/// Why a request failed. A protocol error is reported in the XML, and a store error as an HTTP error.
enum OaiFailure {
    Protocol(OaiProtocolError),
    Store(Error),
}

impl From<OaiProtocolError> for OaiFailure {
    fn from(error: OaiProtocolError) -> Self {
        Self::Protocol(error)
    }
}

impl From<Error> for OaiFailure {
    fn from(error: Error) -> Self {
        Self::Store(error)
    }
}

/// Serves `/oai`.
pub fn handle(site: &Site, request: &HttpRequest) -> HandlerResult {
    let generation = site.follower.latest();
    let store = &generation.store;
    let provider = OaiProvider { store, page_size: site.settings.oai_page_size };
    let content = match provider.content_for(request) {
        Ok(content) => content,
        Err(OaiFailure::Protocol(error)) => OaiContent::Error(error),
        Err(OaiFailure::Store(error)) => return Err(error.into()),
    };
    // A harvester uses `responseDate` as its next `from`, so it must not be later than any change that the response
    // lacks.
    let date = time::millis(store.complete_until());
    Ok(ok("text/xml", OaiResponse { site, store, request, date }.write(&content)?))
}

/// Finds the content of a response in one generation of the store.
struct OaiProvider<'s> {
    store: &'s Store,
    page_size: usize,
}

impl<'s> OaiProvider<'s> {
    fn content_for(&self, request: &HttpRequest) -> Result<OaiContent<'s>, OaiFailure> {
        let profiles = self.store.profile_names();
        Ok(match OaiRequest::parse(request, &profiles)? {
            OaiRequest::Identify => OaiContent::Identify,
            OaiRequest::ListSets if profiles.is_empty() => {
                OaiContent::Error(OaiErrorCode::NoSetHierarchy.with_message("The store is empty, and so has no sets"))
            }
            OaiRequest::ListSets => OaiContent::Sets(set_specs(self.store)?),
            OaiRequest::ListMetadataFormats { identifier } => {
                let record = identifier.map(|identifier| self.find(identifier)).transpose()?;
                let supports = |format: &MetadataFormat| record.as_ref().is_none_or(|record| format.supports(record));
                OaiContent::MetadataFormats(MetadataFormat::ALL.into_iter().filter(supports).collect())
            }
            OaiRequest::GetRecord { identifier, format } => {
                let record = self.find(identifier)?;
                let format = format?;
                if !format.supports(&record) {
                    return Err(OaiErrorCode::CannotDisseminateFormat
                        .with_message("Only a publication has this format")
                        .into());
                }
                OaiContent::Record(ListedRecord::read(record)?, format)
            }
            OaiRequest::List(list) => self.page_of(&list)?,
        })
    }

    fn find(&self, identifier: &str) -> Result<StoredRecord<'s>, OaiFailure> {
        let record = match RecordKey::of_iri(identifier, self.store.base()) {
            Some(key) => self.store.record(&key)?,
            None => None,
        };
        Ok(record.ok_or(OaiErrorCode::IdDoesNotExist.with_message("No record has this identifier"))?)
    }

    fn page_of(&self, list: &ListRequest<'_>) -> Result<OaiContent<'s>, OaiFailure> {
        // A store keeps the keys of deleted records, so a token with an unknown key comes from another store.
        if let Some(next) = &list.next
            && self.store.record(next)?.is_none()
        {
            return Err(OaiErrorCode::BadResumptionToken.with_message("The token is not of this store").into());
        }
        let profiles = Vec::from_iter(list.set().and_then(|set| self.store.profile_names().take(set)));
        let other_set = list.set().filter(|_| profiles.is_empty());
        let candidates = self.store.changes(ChangeFilter { times: list.times.clone(), profiles }, list.next.as_ref());
        let listed = |record: StoredRecord<'s>| -> Result<Option<ListedRecord<'s>>, Error> {
            if !list.format.supports(&record) {
                return Ok(None);
            }
            match other_set {
                Some(set) => ListedRecord::read_in_set(record, set),
                None => ListedRecord::read(record).map(Some),
            }
        };
        let mut all = candidates.filter_map(|record| record.and_then(listed).transpose());
        let mut records = Vec::new();
        let mut bytes = 0;
        while records.len() < self.page_size && bytes < MAX_PAGE_BYTES {
            let Some(record) = all.next().transpose()? else { break };
            let record = if list.with_metadata { record } else { record.header_only() };
            bytes += record.lines.as_ref().map_or(0, String::len);
            records.push(record);
        }
        if records.is_empty() {
            return Err(OaiErrorCode::NoRecordsMatch.with_message("No record matches").into());
        }
        let token = match all.next().transpose()? {
            Some(following) => Some(list.token_for(&following.stored.key)),
            // The last page of a list of several pages has an empty token.
            None => list.next.as_ref().map(|_| String::new()),
        };
        Ok(OaiContent::List { records, format: list.with_metadata.then_some(list.format), token })
    }
}
