import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import motifold
from motifold.alignment.matching.completion import completed
from motifold.alignment.matching.dense import match_dense
from motifold.alignment.matching.greedy import b_matching
from motifold.alignment.matching.neighbours import best_entries, nearest
from motifold.alignment.matching.sparse import best_matching, match_sparse
from motifold.engine.shared import Inline
from motifold.network.rows import Csr, RowBlocks
from problems import problem_of
from support import clustered, noisy_copy

shapes = {"rows": st.integers(1, 25), "columns": st.integers(1, 25), "seed": st.integers(0, 999), "ties": st.booleans()}


def optimum(scores):
    return scores[linear_sum_assignment(scores, maximize=True)].sum()


@given(**shapes, rank=st.integers(1, 4))
def test_the_auction_equals_scipy(rows, columns, seed, ties, rank):
    rng = np.random.default_rng(seed)
    scores = rng.normal(size=(rows, rank)) @ rng.normal(size=(rank, columns))
    scores = scores.round() if ties else scores
    partner = match_dense(scores)
    assert len(set(partner[partner >= 0])) == (partner >= 0).sum() == min(rows, columns)
    assert scores[partner >= 0, partner[partner >= 0]].sum() == pytest.approx(optimum(scores), abs=1e-9)


@given(**shapes)
def test_the_sparse_matching_equals_scipy(rows, columns, seed, ties):
    scores = sp.random_array((rows, columns), density=0.3, rng=seed, format="csr")
    scores.data = np.ceil(3 * scores.data) if ties else scores.data
    entries = match_sparse(Csr.of(scores), scores.data, columns)
    entries = entries[entries >= 0]
    assert len(set(scores.indices[entries])) == len(entries)
    assert scores.data[entries].sum() == pytest.approx(optimum(scores.toarray()))
    greedy = b_matching(scores, 1)
    assert max((greedy > 0).sum(axis=0).max(), (greedy > 0).sum(axis=1).max()) <= 1
    assert greedy.sum() >= optimum(scores.toarray()) / 2


def test_both_roundings_of_the_factors(way):
    a = clustered(150)
    b, weight = noisy_copy(a, 0.1)[0], {}
    for rounding in "exact", "sparse":
        result = motifold.align(a, b, method="lambda-tame", refine="none", rounding=rounding, iterations=4, **way)
        scores, rows, columns = (result.u @ result.v.T).compute(), result.names("a"), result.names("b")
        weight[result.summary["rounding"]] = sum(
            scores[rows.index(i), columns.index(t)] for i, t in result.to_dict().items()
        )
    assert weight["exact"] == pytest.approx(optimum(scores), abs=1e-9)
    assert 0.995 * weight["exact"] < weight["sparse"] <= weight["exact"] + 1e-9


@pytest.mark.parametrize("many", [10, 1000], ids=["k-d tree", "ball-tree"])
def test_nearest_equals_brute_force(many, monkeypatch):
    monkeypatch.setattr("motifold.alignment.matching.neighbours.MANY_POINTS", many)
    queries, points = np.random.default_rng(0).random((2, 50, 3))
    assert np.array_equal(
        nearest(queries, points, 4, 0)[1], np.linalg.norm(queries[:, None] - points, axis=2).argsort()[:, :4]
    )
    assert np.array_equal(nearest(points, points, 1, 0)[1], np.arange(50)[:, None])


def test_equal_scores_leave_exactly_k_candidates_chosen_by_the_seed():
    rows = Csr.of(sp.csr_array(np.ones((5, 100))))
    first, again, other = (best_entries(rows, np.ones(500), 8, 0, salt).reshape(5, 100) for salt in (1, 1, 2))
    assert first.sum(axis=1).tolist() == [8] * 5
    assert (first == again).all()
    assert (first != other).any()
    assert not first[:, :8].all()


@given(st.integers(0, 99), st.sampled_from([1, 2, 9]))
def test_blocks_that_want_one_column_settle_it(tiny_blocks, run, seed, blocks):
    scores = sp.random_array((180, 150), density=0.03, rng=seed, format="csr")
    rows = RowBlocks(run.temporary(), np.linspace(0, 180, blocks + 1).astype(int).tolist())
    for block in range(blocks):
        rows.stage.write(block, Csr.of(part := scores[rows.span(block)])._asdict() | {"score": part.data})
    partner, score = (vector.read() for vector in best_matching(run, rows, 150))
    matched, dense = np.flatnonzero(partner >= 0), scores.toarray()
    assert len(set(partner[matched])) == len(matched)
    assert score == pytest.approx(np.where(partner >= 0, dense[np.arange(180), partner], 0))
    assert not np.delete(dense[partner < 0], partner[matched], axis=1).any()
    assert (0.9 if blocks > 1 else 0.9999) * optimum(dense) < score.sum() < 1.0001 * optimum(dense)


def test_the_nodes_left_over_are_paired_in_order_of_degree(tiny_blocks, run):
    problem = problem_of(run, clustered(700), clustered(800))[0]
    rng, degrees = np.random.default_rng(0), (problem.a.degree.read(), problem.b.degree.read())
    expected = np.where(rng.random(700) < 0.5, rng.permutation(800)[:700], -1).astype(np.int32)
    found = completed(run, problem, Inline(expected)).read()
    free = np.flatnonzero(expected < 0), np.setdiff1d(np.arange(800), expected)
    rows, columns = (sorted(nodes, key=lambda node: -degree[node]) for nodes, degree in zip(free, degrees, strict=True))
    expected[rows] = columns[: len(rows)]
    assert found.tolist() == expected.tolist()
