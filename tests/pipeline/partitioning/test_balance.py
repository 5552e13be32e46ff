import itertools
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dense_mlppr as dense
import motifold
from motifold.network.rows import Csr, incidence
from motifold.partitioning import packing
from motifold.partitioning.coarsening import Grouping, coarsen_small, merge
from motifold.partitioning.goal import Goal, Loads, Small
from motifold.partitioning.methods.auto import levels
from motifold.partitioning.moves import gains
from motifold.partitioning.moves.improving import improve
from motifold.partitioning.objectives import OBJECTIVES
from support import normalised_cut

NODES = 12
hypergraphs = st.lists(
    st.lists(st.integers(0, NODES - 1), min_size=2, max_size=8, unique=True), min_size=3, max_size=25
).map(lambda edges: [*edges, list(range(NODES))])
RING = [[node, node % 8 + 1] for node in range(1, 9)]


def cost(edges, part, objective):
    spans = [len({part[node] for node in edge}) for edge in edges]
    if objective == "normalised-cut":
        return normalised_cut(edges, part)
    return sum(span > 1 if objective == "cut" else span - 1 for span in spans)


def small(edges, weight=None, fixed=None):
    rows = Csr(np.cumsum([0, *map(len, edges)]), np.concatenate(edges).astype(np.int32))
    return Small(*merge(rows, np.ones(len(edges))), Loads(np.bincount(rows.indices).astype(float), weight, fixed))


def split(edges, **options):
    return motifold.partition(edges, **{"hypergraph": True, "quiet": True} | options)


def loads_of(part, weight, parts):
    return [sum(weight[node] for node in part if part[node] == p) for p in range(parts)]


@given(edges=hypergraphs, seed=st.integers(0, 99), objective=st.sampled_from(["cut", "km1"]))
def test_the_gain_tables_equal_a_recount_after_every_move(edges, seed, objective):
    graph, rng = small(edges), np.random.default_rng(seed)
    part, pins = (
        rng.integers(4, size=NODES).astype(np.int32),
        gains.Pins(*graph.rows, graph.weight, *incidence(graph.rows, NODES)),
    )
    spans = gains.Spans(part, np.empty(graph.rows.rows, np.int32), np.empty((len(graph.rows.indices), 2), np.int32))
    table = gains.Gains.unknown(NODES, 4, objective == "cut")
    mixture = {"km1": 1} if objective == "km1" else {"cut": 1, "km1": gains.KM1_IN_CUT}
    gains.count_spans(pins, spans)
    for moved in rng.integers(NODES, size=6, dtype=np.int32):
        for node in np.flatnonzero(~table.known).astype(np.int32):
            gains.learn(pins, spans, table, node)
        before = cost(edges, part, objective)
        gained, _ = gains.move(pins, spans, table, moved, np.int32((part[moved] + rng.integers(1, 4)) % 4))
        assert gained == before - cost(edges, part, objective)
        for node, target in itertools.product(np.flatnonzero(table.known), range(4)):
            after = np.where(np.arange(NODES) == node, target, part)
            expected = sum(share * (cost(edges, part, o) - cost(edges, after, o)) for o, share in mixture.items())
            pulls = dict(zip(table.target[node, : table.filled[node]], table.pull[node], strict=False))
            assert target == part[node] or table.base[node] + pulls.get(target, 0) == pytest.approx(expected)


@given(edges=hypergraphs, seed=st.integers(0, 99), objective=st.sampled_from(OBJECTIVES), parts=st.integers(2, 4))
def test_moves_keep_the_limits_and_true_books(edges, seed, objective, parts):
    rng = np.random.default_rng(seed)
    part, weight = rng.permutation(NODES).astype(np.int32) % parts, rng.integers(1, 4, NODES).astype(float)
    fixed = np.where(rng.random(NODES) < 0.2, part, -1).astype(np.int32)
    capacity, before = np.bincount(part, weight).max() + seed % 3, cost(edges, part, objective)
    found = improve(small(edges, weight, fixed), Goal.of(parts, objective, capacity), part, seed)
    assert found == pytest.approx((0, cost(edges, part, objective)))
    assert found.cost <= before + 1e-12
    assert 0 < np.bincount(part, weight, parts).min() <= np.bincount(part, weight).max() <= capacity
    assert (part == fixed)[fixed >= 0].all()


def test_moves_shed_an_overload_and_swap_between_full_parts():
    graph = small([[node, node + 1] for node in range(11)], np.ones(12))
    for start in [0] * 12, [0, 0, 0, 1, 0, 1, 1, 1, 2, 2, 2, 2]:
        assert improve(graph, Goal.of(3, "km1", 4), np.array(start, np.int32), 0) == (0, 2)


def test_the_leaves_of_a_star_and_loose_nodes_are_grouped():
    graph, size = small([[0, leaf] for leaf in range(1, 100)]), np.ones(200)
    label = coarsen_small(*graph[:2], size, None, np.arange(200, dtype=np.int32) // 151, Grouping(8.0, True, 0))[2]
    assert np.bincount(label).max() <= 8
    assert label.max() < 45
    assert not set(label[:151]) & set(label[151:])


@settings(max_examples=60)
@given(weights=st.lists(st.integers(0, 30), min_size=3, max_size=7), parts=st.integers(2, 3), pin=st.booleans())
def test_a_packing_is_found_exactly_when_there_is_one(weights, parts, pin):
    weight, fixed = np.array(weights, float), np.full(len(weights), -1, np.int32)
    fixed[:2] = 0 if pin else -1
    ways = (way for way in itertools.product(range(parts), repeat=len(weights)) if not pin or way[:2] == (0, 0))
    least = min(np.bincount(way, weight).max() for way in ways)
    heavy = packing.heavy_packing(weight, fixed, parts, least)
    part = packing.repacked(weight, heavy, heavy >= 0, parts, least)
    assert np.bincount(part, weight).max() == least
    assert (part == fixed)[fixed >= 0].all()


def test_the_capacity_is_that_of_kahypar():
    assert packing.capacity_of(np.ones(199), 2, 0.15) == 115
    assert packing.capacity_of(np.full(10, 0.1), 2, 0.1) == pytest.approx(0.55)


@given(
    edges=hypergraphs,
    weights=st.lists(st.sampled_from([0, 1, 1, 2, 5]), min_size=NODES + 3, max_size=NODES + 3),
    parts=st.integers(1, 6),
    imbalance=st.sampled_from([0, 0.03, 0.3, 5]),
    objective=st.sampled_from(OBJECTIVES),
)
def test_any_request_is_met_or_refused(edges, weights, parts, imbalance, objective):
    edges, weight = [*edges, [12], [13], [14]], dict(enumerate(weights))
    fixed = {0: parts - 1, 13: 0}
    try:
        result = split(edges, parts=parts, imbalance=imbalance, objective=objective, node_weights=weight, fixed=fixed)
    except motifold.InputError as refusal:
        imbalance = float(str(refusal).partition("Give --imbalance ")[2].split()[0])
        result = split(edges, parts=parts, imbalance=imbalance, objective=objective, node_weights=weight, fixed=fixed)
    part = result.to_dict()
    assert result.part_weights == loads_of(part, weight, parts)
    assert max(result.part_weights) <= (1 + imbalance) * math.ceil(sum(weights) / parts)
    assert set(part.values()) == set(range(parts))
    assert fixed.items() <= part.items()
    assert (result.summary["cut"], result.summary["km1"]) == (cost(edges, part, "cut"), cost(edges, part, "km1"))


@pytest.mark.parametrize("options", [{"imbalance": 0.1}, {"imbalance": 0.1, "objective": "normalised-cut"}, {}])
def test_planted_groups_go_to_their_fixed_nodes(way, monkeypatch, options):
    monkeypatch.setattr(levels, "BISECTED_NODES_PER_PART", 8)
    edges = [
        [node + 30 * group for node in edge]
        for group in range(4)
        for edge in dense.random_hyperedges(30, 120, 3, group)
    ]
    edges, numbers = [*edges, [0, 30, 60], [31, 61, 91], [2, 92]], [2, 0, 3, 1]
    fixed = {30 * group + k: number for group, number in enumerate(numbers) for k in (5, 6)}
    result = split(edges, parts=4, fixed=fixed, effort=0.25, **options, **way)
    assert result.to_dict() == {node: numbers[node // 30] for node in range(120)}
    assert (result.summary["cut"], result.summary["km1"]) == (3, 5)


def test_the_result_is_the_same_on_worker_processes(cluster, tiny_blocks):
    edges = dense.random_hyperedges(150, 300, 3, 0)
    here, there = (split(edges, parts=3, imbalance=0.02, effort=0.4, **way) for way in ({}, {"client": cluster}))
    assert here.to_dict() == there.to_dict()


def test_each_objective_is_the_one_lowered():
    """Leaving a's part cuts one more hyperedge, and takes two off a third part."""
    edges, fixed = [["v", "a"], ["v", "b", "c"], ["v", "b", "c"]], {"a": 0, "b": 1, "c": 2}
    for objective, stays in ("cut", True), ("km1", False), (None, False):
        assert (split(edges, parts=3, imbalance=0, fixed=fixed, objective=objective).to_dict()["v"] == 0) == stays


def test_nodes_in_no_motif_fill_the_room_beside_their_neighbours():
    graph = nx.barbell_graph(6, 0)
    graph.add_edges_from([(0, "left"), (11, "right")])
    graph.add_nodes_from("abcdef")
    result = motifold.partition(graph, imbalance=0, quiet=True)
    part = result.to_dict()
    assert (result.part_weights, result.summary["km1"]) == ([10, 10], 0)
    assert part["left"] == part[0] != part[11] == part["right"]


def test_a_hyperedge_of_every_node():
    edges = [list(range(3000)), *([node, node + 1] for node in range(2999))]
    summary = split(edges, parts=3, imbalance=0.03, effort=0.25).summary
    assert max(summary["part_weights"]) <= 1030
    assert summary["km1"] == 4


def test_an_hmetis_file_brings_its_weights_and_a_fix_file(tmp_path):
    (tmp_path / "h.hgr").write_text("% a path\n3 5 11\n1 1 2\n7 2 3\n1 3 4\n3\n1\n1\n1\n% no hyperedge\n0\n")
    (tmp_path / "h.fix").write_text("1\n-1\n-1\n-1\n0\n")
    (tmp_path / "w.csv").write_text("node;weight\n1;0,5\n2;0,5\n3;0,5\n4;1,5\n5;0\n")
    own = motifold.partition(tmp_path / "h.hgr", imbalance=0, fixed=tmp_path / "h.fix", quiet=True)
    assert own.to_dict() == {"1": 1, "2": 0, "3": 0, "4": 0, "5": 0}
    assert motifold.partition(tmp_path / "h.hgr", node_weights=tmp_path / "w.csv", quiet=True).part_weights == [1.5] * 2
    assert "Give --imbalance" in " ".join(motifold.partition(tmp_path / "h.hgr", quiet=True).summary["warnings"])


def test_changed_weights_are_not_answered_from_the_store(tmp_path):
    for text, expected in ("1 7\n", [7, 7]), ("1 3\n", [5, 5]):
        (tmp_path / "w").write_text(text)
        result = split(RING, imbalance=0, node_weights=tmp_path / "w", out=tmp_path / "run")
        assert result.part_weights == expected
        assert "no weight for 7 nodes" in result.summary["warnings"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"node_weights": {1: 13}}, r'"1" weighs 13, .* may weigh 10 of the 20 in all. Give --imbalance 0.301 or'),
        ({"fixed": dict.fromkeys(range(1, 6), 1), "imbalance": 0.1}, "fixed in part 1 weigh 5, .* may weigh 4 "),
        ({"node_weights": {1: 100, 2: 100, 3: 100}}, "best packing .* a part of 200"),
        ({"fixed": {1: 2}}, 'node "1" is fixed in part "2", and the 2 parts are numbered from 0 to 1'),
        ({"fixed": {1: -1}}, 'fixed in part "-1"'),
        ({"fixed": {1: 0.5}}, 'fixed in part "0.5"'),
        ({"fixed": [(1, 0), (1, 1)]}, "fixed in two parts"),
        ({"fixed": dict.fromkeys(range(1, 9), 0)}, "0 free nodes for 1 empty part"),
        ({"node_weights": {1: -2}}, "weighs -2"),
        ({"node_weights": {1: [1, 2]}}, "2 numbers for each node"),
        ({"imbalance": -0.1}, "out of range"),
        ({"imbalance": 0.1, "method": "mlppr"}, "does not take --imbalance"),
        ({"imbalance": 0.1, "largest_component": True}, "Give one"),
    ],
)
def test_what_cannot_be_met_is_refused(options, message):
    with pytest.raises(motifold.InputError, match=message):
        split(RING, **options)


def test_the_nodes_of_one_hyperedge_alone_are_found_as_a_part():
    rng = np.random.default_rng(0)
    edges = [[*rng.choice(600, 60, replace=False).tolist(), *range(1000 * k, 1000 * k + 4 * k)] for k in range(1, 41)]
    edges.append(list(range(600)))
    assert split(edges, parts=3).summary["part_sizes"][1:] == [160, 156]


@pytest.mark.parametrize(
    ("name", "best"),
    [
        ("ibm01.weight", 215),
        *(pytest.param(*case, marks=pytest.mark.slow) for case in [("ibm01", 201), ("ibm02", 325), ("ibm03", 952)]),
    ],
)
def test_circuits_come_near_their_best_known_cuts(data, name, best):
    result = motifold.partition(data / f"ispd98/{name}.hgr.gz", imbalance=0.04, objective="cut", quiet=True)
    assert result.summary["imbalance"] <= 0.04
    assert best <= result.summary["cut"] <= 1.08 * best
