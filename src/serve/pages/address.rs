//! Links from a page to itself, with other arguments.

use crate::serve::http::HttpRequest;
use serde::Serialize;

/// The arguments that a page takes, as far as the request has them.
pub(super) struct PageAddress<'r> {
    arguments: Vec<(&'static str, &'r str)>,
}

/// The way through a long list.
#[derive(Serialize)]
pub(super) struct Pager {
    page: usize,
    pages: usize,
    /// The number of the page's first entry.
    first: usize,
    previous: Option<String>,
    next: Option<String>,
}

impl<'r> PageAddress<'r> {
    pub fn new(request: &'r HttpRequest, names: &[&'static str]) -> Self {
        let given = names.iter().filter_map(|&name| Some((name, request.argument(name)?.trim())));
        Self { arguments: given.filter(|(_, value)| !value.is_empty()).collect() }
    }

    pub fn get(&self, name: &str) -> Option<&'r str> {
        self.arguments.iter().find(|(known, _)| *known == name).map(|(_, value)| *value)
    }

    /// The page that an argument names. Anything but a number is the first.
    pub fn page(&self, name: &str) -> usize {
        self.get(name).and_then(|number| number.parse().ok()).unwrap_or(1).max(1)
    }

    /// With another value for an argument, or with none if it is empty. That leads to the list's first page.
    pub fn with(&self, name: &str, value: &str) -> String {
        let kept = self.arguments.iter().copied().filter(|(known, _)| *known != name && *known != "page");
        let arguments = kept.chain((!value.is_empty()).then_some((name, value)));
        form_urlencoded::Serializer::for_suffix("?".to_owned(), 1).extend_pairs(arguments).finish()
    }

    pub fn pager(&self, name: &str, entries: usize, page_size: usize) -> Pager {
        let page = self.page(name);
        let pages = entries.div_ceil(page_size).max(1);
        let link = |page: usize| self.with(name, &page.to_string());
        Pager {
            page,
            pages,
            first: (page - 1).min(pages) * page_size + 1,
            previous: (page > 1).then(|| link((page - 1).min(pages))),
            next: (page < pages).then(|| link(page + 1)),
        }
    }
}
