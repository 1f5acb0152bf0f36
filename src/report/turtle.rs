//! Findings as a `sh:ValidationReport`. What no shape found stands beside its results, as `erdf:finding`.

use crate::finding::{Finding, Severity};
use crate::graph::prefixes::{OWN, SH};
use oxrdf::LiteralRef;
use std::io::{self, Write};

#[derive(Default)]
pub(super) struct Turtle {
    has_results: bool,
}

pub(super) fn begin(out: &mut dyn Write) -> io::Result<()> {
    write!(out, "@prefix sh: <{SH}> .\n@prefix erdf: <{OWN}> .\n\n[] a sh:ValidationReport ;\n")
}

fn quoted(text: &str) -> String {
    LiteralRef::new_simple_literal(text).to_string()
}

impl Turtle {
    pub fn add(&mut self, finding: &Finding, out: &mut dyn Write) -> io::Result<()> {
        let mut parts: Vec<(&str, String)> = Vec::new();
        // Input that could not be read must not pass as conforming.
        let is_result = finding.shacl.is_some() || finding.loses_input && finding.record.is_none();
        if is_result {
            self.has_results = true;
            parts.push(("a", "sh:ValidationResult".to_owned()));
        }
        if let Some(result) = &finding.shacl {
            parts.push(("sh:focusNode", result.focus.clone()));
            parts.extend(result.path.clone().map(|path| ("sh:resultPath", path)));
            parts.extend(result.value.clone().map(|value| ("sh:value", value)));
            parts.push(("sh:resultSeverity", result.severity.clone()));
            parts.push(("sh:sourceConstraintComponent", format!("sh:{}ConstraintComponent", result.component)));
            parts.push(("sh:sourceShape", result.shape.clone()));
            parts.extend(result.messages.iter().map(|message| ("sh:resultMessage", message.clone())));
        } else if is_result {
            parts.push(("sh:focusNode", quoted(&finding.file)));
            parts.push(("sh:resultSeverity", "sh:Violation".to_owned()));
            parts.push(("sh:sourceConstraintComponent", "erdf:ReadableInput".to_owned()));
            parts.push(("sh:resultMessage", quoted(&finding.message)));
        } else {
            let severity = match finding.severity {
                Severity::Violation => "sh:Violation",
                Severity::Warning => "sh:Warning",
                Severity::Info => "sh:Info",
            };
            parts.push(("erdf:severity", severity.to_owned()));
            parts
                .extend(finding.node.as_ref().or(finding.record.as_ref()).map(|iri| ("erdf:node", format!("<{iri}>"))));
            parts.extend(finding.value.as_deref().map(|value| ("erdf:value", quoted(value))));
        }
        parts.push(("erdf:message", quoted(&finding.message)));
        parts.extend([
            ("erdf:code", quoted(&finding.code)),
            ("erdf:file", quoted(&finding.file)),
            ("erdf:line", finding.line.to_string()),
        ]);
        let lines: Vec<String> = parts.iter().map(|(property, value)| format!("        {property} {value}")).collect();
        writeln!(out, "    {} [\n{}\n    ] ;", if is_result { "sh:result" } else { "erdf:finding" }, lines.join(" ;\n"))
    }

    pub fn finish(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "    sh:conforms {} .", !self.has_results)
    }
}
