import itertools

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motifold
from motifold_storage.store.location import Location
from support import cliques, clustered

TABLE_A1 = {
    "worm_Y2H1": (2871, 5194, 536, 10.076),
    "worm_PHY1": (3003, 5501, 692, 12.664),
    "fly_Y2H1": (7094, 23356, 2501, 21.207),
    "yeast_Y2H1": (3427, 11348, 9503, 56.680),
    "human_Y2H1": (9996, 39984, 15177, 72.919),
    "human_PHY2": (8283, 19697, 19190, 50.872),
    "yeast_PHY2": (3768, 13654, 26295, 94.564),
    "fly_PHY1": (7885, 36271, 58216, 217.541),
    "yeast_PHY1": (6168, 82368, 381812, 454.921),
}
CLIQUES = {"worm_PHY1": (119, 22, 3), "yeast_Y2H1": (7440, 3674, 1095), "human_PHY2": (15156, 11731, 9021)}


def listed(result):
    names = result.names()
    found = [frozenset(names[k] for k in row) for row in result.members()]
    assert len(found) == len(set(found)) == result.count
    return set(found)


@pytest.mark.parametrize("order", [2, 3, 4, 6])
def test_cliques_equal_networkx(way, order):
    graph = nx.compose(clustered(70, links=4), nx.gnp_random_graph(16, 0.8, 1))
    assert listed(motifold.motifs(graph, motif=f"clique:{order}", **way)) == cliques(graph, order)


@given(seed=st.integers(0, 999), density=st.floats(0.2, 1), order=st.integers(3, 9))
def test_cliques_of_random_graphs(monkeypatch, seed, density, order):
    monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "200")
    graph = nx.gnp_random_graph(11, density, seed)
    assert listed(motifold.motifs(graph, motif=f"clique:{order}", quiet=True)) == cliques(graph, order)


def test_rows_longer_than_one_word_of_bits():
    assert motifold.motifs(nx.complete_graph(70), motif="clique:4", quiet=True).count == 70 * 69 * 68 * 67 // 24


def test_directed_cycles_equal_brute_force(way):
    graph = nx.gnp_random_graph(28, 0.35, 2, directed=True)
    rounds = itertools.permutations(graph, 3)
    expected = {frozenset(t) for t in rounds if all(graph.has_edge(t[k], t[(k + 1) % 3]) for k in range(3))}
    assert listed(motifold.motifs(graph, motif="cycle3", **way)) == expected


@pytest.mark.parametrize("order", [3, 5, 7])
def test_sampled_cliques_are_real_and_the_estimate_is_close(way, order):
    graph = nx.gnp_random_graph(26, 0.72, 3)
    result, real = motifold.motifs(graph, motif=f"clique:{order}", samples=30_000, **way), cliques(graph, order)
    assert listed(result) <= real
    assert result.count > 0.5 * len(real)
    assert result.summary["motifs_estimate"] == pytest.approx(len(real), rel=0.05)


def test_too_many_cliques_are_refused_before_any_is_stored(monkeypatch):
    monkeypatch.setattr(Location, "free_bytes", lambda self: 10**9)
    with pytest.raises(motifold.InputError, match=r"about 1\.9e\+12 9-cliques.*--samples"):
        motifold.motifs(nx.complete_graph(100), motif="clique:9", quiet=True)


@pytest.mark.parametrize("name", TABLE_A1)
def test_table_a1_of_the_paper(data, name):
    summary = motifold.embed(data / f"lvgna/{name}.smat.gz", quiet=True).summary
    assert (summary["nodes"], summary["edges"], summary["motifs"]) == TABLE_A1[name][:3]
    assert summary["eigenvalue"] == pytest.approx(TABLE_A1[name][3], abs=0.002)


@pytest.mark.parametrize("name", CLIQUES)
def test_clique_counts_equal_igraph(data, name):
    path = data / f"lvgna/{name}.smat.gz"
    assert tuple(motifold.motifs(path, motif=f"clique:{k}", quiet=True).count for k in (4, 5, 6)) == CLIQUES[name]
    estimate = motifold.motifs(path, motif="clique:5", samples=50_000, quiet=True).summary["motifs_estimate"]
    assert estimate == pytest.approx(CLIQUES[name][1], rel=0.05)


def test_the_seven_directed_triangles_equal_the_triad_census(way):
    graph = nx.gnp_random_graph(24, 0.4, 0, directed=True)
    kinds = "030T", "030C", "120D", "120U", "120C", "210", "300"
    for kind in kinds[2:3] if "client" in way else kinds:
        result = motifold.motifs(graph, motif="ffl" if kind == "030T" else f"triad:{kind}", **way)
        assert result.count == nx.triadic_census(graph)[kind] > 0
        names = result.names()
        assert {nx.triad_type(graph.subgraph(names[node] for node in row)) for row in result.members()} == {kind}
