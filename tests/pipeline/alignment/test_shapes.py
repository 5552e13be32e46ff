"""Connected components, and pairing small ones by their shapes."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import motifold
from motifold.alignment.matching import shapes
from motifold.engine.shared import Inline
from motifold.network.components import find_components
from motifold.network.rows import Csr
from problems import problem_of, scratch
from schedules import as_if_large, reschedule
from support import conserved, noisy_copy


def molecules(count, seed=0, most=12):
    rng, parts = np.random.default_rng(seed), []
    for size in rng.integers(3, most, count).tolist():
        parts.append(nx.random_labeled_tree(size, seed=int(rng.integers(1 << 30))))
        parts[-1].add_edge(0, size - 1)
    return nx.disjoint_union_all(parts)


def shaped(graph, order):
    matrix = sp.csr_array(nx.to_scipy_sparse_array(graph, order)).sorted_indices()
    return shapes.Shaped(Csr.of(matrix), np.zeros(len(order), np.bool_))


def test_components_of_one_colour_equal_networkx(tiny_blocks, run):
    graph = nx.Graph(nx.gnm_random_graph(300, 500, 0).edges)
    problem, (names, _), _ = problem_of(run, graph, graph)
    colour = np.array(names, np.int64) % 3
    label, size = (x.read() for x in find_components(run, problem.a.rows, Inline(colour), scratch(run, "pieces")))
    graph.remove_edges_from([(u, v) for u, v in graph.edges if u % 3 != v % 3 or not u % 3])
    assert problem.a.rows.count > 1
    assert {frozenset(np.array(names)[label == k]) for k in label} == set(
        map(frozenset, nx.connected_components(graph))
    )
    assert size.tolist() == [len(nx.node_connected_component(graph, name)) for name in names]


def test_colours_part_the_nodes_as_networkx_does():
    graph = molecules(30)
    ours = shapes.colours(*shaped(graph, list(graph)))
    nx.set_node_attributes(graph, "x", "label")
    theirs = nx.weisfeiler_lehman_subgraph_hashes(graph, node_attr="label", iterations=4)
    for depth in range(1, 5):
        pairs = {(ours[depth, node], theirs[node][depth - 1]) for node in graph}
        assert len(pairs) == len(dict(pairs)) == len({second for _, second in pairs})


@given(st.integers(0, 99))
def test_shuffled_molecules_are_matched_exactly(seed):
    graph = molecules(20, seed)
    order = np.random.default_rng(seed).permutation(len(graph))
    nobody = np.full(len(graph), -1, np.int32)
    partner, edges = shapes.match_shapes(shaped(graph, list(graph)), shaped(graph, order.tolist()), nobody, seed)
    assert edges.sum() / 2 == conserved(graph, graph, dict(enumerate(order[partner])))[0] == graph.number_of_edges()


def test_a_shunned_component_is_left_for_its_twin():
    graph = nx.disjoint_union(nx.path_graph(5), nx.path_graph(5))
    both = shaped(graph, list(graph))
    for salt in range(5):
        partner, _ = shapes.match_shapes(both, both, np.arange(10, dtype=np.int32), salt)
        assert (partner // 5).tolist() == [1] * 5 + [0] * 5


@pytest.mark.parametrize("paired", [True, False])
def test_many_tiny_components_are_conserved_and_not_called_sure(paired, monkeypatch):
    as_if_large(monkeypatch)
    reschedule(monkeypatch, hopeless_share=0.45, first_nodes=200, starts=("candidates", "components")[: 1 + paired])
    a = molecules(600, most=7)
    result = motifold.align(a, noisy_copy(a, 0.02)[0], effort=0.1, quiet=True)
    assert (result.summary["edge_correctness"] > 0.95) == paired
    assert result.summary["sure_share"] == 0
