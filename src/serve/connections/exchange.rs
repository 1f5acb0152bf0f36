//! One request, from its headers to the last byte of its response.

use super::access_log::LogEntry;
use super::activity::Activity;
use axum::body::{Body, Bytes};
use axum::response::Response;
use hyper::body::{Body as HttpBody, Frame, SizeHint};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

/// It ends when it is dropped, also if the client has gone before there was a response.
pub(super) struct Exchange {
    activity: Arc<Activity>,
    log_entry: Option<LogEntry>,
}

impl Exchange {
    pub fn begin(activity: Arc<Activity>, log_entry: Option<LogEntry>) -> Self {
        activity.begin_exchange();
        Self { activity, log_entry }
    }

    /// It lasts as long as the response's body.
    pub fn answer_with(mut self, response: Response) -> Response<ExchangeBody> {
        if let Some(entry) = &mut self.log_entry {
            entry.status = response.status().as_u16();
        }
        response.map(|body| ExchangeBody { body, exchange: self })
    }
}

impl Drop for Exchange {
    fn drop(&mut self) {
        self.activity.end_exchange();
        if let Some(entry) = self.log_entry.take() {
            entry.write();
        }
    }
}

pub(super) struct ExchangeBody {
    body: Body,
    exchange: Exchange,
}

impl HttpBody for ExchangeBody {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Self::Error>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(cx));
        if let (Some(Ok(frame)), Some(entry)) = (&frame, &mut self.exchange.log_entry) {
            entry.bytes += frame.data_ref().map_or(0, |data| data.len() as u64);
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
