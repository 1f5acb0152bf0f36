//! The store's records as one file, or the list of its deleted ones, written as it is sent.
//!
//! A generation always gives the same bytes. So a part of a dump is the whole written anew, with all
//! before that part thrown away.

use super::admission::run_cancellable;
use super::generation::ServedGeneration;
use super::http::{BodyStream, ByteRange, HttpRequest, Precondition, Refusal, Reply, Validators, ok, set_header};
use super::site::Site;
use crate::error::{Error, Result};
use crate::output::Format;
use crate::store::{Selection, format_time, parse_time, time};
use crate::view::{SCHEMA_VIEW, View};
use axum::http::{HeaderName, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use flate2::write::GzEncoder;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::sync::atomic::Ordering;
use std::sync::{Arc, PoisonError};
use std::time::{Duration, UNIX_EPOCH};
use tokio::runtime::Handle;
use tokio::sync::OwnedSemaphorePermit;
use xxhash_rust::xxh3::xxh3_64;

/// The `since` with which a follower's next request misses no change.
pub(super) const NEXT_SINCE: HeaderName = HeaderName::from_static("next-since");

const ALL_BYTES: Range<u64> = 0..u64::MAX;
const CHUNK_BYTES: usize = 64 << 10;
/// Clients choose the selections, so only this many of their lengths are kept.
const MAX_KNOWN_LENGTHS: usize = 256;

#[derive(Clone, Copy, Debug)]
pub(super) enum DumpContent {
    Records(Format),
    /// The IRIs of the deleted records, one a line.
    Deleted,
}

pub(super) async fn answer(site: &Site, request: &HttpRequest, content: DumpContent) -> Reply {
    let generation = site.follower.latest_without_blocking().await?;
    if generation.is_damaged.load(Ordering::Relaxed) {
        return Err(Refusal::unavailable("The store is damaged, so a dump would break off"));
    }
    let next_since = format_time(generation.store.complete_until());
    let mut dump = Dump::new(generation, content, request)?;

    // Only the plain bytes are served in parts. A client that names another tag for its part gets the whole.
    let range = ByteRange::parse(&request.header("range")).filter(|_| dump.validators().allows_range(request));
    let range =
        range.filter(|_| request.method == Method::GET && dump.validators().evaluate(request) != Precondition::Failed);
    dump.is_gzipped = range.is_none() && request.accepts_gzip();
    let (validators, is_gzipped) = (dump.validators(), dump.is_gzipped);

    let mut response = match (validators.evaluate(request), range) {
        (Precondition::Failed, _) => {
            let message = "The store has changed since that dump was made; fetch it again from the start";
            return Err(Refusal::new(StatusCode::PRECONDITION_FAILED, message));
        }
        (Precondition::NotModified, _) => StatusCode::NOT_MODIFIED.into_response(),
        // An empty body would state a length of 0.
        _ if request.method == Method::HEAD => ok(dump.media_type(), BodyStream::new().1),
        (_, Some(range)) => {
            let turn = site.queues.dumps.admit().await?;
            run_cancellable(move || dump.send_part(range, turn)).await?
        }
        (_, None) => dump.send(ALL_BYTES, site.queues.dumps.admit().await?),
    };
    if is_gzipped && response.status().is_success() {
        set_header(&mut response, header::CONTENT_ENCODING, "gzip");
    }
    set_header(&mut response, header::ETAG, &validators.etag);
    set_header(&mut response, header::LAST_MODIFIED, &httpdate::fmt_http_date(validators.last_modified));
    set_header(&mut response, NEXT_SINCE, &next_since);
    set_header(&mut response, header::VARY, "Accept-Encoding");
    set_header(&mut response, header::ACCEPT_RANGES, "bytes");
    set_header(&mut response, header::CACHE_CONTROL, "no-cache");
    Ok(response)
}

struct Dump {
    generation: Arc<ServedGeneration>,
    content: DumpContent,
    selection: Selection,
    /// A hash of everything but the generation that decides its plain bytes.
    variant: u64,
    /// It is compressed here and not by the router's layer, whose bytes depend on timing and can have no strong ETag.
    is_gzipped: bool,
}

impl Dump {
    fn new(generation: Arc<ServedGeneration>, content: DumpContent, request: &HttpRequest) -> Result<Self, Refusal> {
        let mut selection = Selection::new();
        // Another release may have other rules, and so give other bytes.
        let mut variant = format!("{} {content:?}", env!("CARGO_PKG_VERSION"));
        match request.argument("vocabulary") {
            None => {}
            Some("schema") => {
                selection = selection.with_view(View::schema());
                variant += SCHEMA_VIEW.1;
            }
            Some(_) => return Err(Refusal::bad_request("The only other vocabulary is schema")),
        }
        if let Some(since) = request.argument("since") {
            // The + of a time zone that was typed into an address arrives as a space.
            let since = parse_time(since).or_else(|error| parse_time(&since.replace(' ', "+")).map_err(|_| error))?;
            selection = selection.with_since(since);
            variant += &format!(" since {}", time::millis(since));
        }
        for profile in request.all("profile") {
            selection = selection.with_profile(profile);
            variant += &format!(" profile {profile}");
        }
        // An unknown profile must be refused before the response begins.
        generation.store.filter_for(&selection)?;
        Ok(Self { generation, content, selection, variant: xxh3_64(variant.as_bytes()), is_gzipped: false })
    }

    fn media_type(&self) -> &'static str {
        match self.content {
            DumpContent::Records(format) => format.syntax().media_type(),
            DumpContent::Deleted => "text/plain",
        }
    }

    fn validators(&self) -> Validators {
        let store = &self.generation.store;
        let mut seconds = store.publication_times().iter().rev().map(|millis| millis / 1000);
        let published = seconds.next().unwrap_or_default();
        let etag = |is_gzipped: bool| {
            let coding = if is_gzipped { "-gzip" } else { "" };
            format!("\"{}-{:x}{coding}\"", store.edition(), self.variant)
        };
        Validators {
            etag: etag(self.is_gzipped),
            equivalent_etag: etag(!self.is_gzipped),
            last_modified: UNIX_EPOCH + Duration::from_secs(published.max(0) as u64),
            is_date_unique: seconds.next() != Some(published),
        }
    }

    fn write_plain(&self, out: impl Write) -> Result<()> {
        let store = &self.generation.store;
        let buffered = BufWriter::with_capacity(CHUNK_BYTES, out);
        match self.content {
            DumpContent::Records(format) => store.export(&self.selection, format, buffered, &mut ()).map(drop),
            DumpContent::Deleted => store.export_deleted(&self.selection, buffered).map(drop),
        }
    }

    fn write(&self, out: &mut PartWriter<'_>) -> Result<()> {
        if !self.is_gzipped {
            return self.write_plain(out);
        }
        let mut encoder = GzEncoder::new(out, flate2::Compression::fast());
        if let Err(error) = self.write_plain(&mut encoder) {
            // The encoder ends its stream when it is dropped, which would make the start of a dump look whole.
            encoder.get_mut().wanted = 0..0;
            return Err(error);
        }
        encoder.try_finish().map_err(Error::Output)
    }

    /// It is measured once for each generation, when the first part is asked for.
    fn length(&self) -> Result<u64> {
        let etag = self.validators().etag;
        let known = || self.generation.dump_bytes.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(length) = known().get(&etag) {
            return Ok(*length);
        }
        let mut counter = PartWriter { position: 0, wanted: ALL_BYTES, send: &|_| true };
        self.write(&mut counter)?;
        let mut known = known();
        if known.len() >= MAX_KNOWN_LENGTHS {
            known.clear();
        }
        known.insert(etag, counter.position);
        Ok(counter.position)
    }

    fn send_part(self, range: ByteRange, turn: OwnedSemaphorePermit) -> Reply {
        let length = self.length()?;
        let Some(bytes) = range.within(length) else {
            let message = format!("The dump has {length} bytes");
            let mut response = Refusal::new(StatusCode::RANGE_NOT_SATISFIABLE, message).into_response();
            set_header(&mut response, header::CONTENT_RANGE, &format!("bytes */{length}"));
            return Ok(response);
        };
        let mut response = self.send(bytes.clone(), turn);
        *response.status_mut() = StatusCode::PARTIAL_CONTENT;
        set_header(&mut response, header::CONTENT_RANGE, &format!("bytes {}-{}/{length}", bytes.start, bytes.end - 1));
        set_header(&mut response, header::CONTENT_LENGTH, &(bytes.end - bytes.start).to_string());
        Ok(response)
    }

    fn send(self, wanted: Range<u64>, turn: OwnedSemaphorePermit) -> Response {
        let media_type = self.media_type();
        let (stream, body) = BodyStream::new();
        tokio::task::spawn_blocking(move || {
            self.write_to_client(wanted, stream);
            drop(turn);
        });
        ok(media_type, body)
    }

    fn write_to_client(&self, wanted: Range<u64>, stream: BodyStream) {
        // A client that stalls loses its connection, which ends this wait too.
        let send = |chunk: &[u8]| match chunk {
            [] => !stream.has_lost_its_client(),
            _ => Handle::current().block_on(stream.send(chunk.to_vec())),
        };
        let end = wanted.end;
        let mut out = PartWriter { position: 0, wanted, send: &send };
        let is_whole = self.write(&mut out).is_ok() || out.position >= end;
        if is_whole { stream.finish() } else { stream.cut_off("the store cannot be read") }
    }
}

/// Sends the wanted bytes on. It fails after them, which ends the export.
struct PartWriter<'a> {
    position: u64,
    wanted: Range<u64>,
    /// Gives `false` if the client has gone. While the bytes before the part are passed over, it gets empty chunks.
    send: &'a dyn Fn(&[u8]) -> bool,
}

impl Write for PartWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let index_of = |position: u64| position.saturating_sub(self.position).min(bytes.len() as u64) as usize;
        let wanted = &bytes[index_of(self.wanted.start)..index_of(self.wanted.end)];
        if self.position >= self.wanted.end || !(self.send)(wanted) {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        self.position += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
