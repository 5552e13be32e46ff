import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import motifold
from motifold.alignment.evidence import candidates as evidence
from motifold.alignment.evidence.sketches import STEPS, WEIGHTS, Sketches
from motifold.alignment.methods.auto import belief_kernels as kernels
from motifold.alignment.methods.auto import beliefs, propagation
from motifold.alignment.methods.auto.surroundings import Setting
from motifold.network.excerpt import Excerpt
from motifold.network.graph import Graph
from motifold.network.rows import Csr
from support import clustered, noisy_copy


def align(a, b, **options):
    return motifold.align(a, b, **{"quiet": True, "effort": 0.3} | options)


def test_a_noisy_pair_is_recovered_with_honest_confidence(way, tmp_path, monkeypatch):
    monkeypatch.setattr(propagation, "ALL_DOUBTFUL", 0 if len(way) > 1 else 20_000)
    monkeypatch.setattr(propagation, "LARGE", 0 if "client" in way else 50_000)
    monkeypatch.setattr(evidence, "DISTINCTIVE", 100)
    files = motifold.generate("geometric", nodes=250, out=tmp_path)
    summary = motifold.align(files["a"], files["b"], truth=files["truth"], effort=0.3, **way).summary
    assert summary["accuracy"] > 0.93
    assert summary["accuracy_of_sure"] >= 0.97
    assert summary["mean_confidence"] == pytest.approx(summary["accuracy"], abs=0.06)
    assert not summary["warnings"]


@pytest.mark.parametrize("room", [2_000, 9_000, 10**6])
def test_gathering_for_several_blocks_at_once_changes_nothing(room, tiny_blocks, monkeypatch):
    """With less room, the sketches and then the rows of B stay in the store."""
    monkeypatch.setattr(propagation, "ALL_DOUBTFUL", 0)
    a, held, excerpt = clustered(150), set(), Excerpt._places
    b, _ = noisy_copy(a, 0.05)
    alone = align(a, b, effort=0.05)

    def in_threes(run, problem, evidence):
        blocks = range(problem.a.rows.count)
        return Setting(problem, evidence, run.budget.block, [list(blocks[k : k + 3]) for k in blocks[::3]], room)

    def watched(self, rows, *fields):
        held.update(fields if (places := excerpt(self, rows, *fields)) is not None else ["missed"])
        return places

    monkeypatch.setattr(Setting, "of", in_threes)
    monkeypatch.setattr(Excerpt, "_places", watched)
    together = align(a, b, effort=0.05)
    np.testing.assert_equal(together._stages["beliefs"].read_all("nodes"), alone._stages["beliefs"].read_all("nodes"))
    assert together.to_dict() == alone.to_dict()
    assert room < 10**6 or held == {"indices", "score", "structure"}


def test_scores_equal_the_dense_formula():
    rng, size = np.random.default_rng(0), 7
    a, b = (nx.to_numpy_array(nx.gnp_random_graph(size, 0.5, seed)) for seed in (1, 2))
    x, bonus, (mine, theirs) = (
        rng.random((size, size)) / size,
        rng.random((size, size)),
        rng.integers(STEPS, size=(2, size, 3), dtype=np.int16),
    )
    full, none, single = (
        Csr.of(sp.csr_array(x)),
        np.zeros((size, 0), np.float32),
        lambda v: v.ravel().astype(np.float32),
    )
    rows = kernels.Rows(Csr.of(sp.csr_array(a)), full, single(x), full, single(bonus), mine.astype(np.float32), none)
    heard = kernels.Heard(full, single(x), a.sum(axis=1).astype(np.int32), Csr.of(sp.csr_array(b)))
    targets = kernels.Targets(single(b @ x.sum(axis=0)), single(np.zeros(size)), theirs, none, single(np.zeros(size)))
    chosen, scores = kernels.rescore(
        rows, heard, targets, kernels.Weights(2.0, 0.3, 1.5, 0.0, 0.0, 0.0, 0.0), 20.0, 3.0, beliefs.CAREFUL.search, 0
    )
    c, distance = a @ x @ b, (((mine[:, None] - theirs) / STEPS) ** 2).sum(axis=2)
    masses = (a @ x.sum(axis=1))[:, None] + b @ x.sum(axis=0)
    expected = 2 * (c + bonus) - 0.3 * (masses - 2 * c) - 1.5 * np.log1p(np.sqrt(a.sum(axis=1))[:, None] * distance)
    assert scores[:, :size] == pytest.approx(np.take_along_axis(expected, chosen[:, :size], axis=1), abs=1e-4)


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
        *Csr.of(sp.csr_array(odds)), np.log(odds[odds > 0]).astype(np.float32), 0.0, np.zeros(3), 5
    )
    assert chance == pytest.approx(expected, abs=1e-6)


def test_sketches_equal_their_definition(tiny_blocks):
    graph = clustered(80)
    result = align(graph, graph, effort=0.01)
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


def test_the_objective_is_what_is_conserved():
    a, b = clustered(70, 1), clustered(90, 2, links=4)
    edges, triangles = (align(a, b, objective=objective) for objective in ("edges", "triangles"))
    assert edges.edges_conserved > triangles.edges_conserved
    assert triangles.triangles_conserved > edges.triangles_conserved


def test_unrelated_networks_get_a_warning():
    result = align(nx.gnm_random_graph(200, 900, 1), nx.gnm_random_graph(200, 900, 2), effort=0.1)
    assert any("no better than chance" in text for text in result.summary["warnings"])


@pytest.mark.parametrize(("case", "least"), [("05", 0.79), ("25", 0.66)])
def test_yeast(data, case, least):
    truth = {name: name for name in (data / "yeast/syeast0.el").read_text().split()}
    summary = motifold.align(
        data / "yeast/syeast0.el", data / f"yeast/syeast{case}.el", truth=truth, quiet=True
    ).summary
    assert summary["accuracy"] > least
    assert summary["accuracy_of_sure"] >= 0.97
