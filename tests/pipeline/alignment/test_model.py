"""The model's parts, each against a plain recount."""

from collections import Counter

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import isotonic_regression
from scipy.stats import mannwhitneyu

from arc_tables import random_arcs, random_scores, two_readings
from motifold.alignment.auto import tuning
from motifold.alignment.auto.evidence.channels import setting_of
from motifold.alignment.auto.evidence.prior import behind_curve
from motifold.alignment.auto.grow import relaxation
from motifold.alignment.auto.model import curves, gains, slots, table
from motifold.alignment.auto.model.kinds import kinds_of
from motifold.alignment.auto.model.model import Model
from motifold.alignment.auto.verify.comparison import compare
from motifold.alignment.refinement import anneal_kernels, swaps
from motifold.alignment.refinement.patches import Local
from motifold.api.sources import input_of
from motifold.engine.shared import Inline
from motifold.network.importing import import_graph
from motifold.network.louvain import louvain
from motifold.network.rows import Csr
from motifold_storage.formats.records import ReadOptions
from problems import problem_of, scratch
from support import clustered


def test_each_arc_has_its_kind_and_crowding_at_both_ends(tiny_blocks, run):
    arcs, options = (
        [(u, v, f"t{min(u % 5, 2)}") for u, v, *_ in two_readings(40, 300)[0]],
        ReadOptions(directed=True, typed=True),
    )
    graph = import_graph(run, "a", input_of(arcs, "graph", options).source, options)
    kinds, names = (
        kinds_of(run, graph, True, "type"),
        list(map(int, graph.names.take(np.arange(graph.nodes)).to_pylist())),
    )
    number = {graph.type_names()[k]: place for place, k in enumerate(kinds.classes())}
    ends = [(u, v, 2 * number[t]) for u, v, t in arcs] + [(v, u, 2 * number[t] + 1) for u, v, t in arcs]
    same, degree = Counter((u, k) for u, _, k in ends), Counter(u for u, *_ in ends)
    spread = 1 / kinds.rows.stage.info["clumping"] - 1

    def level(node, kind):
        return slots.level_of(
            np.array(((same[node, kind] - 1) / kinds.frequency()[kind] + spread) / (degree[node] - 1 + spread))
        )

    rows, entries = kinds.take(np.arange(graph.nodes, dtype=np.int32))
    found = {
        (names[u], names[v], (slot & 0xFFFF) - 1, slot >> 16 & 127, slot >> 23 & 127)
        for u, v, pair in zip(rows.owners(), rows.indices, slots.halves(entries).tolist(), strict=True)
        for slot in filter(None, pair)
    }
    assert graph.rows.count > 1
    assert found == {(u, v, k, int(level(u, k)), int(level(v, k ^ 1))) for u, v, k in ends}
    assert np.array_equal(slots.reversed_entries(slots.reversed_entries(entries, True), True), entries)


@given(st.integers(0, 999))
def test_two_arcs_pair_the_better_way(seed):
    rng = np.random.default_rng(seed)
    (scores, odds), (mine, theirs) = random_scores(rng), rng.integers(4, size=(2, 1, 2))
    entries = (slots.packed(kinds, slots.UNCROWDED, slots.UNCROWDED) for kinds in (mine, theirs))
    single = 0.6 * np.log1p(odds[np.ix_(mine[0], theirs[0])] * (1 + 1 / (0.1 + 0.01 * 30)))
    ways = [np.sort(pairing) @ [scores.second_arc, 1] for pairing in (single.diagonal(), single[::-1].diagonal())]
    assert gains.edge_gains(scores, *entries, np.array([30.0]))[0][0] == pytest.approx(max(ways), rel=1e-5)


def test_annealing_by_the_model_keeps_true_accounts():
    rng = np.random.default_rng(0)
    (a, kinds_a, entries_a), (b, kinds_b, entries_b) = random_arcs(rng, 12, 0.5), random_arcs(rng, 10, 0.5)
    (scores, odds), sides = random_scores(rng), (swaps.side_of(Local(a, entries_a)), swaps.side_of(Local(b, entries_b)))
    state = swaps.state_of(*sides, np.array([*range(10), -1, -1], np.int32), 0.0, scores)
    none, costs = Csr.of_matching(np.full(12, -1, np.int32)), (np.ones(count, np.float32) for count in (12, 10))
    terms = anneal_kernels.Terms(
        none, np.zeros(0), anneal_kernels.Nearness.none(), *costs, True, np.zeros(12, bool), np.zeros(10, bool)
    )

    def objective(partner):
        landed = np.where(np.outer(partner >= 0, partner >= 0), kinds_b[np.ix_(partner, partner)], -1)
        worth = (0.6 * np.log1p(odds[kinds_a, landed] * 11) * (kinds_a >= 0) * (landed >= 0)).sum(axis=1)
        assert state.worth[:-1] == pytest.approx(worth, abs=1e-4)
        return worth.sum() / 2 - 2 * (partner >= 0).sum()

    values = [objective(state.partner[:-1])]
    for salt in range(60):
        anneal_kernels.anneal(*sides, state, terms, np.arange(12, dtype=np.int32), np.full(1, 1e-9), salt)
        values.append(objective(state.partner[:-1]))
    assert np.diff(values).min() > -1e-4
    assert values[-1] > values[0] + 2


@pytest.mark.parametrize("concentration", [4, 64, 1e9])
def test_pseudo_counts_recover_the_concentration(concentration):
    rng, rule = np.random.default_rng(0), np.array([0.4, 0.3, 0.2, 0.1])
    counts = np.array([rng.multinomial(200, shares) for shares in rng.dirichlet(concentration * rule, 300)])
    found = table.pseudo_counts(counts.ravel(), np.tile(rule, 300), counts.sum(axis=1))
    assert found == concentration or min(found, concentration) > 2000


def test_being_behind_in_the_prior_costs_the_log_of_the_lost_hit_rate():
    true, false = np.zeros((2, curves.POINTS))
    true[[0, 5, 9]], false[[0, 5, 9]] = [90_000, 9000, 900], [10_000, 91_000, 99_100]
    assert behind_curve(true, false)[[0, 5, 9]] == pytest.approx(np.log([1, 0.1, 0.01]), abs=0.02)
    assert not behind_curve(true, 7 * true).round(6).any()


def test_a_pair_is_behind_unless_it_is_the_best_of_both_its_nodes(tiny_blocks, run):
    graph, prior = nx.cycle_graph(60), sp.random_array((60, 60), density=0.2, rng=0, format="csr")
    problem, _, dense = problem_of(run, graph, graph, prior)
    rows, gaps = setting_of(run, problem).channels[-1].take(np.arange(60, dtype=np.int32))
    mutual = (dense == dense.max(axis=0)) & (dense == dense.max(axis=1, keepdims=True))
    assert mutual.any()
    assert (gaps[:, 1] == 0).tolist() == mutual[rows.owners(), rows.indices].tolist()


def test_a_curve_is_the_log_ratio_of_two_densities():
    rng = np.random.default_rng(0)
    true, false = rng.exponential(1, 100_000), rng.exponential(2, 100_000)
    histograms = curves.histogram(true, each := np.ones(100_000)), curves.histogram(false, each)
    assert curves.learnt_curve(*histograms, 0 * curves.GAPS)[1:15] == pytest.approx(
        np.log(2) - curves.GAPS[1:15] / 2, abs=0.1
    )
    assert curves.separation(*histograms) == pytest.approx(2 * mannwhitneyu(false, true).statistic / 1e10 - 1, abs=0.01)
    same = histograms[1], curves.histogram(rng.exponential(2, 100_000), each)
    assert np.abs(curves.learnt_curve(*same, -curves.GAPS)).max() < 0.1


@pytest.mark.parametrize("seed", range(5))
def test_pools_equal_scipys_isotonic_regression(seed):
    hits, misses = np.random.default_rng(seed).random((2, 25))
    expected = isotonic_regression(hits / (hits + misses), weights=hits + misses, increasing=False)
    assert curves.falling_pools(hits, hits + misses) == expected.blocks.tolist()


def test_an_unknown_gap_says_nothing_and_is_not_counted():
    gaps, steep = np.array([[1.0, np.nan], [np.nan, 2.5], [np.nan, np.nan]]), np.array([-curves.GAPS, 4 - curves.GAPS])
    assert curves.on_curves(steep, gaps) == pytest.approx([-1, 1.5, 0])
    assert curves.histogram(gaps[:, 0], np.array([2.0, 3, 4])).sum() == pytest.approx(2)


def test_the_annealer_weighs_a_pair_by_its_points_and_its_option():
    rng = np.random.default_rng(0)
    (a, b), curve = rng.normal(size=(2, 6, 3)).astype(np.float32), -np.sort(rng.random(curves.POINTS))
    worth, partner = rng.random((6, 6)) * (rng.random((6, 6)) < 0.5), rng.permutation(6).astype(np.int32)
    plain = np.zeros(6, np.float32), np.zeros(6, np.float32), False, np.zeros(6, bool), np.zeros(6, bool)
    terms = anneal_kernels.Terms(
        Csr.of(sp.csr_array(worth)), worth[worth > 0], anneal_kernels.Nearness(a, b, curve), *plain
    )
    expected = worth[range(6), partner] + np.interp(np.log1p(((a - b[partner]) ** 2).sum(axis=1)), curves.GAPS, curve)
    assert anneal_kernels.pair_terms(terms, partner) == pytest.approx(expected, abs=1e-5)


def test_two_matchings_are_compared_region_by_region(tiny_blocks, run):
    graph = nx.disjoint_union(clustered(40), clustered(40, 1))
    problem, (names_a, names_b), _ = problem_of(run, graph, graph)
    model, place = Model.guess(setting_of(run, problem)), {name: k for k, name in enumerate(names_b)}
    model.__dict__["scoring"] = model.scoring._replace(arcs=model.scoring.arcs._replace(by_degree=0.0))  # equal gains
    turned = [{u: half + (u + 1) % 40 if u // 40 * 40 == half else u for u in graph} for half in (40, 0)]
    first, second = (np.array([place[mapping[u]] for u in names_a], np.int32) for mapping in turned)
    found = compare(run, model, Inline(first), Inline(second), scratch(run, "compared"))
    for half, sign in (0, 1), (40, -1):
        lost = sum(
            not graph.has_edge(*(turned[not half][end] for end in edge))
            for edge in graph.subgraph(range(half, half + 40)).edges
        )
        (label,) = {k for name, k in zip(names_a, found.pieces.label.read(), strict=True) if name // 40 * 40 == half}
        gain = graph.subgraph(range(half, half + 40)).number_of_edges() - lost * (sign < 0)
        expected = sign * lost / np.hypot(lost**0.5, tuning.TOLERANCE * gain)
        assert found.z[found.labels == label] == pytest.approx([expected], rel=1e-4)


def test_louvain_is_as_good_as_networkx():
    graph = nx.planted_partition_graph(6, 30, 0.4, 0.03, seed=1)
    matrix = sp.csr_array(nx.to_scipy_sparse_array(graph, dtype=float))
    label = louvain(matrix, 1.0, np.random.default_rng(0))
    ours = [np.flatnonzero(label == k).tolist() for k in set(label)]
    assert (
        nx.community.modularity(graph, ours)
        >= nx.community.modularity(graph, nx.community.louvain_communities(graph, seed=0)) - 0.005
    )


def test_the_relaxation_undoes_a_permutation_and_obeys_a_ban():
    a, order = (
        nx.to_scipy_sparse_array(clustered(50, links=5), dtype=np.float32),
        np.random.default_rng(0).permutation(50),
    )
    worth = np.ones((50, 50), np.float32)
    assert np.array_equal(relaxation.graduated_assignment(a[order][:, order], a, worth, 0), order)
    worth[7, order[7]] = 0
    assert relaxation.graduated_assignment(a[order][:, order], a, worth, 0)[7] != order[7]
