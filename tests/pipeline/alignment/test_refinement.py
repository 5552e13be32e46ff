import itertools

import networkx as nx
import numba
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import motifold
from motifold.alignment.matching.neighbours import as_rows
from motifold.alignment.refinement import klau, local_search, swaps
from motifold.alignment.refinement.patches import Local
from motifold.network.rows import Csr
from support import conserved


def side(graph):
    return swaps.side_of(Local(Csr.of(nx.to_scipy_sparse_array(graph)), np.zeros(0, np.int64)))


def as_dict(partner):
    return {i: t for i, t in enumerate(partner) if t >= 0}


@pytest.fixture(scope="module")
def attempt():
    @numba.njit
    def attempt(a, b, state, i, t, exact):
        return (
            swaps.gains(a, b, state, i, t, exact - 0.25),
            swaps.gains(a, b, state, i, t, exact + 0.25),
            swaps.swap(a, b, state, i, t),
        )

    return attempt


@given(
    seed=st.integers(0, 999),
    sizes=st.sampled_from([(9, 9), (7, 10), (10, 7)]),
    triangle=st.sampled_from([0.0, 3.0]),
    bits=st.sampled_from([0, 24, 999]),
)
def test_the_gain_of_a_swap_equals_a_recount(attempt, monkeypatch, seed, sizes, triangle, bits):
    monkeypatch.setattr(swaps, "BIT_ROW_BYTES", bits)
    rng, a, b = np.random.default_rng(seed), *(nx.gnp_random_graph(n, 0.6, seed + n) for n in sizes)
    partner = rng.permutation(max(sizes))[: sizes[0]].astype(np.int32)
    partner[partner >= sizes[1]] = -1
    sides = side(a), side(b)
    state = swaps.state_of(*sides, partner, triangle)
    for i, t in zip(rng.integers(sizes[0], size=15), rng.integers(sizes[1], size=15), strict=True):
        if partner[i] != t:
            after = np.where(partner == t, partner[i], partner)
            after[i] = t
            exact = np.subtract(conserved(a, b, as_dict(after)), conserved(a, b, as_dict(partner))) @ [1, triangle]
            assert attempt(*sides, state, i, t, exact) == (True, False, exact)
            partner = after
    assert np.array_equal(state.partner[:-1], partner)
    assert np.array_equal(state.worth[:-1], swaps.state_of(*sides, partner, triangle).worth[:-1])


@given(seed=st.integers(0, 999), sizes=st.sampled_from([(14, 14), (11, 15), (15, 11)]), density=st.floats(0.1, 0.4))
def test_a_sweep_equals_trying_every_candidate_by_recount(seed, sizes, density):
    rng, a, b = np.random.default_rng(seed), *(nx.gnp_random_graph(n, density, seed + n) for n in sizes)
    partner = rng.permutation(max(sizes))[: sizes[0]].astype(np.int32)
    partner[partner >= sizes[1]] = -1
    nodes, images = (rng.integers(n, size=(n, 3), dtype=np.int32) for n in sizes)
    sides, order = (side(a), side(b)), rng.permutation(sizes[0])
    state = swaps.state_of(*sides, partner, local_search.TRIANGLE)
    local_search.sweep(*sides, state, order, sizes[1], as_rows(images), as_rows(nodes), True)
    for i in order:
        s = partner[i]
        tried = (
            [(i, t) for t in [*images[s], *sorted(b[s])]] + [(k, s) for k in [*nodes[i], *sorted(a[i])]]
            if s >= 0
            else []
        )
        for node, image in tried:
            after = np.where(partner == image, partner[node], partner)
            after[node] = image
            partner = max(partner, after, key=lambda matching: conserved(a, b, as_dict(matching))[::-1])
    assert np.array_equal(state.partner[:-1], partner)


@given(seed=st.integers(0, 999), density=st.floats(0.3, 1))
def test_klaus_bound_is_never_below_the_optimum(seed, density):
    a, b, rng = nx.gnp_random_graph(5, 0.5, seed), nx.gnp_random_graph(6, 0.5, seed + 1), np.random.default_rng(seed)
    start, allowed = rng.permutation(6)[:5].astype(np.int32), rng.random((5, 6)) < density
    allowed[np.arange(5), start] = True
    partner, first, bound = klau.solve(side(a), side(b), Csr.of(sp.csr_array(allowed)), start, 6, 60)
    best = max(
        conserved(a, b, {i: t for i, t in enumerate(p) if allowed[i, t]})[0]
        for p in itertools.permutations(range(6), 5)
    )
    assert first == conserved(a, b, as_dict(start))[0] <= conserved(a, b, as_dict(partner))[0] <= best <= bound


def test_klau_reports_a_bound_that_counts_the_seeds():
    a, b = nx.karate_club_graph(), nx.gnp_random_graph(34, 0.2, 1)
    summary = motifold.align(
        a, b, method="lambda-tame", refine="klau", seeds={0: 1, 1: next(iter(b[1]))}, quiet=True
    ).summary
    assert summary["edges_before_refinement"] < summary["edges_conserved"] <= summary["klau_upper_bound"] <= 78 * 1.5


def test_local_search_on_yeast(data):
    summary = motifold.align(
        data / "yeast/syeast0.el", data / "yeast/syeast05.el", method="lambda-tame", quiet=True
    ).summary
    assert 30_000 < summary["triangles_before_refinement"] < 38_000
    assert summary["triangles_conserved"] > 55_000
