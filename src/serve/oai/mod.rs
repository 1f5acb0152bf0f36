//! OAI-PMH 2.0. A record's identifier is its IRI, and its datestamp the time of the load that changed it.
//!
//! `arguments` judges a request by itself. This file finds what it asks for in the store, and `response` writes
//! that as `xml`, with each record in `dublin_core` or RDF.

mod arguments;
mod dublin_core;
mod response;
mod xml;

use super::http::{HttpRequest, Reply, ok};
use super::site::Site;
use crate::error::Error;
use crate::record::RecordKey;
use crate::store::{ChangeFilter, Store, StoredRecord, time};
use arguments::{ErrorCode, ListRequest, OaiRequest, ProtocolError};
use response::{OaiContent, OaiResponse};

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
        let sets = self.store.profile_names();
        Ok(match OaiRequest::parse(request, &sets)? {
            OaiRequest::Identify => OaiContent::Identify,
            OaiRequest::ListSets if sets.is_empty() => {
                OaiContent::Error(ErrorCode::NoSetHierarchy.because("The store is empty, and so has no sets"))
            }
            OaiRequest::ListSets => OaiContent::Sets(sets),
            OaiRequest::ListMetadataFormats { identifier } => {
                if let Some(identifier) = identifier {
                    self.find(identifier)?;
                }
                OaiContent::MetadataFormats
            }
            OaiRequest::GetRecord { identifier, format } => OaiContent::Record(self.find(identifier)?, format?),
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
        let filter =
            ChangeFilter { times: list.times.clone(), profiles: Vec::from_iter(list.set().map(str::to_owned)) };
        let mut all = self.store.changes(filter, list.next.as_ref())?;
        let records: Vec<StoredRecord<'s>> = all.by_ref().take(self.page_size).collect::<Result<_, _>>()?;
        if records.is_empty() {
            return Err(ErrorCode::NoRecordsMatch.because("No record matches").into());
        }
        let token = match all.next().transpose()? {
            Some(following) => Some(list.token_for(&following.key)),
            // An empty token ends a list of several pages.
            None => list.next.as_ref().map(|_| String::new()),
        };
        Ok(OaiContent::List { records, format: list.with_metadata.then_some(list.format), token })
    }
}
