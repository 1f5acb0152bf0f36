"""The pages in Chromium."""

import json

import pytest
from conftest import MARKUP, item, run
from playwright.sync_api import expect


def test_an_example_leads_to_a_record_under_a_sub_path(page, proxied):
    page.goto(proxied)
    expect(page.locator("#holdings")).to_contain_text("Conference paper")
    page.select_option("#examples", "works-by-funder")
    with page.expect_popup() as opened:
        page.click("#yasgui a[href$='item/101']")
    record = opened.value
    expect(record.locator("h1")).to_have_text("Tidal flats as a store of carbon")
    expect(record.locator("#creators b")).to_have_text(["Okonkwo, Adaeze", "Lindqvist, Måns", "Tanaka, Hiro"])
    for words in ("Ocean Research Fund", "flats.pdf", "Journal of Invented Coasts"):
        expect(record.locator("main")).to_contain_text(words)
    record.click("text=Department of Tides")
    for words in ("Part of Institute of Coastal Studies", "Sediment Group", "What the mud remembers"):
        expect(record.locator("main")).to_contain_text(words)
    assert record.url == proxied + "ou/11"


def test_every_example_runs(page, server):
    page.goto(server.url)
    for name in page.eval_on_selector_all("#examples option[data-query]", "all => all.map(o => o.value)"):
        page.select_option("#examples", name)
        expect(page.locator(".tabPanel.active .yasr_response_chip")).to_contain_text("result")
        expect(page.locator(".tabPanel.active .dataTable tbody .rowNumber").first).to_be_visible()
        assert page.locator(".tabPanel.active .parseErrorIcon").count() == 0, name


@pytest.mark.parametrize("page", [{"bypass_csp": True}], indirect=True, ids=["even without the content policy"])
def test_markup_stays_text(page, server):
    files = [{"name": MARKUP, "visibility": "PUBLIC", "content": "javascript:window.ran=1"}]
    server.load({**item(900, MARKUP, event={"title": MARKUP}), "files": files}, item(901, "T", genre=MARKUP))
    page.goto(server.url)
    page.select_option("#examples", "title-search")
    expect(page.locator(".tabPanel.active .yasr_results")).to_contain_text("<script>window.ran=1</script>")
    page.wait_for_load_state("networkidle")
    assert page.locator("main img[src=x]").count() == 0 and page.evaluate("window.ran") is None
    page.fill("[name=q]", "<SCRIPT>")
    page.press("[name=q]", "Enter")
    page.get_by_role("link", name=MARKUP).click()
    expect(page.locator("h1")).to_have_text(MARKUP)
    for path in ("item/900", "ou/12", "search?q=%22%3E%3Cscript%3E"):
        page.goto(server.url + path)
        assert page.locator("script:not([type='application/ld+json']), img, a[href^=javascript]").count() == 0


def test_the_pages_fit_a_phone(page, server):
    page.set_viewport_size({"width": 360, "height": 740})
    for path in ("", "item/101", "ou/10", "search?q=a", "tutorial", "context/40", "cone/persons/resource/persons101"):
        page.goto(server.url + path)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, path


def test_the_chart_of_years_stays_short(page, server):
    server.load(*(item(number, "T", datePublishedInPrint=str(1900 + number % 120)) for number in range(1000, 6100)))
    page.goto(server.url)
    expect(page.locator("#holdings [role=listitem]")).to_have_count(40)


def test_the_report_keeps_markup_as_text(page, tmp_path):
    report = tmp_path / "report.html"
    run("validate", "-", "-o", report, input=json.dumps(item(1, MARKUP, datePublishedInPrint=MARKUP)), status=1)
    page.goto(report.as_uri())
    expect(page.locator(".samples b")).to_have_text(MARKUP)
    expect(page.locator(".chart").first).to_contain_text("title100%")
    assert page.locator("script, img").count() == 0
