//! HTTP as the routes see it, whatever they serve.
//!
//! A `request` is read whole. `negotiation` finds the format that it asks for, and `range` the part.
//! A `response` has all its body at once, or is a `stream`.

mod negotiation;
mod range;
mod request;
mod response;
mod stream;

pub(super) use negotiation::{Offer, Preference, RDF_OFFERS};
pub(super) use range::ByteRange;
pub(super) use request::HttpRequest;
pub(super) use response::{HTML, Refusal, Reply, ascii_address, ok, set_header};
pub(super) use stream::BodyStream;
