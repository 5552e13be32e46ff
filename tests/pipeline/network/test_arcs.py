"""Direction, weights and types, from the input to `Graph.arcs_of`."""

import itertools
from collections import Counter, defaultdict

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import motifold
from motifold import InputError
from motifold.api.job import job
from motifold.api.sources import input_of
from motifold.network.cooccurrence import co_occurrence, pairs_within
from motifold.network.graph import Graph
from motifold.network.hypergraph import import_hypergraph
from motifold.network.rows import Csr
from motifold_storage import strings
from motifold_storage.formats.records import ReadOptions
from networks import arcs_in, graph_of, stored_arcs

RECORDS = st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7), st.sampled_from("pqr"), st.integers(-3, 9)))


def expected(records, directed, typed, repeats, least=None):
    listed = defaultdict(list)
    for u, v, kind, weight in records:
        for ends in ([(u, v)] if directed else [(u, v), (v, u)]) * (u != v):
            listed[*ends, kind if typed else None].append(weight)
    weights = {arc: (sum if repeats == "sum" else max)(weights) for arc, weights in listed.items()}
    return {arc: weight for arc, weight in weights.items() if least is None or weight >= least}


@given(RECORDS, st.booleans(), st.booleans(), st.sampled_from(["max", "sum"]), st.sampled_from([None, 4]))
def test_every_arc_is_kept_and_survives_renumbering(monkeypatch, records, directed, typed, repeats, least):
    monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "30")
    records = [(8, 9, "p", 5), *records]
    given = records if typed else [(u, v, w) for u, v, _, w in records]
    options = {"directed": directed, "weighted": True, "typed": typed, "repeats": repeats, "min_weight": least}
    result = motifold.import_network(given, quiet=True, **options)
    right = expected(records, directed, typed, repeats, least)
    assert stored_arcs(result) == right
    assert result.summary.get("arcs") == (len({arc[:2] for arc in right}) if directed else None)
    assert stored_arcs(motifold.import_network(result, seed=1, quiet=True)) == right


def test_a_typed_file_in_every_way(way, tmp_path):
    rng = np.random.default_rng(0)
    records = [tuple(map(str, row)) for row in rng.integers(0, [40, 40, 25], (600, 3))]
    names = []
    for order in records, records[::-1]:
        (tmp_path / "e.tsv").write_text("".join("\t".join(row) + "\n" for row in order))
        result = motifold.import_network(tmp_path / "e.tsv", directed=True, typed=True, **way)
        assert stored_arcs(result) == expected([(*row, 1) for row in records], True, True, "max")
        names.append(graph_of(result).type_names())
    assert names[0] == names[1]


ARCS = [(0, 1, "p", 2.0), (1, 0, "q", -3.0), (1, 2, "p", 4.0)]
ATTRIBUTES = [(u, v, {"relation": kind, "weight": w}) for u, v, kind, w in ARCS]
KEYED = nx.MultiDiGraph([(u, v, kind, {"weight": w}) for u, v, kind, w in ARCS])
FLAGS = {"directed": True, "weighted": True, "typed": True}


@pytest.mark.parametrize(
    ("network", "options"),
    [
        (nx.DiGraph(ATTRIBUTES), {}),
        (nx.MultiDiGraph(ATTRIBUTES), {}),
        (KEYED, {"typed": True}),
        (igraph.Graph.from_networkx(nx.DiGraph(ATTRIBUTES)), {}),
        (pd.DataFrame(ARCS, columns=["source", "target", "type", "weight"]).iloc[:, ::-1], FLAGS),
        (ARCS, FLAGS),
    ],
)
def test_python_objects(network, options):
    result = motifold.import_network(network, quiet=True, **options)
    assert stored_arcs(result) == {(u, v, kind): w for u, v, kind, w in ARCS}
    assert graph_of(result).signed
    assert graph_of(result).whole_matrix().min() == 0


@pytest.mark.parametrize(
    ("matrix", "directed"),
    [
        ([[0, 1, 0], [0, 0, 1], [1, 0, 0]], True),
        ([[0, 1, 0], [2, 0, 1], [0, 1, 0]], True),
        ([[0, 1, 0], [1 + 1e-12, 0, 3], [0, 3, 0]], False),
        ([[0, 1, 1], [0, 0, 1], [0, 0, 0]], False),
    ],
)
def test_a_matrix_is_directed_unless_symmetric_or_triangular(matrix, directed):
    assert graph_of(motifold.import_network(sp.csr_array(matrix), quiet=True)).directed == directed


def test_an_imported_folder_can_be_directed_later_but_not_typed():
    plain = motifold.import_network([(0, 1, 2), (1, 0, 3), (1, 2, 4)], quiet=True)
    assert "--directed" in plain.summary["warnings"][0]
    for seed in 0, 1:
        later = motifold.import_network(plain, directed=True, seed=seed, quiet=True)
        assert stored_arcs(later) == {(0, 1, None): 2, (1, 0, None): 3, (1, 2, None): 4}
        assert motifold.import_network(plain, min_weight=4, seed=seed, quiet=True).edges == 1
    for options in {"typed": True}, {"repeats": "sum"}:
        with pytest.raises(InputError, match="Import its original file again"):
            motifold.import_network(plain, quiet=True, **options)


@pytest.mark.parametrize("flag", ["weighted", "typed"])
def test_asking_for_what_is_not_there(tmp_path, flag):
    (tmp_path / "e").write_text("a b\nb c\n")
    for network in tmp_path / "e", nx.MultiGraph([(1, 2), (1, 2)]):
        with pytest.raises(InputError, match=f"has no .* for --{flag}"):
            motifold.import_network(network, quiet=True, **{flag: True})


def test_co_occurrence_counts_shared_hyperedges(way):
    rng = np.random.default_rng(0)
    edges = [[*rng.choice(80, size, replace=False).tolist(), 1 + size % 3] for size in [64, *rng.integers(1, 9, 90)]]
    edges += edges[-5:]
    shared = Counter()
    for *members, weight in edges:
        shared.update({(u, v, None): weight / (len(members) - 1) for u, v in itertools.permutations(members, 2)})
    options = ReadOptions(weighted=True)
    with job("test", {}, {}, [], way) as this:
        nodes, hyperedges = import_hypergraph(this.run, input_of(edges, "hypergraph", options).source, options, "b")
        graph = co_occurrence(this.run, "b", nodes, hyperedges)
        names = nodes.names.take(np.arange(nodes.nodes))
        assert isinstance(graph, Graph)
        assert arcs_in(graph, list(map(int, names.to_pylist()))) == pytest.approx(dict(shared))
        assert graph.find(names).tolist() == list(range(nodes.nodes))
        assert graph.degree.sum() == 2 * graph.edges == len(shared)


@pytest.mark.parametrize("size", [65, 500, 5000])
def test_a_large_hyperedge_gives_a_bounded_choice_of_pairs(size):
    rows = Csr(strings.starts_of(np.array([size])), np.arange(size, dtype=np.int32))
    chosen = [list(map(frozenset, zip(*pairs_within(rows, salt)[1:], strict=True))) for salt in (1, 2)]
    assert len(set(chosen[0])) == len(chosen[0]) <= max(2048, size)
    assert set().union(*chosen[0]) == set(range(size))
    assert set(chosen[0]) != set(chosen[1])
