//! The command line: flags become settings, and summaries become exit codes.

mod console;
mod destination;
mod flags;
#[cfg(feature = "store")]
mod harvest;
#[cfg(feature = "store")]
mod query;
mod records;
#[cfg(feature = "store")]
mod serve;
#[cfg(feature = "store")]
mod store;

use clap::{CommandFactory, Parser, Subcommand};
use escidoc_rdf::{Error, Result, printable};
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

/// Turns eSciDoc and PubMan records into RDF, validates them with SHACL and loads them into a store
#[derive(Parser)]
#[command(
    name = "escidoc-rdf",
    version,
    max_term_width = 110,
    after_help = "\
Examples:
  escidoc-rdf convert export/ --base https://data.example.org/ -o dump.ttl
  escidoc-rdf validate export/ -o report.html
  escidoc-rdf load export/ --store store --base https://data.example.org/
  escidoc-rdf query --store store --named output-by-year

Exit status:
  0  done
  1  some input was unreadable, held no record or was left out; for validate, also any violation
  2  could not run"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Convert(records::Convert),
    Validate(records::Validate),
    #[cfg(feature = "store")]
    Load(store::Load),
    #[cfg(feature = "store")]
    Harvest(harvest::Harvest),
    #[cfg(feature = "store")]
    Query(query::Query),
    #[cfg(feature = "store")]
    Export(store::Export),
    #[cfg(feature = "store")]
    Stats(store::Stats),
    #[cfg(feature = "store")]
    Serve(serve::Serve),
    #[cfg(feature = "store")]
    Backup(store::Backup),
    #[cfg(feature = "store")]
    Compact(store::Compact),
    /// Print completions for a shell
    #[command(
        after_help = "Examples:\n  escidoc-rdf completions bash > ~/.local/share/bash-completion/completions/escidoc-rdf"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page, or write one for each command into a folder
    #[command(after_help = "Examples:\n  escidoc-rdf man | man -l -\n  escidoc-rdf man ~/.local/share/man/man1")]
    Man {
        /// The folder
        dir: Option<PathBuf>,
    },
    #[cfg(feature = "store")]
    #[command(hide = true)]
    Worker,
}

/// Whether all the input was taken.
type Outcome = Result<bool>;

pub fn run() -> ExitCode {
    match dispatch(Cli::parse().command) {
        Ok(is_complete) => ExitCode::from(u8::from(!is_complete)),
        Err(Error::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(error) => {
            console::say(&format!("error: {}\n", printable(&error.to_string())));
            ExitCode::from(2)
        }
    }
}

fn dispatch(command: Command) -> Outcome {
    match command {
        Command::Convert(command) => command.run(),
        Command::Validate(command) => command.run(),
        #[cfg(feature = "store")]
        Command::Load(command) => command.run(),
        #[cfg(feature = "store")]
        Command::Harvest(command) => command.run(),
        #[cfg(feature = "store")]
        Command::Query(command) => command.run(),
        #[cfg(feature = "store")]
        Command::Export(command) => command.run(),
        #[cfg(feature = "store")]
        Command::Stats(command) => command.run(),
        #[cfg(feature = "store")]
        Command::Serve(command) => command.run(),
        #[cfg(feature = "store")]
        Command::Backup(command) => command.run(),
        #[cfg(feature = "store")]
        Command::Compact(command) => command.run(),
        #[cfg(feature = "store")]
        Command::Worker => escidoc_rdf::serve::work().map(|()| true),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "escidoc-rdf", &mut script);
            print(script)
        }
        Command::Man { dir: None } => {
            clap_mangen::Man::new(Cli::command()).render(&mut io::stdout()).map(|()| true).map_err(Error::Output)
        }
        Command::Man { dir: Some(path) } => {
            let written = std::fs::create_dir_all(&path).and_then(|()| clap_mangen::generate_to(Cli::command(), &path));
            written.map(|()| true).map_err(|source| Error::File { path, source })
        }
    }
}

fn print(data: impl AsRef<[u8]>) -> Outcome {
    io::stdout().write_all(data.as_ref()).and_then(|()| io::stdout().flush()).map(|()| true).map_err(Error::Output)
}
