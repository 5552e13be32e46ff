import itertools

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import motifold
from motifold.alignment.methods import lowrank_tame, tame
from motifold.alignment.methods.lambda_tame import motif_tensors
from motifold.engine.budget import Budget
from motifold.tensor.power import AffineShift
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


def test_tame_on_napabench(data):
    folder, truth = data / "napabench/cg1", {f"a{k}": f"b{k}" for k in range(1, 2001)}
    result = motifold.align(
        folder / "A.net",
        folder / "B.net",
        prior=folder / "A-B.sim",
        truth=truth,
        method="tame",
        refine="none",
        quiet=True,
    )
    assert result.accuracy >= 0.88
