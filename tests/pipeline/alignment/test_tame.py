import itertools

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import motifold
from decoys import misleading_prior
from motifold.alignment.matching.shifted_search import motif_tensors
from motifold.alignment.methods import ctame, lowrank_tame, tame
from motifold.engine.budget import Budget
from motifold.tensor.power import AffineShift
from motifold_storage.store.table import Table
from problems import problem_of, scratch
from support import clustered, contract, motif_tensor, noisy_copy


def both_sequences(run, problem, shift, steps):
    tensors = motif_tensors(run, problem)
    dense = tame.iterates(run, tensors, tame.first_iterate(run, problem, scratch(run, "x0")), shift, scratch(run, "x"))
    low = lowrank_tame.iterates(
        run, tensors, lowrank_tame.first_iterate(run, problem, None, scratch(run, "f0")), shift, None, scratch(run, "f")
    )
    for (x, value, _), (factors, low_value, _) in itertools.islice(zip(dense, low, strict=False), steps):
        yield x.table.whole() * x.scale, value, factors.u.whole() @ factors.v.whole().T, low_value, factors.u.columns


@pytest.mark.parametrize("order", [2, 3, 4, 5])
@pytest.mark.parametrize("density", [0.15, 1.0])
def test_contractions_equal_the_explicit_kronecker_tensor(run, order, density):
    a, b = nx.complete_graph(5), nx.complete_graph(5 if order == 5 else 6)
    if order < 5:
        a.remove_edge(0, 1), b.remove_edges_from([(2, 3), (2, 4)])
    prior = sp.random_array((len(a), len(b)), density=density, rng=order) + sp.eye_array(len(a), len(b))
    problem, names, x = problem_of(run, a, b, prior, order)
    product = np.kron(motif_tensor(a, names[0], order), motif_tensor(b, names[1], order))
    start = x = x.ravel() / np.linalg.norm(x)
    for dense, value, low, low_value, _ in both_sequences(run, problem, AffineShift(0.7, 0.4), 2):
        y = contract(product, x)
        assert value == pytest.approx(x @ y) == low_value
        x = 0.7 * y + 0.28 * x + 0.3 * start
        x /= np.linalg.norm(x)
        assert np.abs(dense.ravel() - x).max() < 1e-10
        assert np.abs(low.ravel() - x).max() < 1e-10


@pytest.mark.parametrize(("order", "block"), [(2, 1 << 21), (3, 1 << 21), (3, 12), (4, 12)])
def test_ctames_iterates_equal_the_masked_kronecker_tensors(run, order, block):
    run.budget = Budget(run.budget.limit, block)
    a, b = nx.gnp_random_graph(6, 0.9, seed=1), nx.gnp_random_graph(7, 0.8, seed=2)
    problem, names, x = problem_of(run, a, b, sp.random_array((6, 7), density=0.6, rng=order), order)
    product = np.kron(motif_tensor(a, names[0], order), motif_tensor(b, names[1], order))
    start = x = x.ravel() / np.linalg.norm(x)
    steps = ctame.iterates(run, motif_tensors(run, problem), problem.prior, AffineShift(0.7, 0.4), scratch(run, "x"))
    for iterate, value, _ in itertools.islice(steps, 2):
        y = contract(product, x) * (start > 0)
        assert 0 < value == pytest.approx(x @ y)
        x = 0.7 * y + 0.28 * x + 0.3 * start
        x /= np.linalg.norm(x)
        rows, (score,) = iterate.rows.whole("score")
        assert np.abs(rows.matrix(7, score * iterate.scale).toarray().ravel() - x).max() < 1e-10


@given(seed=st.integers(0, 999), density=st.sampled_from([0.0, 0.1, 0.9]), least=st.sampled_from([0.0, 0.5]))
def test_tames_rounding_equals_scipys(run, seed, density, least):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 20, 2).tolist()
    scores = least + rng.random(shape) * (rng.random(shape) < density) * (rng.random((shape[0], 1)) < 0.8)
    table = Table(scratch(run, "scores"), "X", *shape, 7, shape[1]).create()
    table.write_stripe(0, scores)
    partner = tame._rounded(table)
    assert len(set(partner[partner >= 0])) == (partner >= 0).sum()
    best = (scores - scores.min())[linear_sum_assignment(scores, maximize=True)].sum()
    assert (scores - scores.min())[partner >= 0, partner[partner >= 0]].sum() == pytest.approx(best)


def test_ctame_tells_partners_from_decoys(way):
    a = clustered(120, links=4)
    b, truth = noisy_copy(a, 0.05)
    result = motifold.align(a, b, method="ctame", prior=misleading_prior(truth, 5), truth=truth, refine="none", **way)
    assert result.accuracy >= 0.9


@pytest.mark.parametrize(("method", "options"), [("tame", {}), ("lowrank-tame", {"rank": 60, "iterations": 1})])
def test_tame_tells_partners_from_decoys(method, options):
    a = nx.connected_watts_strogatz_graph(60, 6, 0.2, seed=0)
    b, truth = noisy_copy(a, 0.03)
    known = {"prior": misleading_prior(truth, 3), "truth": truth}
    assert motifold.align(a, b, method=method, refine="none", quiet=True, **known, **options).accuracy >= 0.8


def test_lambda_tame_finds_a_noisy_copy_from_its_motifs_alone():
    a = clustered(200, links=4)
    b, truth = noisy_copy(a, 0.02)
    assert motifold.align(a, b, method="lambda-tame", truth=truth, quiet=True).accuracy >= 0.8


def test_ctame_says_when_the_prior_aligns_no_motifs():
    two = nx.Graph([(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3)])
    pairs = {0: 0, 1: 1, 2: 3, 3: 2, 4: 4, 5: 5}
    result = motifold.align(two, two, method="ctame", prior=[(*p, 1) for p in pairs.items()], refine="none", quiet=True)
    assert result.to_dict() == pairs
    assert any("only the prior" in text for text in result.summary["warnings"])


@pytest.mark.parametrize(("alpha", "beta", "block"), [(0.5, 1.0, 300), (1.0, 0.0, 300), (1.0, 10.0, 1 << 21)])
def test_lowrank_iterates_equal_tames(run, alpha, beta, block):
    run.budget = Budget(run.budget.limit, block)
    problem, _, _ = problem_of(run, clustered(40), clustered(50, 1))
    ranks = []
    for dense, _, low, _, rank in both_sequences(run, problem, AffineShift(alpha, beta), 5):
        assert np.abs(dense - low).max() < 1e-9
        ranks.append(rank)
    assert max(ranks) == 1 if beta == 0 else max(ranks) > 9  # wide enough for the accumulation form


def test_a_rank_cap_reports_what_it_discards():
    a = clustered(40)
    b, truth = noisy_copy(a)
    summary = motifold.align(
        a, b, method="lowrank-tame", prior=[(*pair, 1) for pair in truth.items()], rank=10, refine="none", quiet=True
    ).summary
    assert summary["rank"] <= 10
    assert summary["rank_discarded"] >= np.sqrt(0.75) - 1e-9
    assert any("rank cap" in text for text in summary["warnings"])


def test_the_sweep_keeps_the_best_shift():
    a = clustered(30)
    summary = motifold.align(
        a, noisy_copy(a, 0.1)[0], method="tame", beta="sweep", iterations=2, refine="none", quiet=True
    ).summary
    assert len(summary["history"]) == 8
    assert (
        summary["triangles_conserved"]
        >= summary["motifs_aligned"]
        == max(max(run["motifs_aligned"]) for run in summary["history"])
    )


@pytest.mark.parametrize(("alpha", "trials"), [(None, 16), (0.7, 8)])
def test_lambda_tames_sweep_gives_the_result_of_its_best_shift(alpha, trials):
    a = clustered(60)
    pair, options = (
        (a, noisy_copy(a, 0.1)[0]),
        {"method": "lambda-tame", "iterations": 3, "refine": "none", "quiet": True},
    )
    swept = motifold.align(*pair, alpha=alpha, beta="sweep", **options)
    counts = {(trial["alpha"], trial["beta"]): trial["motifs_aligned"] for trial in swept.summary["sweep"]}
    best = swept.summary["alpha"], swept.summary["beta"]
    assert len(counts) == trials
    assert min(counts.values()) < max(counts.values()) == counts[best] == swept.triangles_conserved
    assert motifold.align(*pair, alpha=best[0], beta=best[1], **options).to_dict() == swept.to_dict()


def test_lowrank_tame_keeps_its_second_iterate_under_the_sparse_rounding():
    a = clustered(60)
    summary = motifold.align(a, a, method="lowrank-tame", rounding="sparse", refine="none", quiet=True).summary
    assert (summary["best_iteration"], summary["rank"]) == (2, 4)


def test_ctame_prunes_nodes_without_a_prior_match():
    a = clustered(30)
    kept = a.subgraph(range(20))
    summary = motifold.align(a, a, method="ctame", prior=[(k, k, 1) for k in kept], refine="none", quiet=True).summary
    assert summary["constrained"][0] == {
        "nodes": 20,
        "edges": kept.number_of_edges(),
        "motifs": sum(nx.triangles(kept).values()) // 3,
    }


@pytest.mark.slow
@pytest.mark.parametrize(("method", "least"), [("tame", 0.88), ("ctame", 0.99)])
def test_the_papers_figures_on_napabench(data, method, least):
    folder, truth = data / "napabench/cg1", {f"a{k}": f"b{k}" for k in range(1, 2001)}
    result = motifold.align(
        folder / "A.net",
        folder / "B.net",
        prior=folder / "A-B.sim",
        truth=truth,
        method=method,
        refine="none",
        quiet=True,
    )
    assert result.accuracy >= least
