//! `/health`, for a monitor.

use super::http::{Reply, ok, set_header};
use super::site::Site;
use axum::http::{StatusCode, header};
use serde_json::json;

/// It is 503 also while an earlier generation is still served, since the operator must then act.
pub(super) fn answer(site: &Site) -> Reply {
    let generation = site.follower.latest_after_checking_files();
    let store = &generation.store;
    let is_readable = !site.follower.is_behind() && store.check_first_record().is_ok();
    let health = json!({
        "status": if is_readable { "ok" } else { "unreadable" },
        "generation": store.generation_number(),
        "last_load": store.last_load_time(),
        "records": store.record_count(),
    });
    let mut response = ok("application/json", format!("{health}\n"));
    *response.status_mut() = if is_readable { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
    set_header(&mut response, header::CACHE_CONTROL, "no-store");
    Ok(response)
}
