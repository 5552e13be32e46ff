"""The report in a real browser, for networks whose names look like markup."""

import shutil

import networkx as nx
import pytest

import motifold
from support import clustered

AWKWARD = [
    "<b>x</b>",
    "</script><script>document.title='changed'</script>",
    '"><img src=x>',
    "</td></table></svg>",
    "&amp; R&D",
    r"$\frac{$",
    "=1+1",
    "a.*(b",
    "名前",
    "Ünï two  spaces",
    "bell\x07",
    "\u202eright to left",
]
SPELT_OUT = [name.replace("\x07", r"\x07").replace("\u202e", r"\u202e") for name in AWKWARD]
OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    out, graph = tmp_path_factory.mktemp("awkward"), nx.complete_graph(len(AWKWARD))
    graph.add_edges_from((u + 11, v + 11) for u, v in clustered(20, links=2).edges)
    graph = nx.relabel_nodes(graph, lambda node: AWKWARD[node] if node < len(AWKWARD) else f"n{node - 10}")
    truth = {name: name for name in graph} | {AWKWARD[1] + "!": "ghost"}
    return motifold.align(graph, graph, truth=truth, effort=0.1, out=out, quiet=True), out / "report.html"


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@pytest.fixture
def page(browser, job):
    """The report, which must ask for no other file, and have no script fail or be refused."""
    page, faults = browser.new_page(), []
    page.on("request", lambda request: request.url == job[1].as_uri() or faults.append(request.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.goto(job[1].as_uri())
    yield page
    page.close()
    assert faults == []


def column(page, heading):
    place = page.locator("#pairs th").all_text_contents().index(heading)
    return page.locator(f"#pairs tbody tr:visible td:nth-child({place + 1})").all_text_contents()


def test_names_are_escaped_in_the_page_and_in_a_notebook(job):
    result, path = job
    for html in path.read_text(), result._repr_html_():
        assert "&lt;/script&gt;" in html
        assert not any(name in html for name in AWKWARD[:5])
    assert result.plot("neighbourhood")._repr_png_().startswith(b"\x89PNG")


def test_names_stay_text(page):
    assert page.title() == "Motifold: Alignment"
    assert page.locator("b, img").count() == 0
    assert page.locator("script").count() == 1
    assert set(SPELT_OUT) < set(column(page, "first network"))
    assert {AWKWARD[0], AWKWARD[8]} < set(page.locator("#neighbourhood text").all_text_contents())


def test_each_name_is_found_as_typed(page, job):
    for name in SPELT_OUT:
        page.fill("#search", name.upper())
        found = list(zip(*(column(page, h) for h in ("first network", "second network", "runner-up")), strict=True))
        assert name in [row[0] for row in found]
        assert all(name in row for row in found)
    page.fill("#search", ".*z")
    assert (column(page, "first network"), page.text_content("#shown")) == ([], "0 of 31")
    page.fill("#search", "")
    assert len(column(page, "first network")) == job[0].summary["matched"] == 31


def test_a_click_sorts_numbers_by_value_and_a_second_reverses_them(page):
    before = set(zip(column(page, "first network"), column(page, "neighbours in first"), strict=True))
    for descending in False, True:
        page.click("text=neighbours in first >> nth=0")
        degrees = column(page, "neighbours in first")
        assert degrees == sorted(degrees, key=int, reverse=descending) != sorted(degrees, reverse=descending)
    assert set(zip(column(page, "first network"), degrees, strict=True)) == before
    page.fill("#search", "n")
    page.locator("#pairs button").first.press("Enter")
    assert [name for name in column(page, "first network") if name[0] == "n"] == [f"n{k}" for k in range(2, 21)]
