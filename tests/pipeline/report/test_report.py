import re
import subprocess
import sys
from html.parser import HTMLParser

import networkx as nx
import numpy as np
import pytest

import motifold
from motifold.report import pairs
from motifold.report.charts import linear_axis
from motifold.report.model_plots import _bin_labels
from motifold.report.plots import charts
from motifold.report.wording import explained
from support import clustered, noisy_copy, table, write_edges


class Pairs(HTMLParser):
    """The page's table of pairs, as a dictionary for each row."""

    def __init__(self, folder):
        super().__init__()
        self.lines = []
        self.feed(re.search('<table id="pairs">.*?</table>', (folder / "report.html").read_text(), re.DOTALL)[0])
        self.rows = [dict(zip(self.lines[0], line, strict=True)) for line in self.lines[1:]]

    def handle_starttag(self, tag, attributes):
        if tag == "tr":
            self.lines.append([])
        elif tag in ("th", "td"):
            self.lines[-1].append("")

    def handle_data(self, data):
        self.lines[-1][-1] += data


@pytest.fixture
def networks():
    a = nx.relabel_nodes(clustered(), "a{}".format)
    return a, *noisy_copy(a, drop=0.3)


@pytest.mark.parametrize("method", ["auto", "final"])
def test_each_pair_has_its_evidence_and_runner_up(networks, tmp_path, tiny_blocks, method):
    (a, b, truth), rng = networks, np.random.default_rng(0)
    prior = {(u, v): int(rng.integers(1, 99)) for u in truth for v in [*rng.choice(list(b), 3).tolist(), truth[u]]}
    seeds = dict(list(truth.items())[:3])
    known = {"prior": [(*pair, score) for pair, score in prior.items()], "seeds": seeds, "truth": truth}
    result = motifold.align(a, b, method=method, effort=0.1, out=tmp_path, quiet=True, **known)
    matching, options, rows = result.to_dict(), result.alternatives(), Pairs(tmp_path).rows
    confidence = {u: value for u, _, value in table(tmp_path / "matching.tsv")}
    assert {row["first network"]: row["second network"] for row in rows} == matching
    for row in rows:
        u, v = row["first network"], row["second network"]
        assert int(row["shared neighbours"]) == sum(b.has_edge(v, matching.get(w)) for w in a[u])
        assert (int(row["neighbours in first"]), int(row["neighbours in second"])) == (a.degree[u], b.degree[v])
        assert row["prior"] == str(prior.get((u, v), ""))
        assert row["seed"] == "yes" * (u in seeds)
        assert row["right"] == ("" if u not in truth else "yes" if truth[u] == v else "no")
        if method == "auto":
            assert float(row["confidence"]) == pytest.approx(float(confidence[u]), abs=6e-4)
        if len(others := options[(options.a == u) & (options.b != v)]):
            assert others.score[others.b == row["runner-up"]].item() == others.score.max()
            score = row["its chance" if method == "auto" else "its score"]
            assert float(score) == pytest.approx(others.score.max(), abs=6e-4, rel=0.01)
    assert any(row["runner-up"] for row in rows)


def test_a_large_table_is_cut_down_to_hubs_and_a_sample_and_says_so(networks, tmp_path, monkeypatch):
    monkeypatch.setattr(pairs, "MOST_PAIRS", 10)
    a, b, truth = networks
    motifold.score(a, b, truth, out=tmp_path, quiet=True)
    listed = {row["first network"] for row in Pairs(tmp_path).rows}
    assert len(listed) == 10
    assert sorted(a.degree[u] for u in listed)[-5:] == sorted(a.degree[u] for u in truth)[-5:]
    assert f"Only 10 of the {len(truth)} pairs" in (tmp_path / "report.html").read_text()


def test_an_alignment_with_no_pair_left_has_a_report(tmp_path):
    ring = nx.cycle_graph(8)
    motifold.align(ring, ring, min_confidence=0.99, out=tmp_path, quiet=True)
    assert "No pair is left" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("verb", "options", "plots"),
    [
        ("align", {"method": "moana", "levels": 3}, "against_chance by_degree neighbourhood levels"),
        ("align", {"method": "lambda-tame"}, "against_chance by_degree convergence neighbourhood"),
        ("align", {"method": "final"}, "against_chance by_degree convergence neighbourhood"),
        ("align", {}, "against_chance confidence by_degree convergence neighbourhood"),
        ("partition", {"parts": 3}, "part_links sweeps part_sizes adjacency"),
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
    captioned = re.findall(r'<figure id="(\w+)"><figcaption><h3>[^<]+</h3><p>[^<]+\.</p>', text)
    assert captioned == [*plots.split(), "costs"]
    assert all(row.meaning.endswith(".") for row in explained(result.summary))
    assert text.index('class="verdict"') < text.index("<table>")
    assert len(text) < 500_000
    assert not re.search(r"[ML ]-?(nan|inf)\b", text)
    figures = motifold.open(tmp_path / "run").plots()
    assert list(figures) == captioned
    assert all(figure._repr_png_().startswith(b"\x89PNG") for figure in figures.values())


def test_the_heat_map_of_types_pairs_each_type_with_its_translation():
    graph, words = clustered(), {"binds": "lie", "blocks": "bloque", "makes": "fait"}
    types = np.random.default_rng(0).choice(list(words), len(graph.edges)).tolist()
    a = [(u, v, kind) for (u, v), kind in zip(graph.edges, types, strict=True)]
    result = motifold.align(a, [(u, v, words[kind]) for u, v, kind in a], typed=True, effort=0.1, quiet=True)
    chart = dict(charts(result.summary, result._stages))["learnt_table"]
    written = {
        (chart.y.ticks[mark.y], chart.x.ticks[mark.x]): mark.text for mark in chart.marks if hasattr(mark, "text")
    }
    assert written == dict.fromkeys(words.items(), "100%")


def test_bins_are_labelled_with_their_ranges():
    assert _bin_labels(np.array([1.0, 2, 4, 71])) == ["≤ 1", "2", "3–4", "> 4"]
    assert _bin_labels(np.array([-2.5, 0.25, 1.5, 9])) == ["≤ -2.5", "-2.5 to 0.25", "0.25–1.5", "> 1.5"]


@pytest.mark.parametrize(("start", "end"), [(0, 1), (0, 0), (7, 7), (-3e-9, 2e-9), (1e7, 0), (1e20, 1e20 + 1)])
def test_an_axis_has_a_few_ticks_within_its_range(start, end):
    axis = linear_axis("", start, end)
    low, high = sorted(axis[:2])
    assert 2 <= len(axis.ticks) <= 7
    assert all(-1e-9 <= (place - low) / (high - low) <= 1 + 1e-9 for place in axis.ticks)


def test_writing_a_report_does_not_load_matplotlib(tmp_path):
    code = (
        "import sys, motifold; motifold.motifs([(1, 2), (2, 3), (3, 1)], out='run'); print('matplotlib' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True) == "False\n"
    assert "<svg" in (tmp_path / "run/report.html").read_text()
