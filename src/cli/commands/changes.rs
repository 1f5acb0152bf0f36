//! How `load`, `harvest` and `restore` report what they change in a store.

use crate::cli::exit_status::ExitStatus;
use crate::cli::output::terminal::{print_stderr, print_stdout};
use escidoc_rdf::store::{Republication, RunKind, Safeguard};
use escidoc_rdf::{Result, printable};

/// The IRIs of the added, the changed and the removed records.
type ChangedIris<'a> = [&'a [String]; 3];

/// Prints the number of records that were added, changed and removed, or that would have been.
pub fn report_change_counts(command: RunKind, was_applied: bool, changes: ChangedIris<'_>, unchanged: u64) {
    let subject = if was_applied { "Store:".to_owned() } else { format!("A {command} would have") };
    let [added, changed, removed] = changes.map(<[String]>::len);
    print_stderr(&format!("{subject} {added} added, {changed} changed, {removed} removed, {unchanged} unchanged\n"));
}

/// The result of a dry run: a line for each record.
pub fn print_change_list(changes: ChangedIris<'_>) -> Result<()> {
    let mut list = String::new();
    for (verb, iris) in ["add", "change", "remove"].into_iter().zip(changes) {
        for iri in iris {
            list += &format!("{verb} {iri}\n");
        }
    }
    print_stdout(list)
}

/// Warns of each withdrawn record or closed link that is published again.
pub fn warn_of_republications(republished: &[Republication], was_applied: bool) {
    let verb = if was_applied { "is" } else { "would be" };
    for Republication { record, link, .. } in republished {
        let what = match link {
            Some(link) => format!("the link {}, whose file has since been closed,", printable(link)),
            None => "this withdrawn record".to_owned(),
        };
        print_stderr(&format!("warning: {}: {what} {verb} published again\n", printable(record)));
    }
}

/// Reports the safeguard that stopped a run, and how to proceed.
pub fn report_safeguard(safeguard: Safeguard) -> ExitStatus {
    let advice = match safeguard {
        Safeguard::RemovalLimit { .. } => "Check that the input is complete, or raise --max-removed",
        _ => "If that is right, give --republish",
    };
    print_stderr(&format!("error: {safeguard}; the store is as it was. {advice}\n"));
    ExitStatus::CouldNotRun
}

/// Asks for a full reload, if records of an earlier release have been upgraded without their input.
pub fn note_upgrade(upgraded: u64) {
    if upgraded > 0 {
        print_stderr(&format!(
            "note: the store is upgraded, and {upgraded} of its records got their work: facts without their input. \
             Load the complete export again, or run `harvest --full`: until then, a file that is not known to be \
             held by the repository does not count as open\n"
        ));
    }
}
