//! Links from a page to itself with different query parameters, for filters and pagination.

use crate::serve::http::HttpRequest;
use serde::Serialize;

/// The query parameters of a request that a page recognises. Empty ones are left out.
pub(super) struct PageParameters<'r> {
    parameters: Vec<(&'static str, &'r str)>,
}

/// The pagination of a list, as a template shows it.
#[derive(Serialize)]
pub(super) struct Pager {
    page: usize,
    pages: usize,
    /// The number of the page's first entry.
    first: usize,
    previous: Option<String>,
    next: Option<String>,
}

impl<'r> PageParameters<'r> {
    pub fn new(request: &'r HttpRequest, names: &[&'static str]) -> Self {
        let given = names.iter().filter_map(|&name| Some((name, request.parameter(name)?.trim())));
        Self { parameters: given.filter(|(_, value)| !value.is_empty()).collect() }
    }

    pub fn get(&self, name: &str) -> Option<&'r str> {
        self.parameters.iter().find(|(known, _)| *known == name).map(|(_, value)| *value)
    }

    /// The page number in a parameter. Anything but a positive number means the first page.
    pub fn page(&self, name: &str) -> usize {
        self.get(name).and_then(|number| number.parse().ok()).unwrap_or(1).max(1)
    }

    /// A relative URL with one parameter replaced, or removed if `value` is empty. It drops the current `page`, so a
    /// changed filter leads to the first page.
    pub fn with(&self, name: &str, value: &str) -> String {
        let kept = self.parameters.iter().copied().filter(|(known, _)| *known != name && *known != "page");
        let replaced = (!value.is_empty()).then_some((name, value));
        form_urlencoded::Serializer::for_suffix("?".to_owned(), 1).extend_pairs(kept.chain(replaced)).finish()
    }

    /// The pagination of a list of `entries`, whose page number is in the parameter `name`.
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
