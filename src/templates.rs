//! The templates in `assets/`. Whatever is put into one is escaped.

use minijinja::Environment;
use minijinja::value::Serde;
use serde::Serialize;
use std::io;
use std::sync::LazyLock;

static TEMPLATES: LazyLock<Environment<'static>> = LazyLock::new(|| {
    let mut templates = Environment::new();
    let sources = [
        ("style.css", include_str!("../assets/style.css")),
        ("report.html", include_str!("../assets/report.html")),
        ("page.html", include_str!("../assets/page.html")),
        ("home.html", include_str!("../assets/home.html")),
        ("holdings.html", include_str!("../assets/holdings.html")),
        ("search.html", include_str!("../assets/search.html")),
        ("record.html", include_str!("../assets/record.html")),
    ];
    for (name, source) in sources {
        templates.add_template(name, source).expect("the built-in templates are well formed");
    }
    templates.add_filter("grouped", grouped);
    templates
});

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
