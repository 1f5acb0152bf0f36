//! The HTML report: one page with a count and a few samples for each rule, so its size does not grow with the input.

use super::labels::{rule_label, short_subject};
use crate::findings::{Finding, Severity, Summary};
use crate::text::shortened;
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};

const MAX_SAMPLES: usize = 8;

/// Aggregates findings until the page is written.
#[derive(Default)]
pub(super) struct HtmlReport {
    /// By profile, severity and rule.
    rules: BTreeMap<(Option<String>, Severity, String), RuleSection>,
}

/// The findings of one rule in one profile. `report.html` reads its fields.
#[derive(Serialize)]
struct RuleSection {
    severity: Severity,
    code: String,
    /// The message of the first finding. A sample has its own message only if that differs.
    message: String,
    count: u64,
    records: u64,
    samples: Vec<SampleFinding>,
    /// A record's findings are consecutive, so remembering the last record is enough to count each one once.
    #[serde(skip)]
    last_record: Option<String>,
}

/// One finding that is shown as an example of its rule.
#[derive(Serialize)]
struct SampleFinding {
    title: Option<String>,
    node: Option<String>,
    file: String,
    line: u64,
    message: Option<String>,
    value: Option<String>,
    excerpt: Option<String>,
}

impl RuleSection {
    fn new(first: &Finding) -> Self {
        Self {
            severity: first.severity,
            code: first.code.clone(),
            message: first.message.clone(),
            count: 0,
            records: 0,
            samples: Vec::new(),
            last_record: None,
        }
    }

    fn add(&mut self, finding: &Finding) {
        self.count += 1;
        if finding.record.is_some() && self.last_record == finding.record {
            return;
        }
        self.records += u64::from(finding.record.is_some());
        self.last_record.clone_from(&finding.record);
        if self.samples.len() < MAX_SAMPLES {
            self.samples.push(SampleFinding {
                title: finding.title.as_deref().map(str::to_owned),
                node: short_subject(finding).map(str::to_owned),
                file: finding.file.clone(),
                line: finding.line,
                message: (finding.message != self.message).then(|| finding.message.clone()),
                value: finding.value.as_deref().map(|value| shortened(value, 200)),
                excerpt: finding.excerpt.clone(),
            });
        }
    }

    /// The sort key: by severity, and then by descending count.
    fn sort_key(&self) -> (Severity, Reverse<u64>) {
        (self.severity, Reverse(self.count))
    }
}

impl HtmlReport {
    pub fn add(&mut self, finding: &Finding) {
        let key = (finding.profile.clone(), finding.severity, rule_label(finding).into_owned());
        self.rules.entry(key).or_insert_with(|| RuleSection::new(finding)).add(finding);
    }

    pub fn write(&self, summary: &Summary, out: &mut dyn Write) -> io::Result<()> {
        let mut by_profile: BTreeMap<Option<&str>, Vec<&RuleSection>> = BTreeMap::new();
        for ((profile, ..), rule) in &self.rules {
            by_profile.entry(profile.as_deref()).or_default().push(rule);
        }
        let mut profiles = Vec::from_iter(by_profile);
        for (_, rules) in &mut profiles {
            rules.sort_by_key(|rule| rule.sort_key());
        }
        profiles.sort_by_key(|(_, rules)| rules[0].sort_key());
        let context = serde_json::json!({ "summary": summary, "profiles": profiles, "coverage": summary.coverage });
        out.write_all(crate::text::templates::render("report.html", &context)?.as_bytes())
    }
}
