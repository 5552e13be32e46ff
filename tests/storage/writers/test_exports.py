import networkx as nx
import pandas as pd
import pytest

import motifold
from support import clustered, conserved, noisy_copy, table

NAMES = ["<b>x</b>", "=1+1", 'a"b', "../x", "tab\there", "#hash", " padded ", "é"]


def test_awkward_names_are_exact_in_the_tsv_and_read_back(tmp_path):
    graph = nx.path_graph(NAMES)
    result = motifold.align(graph, graph, seeds={name: name for name in NAMES}, out=tmp_path, quiet=True)
    rows = table(tmp_path / "matching.tsv")
    assert rows[0] == ["a", "b", "confidence"]
    assert sorted(row[:2] for row in rows[1:]) == sorted([name, name] for name in NAMES)
    assert motifold.score(graph, graph, tmp_path / "matching.tsv", quiet=True).to_dict() == result.to_dict()


def test_an_alignment_for_other_tools(tmp_path):
    a = clustered(40)
    b, _ = noisy_copy(a, 0.1)
    result = motifold.align(a, b, quiet=True)
    pairs = {str(u): v for u, v in result.to_dict().items()}
    for name in "m.parquet", "m.align", "m.graphml":
        result.export(tmp_path / name)
    assert (
        dict(pd.read_parquet(tmp_path / "m.parquet")[["a", "b"]].values) == dict(table(tmp_path / "m.align")) == pairs
    )
    assert motifold.score(a, b, tmp_path / "m.align", quiet=True).edges_conserved == result.edges_conserved
    drawn = nx.read_graphml(tmp_path / "m.graphml")
    assert drawn.number_of_edges() == conserved(a, b, result.to_dict())[0]
    assert all(pairs[node["name"]] == node["partner"] for node in drawn.nodes.values())
    result.export(tmp_path / "others.tsv", "alternatives")
    assert len(table(tmp_path / "others.tsv")) == len(result.alternatives()) + 1 > 41
    with pytest.raises(motifold.InputError, match="--overwrite"):
        result.export(tmp_path / "m.align")


def test_an_hmetis_partition_has_a_line_for_each_node(tmp_path):
    result = motifold.partition([[1, 2, 3], [3, 4], [4, 5, 6], [5, 6]], hypergraph=True, quiet=True)
    result.export(tmp_path / "h.hgr.part.2")
    assert (tmp_path / "h.hgr.part.2").read_text().split() == [str(result.to_dict()[k]) for k in range(1, 7)]
    with pytest.raises(motifold.InputError, match="numbered"):
        motifold.partition([["a", "b"], ["b", "c"]], hypergraph=True, quiet=True).export(tmp_path / "x.part")
    assert not (tmp_path / "x.part").exists()
