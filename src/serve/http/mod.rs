//! HTTP as the routes see it, whatever they serve.
//!
//! A `request` is read whole. `negotiation` finds the format that it asks for, and `range` the part.
//! It may be `conditional` on what the client already has.
//! A `response` has all its body at once, or is a `stream`.

mod conditional;
mod negotiation;
mod range;
mod request;
mod response;
mod stream;

pub(super) use conditional::{Precondition, Validators};
pub(super) use negotiation::{Offer, Preference, RDF_OFFERS};
pub(super) use range::ByteRange;
pub(super) use request::HttpRequest;
pub(super) use response::{CLIENT_HAS_GONE, HTML, Refusal, Reply, ascii_address, ok, set_header};
pub(super) use stream::{BodyStream, ending_without_error};
