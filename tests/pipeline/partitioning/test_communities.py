import itertools

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

import motifold
from motifold.enumeration.finding import Motif, find_motifs
from motifold.network.importing import import_graph
from motifold.network.rows import Csr
from motifold.partitioning.communities import chance, counted, moves, search, weighting
from motifold.partitioning.communities.levels import Level, Links, renumbered
from motifold.partitioning.communities.model import Fit
from motifold.report.wording import verdict
from motifold_storage.formats.objects import open_object
from motifold_storage.formats.records import ReadOptions
from support import cli, normalised_cut, summary, table, write_edges

seeds = st.integers(0, 999)


def planted(groups=5, size=16, inside=0.6, outside=0.02, seed=0):
    graph = nx.planted_partition_graph(groups, size, inside, outside, seed)
    return nx.Graph(graph.edges), {node: node // size for node in graph}


def random_matrix(seed, nodes=14):
    rng = np.random.default_rng(seed)
    half = np.triu(rng.integers(1, 5, (nodes, nodes)) * (rng.random((nodes, nodes)) < 0.25), 1)
    half[0, 1] = 1
    return half + half.T, renumbered(rng.integers(4, size=nodes).astype(np.int32)), rng


def held(matrix):
    rows = sp.csr_array(matrix, dtype=np.float32)
    return Level.held(None, Links(0, Csr.of(rows), rows.data))


def matrix_of(level):
    blocks = [level.edges] if isinstance(level.edges, Links) else map(level.edges, range(level.blocks))
    return sp.vstack([links.rows.matrix(level.nodes, links.weight) for links in blocks]).toarray()


def modularity(matrix, part, resolution=1.0):
    groups = [np.flatnonzero(part == own).tolist() for own in np.unique(part)]
    return nx.community.modularity(nx.from_numpy_array(matrix), groups, resolution=resolution)


@given(seed=seeds, resolution=st.sampled_from([0.5, 1.0, 3.0]))
def test_after_the_moves_no_single_one_raises_the_modularity(seed, resolution):
    matrix, part, rng = random_matrix(seed)
    level, before = held(matrix), modularity(matrix, part, resolution)
    for _ in range(5):  # a node is woken by its neighbours' moves, but not by a change in a part's volume
        part = moves.moved(level, part, resolution, rng)
    reached = modularity(matrix, part, resolution)
    assert Fit.of(level, part).modularity(resolution) == pytest.approx(reached, abs=1e-6)
    assert reached >= before - 1e-9
    for node in range(len(part)):
        for target in {*part[matrix[node] > 0], len(part)}:
            assert modularity(matrix, np.where(np.arange(len(part)) == node, target, part), resolution) < reached + 1e-5


@given(seed=seeds)
def test_subgroups_and_components_lie_within_parts(seed):
    matrix, part, rng = random_matrix(seed)
    within = nx.from_numpy_array(matrix * (part[:, None] == part))
    pieces, groups = search.connected(held(matrix), part), moves.subgroups(held(matrix), part, 1.0, rng)
    found = {frozenset(np.flatnonzero(pieces == piece).tolist()) for piece in pieces}
    assert found == set(map(frozenset, nx.connected_components(within)))
    assert len(set(zip(groups, pieces, strict=True))) == len(set(groups))


@given(seed=seeds)
def test_the_best_partner_gains_most(seed):
    matrix, _, _ = random_matrix(seed)
    level, alone = held(matrix), np.arange(len(matrix))
    links = level.edges
    partner, gain = counted.best_partners(*links.rows, links.weight, 0, level.volume, 1 / level.total, (0, 1))
    for node in np.flatnonzero(level.degree)[:4]:
        after = {
            other: modularity(matrix, np.where(alone == node, other, alone)) for other in matrix[node].nonzero()[0]
        }
        assert after[partner[node]] == pytest.approx(max(after.values()))
        assert 2 * gain[node] / level.total == pytest.approx(after[partner[node]] - modularity(matrix, alone), abs=1e-6)


def test_the_evidence_is_the_poisson_likelihood_less_the_naming():
    graph, truth = planted(3, 12)
    matrix, part = nx.to_numpy_array(graph, range(36)), np.array(list(truth.values()), np.int32)
    same, rate = part[:, None] == part, np.outer(matrix.sum(0), matrix.sum(0)) / matrix.sum()
    within, between = (matrix[kind].sum() / rate[kind].sum() for kind in (same, ~same))
    gain = (poisson.logpmf(matrix, rate * np.where(same, within, between)) - poisson.logpmf(matrix, rate)).sum() / 2
    fit = Fit.of(held(matrix), part, counted=True)
    assert fit.evidence == pytest.approx(gain - 36 * np.log(3))
    assert fit.resolution == pytest.approx((within - between) / np.log(within / between))


def test_a_rewired_copy_keeps_the_degrees():
    degree = np.array([d for _, d in nx.gnm_random_graph(60, 200, 0).degree])
    copy = chance.rewired(degree, np.ones(400, np.float32), np.random.default_rng(0))
    assert copy.rows.sizes.tolist() == degree.tolist()


def test_stored_levels_equal_the_dense_formulas(tiny_blocks, run):
    network, rng = nx.gnm_random_graph(70, 600, 0), np.random.default_rng(0)
    edges, options = [(u, v, int(rng.integers(1, 9))) for u, v in network.edges], ReadOptions(weighted=True)
    graph = import_graph(run, "a", open_object(edges, "graph", options), options)
    matrix, bounds = graph.whole_matrix().toarray(), graph.rows.bounds
    matrix, joined = matrix / matrix[matrix > 0].mean(), 1 * (matrix > 0)
    motifs, read = find_motifs(run, graph, Motif(3)).as_hyperedges(), weighting.reader(run, graph)
    guide = Level.of(run, weighting.with_motifs(run, read, bounds, motifs, graph.stage.scratch("guide")), bounds)
    assert guide.blocks > 1
    assert matrix_of(guide) == pytest.approx(matrix * (1 + joined @ joined), rel=1e-5)
    part = (rng.permutation(70) % 30).astype(np.int32)
    coarse, members = Level.of(run, read, bounds).contracted(part), np.eye(30)[part]
    assert coarse.blocks > 1
    assert matrix_of(coarse) == pytest.approx(members.T @ matrix @ members * (1 - np.eye(30)), rel=1e-5)
    assert coarse.volume == pytest.approx(matrix.sum(axis=0) @ members, rel=1e-5)


def test_planted_groups_and_their_number_are_found(way, tmp_path):
    graph, truth = planted(6, 18)
    result = motifold.partition(graph, parts="auto", truth=truth, out=tmp_path, **way)
    assert (result.summary["adjusted_rand"], result.summary["level_parts"]) == (1, [6])
    assert result.summary["modularity"] == pytest.approx(nx.community.modularity(graph, result.groups()))
    assert result.normalised_cut == pytest.approx(normalised_cut(graph.edges, result.to_dict()))
    assert table(tmp_path / "levels.tsv")[1:] == table(tmp_path / "parts.tsv")[1:]
    for group, names in zip(result.groups(), result.summary["central_members"], strict=True):
        degrees = graph.subgraph(group).degree
        assert [degrees[int(name)] for name in names] == sorted(dict(degrees).values())[:-6:-1]


def test_workers_do_not_change_the_result(monkeypatch, cluster):
    monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "500")
    graph = nx.gnm_random_graph(90, 330, 1)
    options = {"resolution": 1.5, "effort": 0.01, "quiet": True}
    here, there = (motifold.partition(graph, **options, **where).to_dict() for where in ({}, {"client": cluster}))
    assert here == there


def test_groups_of_groups_are_a_second_scale():
    chances = [[0.9 if a == b else 0.1 if a // 4 == b // 4 else 0.003 for b in range(12)] for a in range(12)]
    graph = nx.Graph(nx.stochastic_block_model([15] * 12, chances, seed=0).edges)
    levels = motifold.partition(graph, parts="auto", quiet=True).levels()
    assert list(levels) == ["node", "level_1", "level_2"]
    for column, size in ("level_1", 60), ("level_2", 15):
        assert (
            levels[column].nunique() == len(set(zip(levels[column], levels.node // size, strict=True))) == 180 // size
        )


def test_small_distinct_groups_escape_the_resolution_limit():
    ring = nx.ring_of_cliques(40, 5)
    assert motifold.partition(ring, parts="auto", quiet=True).summary["part_sizes"] == [5] * 40
    assert motifold.partition(ring, objective="modularity", quiet=True).summary["parts"] < 30


def test_a_mesh_has_no_scale_of_its_own_and_gets_that_of_modularity():
    found = motifold.partition(nx.random_geometric_graph(1500, 0.05, seed=0), parts="auto", quiet=True).summary
    assert found["resolution"] == 1
    assert found["parts"] < found["level_parts"][-1]


@pytest.mark.parametrize("edges", [450, 1500, 9000])
def test_a_random_network_is_no_better_than_chance(edges):
    rng = np.random.default_rng(edges)
    rows = [(u, v, rng.lognormal(0, 1.5)) for u, v in nx.gnm_random_graph(300, edges, edges).edges]
    for weighted in False, True:
        found = motifold.partition(rows, parts="auto", weighted=weighted, effort=0.3, quiet=True).summary
        assert "no better than chance" in verdict(found)


def test_the_karate_club_is_better_than_chance_and_reaches_its_known_optimum():
    found = motifold.partition(list(nx.karate_club_graph().edges), objective="modularity", quiet=True).summary
    assert found["better_than_chance"]
    assert found["modularity"] == pytest.approx(0.4198, abs=1e-4)


@given(seed=seeds, parts=st.integers(1, 20))
def test_parts_are_connected_or_as_many_as_asked_for(seed, parts):
    graph = nx.gnm_random_graph(20, 8 + seed % 30, seed)
    options = {"effort": 0.1, "motif": "clique:2", "seed": seed, "quiet": True}
    if seed % 2:
        groups = motifold.partition(graph, parts="auto", **options).groups()
        assert all(nx.is_connected(graph.subgraph(group)) for group in groups)
    else:
        groups = motifold.partition(graph, parts=parts, objective="modularity", **options).groups()
        assert len(list(filter(None, groups))) == parts
    assert sorted(itertools.chain(*groups)) == list(range(20))


def test_a_known_number_is_not_used_up_by_crumbs(way):
    graph, truth = planted(4, 20)
    graph.add_edges_from([(100, 101), (102, 103)])
    found = motifold.partition(graph, parts=4, objective="modularity", truth=truth, **way).summary
    assert (found["parts"], found["adjusted_rand"]) == (4, 1)


def test_a_hypergraph_has_communities(way):
    rng = np.random.default_rng(0)
    teams = [(12 * (k % 4) + rng.choice(12, 2 + k % 3, replace=False)).tolist() for k in range(200)] + [[0, 12, 24, 36]]
    result = motifold.partition(teams, hypergraph=True, parts="auto", truth={k: k // 12 for k in range(48)}, **way)
    assert (result.summary["adjusted_rand"], result.summary["km1"]) == (1, 3)


@pytest.mark.parametrize("options", [{"parts": "auto"}, {"parts": 3}, {"parts": 3, "imbalance": 0.1}])
@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_weights_count_when_they_are_asked_for(options, unit):
    edges = [(u, v, unit * (9 if u % 3 == v % 3 else 1)) for u, v in itertools.combinations(range(18), 2)]
    options = {**options, "truth": {node: node % 3 for node in range(18)}, "quiet": True}
    assert motifold.partition(edges, weighted=True, **options).summary["adjusted_rand"] == 1
    assert "Give --weighted" in motifold.partition(edges, **options).summary["warnings"][0]


def test_motifs_weigh_the_geometric_mean_of_their_edges(way):
    rng, graph = np.random.default_rng(0), nx.gnm_random_graph(25, 180, 0)
    weight = {frozenset(edge): int(rng.integers(1, 9)) for edge in graph.edges}
    triangles = [
        [*nodes, np.prod([weight[frozenset(pair)] for pair in itertools.combinations(nodes, 2)]) ** (1 / 3)]
        for nodes in nx.enumerate_all_cliques(graph)
        if len(nodes) == 3
    ]
    found = motifold.rank([(*edge, w) for edge, w in weight.items()], weighted=True, alpha=0.3, **way).to_dict()
    expected = motifold.rank(triangles, hypergraph=True, weighted=True, alpha=0.3, quiet=True).to_dict()
    assert found == pytest.approx(expected, abs=1e-7)


def test_what_is_in_no_motif_goes_by_its_edges():
    halves = nx.disjoint_union(*[nx.complete_bipartite_graph(4, 4)] * 2)
    halves.add_edge(0, 12)
    assert sorted(map(sorted, motifold.partition(halves, quiet=True).groups())) == [[*range(8)], [*range(8, 16)]]
    assert motifold.rank(halves, quiet=True).to_dict() == pytest.approx(
        nx.pagerank(halves, tol=1e-10, max_iter=999), abs=1e-6
    )
    edges = [(*edge, 1) for edge in nx.barbell_graph(6, 0).edges] + [(12, 0, 1), (12, 11, 5)]
    part = motifold.partition(edges, weighted=True, quiet=True).to_dict()
    assert part[12] == part[11] != part[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parts": "many"}, "whole number, or auto"),
        ({"parts": "auto", "imbalance": 0.1}, "does not go with --imbalance"),
        ({"parts": "auto", "method": "mlppr"}, "needs a number of --parts"),
        ({"parts": "auto", "objective": "km1"}, "needs a number of --parts"),
        ({"parts": 2, "resolution": 2}, "both decide"),
        ({"resolution": 0}, "out of range"),
        ({"parts": 9, "objective": "modularity"}, "more than the 3 nodes"),
        ({"around": 1, "parts": 2}, "does not go with --parts"),
        ({"around": "nobody"}, '--around "nobody" is no node'),
        ({"parts": "auto", "weighted": True}, "negative weights"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(motifold.InputError, match=message):
        motifold.partition([(1, 2, 1), (2, 3, -1 if "weighted" in options else 1)], quiet=True, **options)


def test_the_command_and_its_report_speak_of_edges(tmp_path):
    graph = nx.relabel_nodes(planted()[0], "<b>{}".format)
    done = cli("partition", write_edges(tmp_path / "edges.tsv", graph), "--parts", "auto", "--out", tmp_path / "run")
    page = (tmp_path / "run/report.html").read_text()
    assert "The 5 communities are better than chance" in done.stdout
    assert summary(tmp_path / "run")["central_members"][0][0].replace("<b>", "&lt;b&gt;") in page
    assert [word in page for word in ("modularity", 'id="part_links"', "<b>", "hyperedge", "km1")] == [1, 1, 0, 0, 0]


def test_the_departments_of_an_institute(data):
    edges, truth = (data / f"snap/email-Eu-core{name}.txt" for name in ("", "-department-labels"))
    assert motifold.partition(edges, parts="auto", truth=truth, quiet=True).summary["adjusted_rand"] > 0.55
