//! The whole store as one file, written as it is sent.
//!
//! A generation always gives the same bytes. So a part of a dump is the whole written anew, with all
//! before that part thrown away.

use super::follower::ServedGeneration;
use super::http::{BodyStream, ByteRange, HttpRequest, Refusal, Reply, ok, set_header};
use super::site::{MAX_DUMPS, Site};
use crate::error::Result;
use crate::output::Format;
use crate::store::Selection;
use crate::view::{SCHEMA_VIEW, View};
use axum::http::{Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::sync::{Arc, PoisonError};
use tokio::runtime::Handle;
use tokio::sync::OwnedSemaphorePermit;
use xxhash_rust::xxh3::xxh3_64;

const ALL_BYTES: Range<u64> = 0..u64::MAX;

pub(super) fn answer(site: &Site, request: &HttpRequest, format: Format) -> Reply {
    let view = match request.argument("vocabulary") {
        None => None,
        Some("schema") => Some(View::schema()),
        Some(_) => return Err(Refusal::bad_request("The only other vocabulary is schema")),
    };
    let dump = Dump { generation: site.follower.latest(), format, view };
    let tag = dump.tag();
    let mut response = if is_known(request, &tag) {
        StatusCode::NOT_MODIFIED.into_response()
    } else if request.method == Method::HEAD {
        // An empty body would state a length of 0.
        ok(format.syntax().media_type(), BodyStream::new().1)
    } else if let Some(range) = range_asked_for(request, &tag) {
        dump.part(range, take_turn(site)?)?
    } else {
        dump.send(ALL_BYTES, take_turn(site)?)
    };
    // The whole may be sent compressed, and so as other bytes. A part never is.
    let is_weak = response.status() != StatusCode::PARTIAL_CONTENT;
    set_header(&mut response, header::ETAG, &[if is_weak { "W/" } else { "" }, &tag].concat());
    set_header(&mut response, header::ACCEPT_RANGES, "bytes");
    set_header(&mut response, header::CACHE_CONTROL, "no-cache");
    Ok(response)
}

fn is_known(request: &HttpRequest, tag: &str) -> bool {
    let known_tags = request.header("if-none-match");
    known_tags.split(',').map(str::trim).any(|known| known == "*" || known.trim_start_matches("W/") == tag)
}

/// A client that has the start of another dump gets the whole of this one.
fn range_asked_for(request: &HttpRequest, tag: &str) -> Option<ByteRange> {
    let condition = request.header("if-range");
    ByteRange::parse(&request.header("range")).filter(|_| condition.is_empty() || condition == tag)
}

fn take_turn(site: &Site) -> Result<OwnedSemaphorePermit, Refusal> {
    let turn = Arc::clone(&site.dump_turns).try_acquire_owned();
    turn.map_err(|_| Refusal::unavailable(format!("{MAX_DUMPS} dumps are being sent; try again soon")))
}

struct Dump {
    generation: Arc<ServedGeneration>,
    format: Format,
    view: Option<View>,
}

impl Dump {
    fn tag(&self) -> String {
        // Another release may have other rules, and so give other bytes.
        let rules = self.view.as_ref().map(|_| format!("-{:x}", xxh3_64(SCHEMA_VIEW.1.as_bytes()))).unwrap_or_default();
        format!("\"{}-{}{rules}\"", self.generation.store.edition(), self.format.syntax().file_extension())
    }

    fn write(&self, out: &mut PartWriter<'_>) -> Result<()> {
        let buffered = BufWriter::with_capacity(64 << 10, out);
        let selection = self.view.clone().map_or_else(Selection::new, |view| Selection::new().with_view(view));
        self.generation.store.export(&selection, self.format, buffered, &mut ())?;
        Ok(())
    }

    /// It is measured once for each generation, when the first part is asked for.
    fn length(&self) -> Result<u64> {
        let known = || self.generation.dump_bytes.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(length) = known().get(&self.tag()) {
            return Ok(*length);
        }
        let mut counter = PartWriter { position: 0, wanted: ALL_BYTES, send: &|_| true };
        self.write(&mut counter)?;
        known().insert(self.tag(), counter.position);
        Ok(counter.position)
    }

    fn part(self, range: ByteRange, turn: OwnedSemaphorePermit) -> Reply {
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
        let media_type = self.format.syntax().media_type();
        let (stream, body) = BodyStream::new();
        tokio::task::spawn_blocking(move || {
            self.write_to_client(wanted, stream);
            drop(turn);
        });
        ok(media_type, body)
    }

    fn write_to_client(&self, wanted: Range<u64>, stream: BodyStream) {
        // A client that stalls loses its connection, which ends this wait too.
        let send = |chunk: &[u8]| Handle::current().block_on(stream.send(chunk.to_vec()));
        let mut out = PartWriter { position: 0, wanted, send: &send };
        let is_whole = self.write(&mut out).is_ok() || out.is_past_the_part();
        if is_whole { stream.finish() } else { stream.cut_off("the store cannot be read") }
    }
}

/// Sends the wanted bytes on. It fails after them, which ends the export.
struct PartWriter<'a> {
    position: u64,
    wanted: Range<u64>,
    /// Gives `false` if the client has gone.
    send: &'a dyn Fn(&[u8]) -> bool,
}

impl PartWriter<'_> {
    fn is_past_the_part(&self) -> bool {
        self.position >= self.wanted.end
    }
}

impl Write for PartWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let index_of = |position: u64| position.saturating_sub(self.position).min(bytes.len() as u64) as usize;
        let wanted = &bytes[index_of(self.wanted.start)..index_of(self.wanted.end)];
        if self.is_past_the_part() || !wanted.is_empty() && !(self.send)(wanted) {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        self.position += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
