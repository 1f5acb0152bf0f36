//! `/health`, for a monitor.

use super::http::{ok, set_header};
use super::status::StoreStatus;
use crate::store::Run;
use axum::http::{StatusCode, header};
use axum::response::Response;
use serde_json::json;

pub(super) fn answer(status: &StoreStatus) -> Response {
    // The reason for a failure names files and servers, which are not the client's business.
    let describe = |run: &Run| json!({"time": run.time, "command": run.command, "outcome": run.outcome});
    let health = json!({
        "status": if status.is_readable { "ok" } else { "unreadable" },
        "generation": status.generation,
        "last_load": status.last_load,
        "records": status.records,
        "last_run": status.last_run.as_ref().map(describe),
        "last_success": status.last_success.as_ref().map(|run| &run.time),
    });
    let mut response = ok("application/json", format!("{health}\n"));
    *response.status_mut() = if status.is_readable { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
    set_header(&mut response, header::CACHE_CONTROL, "no-store");
    response
}
