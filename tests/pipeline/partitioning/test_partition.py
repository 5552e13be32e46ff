import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

import dense_mlppr as dense
import motifold
from motifold import models
from motifold.engine.regrouping import Selection
from motifold.engine.shared import Inline
from motifold.network.hypergraph import import_hypergraph
from motifold.network.rows import Csr
from motifold.partitioning import coarsening, cuts
from motifold.partitioning.goal import Loads, Small
from motifold.partitioning.inputs import points
from motifold.partitioning.inputs.labels import adjusted_rand
from motifold.partitioning.latent import aggregates
from motifold.partitioning.latent import graph as latent_graph
from motifold.partitioning.methods.auto import levels
from motifold.partitioning.methods.mlppr.subtensors import induced_fibers
from motifold.partitioning.methods.options import PARTITIONERS
from motifold.partitioning.moves import normalised
from motifold.tensor.fibers import Fibers, build_fibers
from motifold_storage.formats.objects import open_object
from motifold_storage.formats.records import ReadOptions
from support import cliques, normalised_cut, table

hypergraphs = st.lists(st.lists(st.integers(0, 11), min_size=1, max_size=10, unique=True), min_size=3, max_size=25)


def rows_of(edges):
    return Csr(np.cumsum([0, *map(len, edges)]), np.concatenate(edges).astype(np.int32))


def planted(groups, size, seed, order=3):
    edges = [
        [node + group * size for node in edge]
        for group in range(groups)
        for edge in dense.random_hyperedges(size, 4 * size, order, seed + group)
    ]
    return edges + dense.random_hyperedges(groups * size, 3 * groups, order, seed)[groups * size :]


@pytest.mark.parametrize("method", ["mlppr", "mpr", "graph-pagerank"])
@pytest.mark.parametrize("exact_nodes", [2500, 12])
def test_the_sweep_follows_the_dense_eigenvector(way, monkeypatch, method, exact_nodes):
    monkeypatch.setattr(aggregates, "EXACT_NODES", exact_nodes)
    monkeypatch.setattr(aggregates, "FIRST_SIZE", 4)
    edges = planted(2, 15, 0)
    result, order = (
        motifold.partition(edges, hypergraph=True, method=method, **way),
        dense.spectral_order(edges, 30, method),
    )
    expected = [normalised_cut(edges, {node: place < i for place, node in enumerate(order)}) for i in range(1, 30)]
    (curve,) = result.sweep_curves()
    assert min(np.abs(curve - expected).max(), np.abs(curve[::-1] - expected).max()) < 1e-5
    assert result.normalised_cut == pytest.approx(min(expected))
    assert result.summary["converged"]


@pytest.mark.parametrize("method", ["auto", "mlppr"])
def test_planted_groups_are_found(way, monkeypatch, method):
    monkeypatch.setattr(levels, "SMALL_NODES", 10)
    monkeypatch.setattr(levels, "NODES_PER_PART", 5)
    edges = planted(3, 24, 1)
    result = motifold.partition(
        edges, hypergraph=True, parts=3, method=method, truth={k: k // 24 for k in range(72)}, **way
    )
    assert result.summary["adjusted_rand"] == 1
    assert result.normalised_cut == pytest.approx(normalised_cut(edges, result.to_dict()))


@pytest.mark.parametrize(("order", "directed"), [(2, False), (3, True), (4, False)])
def test_the_latent_graph_of_some_nodes_equals_the_dense_one(tiny_blocks, run, order, directed):
    edges, rng = dense.random_hyperedges(10, 150, order, order), np.random.default_rng(0)
    weights = rng.integers(1, 1 + order, len(edges)) if order > 2 else np.ones(len(edges))
    options = ReadOptions(weighted=True, directed=directed)
    source = open_object([[*edge, int(w)] for edge, w in zip(edges, weights, strict=True)], "hypergraph", options)
    network, stored = import_hypergraph(run, source, options)
    scratch, nodes = stored.stage.scratch, np.arange(1, 8, dtype=np.int32)
    whole = Fibers.of(scratch("whole"), build_fibers(run, stored, scratch("whole")))
    (x, y), labels = rng.random((2, 7)), list(map(int, network.names.take(nodes).to_pylist()))
    chosen = Selection.of(run, Inline(np.isin(np.arange(stored.nodes), nodes)))
    latent = latent_graph.of_tensor(
        run, induced_fibers(run, whole, chosen, scratch("part")), Inline(y), scratch("latent")
    )
    matrix = dense.substochastic(dense.adjacency(edges, 10, list(weights), directed)[np.ix_(*[labels] * order)])
    for _ in range(order - 2):
        matrix = matrix @ y
    assert latent.times(run, Inline(x)).read() == pytest.approx(matrix @ x)
    assert latent.column_sums(run).read() == pytest.approx(matrix.sum(axis=0))


def test_moves_improve_the_papers_cut():
    edges = dense.random_hyperedges(60, 120, 3, 0)
    plain, refined = (
        motifold.partition(edges, hypergraph=True, parts=3, method="mlppr", refine=refine, quiet=True)
        for refine in ("none", "local-search")
    )
    assert normalised_cut(edges, refined.to_dict()) < normalised_cut(edges, plain.to_dict())


@pytest.mark.slow
def test_a_mesh_needs_few_passes():
    edges = models.geometric(6000, np.random.default_rng(0))
    paper, default = (motifold.partition(edges, method=method, quiet=True).summary for method in ("mlppr", "auto"))
    assert paper["converged"]
    assert paper["splits"][0]["spectral_passes"] < 300
    assert default["normalised_cut"] <= paper["normalised_cut"]


@given(edges=hypergraphs, seed=st.integers(0, 99))
def test_moves_lower_the_cut_and_keep_true_books(edges, seed):
    edges = [*edges, list(range(12))]
    rows, part = rows_of(edges), np.random.default_rng(seed).permutation(12).astype(np.int32) % 3
    volume, before = np.bincount(rows.indices).astype(float), normalised_cut(edges, part)
    crossing, load = cuts.crossing_weights(*rows, np.ones(len(edges)), part, 3)[0], np.bincount(part, volume)
    assert cuts.normalised_cut(crossing, load) == pytest.approx(before)
    normalised.improve(Small(rows, np.ones(len(edges)), Loads(volume)), part, np.full(3, np.inf), crossing, seed)
    assert cuts.normalised_cut(crossing, np.bincount(part, volume)) == pytest.approx(normalised_cut(edges, part))
    assert normalised_cut(edges, part) <= before + 1e-12
    assert len(set(part)) == 3


@given(edges=hypergraphs)
def test_merging_adds_the_weights_of_equal_sets(edges):
    edges = [[node // 3 for node in edge] for edge in edges]
    rows, weight = coarsening.merge(rows_of(edges), np.ones(len(edges)))
    sets = [frozenset(edge) for edge in edges if len(set(edge)) > 1]
    found = [frozenset(row.tolist()) for row in np.split(rows.indices, rows.indptr[1:])[:-1]]
    assert sorted(zip(map(sorted, found), weight, strict=True)) == sorted(
        (sorted(edge), sets.count(edge)) for edge in set(sets)
    )


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 4)), min_size=1, max_size=40))
def test_adjusted_rand_equals_scikit_learn(pairs):
    part, label = np.array(pairs).T
    assert adjusted_rand(Inline(part), Inline(label)) == pytest.approx(adjusted_rand_score(part, label))


@pytest.mark.parametrize("method", PARTITIONERS)
def test_every_node_gets_a_part_and_no_part_is_empty(tmp_path, method):
    graph = nx.disjoint_union_all([nx.barbell_graph(12, 0), nx.complete_graph(3), nx.path_graph(2)])
    graph.add_edges_from([(0, "tail"), ("tail", "tip"), (11, 13), (11, 14)])
    result = motifold.partition(graph, method=method, out=tmp_path, quiet=True)
    part = result.to_dict()
    assert len(table(tmp_path / "parts.tsv")) == len(graph) + 1
    assert part["tip"] == part[0] != part[23]
    assert part[24] == part[25] == part[26]
    assert result.normalised_cut == pytest.approx(normalised_cut(cliques(graph, 3), part))
    for parts in 4, 8:
        assert (
            len(
                set(
                    motifold.partition(nx.barbell_graph(3, 2), parts=parts, method=method, quiet=True)
                    .to_dict()
                    .values()
                )
            )
            == parts
        )
    with pytest.raises(motifold.InputError, match="--parts 9 is more than the 8 nodes"):
        motifold.partition(nx.barbell_graph(3, 2), parts=9, method=method, quiet=True)


def test_repeated_members_and_single_nodes(tmp_path):
    (tmp_path / "h").write_text("1 2 2\n1\n2 3\n3 4\n3 4\n1 2\n5\n")
    for method in "auto", "mlppr":
        result = motifold.partition(tmp_path / "h", hypergraph=True, method=method, quiet=True)
        assert result.summary["cut"] == 1
        assert result.normalised_cut == pytest.approx(
            normalised_cut(map(str.split, (tmp_path / "h").read_text().splitlines()), result.to_dict())
        )


def test_hyperedges_of_thousands_of_nodes():
    edges = [
        list(range(3000)),
        list(range(1500, 3000)),
        list(range(2990, 6000)),
        *([k, k + 1] for k in range(5999) if k != 2999),
    ]
    assert sorted(motifold.partition(edges * 2, hypergraph=True, quiet=True).summary["part_sizes"])[0] > 2000


def test_line_errors_equal_the_least_squares_fit():
    cloud = np.random.default_rng(0).normal(size=(30, 4))
    expected = [np.linalg.svd(triple - triple.mean(axis=0))[1][1] ** 2 for triple in cloud.reshape(10, 3, 4)]
    assert points.line_errors(cloud, *np.arange(30).reshape(10, 3).T) == pytest.approx(expected)


def test_points_along_lines(way, tmp_path):
    files = motifold.generate("lines", nodes=150 if len(way) == 1 else 60, out=tmp_path)
    summary = motifold.partition(files["points"], points=True, parts=4, truth=files["truth"], **way).summary
    assert summary["hyperedges"] == -(-summary["nodes"] * (summary["nodes"] - 1) // 40)
    assert summary["adjusted_rand"] > 0.4 * (summary["nodes"] > 100)


@pytest.mark.parametrize(
    ("name", "motifs", "cut"), [("email-Eu-core.txt", 81_715, 0.2475), ("wiki-Vote.txt.gz", 41_856, 0.2506)]
)
def test_directed_cycles_of_real_networks(data, name, motifs, cut):
    paper, default = (
        motifold.partition(data / "snap" / name, motif="cycle3", method=method, quiet=True)
        for method in ("mlppr", "auto")
    )
    assert paper.summary["motifs"] == motifs
    assert paper.normalised_cut == pytest.approx(cut, abs=0.002)
    assert default.normalised_cut <= paper.normalised_cut + 1e-12


def test_the_classes_of_a_school(data):
    folder = data / "hypergraphs/contact-high-school"
    result = motifold.partition(
        folder / "hyperedges.txt", hypergraph=True, parts=9, truth=folder / "node-labels.txt", quiet=True
    )
    assert result.summary["adjusted_rand"] > 0.987
    assert result.normalised_cut <= 2.274
