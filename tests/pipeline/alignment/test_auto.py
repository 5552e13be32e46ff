import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import motifold
from arc_tables import random_arcs, random_scores
from motifold.alignment.auto import driver, schedule, tuning
from motifold.alignment.auto.evidence.nearest import log_distances
from motifold.alignment.auto.evidence.sketches import STEPS, WEIGHTS, Sketches
from motifold.alignment.auto.grow import belief_kernels as kernels
from motifold.alignment.auto.model.curves import GAPS, on_curves
from motifold.alignment.matching import lowrank
from motifold.alignment.matching.factor_start import factor_candidates
from motifold.alignment.problem import Factors
from motifold.network import gathering, locality
from motifold.network.graph import Graph
from motifold.network.rows import Csr
from motifold.tensor import tall
from problems import scratch
from schedules import as_if_large, reschedule
from support import clustered, noisy_copy


def align(a, b, **options):
    return motifold.align(a, b, **{"quiet": True, "effort": 0.3} | options)


def test_a_noisy_pair_is_recovered_with_honest_confidence(way, tmp_path, monkeypatch):
    if "client" in way:
        as_if_large(monkeypatch, first_nodes=100)
    files = motifold.generate("geometric", nodes=250, out=tmp_path)
    summary = motifold.align(files["a"], files["b"], truth=files["truth"], effort=0.3, **way).summary
    assert summary["accuracy"] > 0.93
    assert summary["accuracy_of_sure"] >= 0.97
    assert summary["mean_confidence"] == pytest.approx(summary["accuracy"], abs=0.06)
    assert not summary["warnings"]


@pytest.mark.parametrize("sweeping", [pytest.param(False, marks=pytest.mark.slow), True], ids=["rounds", "sweeps"])
def test_asking_for_rows_changes_nothing(sweeping, monkeypatch, tmp_path):
    """A geometric network that is treated as a large one, in tiles."""
    as_if_large(monkeypatch)
    monkeypatch.setattr(locality, "LEAST_NODES", 0)
    monkeypatch.setattr(locality, "LARGEST_CLUSTER", 0.3)
    monkeypatch.setattr(tuning, "LOCAL", 0.6 if sweeping else 1)
    monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "4000")
    monkeypatch.setenv("MOTIFOLD_TRACE", str(tmp_path / "trace"))
    files = motifold.generate("geometric", nodes=2000, out=tmp_path / "case")
    direct = align(files["a"], files["b"], truth=files["truth"])
    assert direct.accuracy > 0.95
    assert "candidates:answer_" not in (tmp_path / "trace").read_text()
    monkeypatch.setattr(gathering, "CACHED_SHARE", 0)
    asked = align(files["a"], files["b"])
    np.testing.assert_equal(asked._stages["matching"].read_all("nodes"), direct._stages["matching"].read_all("nodes"))
    assert asked.triangles_conserved == direct.triangles_conserved
    assert ("answer_region_nodes" in (tmp_path / "trace").read_text()) == sweeping


@pytest.mark.parametrize("hub_degree", [8.0, 0.0], ids=["walked", "searched as hubs"])
def test_scores_equal_the_dense_formula(hub_degree):
    """The score of docs/methods.md, for all pairs at once. Node 0 of B is a hub, whose row can be read in two ways."""
    rng, rows, columns = np.random.default_rng(0), 7, 130
    (a, kinds_a, entries_a), (b, kinds_b, entries_b) = (
        random_arcs(rng, rows, 0.9),
        random_arcs(rng, columns, 0.1, hub=True),
    )
    scores, odds = random_scores(rng)
    x = np.zeros((rows, columns), np.float32)
    x[:, :7] = rng.random((rows, 7)) / 7
    curve, loss_b = -np.sort(rng.random(len(GAPS))), rng.random(columns).astype(np.float32)
    mine, theirs = (rng.integers(STEPS, size=(count, 3), dtype=np.int16) for count in (rows, columns))
    own, due = Csr.of(sp.csr_array(x)), np.arange(rows, dtype=np.int32)
    old, messages = kernels.Beliefs(own, *[x[x > 0]] * 3), kernels.Messages(own, x[x > 0], b, entries_b)
    search = schedule.Search(floor=0.0, shortlist=24, hub_ratio=100 * hub_degree, hub_chance=0.0, hubs=1 << 30)
    *short, values = kernels.shortlist(
        due, kernels.Rows(a, entries_a, own), old, messages, loss_b, 0 * loss_b, scores, 0.0, search, 0
    )
    short = Csr(*short)
    gaps = log_distances(mine.astype(np.float32), theirs, short.owners(), short.indices, np.sqrt(a.sizes) / STEPS**2)
    known = kernels.Known(on_curves(curve[None], gaps), 1.5, 0 * loss_b, 0.3, np.full(rows, -1, np.int32), 0.0)
    ranked = kernels.ranked(old, kernels.Candidates(due, short, values), known, 0)
    chosen, found = (column.reshape(rows, 8) for column in ranked[1:])
    degree_a, degree_b, joined_a, joined_b = a.sizes, b.sizes, kinds_a >= 0, kinds_b >= 0
    rarity = 1 + 1 / (scores.local + scores.by_degree * np.outer(degree_a, degree_b))
    gain = scores.temper * np.log1p(odds[kinds_a[:, :, None, None], kinds_b] * rarity[:, None, :, None])
    expected = np.einsum("ij,js,st,ijst->it", joined_a, x, joined_b, gain) - loss_b - 1.5
    expected -= ((scores.loss_a[kinds_a] * joined_a) @ x.sum(axis=1))[:, None]
    distance = np.sqrt(degree_a)[:, None] * (((mine[:, None] - theirs) / STEPS) ** 2).sum(axis=2)
    expected += np.interp(np.log1p(distance), GAPS, curve)
    assert found[:, :8] == pytest.approx(np.take_along_axis(expected, chosen[:, :8], axis=1), abs=1e-4)
    assert not hub_degree or found[:, 0] == pytest.approx(expected.max(axis=1), abs=2e-3)


def test_sharing_out_is_exact_on_a_tree():
    """Rows 0 and 1 both want column 1; the oracle sums over all the partial matchings."""
    odds = np.array([[2.0, 3.0, 0], [0, 5.0, 7.0]])
    weight = {
        (s, t): np.append(odds[0], 1)[s] * np.append(odds[1], 1)[t]
        for s in (0, 1, -1)
        for t in (1, 2, -1)
        if (s, t) != (1, 1)
    }
    expected = [
        sum(w for pair, w in weight.items() if pair[row] == column) / sum(weight.values())
        for row, column in zip(*odds.nonzero(), strict=True)
    ]
    chance, _ = kernels.share_out(
        *Csr.of(sp.csr_array(odds)), np.log(odds[odds > 0]).astype(np.float32), np.zeros(3), 5
    )
    assert chance == pytest.approx(expected, abs=1e-6)


def test_sketches_equal_their_definition(tiny_blocks):
    graph = clustered(80)
    result = align(graph, graph)
    stage, adjacency = result._stages["a/sketches"], nx.to_numpy_array(graph, result.names())
    found = Sketches(type(rows := Graph.of(result._stages["a/graph"]).rows)(stage, rows.bounds), [0] * 10).structure(
        np.arange(80)
    )
    degree = adjacency.sum(axis=1)
    own, mean = (
        np.log1p(np.column_stack([degree, np.diag(np.linalg.matrix_power(adjacency, 3)) / 2])),
        adjacency / degree[:, None],
    )
    expected = np.column_stack(
        [own, mean @ own, mean @ mean @ own, np.log1p(mean @ degree), -np.sort(-adjacency * own[:, 0])[:, :3]]
    )
    assert found == pytest.approx(expected * WEIGHTS, abs=0.003)


def test_twins_share_their_confidence_and_can_be_dropped():
    a = clustered(60)
    a.add_edges_from(
        [(0, f"leaf{k}") for k in range(4)] + [("t1", "t2")] + [(t, k) for t in ("t1", "t2") for k in (1, 2, 3)]
    )
    b, _ = noisy_copy(a)
    frame = align(a, b, effort=1).to_pandas().set_index("a")
    assert frame.confidence[[f"leaf{k}" for k in range(4)] + ["t1", "t2"]].max() < 0.85
    assert set(align(a, b, effort=1, min_confidence=0.9).to_dict()) == set(frame.index[frame.confidence >= 0.9])


@pytest.mark.parametrize("known", ["seeds", "prior", "features"])
def test_knowledge_settles_what_topology_cannot(known):
    ring = nx.circulant_graph(40, [1, 2])
    b, truth = noisy_copy(ring)
    rng = np.random.default_rng(0)
    values = rng.normal(size=(40, 40))
    options = {
        "seeds": {k: truth[k] for k in (0, 1, 2)},
        "prior": [(k, truth[(k + d * int(rng.integers(1, 40))) % 40], 1.0) for k in ring for d in (0, 1, 1)],
        "features": [dict(enumerate(values)), {truth[k]: values[k] + rng.normal(0, 0.3, 40) for k in ring}],
    }
    assert align(ring, b, truth=truth, effort=1, **{known: options[known]}).accuracy == 1


def test_seeds_in_any_order_and_with_a_prior():
    a = nx.disjoint_union(clustered(30), nx.star_graph(4))
    b, truth = noisy_copy(a)
    seeds, prior = [(0, truth[1]), (31, truth[32])], [(33, truth[31], 1.0), (31, truth[31], 9.0)]
    first, second = (align(a, b, seeds=order, prior=prior).to_dict() for order in (seeds, seeds[::-1]))
    assert first == second
    assert (first[0], first[31], first[33]) == (truth[1], truth[32], truth[31])


@pytest.mark.parametrize(
    "graph", [nx.random_labeled_tree(40, seed=1), nx.bipartite.random_graph(20, 25, 0.2, 1)], ids=["tree", "bipartite"]
)
def test_networks_without_triangles(graph):
    assert (
        align(graph, noisy_copy(graph)[0], motif="triangle", effort=1).edges_conserved >= 0.94 * graph.number_of_edges()
    )


def test_growth_leaves_a_start_that_is_all_hubs(monkeypatch):
    """As under a power law of two million nodes, where the heaviest 1% all have over a hundred neighbours."""
    as_if_large(monkeypatch)
    a = nx.barabasi_albert_graph(2000, 8, seed=0)
    b, widened = noisy_copy(a, 0.05)[0], schedule._from_heavy_nodes
    reschedule(monkeypatch, under_way=1.0, starts=("candidates",), hopeless_share=0.45)
    monkeypatch.setattr(schedule, "_from_heavy_nodes", lambda *of: widened(*of[:2], of[2]._replace(hub_degree=5)))
    summary = align(a, b).summary
    assert max(summary["propagation"]) > 0.95
    width = summary["schedule"]["start_width"]
    reschedule(
        monkeypatch,
        start_width=schedule.Width(**width | {"search": schedule.Search(**width["search"] | {"hub_degree": 5})}),
    )
    assert max(align(a, b).summary["propagation"]) < 0.2


def test_the_objective_is_what_is_conserved():
    a, b = clustered(70, 1), clustered(90, 2, links=4)

    def conserved(objective):
        runs = [align(a, b, objective=objective, effort=0.1, seed=seed) for seed in range(3)]
        return np.sum([(run.edges_conserved, run.triangles_conserved) for run in runs], axis=0)

    more_edges, more_triangles = conserved("edges") - conserved("triangles")
    assert more_edges > 0 > more_triangles


def test_unrelated_networks_get_a_warning():
    result = align(nx.gnm_random_graph(200, 900, 1), nx.gnm_random_graph(200, 900, 2), effort=0.1)
    assert any("no better than chance" in text for text in result.summary["warnings"])


def test_the_bound_for_random_networks_is_not_held_against_those_with_hubs():
    a, b = (nx.barabasi_albert_graph(300, 4, seed) for seed in (1, 2))
    summary, degrees = align(a, b, effort=0.1).summary, [np.array([k for _, k in g.degree]) for g in (a, b)]
    assert summary["degree_dispersion"] == pytest.approx(max(degree.var() / degree.mean() for degree in degrees))
    assert [text.partition(":")[0] for text in summary["warnings"]] == ["The alignment may owe much to chance"]


@pytest.mark.parametrize(("case", "least"), [("05", 0.79), pytest.param("25", 0.72, marks=pytest.mark.slow)])
def test_yeast(data, case, least):
    truth = {name: name for name in (data / "yeast/syeast0.el").read_text().split()}
    summary = motifold.align(
        data / "yeast/syeast0.el", data / f"yeast/syeast{case}.el", truth=truth, quiet=True
    ).summary
    assert summary["accuracy"] > least
    assert summary["accuracy_of_sure"] >= 0.97


@pytest.mark.parametrize("useless", ["constant prior", "random prior", "random features"])
@pytest.mark.parametrize("drop", [0, 0.05])
def test_useless_knowledge_does_no_harm(useless, drop):
    a, rng = clustered(60), np.random.default_rng(0)
    b, truth = noisy_copy(a, drop)
    options = {
        "constant prior": {"prior": [(u, v, 1) for u in a for v in b]},
        "random prior": {"prior": [(u, v, rng.random()) for u in a for v in b if rng.random() < 0.1]},
        "random features": {"features": [{node: rng.normal(size=5) for node in graph} for graph in (a, b)]},
    }[useless]
    result = align(a, b, truth=truth, **options)
    assert result.accuracy >= align(a, b, truth=truth).accuracy - 0.02
    assert any("contradict" in text for text in result.summary["warnings"]) == (useless == "random prior")


def test_a_prior_weight_overrides_what_is_learnt():
    a = clustered(40)
    b, truth = noisy_copy(a)
    wrong = {u: truth[(u + 1) % 40] for u in a}
    assert align(a, b, prior=[(*pair, 1) for pair in wrong.items()], prior_weight=50).to_dict() == wrong


def test_nodes_without_a_partner_are_not_sure():
    whole, rng = nx.random_geometric_graph(400, 0.11, seed=1), np.random.default_rng(0)
    a, second = (nx.Graph(whole.subgraph(np.flatnonzero(rng.random(400) < 0.85).tolist()).edges) for _ in "ab")
    b, truth = noisy_copy(second)
    result = align(a, b, seeds={u: truth[u] for u in list(truth)[::12] if u in a}, effort=1)
    frame = result.to_pandas()
    sure = frame[frame.confidence >= 0.9]
    assert len(sure) > 0.4 * len(frame)
    assert (sure.a.map(truth) == sure.b).mean() >= 0.95
    assert frame.confidence[~frame.a.isin(truth)].mean() < 0.5
    assert result.summary["overlap"][0] == pytest.approx(len(set(a) & set(truth)) / len(a), abs=0.06)


def test_the_overlap_of_a_noisy_copy_is_whole():
    a = clustered(400, links=6)
    assert min(align(a, noisy_copy(a, 0.1)[0]).summary["overlap"]) > 0.95


def test_seeds_that_the_structure_contradicts_are_kept_and_named():
    a = clustered(150, links=5)
    b, truth = noisy_copy(a, 0.05)
    right, wrong = {u: truth[u] for u in range(100, 110)}, {140: truth[141], 141: truth[142]}
    assert not align(a, b, seeds=right).summary["warnings"]
    result = align(a, b, seeds=right | wrong)
    (warning,) = result.summary["warnings"]
    assert warning.startswith("The structure contradicts 2 of the 12 seeds")
    assert all(f'"{u}" with "{t}"' in warning and result.to_dict()[u] == t for u, t in wrong.items())


def test_the_alternatives_agree_with_the_confidence():
    a = clustered(120, links=2)
    result = align(a, noisy_copy(a, 0.15)[0])
    listed = result.alternatives()
    chosen = listed.merge(result.to_pandas(), on=["a", "b"])
    assert len(chosen) > 100
    assert list(chosen.score) == pytest.approx(list(chosen.confidence), abs=1e-3)
    assert listed.groupby("a").score.sum().max() < 1.001


def test_the_confidence_is_calibrated_where_many_nodes_are_interchangeable():
    a = nx.barabasi_albert_graph(500, 2, seed=0)
    a.add_edges_from((hub, f"leaf {hub} {k}") for hub in range(150) for k in range(1 + hub % 4))
    b, truth = noisy_copy(a, 0.03)
    frame = align(a, b, effort=1).to_pandas()
    claimed, right = frame.confidence.to_numpy(), (frame.a.map(truth) == frame.b).to_numpy()
    assert 0.4 < right.mean() < 0.85
    assert np.abs(np.bincount((9.999 * claimed).astype(int), claimed - right)).sum() / len(right) < 0.06
    assert right[claimed >= 0.9].sum() > 0.4 * len(right)
    assert right[claimed >= 0.9].mean() > 0.97


def test_a_job_that_gave_up_makes_no_false_claim_about_chance(monkeypatch):
    reschedule(monkeypatch, starts=("candidates",), first_nodes=1, passes=1, hopeless_share=1.0)
    monkeypatch.setattr("motifold.alignment.auto.grow.regrowth.reach_of_search", lambda *_: 10**9)
    a = nx.complete_bipartite_graph(2, 1500)
    summary = align(a, noisy_copy(a, 0.02)[0], effort=0.02).summary
    assert summary["search"] == "given up"
    assert summary["edges_conserved"] > summary["edges_by_search"]
    assert [text.partition(",")[0] for text in summary["warnings"]] == ["No matching grew from any start"]


def test_a_hopeless_job_ends_early_and_says_what_would_help(monkeypatch):
    reschedule(monkeypatch, hopeless_share=0.25)
    summary = align(nx.gnm_random_graph(600, 9000, 1), nx.gnm_random_graph(600, 9000, 2), effort=0.1).summary
    assert (summary["search"], summary["annealed_nodes"], summary["mean_confidence"]) == ("given up", 0, 0)
    assert any("no better than chance" in text and "--seeds" in text for text in summary["warnings"])


@pytest.mark.parametrize("shuffled", [False, True])
def test_propagation_grows_from_the_factors_alone(shuffled, tmp_path, monkeypatch):
    """Even shuffled factors propose a dozen true pairs by chance, from which a matching may grow in later rounds."""
    files = motifold.generate("geometric", nodes=1500, out=tmp_path)
    if shuffled:

        def with_shuffled_rows(run, problem, factors):
            u = tall.from_array(scratch(run, "shuffled"), "U", run.random("rows").permutation(factors.u.whole()))
            return factor_candidates(run, problem, Factors(u, factors.v))

        monkeypatch.setattr(driver, "factor_candidates", with_shuffled_rows)
    monkeypatch.setattr(lowrank, "EXACT_PAIRS", 0)
    as_if_large(monkeypatch)
    reschedule(monkeypatch, hopeless_share=0.45)
    summary = align(files["a"], files["b"], truth=files["truth"], method="lambda-tame").summary
    assert summary["parameters"]["refine"] == "propagate"
    assert (summary["propagation"][3] > 0.02) != shuffled
    assert shuffled or summary["accuracy"] > 0.93
