//! The command line: flags become settings, and summaries become exit codes.
//!
//! Each command has a file with its flags and its `run`. They share `flags`, talk to the user through
//! `console` and `terminal`, and write to a `destination`, which `job_files` has allowed.

mod console;
mod convert;
mod destination;
mod earlier_output;
mod flags;
mod job_files;
mod status;
mod terminal;
mod validate;

#[cfg(feature = "store")]
mod changes;
#[cfg(feature = "store")]
mod export;
#[cfg(feature = "store")]
mod harvest;
#[cfg(feature = "store")]
mod load;
#[cfg(feature = "store")]
mod maintain;
#[cfg(feature = "store")]
mod query;
#[cfg(feature = "store")]
mod restore;
#[cfg(feature = "store")]
mod search;
#[cfg(feature = "store")]
mod serve;
#[cfg(feature = "store")]
mod store_flags;

use clap::{CommandFactory, Parser, Subcommand};
use escidoc_rdf::{Error, Result, printable};
use status::Status;
use std::io;
use std::path::{Path, PathBuf};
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
  escidoc-rdf search --store store tidal carbon
  escidoc-rdf query --store store --named output-by-year

Exit status:
  0  done
  1  some input was unreadable, held no record or was left out; for validate, also any violation; for verify, damage
  2  could not run, or was refused by --max-removed or for lack of --republish"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Convert(convert::Convert),
    Validate(validate::Validate),
    #[cfg(feature = "store")]
    Load(load::Load),
    #[cfg(feature = "store")]
    Harvest(harvest::Harvest),
    #[cfg(feature = "store")]
    Search(search::Search),
    #[cfg(feature = "store")]
    Query(query::Query),
    #[cfg(feature = "store")]
    Export(export::Export),
    #[cfg(feature = "store")]
    Stats(maintain::Stats),
    #[cfg(feature = "store")]
    Serve(serve::Serve),
    #[cfg(feature = "store")]
    Backup(maintain::Backup),
    #[cfg(feature = "store")]
    Restore(restore::Restore),
    #[cfg(feature = "store")]
    Verify(restore::Verify),
    #[cfg(feature = "store")]
    Compact(maintain::Compact),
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

pub fn run() -> ExitCode {
    #[cfg(feature = "store")]
    escidoc_rdf::query::silence_sorting_panics();
    let status = match dispatch(Cli::parse().command) {
        Ok(status) => status,
        // The reader of the job's only result, such as `head`, has seen enough.
        Err(Error::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => Status::Done,
        Err(error) => {
            terminal::say(&format!("error: {}\n", printable(&error.to_string())));
            Status::CouldNotRun
        }
    };
    ExitCode::from(status as u8)
}

fn dispatch(command: Command) -> Result<Status> {
    match command {
        Command::Convert(command) => command.run(),
        Command::Validate(command) => command.run(),
        #[cfg(feature = "store")]
        Command::Load(command) => command.run(),
        #[cfg(feature = "store")]
        Command::Harvest(command) => command.run(),
        #[cfg(feature = "store")]
        Command::Search(command) => command.run(),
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
        Command::Restore(command) => command.run(),
        #[cfg(feature = "store")]
        Command::Verify(command) => command.run(),
        #[cfg(feature = "store")]
        Command::Compact(command) => command.run(),
        #[cfg(feature = "store")]
        Command::Worker => escidoc_rdf::serve::work().map(|()| Status::Done),
        Command::Completions { shell } => print_completions(shell),
        Command::Man { dir: None } => print_man_page(),
        Command::Man { dir: Some(folder) } => write_man_pages(&folder),
    }
}

fn print_completions(shell: clap_complete::Shell) -> Result<Status> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "escidoc-rdf", &mut script);
    terminal::print(script)?;
    Ok(Status::Done)
}

fn print_man_page() -> Result<Status> {
    let mut page = Vec::new();
    clap_mangen::Man::new(Cli::command()).render(&mut page).map_err(Error::Output)?;
    terminal::print(page)?;
    Ok(Status::Done)
}

fn write_man_pages(folder: &Path) -> Result<Status> {
    let in_folder = |source| Error::File { path: folder.to_owned(), source };
    std::fs::create_dir_all(folder).map_err(in_folder)?;
    clap_mangen::generate_to(Cli::command(), folder).map_err(in_folder)?;
    Ok(Status::Done)
}
