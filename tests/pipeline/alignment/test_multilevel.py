"""FINAL, IsoRank and MOANA."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import motifold
from decoys import misleading_prior
from motifold.alignment.matching.chunked_search import Points, nearest_in_chunks
from motifold.alignment.matching.products import largest_of_product
from motifold.alignment.methods import default_prior, final
from motifold.alignment.methods.moana import coarsest, levels, solve
from motifold.alignment.methods.moana.factorisation import factorise
from motifold.alignment.methods.options import FinalOptions
from motifold.engine.budget import Budget
from problems import problem_of, scratch
from support import clustered, noisy_copy, table

ALPHA = 0.5


def weighted(nodes, seed):
    graph = clustered(nodes, seed)
    nx.set_edge_attributes(graph, {edge: 1 + k % 3 for k, edge in enumerate(graph.edges)}, "weight")
    return graph


@pytest.fixture(params=[120, 1 << 21])
def case(run, request):
    run.budget = Budget(run.budget.limit, request.param)
    graphs = weighted(22, 0), weighted(26, 1)
    problem, names, prior = problem_of(run, *graphs, sp.random_array((22, 26), density=0.3, rng=0))
    return problem, [nx.to_numpy_array(graph, order) for graph, order in zip(graphs, names, strict=True)], prior


def symmetric(matrix):
    return matrix / np.sqrt(np.outer(matrix.sum(axis=0), matrix.sum(axis=0)))


def closed_form(a, b, prior):
    return (1 - ALPHA) * np.linalg.solve(np.eye(prior.size) - ALPHA * np.kron(a, b), prior.ravel()).reshape(prior.shape)


@pytest.mark.parametrize(
    ("powers", "normalise"), [(final.SYMMETRIC, symmetric), (final.STOCHASTIC, lambda m: m / m.sum(axis=0))]
)
def test_the_fixed_point_equals_the_closed_form(run, case, powers, normalise):
    problem, matrices, prior = case
    scores, _ = final.fixed_point(
        run, problem, FinalOptions(iterations=32), problem.prior, powers, scratch(run, "final")
    )
    assert np.abs(scores.whole() - closed_form(*map(normalise, matrices), prior)).max() < 1e-8


def interpolated(sides, prior):
    """MOANA's S with no entry dropped, before its last step."""
    given = *sides, sp.csr_array(prior), ALPHA
    coarse = coarsest.core_rows(*given, 999, 200) + coarsest.retired_rows(*given, slice(0, len(prior)), 999, 200)
    bases = [sp.csr_array(side.basis.T) for side in sides]
    return (
        solve.interpolate(sp.csr_array(np.ones(prior.shape)), bases[0], coarse, bases[1]).toarray()
        + (1 - ALPHA) * prior
    )


def test_rotations_lemma_1_and_theorem_1(run, case):
    problem, matrices, prior = case
    exact, whole, truncated, kept = closed_form(*map(symmetric, matrices), prior), [], [], []
    for graph, matrix in zip((problem.a, problem.b), map(symmetric, matrices), strict=True):
        factors = factorise(run, graph, 3)
        active, core, diagonal = factors.stage.read("core", "active", "matrix", "diagonal")
        side = coarsest.Coarsest.of(factors.basis(), active, core, diagonal)
        basis = side.basis.toarray()
        assert np.abs(basis @ basis.T - np.eye(graph.nodes)).max() < 1e-12
        rotated, reduced = basis @ matrix @ basis.T, np.diag(side.diagonal)
        reduced[np.ix_(side.active, side.active)] = core
        assert len(side.active) <= graph.nodes // 4 + 1
        assert reduced[reduced != 0] == pytest.approx(rotated[reduced != 0], abs=1e-12)
        whole.append(coarsest.Coarsest.of(side.basis, np.arange(graph.nodes), rotated, np.zeros(graph.nodes)))
        truncated.append(side)
        kept.append((basis.T @ reduced @ basis, np.linalg.norm(rotated - reduced, 2)))
    assert np.abs(interpolated(whole, prior) - exact).max() < 1e-8
    approximate = interpolated(truncated, prior)
    assert np.abs(approximate - closed_form(kept[0][0], kept[1][0], prior)).max() < 1e-8
    # The error that the factorisation causes, against the perturbation bound that Theorem 1 rests on.
    error, (first, second) = np.linalg.norm(approximate - exact) / np.linalg.norm(exact), (delta for _, delta in kept)
    assert 0 < error < min(0.25, ALPHA / (1 - ALPHA) * (first + second))


def test_a_rotation_makes_its_two_columns_orthogonal(run, case):
    problem, matrices, _ = case
    factors = factorise(run, problem.a, 2)
    rotated, (kept, retired) = (
        factors.rotation(1) @ symmetric(matrices[0]),
        factors.stage.read("level-1", "kept", "retired"),
    )
    assert np.abs((rotated[kept] * rotated[retired]).sum(axis=1)).max() < 1e-12
    off = rotated @ factors.rotation(1).T
    off = (off**2).sum(axis=1) - off.diagonal() ** 2
    assert (off[kept] >= off[retired] - 1e-12).all()


@given(seed=st.integers(0, 999), count=st.integers(1, 12))
def test_the_largest_entries_equal_those_of_the_dense_product(seed, count):
    rng = np.random.default_rng(seed)
    rows, inner, columns = rng.integers(1, 12, 3)
    *factors, added = (
        sp.csr_array(rng.normal(size=shape) * (rng.random(shape) < 0.4))
        for shape in [(rows, inner), (inner, columns), (columns, columns), (rows, columns)]
    )
    dense = np.maximum((factors[0] @ factors[1] @ factors[2] + added).toarray(), 0)
    dense[(-dense).argsort(axis=1).argsort(axis=1) >= count] = 0
    assert largest_of_product(tuple(factors), added, count, 0, seed).toarray() == pytest.approx(dense)


@given(seed=st.integers(0, 999), count=st.integers(1, 200))
def test_the_search_in_chunks_equals_brute_force(seed, count):
    queries, points = (np.random.default_rng(seed + k).normal(size=(size, 3)) for k, size in enumerate((9, count)))
    distance, found = nearest_in_chunks(queries, Points(points.__getitem__, count), 5, 1, seed)
    assert (found == np.sort(cdist(queries, points).argsort(axis=1)[:, :5], axis=1)).all()
    assert distance == pytest.approx(np.take_along_axis(cdist(queries, points), found, 1), abs=1e-5)


@pytest.mark.parametrize("method", ["final", "isorank", "moana"])
def test_the_networks_tell_partners_from_decoys(method):
    """With an α of 0 the prior decides alone."""
    a = nx.connected_watts_strogatz_graph(200, 6, 0.3, seed=0)
    b, truth = noisy_copy(a, 0.05)
    prior = [(u, v, 1 + (score - 1) / 10) for u, v, score in misleading_prior(truth, 4)]
    alone, smoothed = (
        motifold.align(a, b, method=method, prior=prior, truth=truth, alpha=alpha, quiet=True).accuracy
        for alpha in (0, None)
    )
    assert alone < 0.5
    assert smoothed > 0.85


def test_the_default_prior_finds_a_noisy_copy(tiny_blocks):
    a = clustered(150)
    b, truth = noisy_copy(a, 0.1)
    assert motifold.align(a, b, method="moana", truth=truth, quiet=True).accuracy > 0.8


def test_revising_the_default_prior_is_what_finds_it(monkeypatch):
    monkeypatch.setattr(default_prior, "ROUNDS", 0)
    a = clustered(150)
    b, truth = noisy_copy(a, 0.1)
    assert motifold.align(a, b, method="moana", truth=truth, quiet=True).accuracy < 0.7


def test_moana_reads_fewer_pairs_under_a_small_limit_and_takes_k(monkeypatch):
    monkeypatch.setattr(solve, "READ_BYTES", 30_000)
    a = clustered(100)
    b, truth = noisy_copy(a, 0.1)
    options = {"method": "moana", "levels": 4, "prior": misleading_prior(truth, 4), "truth": truth, "quiet": True}
    ample, tight, few = (
        motifold.align(a, b, **options, **more) for more in ({}, {"memory_limit": "400MB"}, {"top_k": 1})
    )
    assert solve.LEAST_READ <= tight.summary["pairs_read"] < ample.summary["pairs_read"] == solve.MOST_READ
    assert not np.array_equal(*(result._stages["candidates"].array(0, "score") for result in (few, ample)))


def test_every_level_is_exported(tmp_path):
    a = clustered(64)
    b, truth = noisy_copy(a)
    prior = misleading_prior(truth, 1)
    found = motifold.align(a, b, method="moana", levels=4, prior=prior, truth=truth, out=tmp_path, quiet=True).summary[
        "cluster_levels"
    ]
    header, *rows = table(tmp_path / "clusters_a.tsv")
    assert header == ["node", "level_2", "level_3", "level_4"]
    assert len({(row[2], row[3]) for row in rows if row[2]}) == len({row[2] for row in rows if row[2]})  # levels nest
    assert (
        [len({row[k] for row in rows} - {""}) for k in (1, 2, 3)]
        == [level["clusters"][0] for level in found]
        == [32, 16, 8]
    )
    assert len(table(tmp_path / "cluster_matching.tsv")) == 1 + sum(level["matched"] for level in found)
    assert found[0]["cluster_accuracy"] > 0.8


def test_cluster_accuracy_needs_the_top_of_both_row_and_column():
    scores = np.eye(6) + 0.1
    scores[0, 1] = 5  # beats (0, 0) in its row, and (1, 1) in its column
    assert levels.cluster_accuracy(sp.csr_array(scores), np.arange(6), np.arange(6)) == pytest.approx(4 / 6)
