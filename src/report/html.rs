//! Findings as one page. It holds counts and a few samples of each rule, so its size does not grow with the input.

use super::labels::{rule_label, short_subject};
use crate::findings::{Finding, Severity, Summary};
use crate::text::shortened;
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};

const SAMPLES: usize = 8;

#[derive(Default)]
pub(super) struct HtmlReport {
    /// By profile, severity and rule.
    rules: BTreeMap<(Option<String>, Severity, String), RuleSection>,
}

#[derive(Serialize)]
struct RuleSection {
    severity: Severity,
    code: String,
    /// The first finding's. A sample has its own only if that differs.
    message: String,
    count: u64,
    records: u64,
    samples: Vec<SampleFinding>,
    /// A record's findings come together, so this is enough to count each record once.
    #[serde(skip)]
    last_record: Option<String>,
}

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
        if self.samples.len() < SAMPLES {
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

    /// The gravest first, and among those the most frequent.
    fn rank(&self) -> (Severity, Reverse<u64>) {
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
            rules.sort_by_key(|rule| rule.rank());
        }
        profiles.sort_by_key(|(_, rules)| rules[0].rank());
        let context = serde_json::json!({ "summary": summary, "profiles": profiles, "coverage": summary.coverage });
        out.write_all(crate::text::templates::render("report.html", &context)?.as_bytes())
    }
}
