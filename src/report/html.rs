//! Findings as one page. It holds counts and a few samples of each rule, so its size does not grow with the input.

use super::subject;
use crate::finding::{Finding, Severity, shortened};
use crate::pipeline::Summary;
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};

const SAMPLES: usize = 8;

#[derive(Default)]
pub(super) struct Page {
    /// By profile, severity and rule.
    rules: BTreeMap<(Option<String>, Severity, String), Rule>,
}

#[derive(Serialize)]
struct Rule {
    severity: Severity,
    code: String,
    /// The first finding's. A sample has its own only if that differs.
    message: String,
    count: u64,
    records: u64,
    samples: Vec<Sample>,
    #[serde(skip)]
    last_record: Option<String>,
}

#[derive(Serialize)]
struct Sample {
    title: Option<String>,
    node: Option<String>,
    file: String,
    line: u64,
    message: Option<String>,
    value: Option<String>,
    excerpt: Option<String>,
}

impl Page {
    pub fn add(&mut self, finding: &Finding) {
        let Finding { severity, code, message, .. } = finding;
        let rule = self
            .rules
            .entry((finding.profile.clone(), *severity, super::rule(finding).into_owned()))
            .or_insert_with(|| Rule {
                severity: *severity,
                code: code.clone(),
                message: message.clone(),
                count: 0,
                records: 0,
                samples: Vec::new(),
                last_record: None,
            });
        rule.count += 1;
        if finding.record.is_some() && rule.last_record == finding.record {
            return;
        }
        rule.records += u64::from(finding.record.is_some());
        rule.last_record.clone_from(&finding.record);
        if rule.samples.len() < SAMPLES {
            rule.samples.push(Sample {
                title: finding.title.as_deref().map(str::to_owned),
                node: subject(finding).map(str::to_owned),
                file: finding.file.clone(),
                line: finding.line,
                message: (*message != rule.message).then(|| message.clone()),
                value: finding.value.as_deref().map(|value| shortened(value, 200)),
                excerpt: finding.excerpt.clone(),
            });
        }
    }

    pub fn write(&self, summary: &Summary, out: &mut dyn Write) -> io::Result<()> {
        let mut profiles: BTreeMap<Option<&str>, Vec<&Rule>> = BTreeMap::new();
        for ((profile, ..), rule) in &self.rules {
            profiles.entry(profile.as_deref()).or_default().push(rule);
        }
        let mut profiles: Vec<_> = profiles.into_iter().collect();
        profiles.iter_mut().for_each(|(_, rules)| rules.sort_by_key(|rule| (rule.severity, Reverse(rule.count))));
        profiles.sort_by_key(|(_, rules)| (rules[0].severity, Reverse(rules[0].count)));
        let context = serde_json::json!({ "summary": summary, "profiles": profiles, "coverage": summary.coverage });
        out.write_all(crate::pages::render("report.html", &context)?.as_bytes())
    }
}
