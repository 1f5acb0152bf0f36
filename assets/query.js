// Sets up the query editor of the first page.
"use strict";

const host = document.getElementById("yasgui");
const examples = document.getElementById("examples");
const holdings = document.getElementById("holdings");
const Editor = window.Yasgui.default ?? window.Yasgui;
const endpoint = new URL("sparql", document.baseURI).href;

// The editor's own completions would ask other hosts. These ask this server.
let terms;
Editor.Yasqe.defaults.autocompleters = ["variables"];
for (const kind of ["prefixes", "class", "property"]) {
  Editor.Yasqe.forkAutocompleter(kind, {
    name: `own-${kind}`,
    bulk: true,
    autoShow: true,
    persistenceId: null,
    get: async () => {
      terms ??= fetch("completions").then((response) => response.json());
      return (await terms)[kind];
    },
  });
}
// A cell that is cut short takes the first click for itself, and its link would seem dead.
Editor.Yasr.defaults.plugins.table.dynamicConfig = { isEllipsed: false };
Editor.Yasqe.defaults.value = `# The standard prefixes need no declaration, but the editor likes to see them.
PREFIX dc: <http://purl.org/dc/elements/1.1/>
PREFIX work: <urn:escidoc-rdf:work:>
SELECT ?publication ?title ?year ?open
WHERE {
  ?publication dc:title ?title ; work:openAccess ?open .
  OPTIONAL { ?publication work:year ?year }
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

// The IRI of a record, a person or a journal leads to its page on this server, wherever the base points.
new MutationObserver(() => {
  for (const link of host.querySelectorAll("a[href]")) {
    const iri = link.getAttribute("href");
    const key = iri.startsWith(host.dataset.base) ? iri.slice(host.dataset.base.length) : "";
    if (/^(item|ou|record|context|cone)\//.test(key)) {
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
