//! Dumps: the store's records as one file, or the list of its deleted records, generated while they are sent.
//!
//! A generation always produces the same bytes. A range request is therefore served by generating the dump again and
//! discarding the bytes before the range.

use crate::error::{Error, Result};
use crate::output::Format;
use crate::serve::admission::run_cancellable;
use crate::serve::generation::ServedGeneration;
use crate::serve::http::{
    BodyStream, ByteRange, HandlerResult, HttpError, HttpRequest, Precondition, Validators, ok, set_header,
};
use crate::serve::site::Site;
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

/// The response header with the `since` value that a client must send next in order to miss no change.
pub const NEXT_SINCE: HeaderName = HeaderName::from_static("next-since");

const ALL_BYTES: Range<u64> = 0..u64::MAX;
const CHUNK_BYTES: usize = 64 << 10;
/// Clients can request any number of different selections, so the cache of their lengths is bounded.
const MAX_KNOWN_LENGTHS: usize = 256;

/// What a dump contains. The `Debug` form is hashed into the dump's ETag.
#[derive(Clone, Copy, Debug)]
pub enum DumpContent {
    Records(Format),
    /// The IRIs of the deleted records, one a line.
    Deleted,
}

/// Serves a dump, with support for conditional requests, range requests and gzip.
pub async fn handle(site: &Site, request: &HttpRequest, content: DumpContent) -> HandlerResult {
    let generation = site.follower.latest_without_blocking().await?;
    if generation.is_damaged.load(Ordering::Relaxed) {
        return Err(HttpError::unavailable("The store is damaged, so a dump would break off"));
    }
    let next_since = format_time(generation.store.complete_until());
    let mut dump = Dump::new(generation, content, request)?;

    // Ranges are served only from the uncompressed dump. If `If-Range` has another ETag, the whole dump is sent.
    let range = ByteRange::parse(&request.header("range")).filter(|_| {
        let uncompressed = dump.validators();
        request.method == Method::GET
            && uncompressed.allows_range(request)
            && uncompressed.evaluate(request) != Precondition::Failed
    });
    let is_gzipped = range.is_none() && request.accepts_gzip();
    dump.is_gzipped = is_gzipped;
    let validators = dump.validators();

    let mut response = match (validators.evaluate(request), range) {
        (Precondition::Failed, _) => {
            let message = "The store has changed since that dump was made; fetch it again from the start";
            return Err(HttpError::new(StatusCode::PRECONDITION_FAILED, message));
        }
        (Precondition::NotModified, _) => StatusCode::NOT_MODIFIED.into_response(),
        // An empty body would be sent with `Content-Length: 0`, so HEAD gets a stream.
        _ if request.method == Method::HEAD => ok(dump.media_type(), BodyStream::new().1),
        (_, Some(range)) => {
            let permit = site.queues.dumps.admit().await?;
            run_cancellable(move || dump.send_range(range, permit)).await?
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

/// The dump that one request selects from one generation.
struct Dump {
    generation: Arc<ServedGeneration>,
    content: DumpContent,
    selection: Selection,
    /// A hash of everything except the generation that determines the uncompressed bytes.
    variant: u64,
    /// Dumps are compressed here and not by the router's compression layer, whose output depends on timing and so
    /// cannot have a strong ETag.
    is_gzipped: bool,
}

impl Dump {
    fn new(generation: Arc<ServedGeneration>, content: DumpContent, request: &HttpRequest) -> Result<Self, HttpError> {
        let mut selection = Selection::new();
        // Another release may have different rules, and so produce different bytes.
        let mut variant = format!("{} {content:?}", env!("CARGO_PKG_VERSION"));
        match request.parameter("vocabulary") {
            None => {}
            Some("schema") => {
                selection = selection.with_view(View::schema());
                variant += SCHEMA_VIEW.1;
            }
            Some(_) => return Err(HttpError::bad_request("The only other vocabulary is schema")),
        }
        if let Some(since) = request.parameter("since") {
            // The `+` of a time zone offset arrives as a space if it was not percent-encoded.
            let since = parse_time(since).or_else(|error| parse_time(&since.replace(' ', "+")).map_err(|_| error))?;
            selection = selection.with_since(since);
            variant += &format!(" since {}", time::millis(since));
        }
        for profile in request.parameter_values("profile") {
            selection = selection.with_profile(profile);
            variant += &format!(" profile {profile}");
        }
        // An unknown profile must be rejected before the response begins.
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
            format!("\"{}-{:x}{coding}\"", store.version_tag(), self.variant)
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

    fn write(&self, out: &mut RangeWriter<'_>) -> Result<()> {
        if !self.is_gzipped {
            return self.write_plain(out);
        }
        let mut encoder = GzEncoder::new(out, flate2::Compression::fast());
        if let Err(error) = self.write_plain(&mut encoder) {
            // The encoder writes the gzip trailer when it is dropped, which would make a truncated dump look complete.
            encoder.get_mut().wanted = 0..0;
            return Err(error);
        }
        encoder.try_finish().map_err(Error::Output)
    }

    /// The length in bytes. It is measured by generating the whole dump, on the first range request for this
    /// generation.
    fn length(&self) -> Result<u64> {
        let etag = self.validators().etag;
        let known = || self.generation.dump_lengths.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(length) = known().get(&etag) {
            return Ok(*length);
        }
        let mut counter = RangeWriter { position: 0, wanted: ALL_BYTES, send: &|_| true };
        self.write(&mut counter)?;
        let mut known = known();
        if known.len() >= MAX_KNOWN_LENGTHS {
            known.clear();
        }
        known.insert(etag, counter.position);
        Ok(counter.position)
    }

    fn send_range(self, range: ByteRange, permit: OwnedSemaphorePermit) -> HandlerResult {
        let length = self.length()?;
        let Some(bytes) = range.within(length) else {
            let message = format!("The dump has {length} bytes");
            let mut response = HttpError::new(StatusCode::RANGE_NOT_SATISFIABLE, message).into_response();
            set_header(&mut response, header::CONTENT_RANGE, &format!("bytes */{length}"));
            return Ok(response);
        };
        let mut response = self.send(bytes.clone(), permit);
        *response.status_mut() = StatusCode::PARTIAL_CONTENT;
        set_header(&mut response, header::CONTENT_RANGE, &format!("bytes {}-{}/{length}", bytes.start, bytes.end - 1));
        set_header(&mut response, header::CONTENT_LENGTH, &(bytes.end - bytes.start).to_string());
        Ok(response)
    }

    fn send(self, wanted: Range<u64>, permit: OwnedSemaphorePermit) -> Response {
        let media_type = self.media_type();
        let (stream, body) = BodyStream::new();
        tokio::task::spawn_blocking(move || {
            self.write_to_client(wanted, stream);
            drop(permit);
        });
        ok(media_type, body)
    }

    fn write_to_client(&self, wanted: Range<u64>, stream: BodyStream) {
        // A client that stalls is disconnected, which also ends this wait.
        let send = |chunk: &[u8]| match chunk {
            [] => !stream.is_closed(),
            _ => Handle::current().block_on(stream.send(chunk.to_vec())),
        };
        let end = wanted.end;
        let mut out = RangeWriter { position: 0, wanted, send: &send };
        let is_whole = self.write(&mut out).is_ok() || out.position >= end;
        if is_whole { stream.finish() } else { stream.abort("the store cannot be read") }
    }
}

/// Forwards only the bytes in the `wanted` range. Writing past the range fails, which stops the export early.
struct RangeWriter<'a> {
    position: u64,
    wanted: Range<u64>,
    /// Returns `false` if the client has disconnected. It receives empty chunks while the bytes before the range are
    /// skipped.
    send: &'a dyn Fn(&[u8]) -> bool,
}

impl Write for RangeWriter<'_> {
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
