//! The whole store as one file, written as it is sent.

use super::http::{Call, Refusal, Reply, Stream, ok, set};
use super::{Generation, Shared};
use crate::output::Format;
use crate::store::Selection;
use axum::body::Body;
use axum::http::{Method, StatusCode, header};
use std::io::{self, BufWriter, Write};
use std::sync::Arc;
use std::time::Duration;
use tokio::runtime::Handle;

pub(super) const MAX_DUMPS: usize = 32;
/// A client that reads nothing for this long is dropped.
const PATIENCE: Duration = Duration::from_secs(60);

pub(super) fn answer(shared: &Shared, generation: Arc<Generation>, call: &Call) -> Reply {
    let format = Format::from_path(call.path.as_ref()).unwrap_or_default();
    let state = &generation.store.ledger.state;
    // Weak, because the same tag stands for the plain and the compressed bytes.
    let tag = format!(
        "\"{}-{:x}-{}\"",
        state.generation,
        state.published.last().unwrap_or(&0),
        format.syntax().file_extension()
    );
    let is_known = call
        .header("if-none-match")
        .split(',')
        .map(str::trim)
        .any(|known| known == "*" || known.trim_start_matches("W/") == tag);
    let body =
        if is_known || call.method == Method::HEAD { Stream::new().1 } else { stream(shared, generation, format)? };
    let mut response = ok(format.syntax().media_type(), if is_known { Body::empty() } else { body });
    if is_known {
        *response.status_mut() = StatusCode::NOT_MODIFIED;
    }
    set(&mut response, header::ETAG, &format!("W/{tag}"));
    set(&mut response, header::CACHE_CONTROL, "no-cache");
    Ok(response)
}

fn stream(shared: &Shared, generation: Arc<Generation>, format: Format) -> Result<Body, Refusal> {
    let busy =
        |_| Refusal(StatusCode::SERVICE_UNAVAILABLE, format!("{MAX_DUMPS} dumps are being sent; try again soon"));
    let turn = Arc::clone(&shared.dumps).try_acquire_owned().map_err(busy)?;
    let (stream, body) = Stream::new();
    tokio::task::spawn_blocking(move || {
        let _turn = turn;
        let out = BufWriter::with_capacity(64 << 10, Sender(&stream));
        match generation.store.export(&Selection::new(), format, out, &mut ()) {
            Ok(_) => stream.finish(),
            Err(_) => stream.cut_off("the store cannot be read".to_owned()),
        }
    });
    Ok(body)
}

struct Sender<'a>(&'a Stream);

impl Write for Sender<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_sent = Handle::current()
            .block_on(async { tokio::time::timeout(PATIENCE, self.0.send(bytes.to_vec())).await })
            == Ok(true);
        if is_sent { Ok(bytes.len()) } else { Err(io::ErrorKind::BrokenPipe.into()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
