//! The templates in `assets/`. Whatever is put into one is escaped.

use minijinja::Environment;
use minijinja::value::Serde;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;
use std::io;
use std::sync::LazyLock;

macro_rules! assets {
    ($($name:literal),+ $(,)?) => { [$(($name, include_str!(concat!("../../assets/", $name)))),+] };
}

static TEMPLATES: LazyLock<Environment<'static>> = LazyLock::new(|| {
    let mut templates = Environment::new();
    let sources = assets![
        "style.css",
        "site.css",
        "graph.svg",
        "report.html",
        "layout.html",
        "macros.html",
        "home.html",
        "holdings.html",
        "search.html",
        "record.html",
        "entity.html",
        "entity_listing.html",
        "tutorial.html",
    ];
    for (name, source) in sources {
        templates.add_template(name, source).expect("the built-in templates are well formed");
    }
    templates.add_filter("grouped", grouped);
    templates.add_filter("percent_encode", percent_encode);
    templates
});

/// Text as the value of a URL's query parameter.
fn percent_encode(text: &str) -> String {
    utf8_percent_encode(text, NON_ALPHANUMERIC).to_string()
}

/// `12,345`.
fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

pub(crate) fn render(name: &str, context: &impl Serialize) -> io::Result<String> {
    let template = TEMPLATES.get_template(name).map_err(io::Error::other)?;
    template.render(Serde(context)).map_err(io::Error::other)
}
