//! What the server and a worker say to each other.
//!
//! The server writes lines of JSON: one [`WorkerSetup`], and then a [`WorkerTask`] for each query. The worker
//! answers in frames: a byte for the kind, four for the length (big-endian), and the content.

use crate::query::ProtocolDataset;
use crate::serve::generation::GenerationSerial;
use crate::serve::http::{Preference, Refusal};
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::io::{self, Write};
use tokio::io::{AsyncRead, AsyncReadExt};

/// The exit status of a worker that took too much memory.
pub(super) const OUT_OF_MEMORY: i32 = 3;

#[derive(Serialize, Deserialize)]
pub(super) struct WorkerSetup {
    pub store: OsString,
    pub memory_mb: u64,
    pub uses_index: bool,
}

/// A question, and the generation to ask. The server names it, so that all routes show the same one.
#[derive(Serialize, Deserialize)]
pub(super) struct WorkerTask {
    pub question: Question,
    pub serial: GenerationSerial,
    pub location: OsString,
}

#[derive(Serialize, Deserialize)]
pub(in crate::serve) struct Question {
    pub text: String,
    pub dataset: ProtocolDataset,
    pub preference: Preference,
    pub exact_csv: bool,
}

/// An answer is its media type, any number of chunks, and one of the two endings.
pub(super) enum Frame {
    MediaType(String),
    Chunk(Vec<u8>),
    Done,
    /// Its content is two bytes of HTTP status, and the message.
    Refused(Refusal),
}

impl Frame {
    pub fn write(self, out: &mut impl Write) -> io::Result<()> {
        let (kind, content) = match self {
            Self::MediaType(name) => (b'M', name.into_bytes()),
            Self::Chunk(bytes) => (b'D', bytes),
            Self::Done => (b'.', Vec::new()),
            Self::Refused(Refusal { status, message }) => {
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
                Self::Refused(Refusal::new(status, text(message)))
            }
            _ => return Err(io::ErrorKind::InvalidData.into()),
        })
    }
}
