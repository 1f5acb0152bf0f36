//! The HTTP types that all handlers use.
//!
//! A `request` is read completely before it is handled. `negotiation` chooses the format of the `response`, and
//! `conditional` evaluates preconditions and ranges.

mod conditional;
mod negotiation;
mod request;
mod response;

pub(super) use conditional::{ByteRange, Precondition, Validators};
pub(super) use negotiation::{FormatPreference, Offer, RDF_OFFERS, Representation};
pub(super) use request::HttpRequest;
pub(super) use response::{
    BodyStream, CLIENT_CLOSED_REQUEST, HTML, HandlerResult, HttpError, end_without_error, iri_to_uri, ok, set_header,
};
