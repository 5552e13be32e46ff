import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from motifold.alignment.matching import factor_start
from motifold.alignment.matching.shifted_search import motif_tensors
from motifold.alignment.methods import lowrank_tame
from motifold.alignment.problem import Factors
from motifold.engine.budget import Budget
from motifold.tensor import tall
from motifold.tensor.power import AffineShift, power_factor
from problems import problem_of, scratch

SHIFT = AffineShift(0.5, 1.0)


def power_sequences(run, problem):
    return Factors(*(power_factor(run, tensor, SHIFT, 8) for tensor in motif_tensors(run, problem)))


def second_iterate(run, problem):
    start = lowrank_tame.first_iterate(run, problem, None, scratch(run, "start"))
    steps = lowrank_tame.iterates(run, motif_tensors(run, problem), start, SHIFT, None, scratch(run, "steps"))
    return next(itertools.islice(steps, 1, None))[0]


@pytest.mark.parametrize("block", [3000, 1 << 21])
@pytest.mark.parametrize("factors_of", [power_sequences, second_iterate])
def test_the_factors_hold_the_true_partner_unless_their_rows_are_shuffled(run, monkeypatch, factors_of, block):
    monkeypatch.setattr(factor_start, "LEAST_QUERIES", 200)
    run.budget = Budget(run.budget.limit, block)
    a = nx.random_geometric_graph(2000, 0.04, seed=0)
    problem, names, _ = problem_of(run, a, thinned(a))
    factors = factors_of(run, problem)

    def hits(factors):
        rows, (score,) = factor_start.factor_candidates(run, problem, factors).whole("score")
        assert sorted(set(rows.sizes)) == [0, 16]
        assert score.dtype == np.float32
        assert score.max() <= 0
        return (np.array(names[0])[rows.owners()] == np.array(names[1])[rows.indices]).sum() / 200

    elsewhere = replace(scratch(run, "shuffled"), key="shuffled")
    shuffled = tall.from_array(elsewhere, "U", run.random("rows").permutation(factors.u.whole()))
    assert hits(factors) > 0.6
    assert hits(Factors(shuffled, factors.v)) < 0.05


def thinned(graph):
    rng = np.random.default_rng(0)
    return nx.Graph([edge for edge in graph.edges if rng.random() > 0.02])


@pytest.mark.parametrize("factors_of", [power_sequences, second_iterate])
def test_nodes_that_are_all_alike_get_no_candidates(run, factors_of):
    ring = nx.circulant_graph(30, [1, 2])
    problem, _, _ = problem_of(run, ring, ring)
    assert not len(factor_start.factor_candidates(run, problem, factors_of(run, problem)).whole()[0].indices)
