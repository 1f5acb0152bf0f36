//! `/metrics`, in the Prometheus text format. Label values are fixed names or numbers, and never come from a client.

use super::status::StoreStatus;
use crate::serve::http::{CLIENT_CLOSED_REQUEST, ok, set_header};
use crate::store::{Run, RunOutcome, parse_time, time};
use axum::http::header;
use axum::response::Response;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

/// The upper bounds of the latency histogram, in seconds.
const BUCKETS: [f64; 12] = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0];

/// The request counters and the latency histogram of one route.
#[derive(Clone, Default)]
struct RouteMetrics {
    by_status: BTreeMap<u16, u64>,
    /// The number of requests that took at most each of the [`BUCKETS`].
    within_bucket: [u64; BUCKETS.len()],
    total_seconds: f64,
}

/// The request metrics of all routes.
#[derive(Default)]
pub struct RequestMetrics {
    by_route: Mutex<BTreeMap<&'static str, RouteMetrics>>,
}

/// Records a request when it is dropped, so that the request counts even if the client disconnects before the response.
pub struct RequestTimer<'m> {
    metrics: &'m RequestMetrics,
    started: Instant,
    pub route: &'static str,
    pub status: u16,
}

impl Drop for RequestTimer<'_> {
    fn drop(&mut self) {
        let seconds = self.started.elapsed().as_secs_f64();
        let mut by_route = self.metrics.by_route();
        let route = by_route.entry(self.route).or_default();
        *route.by_status.entry(self.status).or_default() += 1;
        route.total_seconds += seconds;
        for (count, bound) in route.within_bucket.iter_mut().zip(BUCKETS) {
            *count += u64::from(seconds <= bound);
        }
    }
}

impl RequestMetrics {
    fn by_route(&self) -> MutexGuard<'_, BTreeMap<&'static str, RouteMetrics>> {
        self.by_route.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn start_timer(&self, route: &'static str) -> RequestTimer<'_> {
        RequestTimer { metrics: self, started: Instant::now(), route, status: CLIENT_CLOSED_REQUEST }
    }
}

/// Serves `/metrics`.
pub fn metrics(status: &StoreStatus, requests: &RequestMetrics) -> Response {
    let mut exposition = Exposition::default();
    exposition.add_store(status);
    exposition.add_requests(&requests.by_route().clone());
    let mut response = ok("text/plain; version=0.0.4", exposition.text);
    set_header(&mut response, header::CACHE_CONTROL, "no-store");
    response
}

/// A document in the Prometheus text exposition format.
#[derive(Default)]
struct Exposition {
    text: String,
}

fn unix_seconds(stamp: &str) -> i64 {
    parse_time(stamp).map_or(0, time::millis) / 1000
}

impl Exposition {
    fn describe(&mut self, name: &str, kind: &str, help: &str) {
        self.text += &format!("# HELP escidoc_rdf_{name} {help}\n# TYPE escidoc_rdf_{name} {kind}\n");
    }

    fn sample(&mut self, name: &str, labels: &[(&str, &dyn Display)], value: impl Display) {
        let labels: Vec<String> = labels.iter().map(|(label, value)| format!("{label}=\"{value}\"")).collect();
        let labels = if labels.is_empty() { String::new() } else { format!("{{{}}}", labels.join(",")) };
        self.text += &format!("escidoc_rdf_{name}{labels} {value}\n");
    }

    fn gauge(&mut self, name: &str, help: &str, value: impl Display) {
        self.describe(name, "gauge", help);
        self.sample(name, &[], value);
    }

    fn add_store(&mut self, status: &StoreStatus) {
        let time_of = |run: &Option<Run>| run.as_ref().map_or(0, |run| unix_seconds(&run.time));
        let last_run = status.last_run.as_ref();
        self.gauge("store_readable", "Whether /health answers with 200.", u8::from(status.is_readable));
        self.gauge("generation", "The number of the generation that is served.", status.generation);
        self.gauge("records", "The records in the store.", status.records);
        self.gauge("triples", "The triples in the store.", status.triples);
        self.gauge("last_load_timestamp_seconds", "When the store last changed.", unix_seconds(&status.last_load));
        self.gauge(
            "last_run_timestamp_seconds",
            "When the last load or harvest ended, or 0.",
            time_of(&status.last_run),
        );
        self.gauge(
            "last_success_timestamp_seconds",
            "When the last that succeeded ended, or 0.",
            time_of(&status.last_success),
        );
        self.describe("last_run_outcome", "gauge", "1 for the outcome of the last load or harvest.");
        for outcome in RunOutcome::ALL {
            let is_the_last = last_run.is_some_and(|run| run.outcome == outcome);
            self.sample("last_run_outcome", &[("outcome", &outcome)], u8::from(is_the_last));
        }
    }

    fn add_requests(&mut self, by_route: &BTreeMap<&str, RouteMetrics>) {
        self.describe("http_requests_total", "counter", "The requests, by route and status.");
        for (route, metrics) in by_route {
            for (status, count) in &metrics.by_status {
                self.sample("http_requests_total", &[("route", route), ("status", status)], count);
            }
        }
        self.describe("http_request_duration_seconds", "histogram", "The time until a response began.");
        for (route, metrics) in by_route {
            let all: u64 = metrics.by_status.values().sum();
            for (bound, count) in BUCKETS.iter().zip(metrics.within_bucket) {
                self.sample("http_request_duration_seconds_bucket", &[("route", route), ("le", bound)], count);
            }
            self.sample("http_request_duration_seconds_bucket", &[("route", route), ("le", &"+Inf")], all);
            self.sample("http_request_duration_seconds_sum", &[("route", route)], metrics.total_seconds);
            self.sample("http_request_duration_seconds_count", &[("route", route)], all);
        }
    }
}
