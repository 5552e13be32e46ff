import networkx as nx
import numpy as np
import pytest

import motifold
from motifold import models
from support import clustered, table


def both(files):
    return *(nx.Graph(row[:2] for row in table(files[side])) for side in "ab"), dict(table(files["truth"]))


def test_the_geometric_graph_has_the_papers_degrees():
    graph = nx.Graph(models.geometric(3000, np.random.default_rng(0)).tolist())
    assert len(graph) == 3000
    assert 12 < 2 * graph.number_of_edges() / 3000 < 14.5  # a mean of 8.7 nearest, about half of them mutual
    assert nx.transitivity(graph) > 0.35


def test_erdos_renyi_noise_drops_and_adds_its_share(tmp_path):
    a, b, truth = both(motifold.generate(nodes=1500, level=0.1, out=tmp_path))
    kept = np.mean([b.has_edge(truth.get(u), truth.get(v)) for u, v in a.edges])
    assert kept == pytest.approx(0.81, abs=0.02)
    assert a.number_of_edges() == pytest.approx(b.number_of_edges(), rel=0.03)


def test_duplication_adds_nodes_that_copy_part_of_a_neighbourhood(tmp_path):
    own = nx.relabel_nodes(clustered(200), str)
    a, b, truth = both(motifold.generate("copy", network=own, noise="duplication", out=tmp_path))
    assert nx.utils.edges_equal(a.edges, own.edges)
    assert nx.utils.edges_equal(b.subgraph(truth.values()).edges, nx.relabel_nodes(own, truth).edges)
    assert 230 < len(b) <= 250


def test_other_files_are_not_replaced_unasked(tmp_path):
    first = motifold.generate(nodes=20, out=tmp_path)["a"].read_text()
    assert motifold.generate(nodes=20, out=tmp_path)["a"].read_text() == first
    with pytest.raises(motifold.InputError, match="--overwrite"):
        motifold.generate(nodes=20, seed=1, out=tmp_path)
