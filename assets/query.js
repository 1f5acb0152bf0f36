// Sets up the query editor of the first page.
"use strict";

const host = document.getElementById("yasgui");
const examples = document.getElementById("examples");
const holdings = document.getElementById("holdings");
const Editor = window.Yasgui.default ?? window.Yasgui;
const endpoint = new URL("sparql", document.baseURI).href;

// These completions would ask other hosts.
Editor.Yasqe.defaults.autocompleters = ["variables"];
// A cell that is cut short takes the first click for itself, and its link would seem dead.
Editor.Yasr.defaults.plugins.table.dynamicConfig = { isEllipsed: false };
Editor.Yasqe.defaults.value = `# The standard prefixes need no declaration, but the editor likes to see them.
PREFIX dc: <http://purl.org/dc/elements/1.1/>
PREFIX profile: <http://purl.org/escidoc/metadata/profiles/0.1/>
SELECT ?publication ?title
WHERE {
  ?publication a profile:publication ; dc:title ?title .
}
LIMIT 20`;

const editor = new Editor(host, {
  requestConfig: { endpoint, method: "POST" },
  copyEndpointOnNewTab: false,
  autofocus: false,
  persistenceId: `yasgui ${endpoint}`,
});

examples.addEventListener("change", () => {
  const text = examples.selectedOptions[0].dataset.query;
  if (text) {
    // A new tab, so that nobody's own query is overwritten.
    const tab = editor.addTab(true, { ...Editor.Tab.getDefaults(editor), name: examples.value });
    tab.setQuery(text);
    tab.query().catch(() => {}); // The tab shows the error itself.
  }
});

// A record's IRI leads to its page on this server, wherever the base points.
new MutationObserver(() => {
  for (const link of host.querySelectorAll("a[href]")) {
    const iri = link.getAttribute("href");
    const key = iri.startsWith(host.dataset.base) ? iri.slice(host.dataset.base.length) : "";
    if (/^(item|ou|record)\//.test(key)) {
      link.setAttribute("href", `./${key}`);
    }
  }
}).observe(host, { childList: true, subtree: true });

if ("pending" in holdings.dataset) {
  fetch("holdings")
    .then((response) => (response.ok ? response.text() : Promise.reject(response.statusText)))
    .then((charts) => (holdings.innerHTML = charts))
    .catch(() => (holdings.textContent = "The charts could not be loaded."));
}
