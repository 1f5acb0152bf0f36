//! What the server reports to monitoring systems: the store's `status` at `/health`, and Prometheus `metrics`.

mod metrics;
mod status;

pub(super) use metrics::{RequestMetrics, metrics};
pub(super) use status::{StatusMonitor, health};
