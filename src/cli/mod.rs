//! The command line: parses the arguments, runs a command, and turns its result into an exit status.
//!
//! Each of the `commands` has a struct with its arguments and a `run` method. They share groups of `flags`, and
//! write everything through `output`.
//!
//! The doc comments on types that derive clap's traits, and on their fields, are the help text.

mod commands;
mod exit_status;
mod flags;
mod output;
#[cfg(feature = "store")]
mod store_flags;

use clap::{CommandFactory, Parser, Subcommand};
use escidoc_rdf::{Error, Result, printable};
use exit_status::ExitStatus;
use output::terminal;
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

// The subcommands. Their help text is on the structs with their arguments.
#[derive(Subcommand)]
enum Command {
    Convert(commands::convert::ConvertArgs),
    Validate(commands::validate::ValidateArgs),
    #[cfg(feature = "store")]
    Load(commands::load::LoadArgs),
    #[cfg(feature = "store")]
    Harvest(commands::harvest::HarvestArgs),
    #[cfg(feature = "store")]
    Search(commands::search::SearchArgs),
    #[cfg(feature = "store")]
    Query(commands::query::QueryArgs),
    #[cfg(feature = "store")]
    Export(commands::export::ExportArgs),
    #[cfg(feature = "store")]
    Stats(commands::maintain::StatsArgs),
    #[cfg(feature = "store")]
    Serve(commands::serve::ServeArgs),
    #[cfg(feature = "store")]
    Backup(commands::maintain::BackupArgs),
    #[cfg(feature = "store")]
    Restore(commands::restore::RestoreArgs),
    #[cfg(feature = "store")]
    Verify(commands::restore::VerifyArgs),
    #[cfg(feature = "store")]
    Compact(commands::maintain::CompactArgs),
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

/// Runs the command that the process's arguments name.
pub fn run() -> ExitCode {
    #[cfg(feature = "store")]
    escidoc_rdf::query::silence_sorting_panics();
    let status = match dispatch(Cli::parse().command) {
        Ok(status) => status,
        // The reader of the job's only output, such as `head`, has closed the pipe.
        Err(Error::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => ExitStatus::Done,
        Err(error) => {
            let message = error.to_string();
            // A syntax error shows the query's line, with a caret below it.
            let lines = if matches!(error, Error::Query(_)) { message.lines().collect() } else { vec![&*message] };
            terminal::print_stderr(&format!(
                "error: {}\n",
                Vec::from_iter(lines.into_iter().map(printable)).join("\n")
            ));
            ExitStatus::CouldNotRun
        }
    };
    ExitCode::from(status as u8)
}

fn dispatch(command: Command) -> Result<ExitStatus> {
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
        Command::Worker => escidoc_rdf::serve::work().map(|()| ExitStatus::Done),
        Command::Completions { shell } => print_completions(shell),
        Command::Man { dir: None } => print_man_page(),
        Command::Man { dir: Some(folder) } => write_man_pages(&folder),
    }
}

fn print_completions(shell: clap_complete::Shell) -> Result<ExitStatus> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "escidoc-rdf", &mut script);
    terminal::print_stdout(script)?;
    Ok(ExitStatus::Done)
}

fn print_man_page() -> Result<ExitStatus> {
    let mut page = Vec::new();
    clap_mangen::Man::new(Cli::command()).render(&mut page).map_err(Error::Output)?;
    terminal::print_stdout(page)?;
    Ok(ExitStatus::Done)
}

fn write_man_pages(folder: &Path) -> Result<ExitStatus> {
    let in_folder = |source| Error::File { path: folder.to_owned(), source };
    std::fs::create_dir_all(folder).map_err(in_folder)?;
    clap_mangen::generate_to(Cli::command(), folder).map_err(in_folder)?;
    Ok(ExitStatus::Done)
}
