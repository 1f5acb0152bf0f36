//! Oxigraph's `ORDER BY` may panic on values that have no total order, such as 9 < 10 < "5" < 9.
//! That is a property of the query, and becomes its error.

use crate::error::QueryError;
use std::any::Any;
use std::panic::{self, AssertUnwindSafe};

fn is_from_sorting(payload: &(dyn Any + Send)) -> bool {
    payload.downcast_ref::<&str>().is_some_and(|message| message.contains("does not correctly implement a total order"))
}

/// Keeps the panic hook from reporting what [`Query`](super::Query) turns into an error: that Oxigraph has met values
/// in `ORDER BY` that have no total order. Other panics are reported as before. A program may call it once, at its start.
pub fn silence_sorting_panics() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !is_from_sorting(panic.payload()) {
            report(panic);
        }
    }));
}

/// Runs a part of an evaluation by Oxigraph. After an error, that evaluation must not go on.
pub(super) fn catch<T>(evaluate: impl FnOnce() -> T) -> Result<T, QueryError> {
    panic::catch_unwind(AssertUnwindSafe(evaluate)).map_err(|payload| {
        if !is_from_sorting(&*payload) {
            panic::resume_unwind(payload);
        }
        QueryError::Evaluation("ORDER BY mixes values that have no common order; sort by their STR()".to_owned())
    })
}
