"""Aligning directed, weighted, typed and higher-order networks."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xgi

import motifold
from arc_tables import two_readings
from motifold import InputError
from support import clustered, noisy_copy, table

A, B, TRUTH = two_readings()
WEIGHTED, TYPED = ([[(u, v, row[k]) for u, v, *row in arcs] for arcs in (A, B)] for k in (0, 1))
SEEDS = {node: TRUTH[node] for node in range(8)}


def align(a, b, **options):
    return motifold.align(a, b, **{"quiet": True, "effort": 0.1, "truth": TRUTH} | options)


def test_weights_and_direction_are_learnt_and_counted(way):
    result = align(*WEIGHTED, directed=True, **way)
    summary, pairs, theirs = result.summary, result.to_dict(), {(u, v): w for u, v, w in WEIGHTED[1]}
    lesser = [min(w, theirs[pairs[u], pairs[v]]) for u, v, w in WEIGHTED[0] if (pairs[u], pairs[v]) in theirs]
    assert summary["accuracy"] > 0.97
    assert (summary["arcs"], summary["arcs_conserved"], summary["weight_overlap"]) == (
        [len(A), len(B)],
        len(lesser),
        sum(lesser),
    )
    assert summary["model"]["arcs_kept"] == pytest.approx([0.8, 0.8], abs=0.05)
    assert summary["model"]["same_direction"] > 0.95
    assert summary["model"]["weight_correlation"] > 0.85


def test_types_are_matched_though_their_names_differ(way, tmp_path):
    result = align(*TYPED, directed=True, typed=True, seeds=SEEDS, out=tmp_path, **way)
    header, *rows = table(tmp_path / "type_matching.tsv")
    assert result.accuracy > 0.97
    assert header == ["a", "b", "support", "confidence"] == list(result.type_matching().columns)
    assert {a: b for a, b, *_ in rows} == {f"p{k}": f"q{(k + 2) % 6}" for k in range(6)}
    assert min(float(row[3]) for row in rows) > 0.9


def test_hypergraphs(way):
    rng = np.random.default_rng(0)
    edges = [rng.choice(50, size, replace=False).tolist() for size in rng.integers(2, 6, 200)]
    a, b = edges[:150], [[TRUTH[node] for node in edge] for edge in edges[20:]]
    result = align(a, b, hypergraph=True, truth={node: TRUTH[node] for node in range(50)}, **way)
    mapped = {frozenset(map(result.to_dict().get, edge)) for edge in a}
    assert result.accuracy > 0.95
    assert result.summary["hyperedges_conserved"] == len(mapped & set(map(frozenset, b)))
    assert (
        motifold.score(xgi.Hypergraph(a), xgi.Hypergraph(b), {0: "b0"}, quiet=True).summary["hyperedges_conserved"] == 0
    )


@pytest.mark.parametrize("form", ["DiGraph", "MultiDiGraph", "matrix", "frame"])
def test_python_objects_say_what_they_are(form):
    def converted(arcs, nodes):
        graph = nx.DiGraph([(u, v, {"weight": w}) for u, v, w, _ in arcs])
        if form == "MultiDiGraph":
            return nx.MultiDiGraph([(u, v, {"type": kind}) for u, v, _, kind in arcs])
        return {"DiGraph": graph, "matrix": nx.to_numpy_array(graph, nodes), "frame": nx.to_pandas_edgelist(graph)}[
            form
        ]

    options = (
        {"truth": {node: node for node in TRUTH}} if form == "matrix" else {"directed": True} if form == "frame" else {}
    )
    summary = align(converted(A, list(TRUTH)), converted(B, list(TRUTH.values())), **options).summary
    assert summary["accuracy"] > 0.95
    assert (summary["model"]["classes"], "arcs_conserved" in summary) == (
        "type" if form == "MultiDiGraph" else "weight",
        True,
    )


def test_the_unit_of_weights_changes_nothing():
    scaled = [(u, v, w / 1000) for u, v, w in WEIGHTED[1]]
    assert align(WEIGHTED[0], scaled, directed=True).to_pandas().equals(align(*WEIGHTED, directed=True).to_pandas())


@pytest.mark.parametrize("useless", ["weighted", "directed", "typed"])
def test_useless_kinds_do_no_harm(useless):
    a, rng = clustered(100, links=4), np.random.default_rng(0)
    b, truth = noisy_copy(a, 0.1)
    third = {"weighted": lambda: [rng.lognormal()], "directed": list, "typed": lambda: [f"t{rng.integers(30)}"]}[
        useless
    ]
    noisy = ([(*edge[:: rng.choice([1, -1])], *third()) for edge in graph.edges] for graph in (a, b))
    result, plain = align(*noisy, truth=truth, **{useless: True}), align(a, b, truth=truth)
    assert result.edges_conserved >= plain.edges_conserved - 1
    assert result.accuracy > 0.93
    assert abs(result.summary["model"].get("weight_correlation", 0)) < 0.15
    assert result.summary["model"].get("same_direction", 0.5) == pytest.approx(0.5, abs=0.1)


def test_signs_settle_what_topology_cannot():
    rng, ring = np.random.default_rng(0), nx.circulant_graph(40, [1, 2])
    edges = [(u, v, rng.choice([-1, 1])) for u, v in ring.edges]
    assert (
        align(
            edges[1:],
            [(TRUTH[u], TRUTH[v], w) for u, v, w in edges[:-1]],
            weighted=True,
            seeds={20: "b20"},
            truth={node: TRUTH[node] for node in ring},
        ).accuracy
        == 1
    )


def test_an_undirected_weight_overlap():
    frames = [
        pd.DataFrame(rows, columns=["source", "target", "weight"])
        for rows in ([(1, 2, 5), (2, 3, 1)], [("y", "x", 2), ("y", "z", 4)])
    ]
    summary = motifold.score(*frames, {1: "x", 2: "y", 3: "z"}, quiet=True).summary
    assert (summary["weight_overlap"], "arcs" in summary) == (3, False)


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        ([("x", "y")], {"weighted": True}, "weights"),
        ([("x", "y")], {"typed": True}, "type"),
        (WEIGHTED[1], {"method": "lambda-tame", "directed": True}, "lambda-tame cannot use --directed"),
        (WEIGHTED[1], {"method": "moana", "hypergraph": True}, "moana does not take --hypergraph"),
        (WEIGHTED[1], {"hypergraph": True, "directed": True}, "Leave out --directed"),
        (WEIGHTED[1], {"refine": "propagate"}, "propagates already"),
    ],
)
def test_what_cannot_be_used_is_refused(second, options, message):
    with pytest.raises(InputError, match=message):
        motifold.align(WEIGHTED[0], second, quiet=True, **options)


def test_pairs_listed_both_ways_get_a_hint():
    edges = [(1, 2), (2, 1), (2, 3), (3, 4)]
    assert any("--directed" in text for text in motifold.score(edges, edges, {1: 1}, quiet=True).summary["warnings"])
