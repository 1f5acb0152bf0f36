//! The protocol between the server and a worker.
//!
//! The server writes lines of JSON: one [`WorkerSetup`], and then a [`WorkerTask`] for each query. The worker responds
//! in frames: one byte for the kind, four for the length (big-endian), and the content.

use crate::query::ProtocolDataset;
use crate::serve::generation::GenerationSerial;
use crate::serve::http::{FormatPreference, HttpError};
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::io::{self, Write};
use tokio::io::{AsyncRead, AsyncReadExt};

/// The exit status of a worker that took too much memory.
pub(super) const OUT_OF_MEMORY: i32 = 3;

/// The first message to a worker.
#[derive(Serialize, Deserialize)]
pub(super) struct WorkerSetup {
    pub store: OsString,
    pub memory_mb: u64,
    pub uses_index: bool,
}

/// A query, and the generation to run it on. The server chooses the generation, so that all routes serve the same one.
#[derive(Serialize, Deserialize)]
pub(super) struct WorkerTask {
    #[serde(rename = "question")]
    pub query: WorkerQuery,
    pub serial: GenerationSerial,
    pub location: OsString,
}

/// A query as a client sent it, with the client's preference for the format of the result.
#[derive(Serialize, Deserialize)]
pub struct WorkerQuery {
    pub text: String,
    pub dataset: ProtocolDataset,
    pub preference: FormatPreference,
    pub exact_csv: bool,
}

/// A part of a worker's response, which consists of the media type, any number of chunks, and `Done` or `Error`.
pub(super) enum WorkerFrame {
    MediaType(String),
    Chunk(Vec<u8>),
    Done,
    /// Its content is two bytes of HTTP status, and the message.
    Error(HttpError),
}

impl WorkerFrame {
    pub fn write(self, out: &mut impl Write) -> io::Result<()> {
        let (kind, content) = match self {
            Self::MediaType(name) => (b'M', name.into_bytes()),
            Self::Chunk(bytes) => (b'D', bytes),
            Self::Done => (b'.', Vec::new()),
            Self::Error(HttpError { status, message }) => {
                (b'!', [&status.as_u16().to_be_bytes(), message.as_bytes()].concat())
            }
        };
        let length = (content.len() as u32).to_be_bytes();
        out.write_all(&[&[kind][..], &length, &content].concat())?;
        out.flush()
    }

    pub async fn read(source: &mut (impl AsyncRead + Unpin)) -> io::Result<Self> {
        let kind = source.read_u8().await?;
        let mut content = vec![0; source.read_u32().await? as usize];
        source.read_exact(&mut content).await?;
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Ok(match (kind, content.split_first_chunk()) {
            (b'M', _) => Self::MediaType(text(&content)),
            (b'D', _) => Self::Chunk(content),
            (b'.', _) => Self::Done,
            (b'!', Some((status, message))) => {
                let status = StatusCode::from_u16(u16::from_be_bytes(*status)).map_err(io::Error::other)?;
                Self::Error(HttpError::new(status, text(message)))
            }
            _ => return Err(io::ErrorKind::InvalidData.into()),
        })
    }
}
