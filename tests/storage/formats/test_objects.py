import datetime

import dask.dataframe as dd
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import xgi

import motifold
from support import imported

PATH = np.array([[0, 2, 0, 0], [2, 0, 1, 0], [0, 1, 0, 3], [0, 0, 3, 0]])
FRAME = pd.DataFrame({"source": [0, 1, 2], "target": [1, 2, 3], "weight": [2.0, 1.0, 3.0]})


@pytest.mark.parametrize(
    "network",
    [
        PATH,
        sp.csr_array(PATH),
        sp.coo_matrix(PATH),
        nx.from_numpy_array(PATH),
        igraph.Graph.Weighted_Adjacency(PATH.tolist(), mode="undirected"),
        FRAME,
        dd.from_pandas(FRAME, npartitions=2),
        [(0, 1, 2), (1, 2, 1), (2, 3, 3)],
    ],
    ids=lambda network: type(network).__module__,
)
def test_every_kind_of_network(network):
    assert imported(network)[:2] == ({0, 1, 2, 3}, {frozenset((0, 1)): 2, frozenset((1, 2)): 1, frozenset((2, 3)): 3})


def test_labels_come_back_as_given(tmp_path):
    labels = [1, "1", 2.5, (0, "a"), "(0, 'a')", b"x", frozenset({3}), datetime.date(2020, 1, 2), "", -7, "a\tb"]
    result = motifold.import_network(nx.path_graph(labels), out=tmp_path, quiet=True)
    assert {(type(x), x) for x in result.names()} == {(type(x), x) for x in labels}
    assert set(motifold.open(tmp_path).names()) >= {1, "1", 2.5, (0, "a"), "(0, 'a')", b"x", -7}


def test_hypergraph_objects():
    edges = [[1, 2, 3], [1, 2, 4], [3, 4], [4, 5], [5, 6, 7], [6, 7, 8], [5, 8]]
    for hypergraph in xgi.Hypergraph(edges), dict(enumerate(edges)), pd.DataFrame({"members": edges}):
        assert sorted(map(sorted, motifold.partition(hypergraph, hypergraph=True, quiet=True).groups())) == [
            [1, 2, 3, 4],
            [5, 6, 7, 8],
        ]


def test_files_and_objects_name_the_same_nodes(tmp_path):
    (tmp_path / "a.txt").write_text("1 2\n2 3\n")
    (tmp_path / "truth.txt").write_text("1 7\n2 8\n")
    assert (
        motifold.score(
            tmp_path / "a.txt", [(7, 8), (8, 9)], {1: 7, 2: 8}, truth=tmp_path / "truth.txt", quiet=True
        ).accuracy
        == 1
    )


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (PATH * np.nan, "entry"),
        (7, "not an input"),
        ([(1, 2), (3,)], "item 1"),
        (FRAME.assign(weight=-1), "line 1: a weight"),
    ],
)
def test_bad_objects(network, message):
    with pytest.raises(motifold.InputError, match=message):
        imported(network)
