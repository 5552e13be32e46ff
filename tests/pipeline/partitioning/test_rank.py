import itertools
import json

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dense_mlppr as dense
import motifold
from support import clustered, contract, table

TOY = [[1, 2, 3], [1, 2, 4], [1, 3, 4], [2, 3, 4], [4, 5, 6], [6, 7, 8], [6, 7, 9], [6, 8, 9], [7, 8, 9]]


def solution(source, **options):
    """The method's own vector in the order of the nodes, and the summary."""
    result = motifold.rank(source, **{"hypergraph": True, "quiet": True} | options)
    return result._stages["ranks"].array("nodes", "solution")[np.argsort(result._all_labels())], result.summary


def test_the_toy_example_of_section_5_1(tmp_path):
    y, summary = solution(TOY, alpha=0.2, from_=[1, 2], out=tmp_path)
    assert y.round(4).tolist() == [0.4796, 0.4796, 0.0527, 0.0527, 0, 0, 0, 0, 0]
    assert (summary["dangling_fibers"], summary["fibers"], summary["unique"]) == (51, 30, True)
    header, *rows = table(tmp_path / "ranks.tsv")
    scores = [float(score) for _, score in rows]
    assert header == ["node", "score"]
    assert scores == sorted(scores, reverse=True)
    assert sum(scores) == pytest.approx(1)


@pytest.mark.parametrize(("order", "directed"), [(2, True), (3, False), (3, True), (4, False), (5, False)])
def test_against_a_dense_oracle(way, order, directed):
    edges = dense.random_hyperedges(8, 130, order, order)
    weights = [1 + (k > 100) * (k % 3) for k in range(len(edges))]
    y, _ = solution(
        [[*edge, w] for edge, w in zip(edges, weights, strict=True)],
        weighted=True,
        directed=directed,
        alpha=0.24,
        **way,
    )
    tensor = dense.substochastic(dense.adjacency(edges, 8, weights, directed))
    assert y == pytest.approx(dense.solve(tensor, 0.24, np.full(8, 1 / 8)), abs=1e-7)


def test_order_two_is_networkx_pagerank():
    graph = nx.gnp_random_graph(40, 0.06, 1, directed=True)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    found = motifold.rank(list(graph.edges), hypergraph=True, directed=True, from_=3, quiet=True).to_dict()
    assert found == pytest.approx(nx.pagerank(graph, personalization={3: 1}, tol=1e-12, max_iter=999), abs=1e-7)


def test_mixed_sizes_rank_by_the_walk_through_them(way):
    edges = [*dense.random_hyperedges(20, 150, 3, 0), [0, 1], [5], list(range(12))]
    graph = nx.MultiGraph(
        [(u, v, {"weight": 1 / (len(edge) - 1)}) for edge in edges for u, v in itertools.combinations(edge, 2)]
    )
    assert motifold.rank(edges, hypergraph=True, **way).to_dict() == pytest.approx(
        nx.pagerank(graph, tol=1e-12), abs=1e-7
    )
    with pytest.raises(motifold.InputError, match=r"same size.*--method auto"):
        motifold.rank(edges, hypergraph=True, method="mlppr", quiet=True)


@given(seed=st.integers(0, 999), order=st.integers(2, 4), alpha=st.floats(0.05, 0.3))
def test_lemmas_3_14_and_3_15(seed, order, alpha):
    edges, v = dense.random_hyperedges(6, 3, order, seed), np.full(6, 1 / 6)
    tensor = dense.substochastic(dense.adjacency(edges, 6))
    (x, _), (y, _) = (solution(edges, alpha=alpha, method=method) for method in ("mpr", "mlppr"))
    assert y == pytest.approx((1 - alpha * contract(tensor, x).sum()) ** (-1 / (order - 1)) * x, abs=1e-6)
    homogeneous = alpha * contract(dense.corrected(tensor, v), y) + (1 - alpha) * v * y.sum() ** (order - 1)
    assert y * y.sum() ** (order - 2) == pytest.approx(homogeneous, abs=1e-6)


@given(seed=st.integers(0, 999), size=st.floats(1e-4, 0.5))
def test_the_perturbation_bound_of_theorem_3_13(seed, size):
    rng, alpha = np.random.default_rng(seed), 0.2
    first = dense.substochastic(dense.adjacency(dense.random_hyperedges(6, 4, 3, seed), 6))
    second = dense.substochastic(first + size * rng.random(first.shape) * (first.sum(axis=0) > 0))
    origins = range(6 - seed % 2)
    change = np.abs(solution(first, alpha=alpha)[0] - solution(second, alpha=alpha, from_=origins)[0]).sum()
    contraction, of_v = 3 * alpha / np.sqrt(1 - alpha), (seed % 2) / 3
    assert (
        0
        < change
        <= 3 / (2 * (1 - contraction)) * (alpha / (1 - alpha) * np.abs(first - second).sum(axis=0).max() + of_v)
    )


def test_what_is_not_proved_or_not_reached_is_said():
    summary = solution(TOY, alpha=0.9, iterations=2)[1]
    assert (summary["converged"], summary["unique"], summary["iterations"]) == (False, False, 2)
    assert [
        any(words in text for text in summary["warnings"]) for words in ("did not converge", "proved uniqueness")
    ] == [True, True]
    with pytest.raises(motifold.InputError, match='--from "nobody" is no node'):
        solution(TOY, from_="nobody")


@pytest.mark.parametrize("origins", [[7], [7, 31], ["leaf"]])
def test_from_nodes_that_share_no_triangle_the_walk_takes_weighted_edges(way, origins):
    graph = clustered(60)
    graph.add_edge("leaf", 3)
    graph.remove_edges_from([(7, 31)])
    found = motifold.rank(graph, from_=origins, **way).to_dict()
    for u, v, data in graph.edges(data=True):
        data["weight"] = 1 + len(set(graph[u]) & set(graph[v]))
    expected = nx.pagerank(graph, personalization=dict.fromkeys(origins, 1), tol=1e-12, max_iter=999)
    assert found == pytest.approx(expected, abs=1e-6)


def test_from_one_node_of_a_hypergraph():
    graph = nx.MultiGraph([pair for edge in TOY for pair in itertools.combinations(edge, 2)])
    expected = nx.pagerank(graph, personalization={1: 1}, tol=1e-12, max_iter=999)
    assert motifold.rank(TOY, hypergraph=True, from_=1, quiet=True).to_dict() == pytest.approx(expected, abs=1e-6)
    assert "cannot leave" in solution(TOY, from_=1, method="mlppr", alpha=0.2)[1]["warnings"][0]


def test_the_largest_component_alone():
    scores = motifold.rank([*TOY, [10, 11, 12]], hypergraph=True, largest_component=True, quiet=True).to_dict()
    assert {node for node, score in scores.items() if not score} == {10, 11, 12}


def test_the_hard_problems_of_gleich_lim_and_yu(data):
    """Every third tensor; benchmarks/partitions.py solves them all."""
    for problem in json.loads((data / "multilinear_pagerank/solutions.json").read_text())[::3]:
        size = len(problem["R"])
        for alpha in "0.85", "0.99":
            y, summary = solution(np.reshape(problem["R"], (size,) * 3), alpha=float(alpha))
            assert summary["converged"], (problem["name"], alpha)
            assert np.abs(y / y.sum() - problem["solutions"][alpha]).max(axis=1).min() < 1e-6
