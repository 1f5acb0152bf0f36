//! How `load`, `harvest` and `restore` report what they change in a store.

use super::status::Status;
use super::terminal::{print, say};
use escidoc_rdf::store::{Republication, RunKind, Safeguard};
use escidoc_rdf::{Result, printable};

/// The IRIs of the added, the changed and the removed records.
type Changes<'a> = [&'a [String]; 3];

pub fn say_changes(command: RunKind, has_happened: bool, changes: Changes<'_>, unchanged: u64) {
    let subject = if has_happened { "Store:".to_owned() } else { format!("A {command} would have") };
    let [added, changed, removed] = changes.map(<[String]>::len);
    say(&format!("{subject} {added} added, {changed} changed, {removed} removed, {unchanged} unchanged\n"));
}

/// The result of a dry run: a line for each record.
pub fn print_changes(changes: Changes<'_>) -> Result<()> {
    let mut list = String::new();
    for (verb, iris) in ["add", "change", "remove"].into_iter().zip(changes) {
        for iri in iris {
            list += &format!("{verb} {iri}\n");
        }
    }
    print(list)
}

pub fn say_republications(republished: &[Republication], has_happened: bool) {
    let verb = if has_happened { "is" } else { "would be" };
    for Republication { record, link, .. } in republished {
        let what = match link {
            Some(link) => format!("the link {}, whose file has since been closed,", printable(link)),
            None => "this withdrawn record".to_owned(),
        };
        say(&format!("warning: {}: {what} {verb} published again\n", printable(record)));
    }
}

pub fn say_stopped(safeguard: Safeguard) -> Status {
    let advice = match safeguard {
        Safeguard::RemovalLimit { .. } => "Check that the input is complete, or raise --max-removed",
        _ => "If that is right, give --republish",
    };
    say(&format!("error: {safeguard}; the store is as it was. {advice}\n"));
    Status::CouldNotRun
}
