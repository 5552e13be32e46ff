import base64
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import networkx as nx
import pytest

import motifold
from support import clustered, write_edges

HOSTILE = [
    "<b>x</b>",
    "<script>document.title='owned'</script>",
    '"><img src=x>',
    r"$\frac{$",
    "=1+1",
    "../x",
    "名\x07",
]
OUR_TAGS = {
    "html",
    "head",
    "meta",
    "title",
    "style",
    "body",
    "h1",
    "h2",
    "p",
    "div",
    "table",
    "tbody",
    "tr",
    "th",
    "td",
    "img",
    "ul",
    "li",
}


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.images, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.images += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    out, graph = tmp_path_factory.mktemp("hostile"), nx.complete_graph(HOSTILE)
    truth = {name: name for name in HOSTILE} | {HOSTILE[1] + "!": "ghost"}
    return motifold.align(graph, graph, truth=truth, effort=0.1, out=out, quiet=True), out / "report.html"


def test_hostile_names_stay_text(hostile):
    result, path = hostile
    page = Page(path.read_text())
    assert page.tags | Page(result._repr_html_()).tags <= OUR_TAGS
    assert HOSTILE[1] in page.text
    assert all(source.startswith("data:image/svg+xml;base64,") for source in page.images)
    drawn = "".join(
        "".join(ElementTree.fromstring(base64.b64decode(source.partition(",")[2])).itertext()) for source in page.images
    )
    assert HOSTILE[0] in drawn
    assert HOSTILE[3] in drawn


def test_a_browser_runs_none_of_it(hostile, tmp_path):
    if not (browser := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags = [f"--{flag}" for flag in flags.split() + ["no-sandbox"] * (os.geteuid() == 0)]
    dom = subprocess.run(
        [browser, *flags, f"--user-data-dir={tmp_path}", hostile[1].as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    assert "<title>Motifold: Alignment</title>" in dom
    assert Page(dom).tags <= OUR_TAGS


@pytest.mark.parametrize(
    ("verb", "options", "plots"),
    [
        ("align", {"method": "moana", "levels": 3}, "against_chance by_degree neighbourhood levels"),
        ("align", {"method": "lambda-tame"}, "against_chance by_degree convergence neighbourhood"),
        ("align", {"method": "final"}, "against_chance by_degree convergence neighbourhood"),
        ("partition", {"parts": 3}, "sweeps part_sizes adjacency"),
        ("partition", {"points": True}, "points sweeps part_sizes adjacency"),
        ("rank", {}, "top_scores"),
        ("embed", {}, "degrees convergence"),
    ],
)
def test_each_job_has_its_plots_in_a_small_page_that_opens_with_a_verdict(tmp_path, verb, options, plots):
    source = (
        motifold.generate("lines", nodes=80, out=tmp_path)["points"]
        if "points" in options
        else write_edges(tmp_path / "e", clustered())
    )
    result = getattr(motifold, verb)(*[source] * (1 + (verb == "align")), out=tmp_path / "run", quiet=True, **options)
    text = (tmp_path / "run/report.html").read_text()
    assert re.findall('alt="Plot: (.*?)"', text) == [name.replace("_", " ") for name in [*plots.split(), "costs"]]
    assert text.index('class="verdict"') < text.index("<table>")
    assert len(text) < 500_000
    assert list(motifold.open(tmp_path / "run").plots()) == [*plots.split(), "costs"]
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
