//! The `serve` command.

use crate::cli::exit_status::ExitStatus;
use crate::cli::output::destination::is_standard_stream;
use crate::cli::output::terminal::print_stderr;
use crate::cli::store_flags::{DescriptionFlags, check_for_index, seconds};
use clap::Args;
use escidoc_rdf::serve::Server;
use escidoc_rdf::store::Store;
use escidoc_rdf::{Error, Result};
use std::fs::File;
use std::net::TcpListener;
use std::path::PathBuf;
use std::time::Duration;

/// Publish a store over HTTP: SPARQL, a query page, records, dumps and OAI-PMH
///
/// The server only reads, and follows loads without a restart.
#[derive(Args)]
#[command(after_help = "\
Examples:
  escidoc-rdf serve --store store
  escidoc-rdf serve --store store --public-url https://example.org/data/ --title 'Our publications' \\
      --license https://creativecommons.org/publicdomain/zero/1.0/ --admin-email library@example.org")]
pub struct ServeArgs {
    /// The store's folder
    #[arg(long, env = "ESCIDOC_RDF_STORE", value_name = "DIR")]
    store: PathBuf,
    /// The address to listen on; port 0 takes a free one
    #[arg(long, env = "ESCIDOC_RDF_BIND", value_name = "HOST:PORT", default_value = "127.0.0.1:7878")]
    bind: String,
    /// The time that a query, a search or a page may take
    #[arg(long, env = "ESCIDOC_RDF_TIMEOUT", value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    timeout: Duration,
    /// The queries that run at once; half of them may take over two seconds
    #[arg(long, env = "ESCIDOC_RDF_MAX_QUERIES", value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u16).range(1..=1024))]
    max_queries: u16,
    /// The searches that run at once, and as many requests of each other kind [default: one for each core, from 2 to 16]
    #[arg(long, env = "ESCIDOC_RDF_MAX_REQUESTS", value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    max_requests: Option<u16>,
    /// The memory that one query may take
    #[arg(long, env = "ESCIDOC_RDF_QUERY_MEMORY", value_name = "MB", default_value_t = 1024, value_parser = clap::value_parser!(u64).range(64..))]
    query_memory: u64,
    /// The connections that are open at once
    #[arg(long, env = "ESCIDOC_RDF_MAX_CONNECTIONS", value_name = "N", default_value_t = 2048, value_parser = clap::value_parser!(u16).range(1..))]
    max_connections: u16,
    /// Append a line for each request to this file, or without one or with - to the standard output
    #[arg(long, env = "ESCIDOC_RDF_ACCESS_LOG", value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    access_log: Option<PathBuf>,
    /// Use plain Oxigraph, without the store's index and the planner
    #[arg(long)]
    no_index: bool,
    /// The records in one OAI-PMH response
    #[arg(long, env = "ESCIDOC_RDF_OAI_PAGE_SIZE", value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u16).range(1..))]
    oai_page_size: u16,
    /// The address that OAI-PMH gives for questions
    #[arg(long, env = "ESCIDOC_RDF_ADMIN_EMAIL", value_name = "ADDRESS", default_value = "admin@example.org")]
    admin_email: String,
    #[command(flatten)]
    metadata: DescriptionFlags,
}

impl ServeArgs {
    pub fn run(self) -> Result<ExitStatus> {
        #[cfg(target_os = "linux")]
        return_free_memory_sooner();
        let mut server = Server::new(&self.store, current_executable()?, ["worker"])?
            .with_description(self.metadata.description()?)
            .with_admin_email(&self.admin_email)
            .with_timeout(self.timeout)
            .with_max_queries(self.max_queries.into())
            .with_max_connections(self.max_connections.into())
            .with_query_memory(self.query_memory)
            .with_index(!self.no_index)
            .with_oai_page_size(self.oai_page_size.into());
        if let Some(count) = self.max_requests {
            server = server.with_max_requests(count.into());
        }
        server = match &self.access_log {
            None => server,
            Some(path) if is_standard_stream(path) => server.with_access_log(std::io::stdout()),
            Some(path) => {
                let file = File::options().append(true).create(true).open(path);
                server.with_access_log(file.map_err(|source| Error::File { path: path.clone(), source })?)
            }
        };
        let cannot_listen = |error| Error::Setting(format!("cannot listen on {}: {error}", self.bind));
        let listener = TcpListener::bind(&self.bind).map_err(cannot_listen)?;
        let address = listener.local_addr().map_err(cannot_listen)?;
        server.run(listener, || {
            print_stderr(&format!("Listening on http://{address}/\n"));
            if let (false, Ok(store)) = (self.no_index, Store::open(&self.store)) {
                check_for_index(&store);
            }
        })?;
        Ok(ExitStatus::Done)
    }
}

/// mimalloc keeps freed memory for a second by default. On a flooded server, that is more than all the memory in use.
#[cfg(target_os = "linux")]
fn return_free_memory_sooner() {
    /// `mi_option_purge_delay` in `mimalloc.h`, for which the crate has no constant.
    const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
    const MILLISECONDS: std::ffi::c_long = 50;
    // SAFETY: Setting an option is not thread-safe, and the server has not started any threads yet.
    unsafe { libmimalloc_sys::mi_option_set_default(PURGE_DELAY, MILLISECONDS) }
}

fn current_executable() -> Result<PathBuf> {
    // On Linux this path still refers to the running program after an upgrade has replaced its file.
    let running = PathBuf::from(format!("/proc/{}/exe", std::process::id()));
    if running.exists() {
        return Ok(running);
    }
    std::env::current_exe().map_err(|error| Error::Setting(format!("cannot find this program: {error}")))
}
