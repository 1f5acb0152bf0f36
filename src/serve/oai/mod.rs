//! OAI-PMH 2.0. A record's identifier is its IRI, and its datestamp the time of the load that changed it.
//!
//! `arguments` judges a request by itself. This file finds what it asks for in the store, and `response` writes
//! that, with each record's `sets`. A record is given in RDF, or is `offered` in `dublin_core` or `openaire`.

mod arguments;
mod dublin_core;
mod offered;
mod openaire;
mod resource_types;
mod response;
mod sets;

use crate::error::Error;
use crate::indexing::OPENAIRE;
use crate::record::RecordKey;
use crate::serve::http::{HttpRequest, Reply, ok};
use crate::serve::site::Site;
use crate::store::{ChangeFilter, Store, StoredRecord, time};
use arguments::{ErrorCode, ListRequest, MetadataFormat, OaiRequest, ProtocolError};
use response::{OaiContent, OaiResponse};
use sets::ListedRecord;

/// A page ends with the record that brings it to this many bytes of N-Triples, however few records it has by then.
const MAX_PAGE_BYTES: usize = 4 << 20;

/// Why a request gets no content.
enum OaiFailure {
    Protocol(ProtocolError),
    Store(Error),
}

impl From<ProtocolError> for OaiFailure {
    fn from(error: ProtocolError) -> Self {
        Self::Protocol(error)
    }
}

impl From<Error> for OaiFailure {
    fn from(error: Error) -> Self {
        Self::Store(error)
    }
}

pub(super) fn answer(site: &Site, request: &HttpRequest) -> Reply {
    let generation = site.follower.latest();
    let store = &generation.store;
    let provider = OaiProvider { store, page_size: site.settings.oai_page_size };
    let content = match provider.content_for(request) {
        Ok(content) => content,
        Err(OaiFailure::Protocol(error)) => OaiContent::Error(error),
        Err(OaiFailure::Store(error)) => return Err(error.into()),
    };
    // A harvester goes on from this date, so it must not be later than any change that the response lacks.
    let date = time::millis(store.complete_until());
    Ok(ok("text/xml", OaiResponse { site, store, request, date }.write(&content)?))
}

struct OaiProvider<'s> {
    store: &'s Store,
    page_size: usize,
}

impl<'s> OaiProvider<'s> {
    fn content_for(&self, request: &HttpRequest) -> Result<OaiContent<'s>, OaiFailure> {
        let sets = sets::names(self.store);
        Ok(match OaiRequest::parse(request, &sets)? {
            OaiRequest::Identify => OaiContent::Identify,
            OaiRequest::ListSets if sets.is_empty() => {
                OaiContent::Error(ErrorCode::NoSetHierarchy.because("The store is empty, and so has no sets"))
            }
            OaiRequest::ListSets => OaiContent::Sets(sets),
            OaiRequest::ListMetadataFormats { identifier } => {
                let record = identifier.map(|identifier| self.find(identifier)).transpose()?;
                let fits = |format: &MetadataFormat| record.as_ref().is_none_or(|record| format.fits(record));
                OaiContent::MetadataFormats(MetadataFormat::ALL.into_iter().filter(fits).collect())
            }
            OaiRequest::GetRecord { identifier, format } => {
                let record = self.find(identifier)?;
                let format = format?;
                if !format.fits(&record) {
                    return Err(ErrorCode::CannotDisseminateFormat
                        .because("Only a publication has this format")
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
        Ok(record.ok_or(ErrorCode::IdDoesNotExist.because("No record has this identifier"))?)
    }

    fn page_of(&self, list: &ListRequest<'_>) -> Result<OaiContent<'s>, OaiFailure> {
        // A store never forgets a key.
        if let Some(next) = &list.next
            && self.store.record(next)?.is_none()
        {
            return Err(ErrorCode::BadResumptionToken.because("The token is not of this store").into());
        }
        let is_openaire = list.set() == Some(OPENAIRE);
        let profiles = Vec::from_iter(list.set().filter(|_| !is_openaire).map(str::to_owned));
        let candidates = self.store.changes(ChangeFilter { times: list.times.clone(), profiles }, list.next.as_ref());
        let listed = |record: StoredRecord<'s>| -> Result<Option<ListedRecord<'s>>, Error> {
            if !list.format.fits(&record) {
                return Ok(None);
            }
            let record = ListedRecord::read(record)?;
            Ok(if is_openaire { record.for_openaire() } else { Some(record) })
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
            return Err(ErrorCode::NoRecordsMatch.because("No record matches").into());
        }
        let token = match all.next().transpose()? {
            Some(following) => Some(list.token_for(&following.stored.key)),
            // An empty token ends a list of several pages.
            None => list.next.as_ref().map(|_| String::new()),
        };
        Ok(OaiContent::List { records, format: list.with_metadata.then_some(list.format), token })
    }
}
