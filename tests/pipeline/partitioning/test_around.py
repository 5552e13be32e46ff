import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import motifold
from motifold.network.rows import RowBlocks
from motifold.partitioning.communities import around
from networks import graph_of
from support import clustered, table


def test_the_weights_and_the_rank_of_a_whole_network_equal_networkx():
    network = clustered(50)
    result = motifold.import_network(network, quiet=True)
    names, region = result.names(), around.Region.of(graph_of(result), np.arange(50, dtype=np.int32))
    for u, v, data in network.edges(data=True):
        data["weight"] = 1 + len(set(network[u]) & set(network[v]))
    weights = region.with_triangles()
    assert abs(weights - sp.csr_array(nx.to_numpy_array(network, names))).max() == 0
    expected = nx.pagerank(network, personalization={names[4]: 1}, tol=1e-12, max_iter=999)
    assert around.personalised_rank(weights, np.arange(50) == 4) == pytest.approx(
        [expected[n] for n in names], abs=1e-4
    )


def test_a_planted_group_is_found_from_one_member(way, tmp_path):
    graph = nx.Graph(nx.planted_partition_graph(8, 15, 0.7, 0.02, 0).edges)
    result = motifold.partition(graph, around=20, out=tmp_path, **way)
    assert sorted(result.groups()[0]) == list(range(15, 30))
    assert result.summary["conductance"] == pytest.approx(nx.conductance(graph, range(15, 30)))
    assert table(tmp_path / "parts.tsv")[:2] == [["node", "part"], ["20", "0"]]
    assert motifold.open(tmp_path).to_dict() == dict.fromkeys(range(15, 30), 0)


def test_a_community_may_be_half_of_a_network_or_all():
    halves = nx.Graph(nx.planted_partition_graph(2, 30, 0.8, 0.08, 0).edges)
    assert sorted(motifold.partition(halves, around=[3, 4], quiet=True).to_dict()) == list(range(30))
    assert motifold.partition(nx.complete_graph(8), around=0, quiet=True).summary["members"] == 8


def test_a_node_without_edges_and_a_small_component_are_their_own():
    graph = nx.disjoint_union_all([nx.empty_graph(1), nx.path_graph(4), nx.complete_graph(12)])
    found = [sorted(motifold.partition(graph, around=node, quiet=True).to_dict()) for node in (0, 1)]
    assert found == [[0], [1, 2, 3, 4]]


def test_an_imported_network_is_read_only_near_the_node(monkeypatch, tmp_path):
    monkeypatch.setenv("MOTIFOLD_BLOCK_SIZE", "8000")
    motifold.import_network(list(nx.circulant_graph(20_000, range(1, 5)).edges), out=tmp_path / "network", quiet=True)
    monkeypatch.setattr(around, "LEAST_ENTRIES", 1000)
    blocks, read = set(), RowBlocks._read
    monkeypatch.setattr(
        RowBlocks, "_read", lambda rows, block, *fields: blocks.add(block) or read(rows, block, *fields)
    )
    result = motifold.partition(tmp_path / "network", around=803, seed=5, quiet=True)
    assert set(range(800, 808)) <= set(result.to_dict())
    assert 0 < len(blocks) < graph_of(motifold.open(tmp_path / "network")).rows.count / 2
    assert "a/graph" not in result._stages
