"""What every aligner and every refinement promises."""

from pathlib import Path

import networkx as nx
import pytest

import motifold
from motifold import InputError
from motifold.alignment.methods.table import METHODS, Method
from support import clustered, conserved, examples, noisy_copy

A = clustered(45)
B, TRUTH = noisy_copy(A, 0.05)
B.add_edges_from([("extra1", "b3"), ("extra2", "b3"), ("extra1", "extra2")])
PRIOR = [(u, v, 1.0) for u, v in TRUTH.items()] + [
    (u, TRUTH[(u * 7 + 1) % 45], 0.9) for u in range(45) if (u * 7 + 1) % 45 != u
]
UNIPARTITE = [name for name in METHODS if name != "big-align"] + ["example"]
ARCHITECTURE = Path(__file__).parents[3] / "docs" / "architecture.md"


@pytest.fixture(autouse=True)
def example_in_the_table(monkeypatch):
    """The aligner that the manual shows a contributor, added as the manual says."""
    (code,) = (code for _, code in examples(ARCHITECTURE) if "def by_degrees" in code)
    module = {"__name__": "degrees"}
    exec(code, module)
    monkeypatch.setitem(METHODS, "example", Method(module["by_degrees"], module["DegreeOptions"]))


def options_for(method):
    extra = {"prior": PRIOR} if method == "ctame" else {}
    return (
        {"method": method}
        | extra
        | ({"iterations": 2} if "tame" in method else {})
        | ({"effort": 0.1} if method == "auto" else {})
    )


@pytest.mark.parametrize("method", UNIPARTITE)
def test_a_full_matching_with_true_figures(way, method):
    result = motifold.align(A, B, truth=TRUTH, seeds={5: TRUTH[9]}, **options_for(method), **way)
    pairs = result.to_dict()
    assert set(pairs) == set(A)
    assert len(set(pairs.values())) == len(A)
    assert pairs[5] == TRUTH[9]
    assert (result.edges_conserved, result.triangles_conserved) == conserved(A, B, pairs)
    assert result.accuracy == pytest.approx(sum(pairs[u] == v for u, v in TRUTH.items()) / len(TRUTH))


@pytest.mark.parametrize("method", UNIPARTITE)
@pytest.mark.parametrize("flip", [False, True])
def test_three_nodes_against_five(method, flip):
    small, large = nx.cycle_graph("xyz"), nx.Graph([(1, 2), (2, 3), (3, 1), (3, 4), (4, 5)])
    a, b = (large, small) if flip else (small, large)
    prior = {"prior": [(u, v, 1) for u in a for v in b]} if method == "ctame" else {}
    pairs = motifold.align(a, b, method=method, quiet=True, **prior).to_dict()
    assert len(pairs) == len(set(pairs.values())) == 3
    assert set(pairs) <= set(a)
    assert set(pairs.values()) <= set(b)


@pytest.mark.parametrize("method", ["auto", "lambda-tame", "moana", "example"])
def test_threads_and_processes_agree(cluster, monkeypatch, method):
    monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "250")
    here, there = (
        motifold.align(A, B, quiet=True, **options_for(method), **where).to_pandas()
        for where in ({}, {"client": cluster})
    )
    assert here.equals(there)


@pytest.mark.parametrize("refine", ["local-search", "klau", "anneal"])
@pytest.mark.parametrize("method", ["lambda-tame", "final", "example"])
def test_refinement_improves_and_never_lowers(way, method, refine):
    poor = {"prior": [(i, t, 1.0) for k, i in enumerate(B) for t in list(A)[k % 5 :: 5]]}  # leaves work to do
    result = motifold.align(
        B, A, method=method, refine=refine, effort=0.2, **(poor if method == "final" else {}), **way
    )
    summary, goal = result.summary, "triangles" if refine == "local-search" else "edges"
    assert (result.edges_conserved, result.triangles_conserved) == conserved(B, A, result.to_dict())
    assert summary[f"{goal}_conserved"] >= summary[f"{goal}_before_refinement"] + (refine != "klau")


def test_the_manuals_aligner_finds_a_copy(way):
    copy, truth = noisy_copy(A)
    assert motifold.align(A, copy, method="example", top_k=3, truth=truth, **way).accuracy > 0.7


def test_figures_follow_their_definitions():
    a, b = nx.Graph([(1, 2), (2, 3), (1, 3), (3, 4)]), nx.complete_graph("wxyzq")
    summary = motifold.score(
        a, b, dict(zip([1, 2, 3, 4], "wxyz", strict=True)), truth={1: "w", 2: "y"}, quiet=True
    ).summary
    keys = "edge_correctness", "triangle_correctness", "s3", "accuracy"
    assert [summary[key] for key in keys] == pytest.approx([1, 1, 4 / 6, 0.5])


@pytest.mark.parametrize("method", ["lambda-tame", "lowrank-tame", "tame"])
def test_a_motif_method_on_a_tree_says_what_to_use(method):
    with pytest.raises(InputError, match=r"no triangles\. Use --method auto"):
        motifold.align(nx.path_graph(5), nx.path_graph(5), method=method, quiet=True)


@pytest.mark.parametrize("method", ["tame", "final", "isorank"])
def test_dense_methods_refuse_what_cannot_fit(method):
    star = [(0, k) for k in range(1, 60_000)]
    with pytest.raises(InputError, match=r"60,000 x 60,000 nodes needs a matrix of 28\.8 GB\. Use --method"):
        motifold.align(star, star, method=method, quiet=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "magic"}, "Choose from: auto"),
        ({"alpha": 0.5}, "does not take --alpha"),
        ({"method": "tame", "min_confidence": 0.5}, "does not take --min-confidence"),
        ({"method": "example", "top_k": 0}, "--top-k 0 is out of range"),
        ({"top_k": 3}, "does not take --top-k. Leave it out, or use one of: moana, example"),
        ({"effort": 0}, "--effort 0 is out of range"),
        ({"method": "ctame"}, "Give --prior"),
        ({"method": "big-align"}, "Give --bipartite"),
        ({"method": "tame", "motif": "clique:12"}, "clique:2 to clique:9"),
        ({"workers": 2, "scheduler": "x"}, "Give one"),
        ({"seeds": [(1, "b1"), (1, "b2")]}, 'node "1" .* has two partners'),
        ({"seeds": [(1, "b1"), (2, "b1")]}, 'node "b1" .* has two partners'),
        ({"prior": [("b1", 1, 1), ("b2", 2, 1)]}, "columns look swapped"),
        ({"truth": [("p", "q")]}, "looks like a file for other networks"),
        ({"features": [{0: [1, 2]}, {"b1": [1]}]}, "the same columns"),
    ],
)
def test_bad_options_and_side_files(options, message):
    with pytest.raises(InputError, match=message):
        motifold.align(A, B, quiet=True, **options)


def test_unknown_names_are_counted_with_examples():
    summary = motifold.score(A, B, {**TRUTH, "ghost": "extra1"}, quiet=True).summary
    assert any('1 pair of 46 with unknown names, such as "ghost"' in text for text in summary["warnings"])


def test_conversions():
    a = nx.to_scipy_sparse_array(A)
    result = motifold.align(a, a[::-1][:, ::-1], effort=0.2, quiet=True)
    rows, columns = result.to_indices()
    assert rows.tolist() == list(range(45))
    assert dict(zip(rows, columns, strict=True)) == result.to_dict()
    assert result.to_dask().compute().equals(result.to_pandas())
    with pytest.raises(AttributeError):
        result.summary = {}
