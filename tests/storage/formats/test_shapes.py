"""Inputs that could pass for an edge list or a list of hyperedges, and the advice that their messages give."""

import json
import re
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import motifold
from motifold import InputError
from networks import stored_arcs, understood

AWKWARD = Path(__file__).with_name("awkward")
BARBELL = nx.barbell_graph(3, 0)


@pytest.fixture
def written(tmp_path):
    def write(content, name="input.txt"):
        if isinstance(content, str):
            (tmp_path / name).write_text(content)
        return tmp_path / name if isinstance(content, str) else content

    return write


def edges_of(rows):
    """As text: each edge's names, then its weight unless that is 1, then its type."""
    return {
        " ".join([*names, *[f"{w:g}"] * int(w != 1), *filter(None, [kind])])
        for names, w, kind in rows
        if len(names) > 1
    }


FORMS = "matrix_*", "metis*", "dimacs*", "size_line*", "triples_names*", "*.nt", "net.*", "node_link*", "*.mitab"


@pytest.mark.parametrize("name", sorted(path.name for pattern in FORMS for path in AWKWARD.glob(pattern)))
def test_one_network_in_many_forms(name):
    result = motifold.import_network(AWKWARD / name, quiet=True)
    assert result.nodes == 6
    assert nx.is_isomorphic(nx.Graph([arc[:2] for arc in stored_arcs(result)]), BARBELL)
    assert ("types" in result.summary) == ("arcs" in result.summary) == name.startswith("triples")


def test_a_connectome_adds_up_before_its_threshold():
    arcs = stored_arcs(motifold.import_network(AWKWARD / "synapses.csv", min_weight=5, quiet=True))
    assert {(u[-1], v[-1]): w for (u, v, _), w in arcs.items()} == {("1", "2"): 7, ("2", "3"): 6, ("3", "1"): 6}
    assert motifold.import_network(AWKWARD / "synapses.csv", min_weight=5, repeats="max", quiet=True).edges == 1


GRID = "#BioGRID Interaction ID\tOfficial Symbol Interactor A\tOfficial Symbol Interactor B\t"
READ = [
    ("Synapses of 2024\n\nid;a;b;c\nb;0,5;;\nc;;2;\na;;;1\n", "b a 0.5|c b 2|a c"),
    (",,a,b,c\n,a,0,1,0\n,b,0,0,1\n,c,1,0,0\n", "a b|b c|c a"),
    (",a,b,x,y\na,0,1,2,0\nb,0,0,0,3\n", "a b|a x 2|b y 3"),
    ('"a" "b" "c"\n"a" 0 1 NA\n"b" 0 0 1\n"c" 1 0 0\n', "a b|b c|c a"),
    ("a 0 1 0\nb 0 0 1\nc 1 0 0\n", "a b|b c|c a"),
    ("3\n0 1 0\n0 0 -1\n1 0 0\n", "0 1|1 2 -1|2 0"),
    ("1 2 3\n2 3 1\n3 1 2\n", "1 2 3|2 3|3 1 2"),
    ("% mesh\n4 2\n2\n1 4\n\n% c\n2\n", "1 2|2 4"),
    ("4 4\n2 4\n1 3\n2 4\n1 3\n", "1 2|1 4|2 3|3 4"),
    ("3 2 11 2\n5 5 2 7\n1 1 1 7 3 8\n1 2 2 8\n", "1 2 7|2 3 8"),
    ('c a "quote\np sp 3 2\na 1 2 5\na 2 3 -1\n', "1 2 5|2 3 -1"),
    ("3 3 2\n1 2\n2 3\n", "1 2|2 3"),
    ("3 2\na b\nb c\n", "a b|b c"),
    ("a likes b\nb likes c\n", "a b likes|b c likes"),
    ("007 _hypernym 012\n012 _hypernym 031\n", "007 012 _hypernym|012 031 _hypernym"),
    ("1 a 2\n2 b 1\n", "1 a 2|2 b"),
    (",a,b,c,All\na,0,1,0,1\nb,0,0,2,2\nc,1,0,0,1\nAll,1,1,2,4\n", "a b|b c 2|c a"),
    ("entity1,interaction,entity2\na,p,b\nb,p,c\n", "a b p|b c p"),
    (np.array([[0.0, 1, 2, 3], [1, 2, 3, 7]]), "0 1|1 2|2 3|3 7"),
    ("relation,tail,head\nlikes,b,a\n", "a b likes"),
    ("subject\tpredicate\tobject\n1\t7\t2\n", "1 2 7"),
    ('<a> <p> <b> .\n# c\n<a> <q> "x . y"@en .\n_:n <p> <a> <g> .\n', "a b p|_:n a p"),
    ("type_pre,type_post,bodyId_post,bodyId_pre,roi,weight\nK,M,2,1,AL,4\n", "1 2 4"),
    ("#node1\tnode2\tnode1_string_id\thomology\tcombined_score\nA\tB\t9606.1\t0\t0.9\n", "A B 0.9"),
    ("weight,u,v\n2,a,b\n3,b,c\n", "a b 2|b c 3"),
    (",a,b,2\n,b,c,3\n", "a b 2|b c 3"),
    ("source target type weight\n1 a b x 2\n", "a b 2"),
    (
        '/* c */ strict digraph "g" { edge [weight=2]; a:n -> {b; "c d"} -> e [type=x]; f=g }',
        "a b 2 x|a c d 2 x|b e 2 x|c d e 2 x",
    ),
    ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1, "value": 3}]}', "a b 3"),
    ('*Vertices 3 1\n1 "a"\n2 "x"\n3 "y"\n*Matrix\n1 -2\n', "a x|a y -2"),
    ('*Vertices 2\n*Arcs :1 "likes"\n1 2 -1\n', "1 2 -1 likes"),
    ("graph [ edge [ source 1 target 2 weight -2 ] ]", "1 2 -2"),
    ("%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 -4\n", "2 1 -4"),
    (
        '<graphml><key id="w" for="node" attr.name="weight"><default>9</default></key>'
        '<key id="l" for="node" attr.name="label"/><graph><node id="0"><data key="l">a</data></node>'
        '<node id="1"><data key="l">b</data></node><edge source="0" target="1"/></graph></graphml>',
        "a b",
    ),
    (GRID + "Organism ID Interactor A\tOrganism ID Interactor B\n1\tA\tB\t9\t9\n2\tA\tB\t7\t9\n", "A B|A@7 B"),
    (np.array([[0, 1, 2, 3], [1, 2, 3, 7]]), "0 1|1 2|2 3|3 7"),
    ((list("abcd"), list("bcde")), "a b|b c|c d|d e"),
    ([("a", "likes", "b"), ("b", "likes", "c")], "a b likes|b c likes"),
    ({("a", "b"): 2, ("b", "c"): 3}, "a b 2|b c 3"),
    (pd.Series({("a", "b"): 2, ("b", "c"): 3}), "a b 2|b c 3"),
    (pd.DataFrame([[0, 1, 0], [0, 0, 2], [1, 0, 0]], columns=list("xyz")), "x y|y z 2|z x"),
    (pd.DataFrame([[0, 1, 0], [0, 0, 1], [1, 0, 0]], [5, 6, 7], list("567")).astype(bool), "5 6|6 7|7 5"),
    (pd.DataFrame({"v": ["b", "c"], "weight": [2, 3]}, index=["a", "b"]), "a b 2|b c 3"),
    (pd.DataFrame([[1, 2, 5], [2, 3, 6], [3, 1, 7]]), "1 2 5|2 3 6|3 1 7"),
    (pd.DataFrame({"u": [1, 2], "v": [2, 3]}, index=["e1", "e2"]), "1 2|2 3"),
]


@pytest.mark.parametrize(("content", "edges"), READ, ids=range(len(READ)))
@pytest.mark.parametrize("size", [7, 1 << 16])
def test_what_is_certain_is_read(written, content, edges, size):
    assert edges_of(understood(written(content), size=size)[0]) == set(edges.split("|"))


def followed(advice):
    """The options that a piece of advice stands for."""
    options = {"header": "--no-header" not in advice} if "header" in advice else {}
    options |= dict(re.findall(r"(?:--|^)(format|columns)[ =]\"?([\w,-]*\w)", advice))
    options |= {flag: True for flag in ("typed", "weighted") if flag in advice}
    return (
        options | {"two_sided": "--bipartite" in advice} | ({"kind": "hypergraph"} if "--hypergraph" in advice else {})
    )


NUMBERED_TRIPLES = "10 0 11\n10 0 12\n11 0 12\n"
ADVICE = [
    ("graph", "0 0 1\n0 0 2\n3 0 0\n0 1 0\n", "--bipartite", "0 2|1 2 2|2 0 3|3 1"),
    ("graph", "0 0 1\n0 0 2\n3 0 0\n0 1 0\n", "--format table", "0 0|0 0 2|3 0 0|0 1 0"),
    ("graph", "bee,rose,iris\nx,0,2\ny,1,0\n", "--bipartite", "x iris 2|y rose"),
    ("graph", "1 2 1 9\n2 3 1 8\n3 4 1 7\n4 1 1 6\n", "--format matrix", 16),
    ("graph", "a b c d\nb c\nc d\nd\n", "--format adjlist", "a b|a c|a d|b c|c d"),
    ("graph", "a b c d\nb c\nc d\n", "--hypergraph", "a b c d|b c|c d"),
    ("graph", "a b c d\nb c\nc d\n", "--columns 1,2", "a b|b c|c d"),
    ("graph", AWKWARD / "hmetis.txt", "--hypergraph", "1 2 3|4 5 6|3 4"),
    ("graph", NUMBERED_TRIPLES, "--format triples", "10 11 0|10 12 0|11 12 0"),
    ("graph", AWKWARD / "triples_ids.tsv", "--columns 1,3", "10 11|10 12|11 12|12 13|13 14|13 15|14 15"),
    ("graph", "a b p\nb c q\nc a p\n", "--typed", "a b p|b c q|c a p"),
    ("graph", "a b p\nb c q\nc a p\n", "--columns 1,2", "a b|b c|c a"),
    ("graph", "a p x\nb q y\nc r z\n", "--format triples", "a x p|b y q|c z r"),
    ("graph", "a p x\nb q y\nc r z\n", "--typed", "a p x|b q y|c r z"),
    ("graph", "p a b\np b c\nq c a\n", "--columns 2,3", "a b|b c|c a"),
    ("graph", "a 0.5 b\nb 0.25 c\nc 1.5 a\n", "--columns 1,3,2", "a b 0.5|b c 0.25|c a 1.5"),
    ("graph", "0.5 1 2\n0.25 2 3\n1.5 3 4\n2.5 4 1\n", "--columns 2,3,1", "1 2 0.5|2 3 0.25|3 4 1.5|4 1 2.5"),
    ("graph", "x verb y\na p b\nb p c\n", "--header", "a b p|b c p"),
    ("graph", "a b -1\n", "--weighted", "a b -1"),
    ("graph", "4 3\n1 2\n2 3\n3 4\n", "--header", "1 2|2 3|3 4"),
    ("graph", "3 2\na b\nb c\n", "--no-header", "3 2|a b|b c"),
    ("graph", [("a", "b", "p"), ("b", "c", "p")], "typed=True", "a b p|b c p"),
    ("graph", [("a", "p", "x")], 'format="triples"', "a x p"),
    ("hypergraph", "1 1 a\n0 0 b\n1 1 c\n0 0 d\n", "--format hyperedges", "1 1 a|0 0 b|1 1 c|0 0 d"),
    ("hypergraph", "a 0\nb 0\nb 1\nc 1\n", "--format memberships", "a b|b c"),
    ("hypergraph", "t1 a\nt1 b\nt2 b\nt2 c\n", "--format memberships, with --columns 2,1", "a b|b c"),
    ("hypergraph", "a 0\nb 0\nb 1\nc 1\n", "--format hyperedges", "a 0|b 0|b 1|c 1"),
    ("hypergraph", AWKWARD / "hmetis.txt", "--format hyperedges", "3 6|1 2 3|4 5 6|3 4"),
    ("hypergraph", "Our spring survey\na b c\nb c d\n", "--header", "a b c|b c d"),
    ("hypergraph", "2024 survey\n1 2 3\n2 3 4\n", "--no-header", "2024 survey|1 2 3|2 3 4"),
]


@pytest.mark.parametrize(("kind", "content", "advice", "edges"), ADVICE, ids=range(len(ADVICE)))
def test_advice_is_given_and_is_right_when_followed(written, kind, content, advice, edges):
    try:
        told = understood(written(content), kind)[1].warnings
    except InputError as error:
        told = [str(error)]
    assert any(advice in message for message in told)
    found = edges_of(understood(written(content), **({"kind": kind} | followed(advice)))[0])
    assert len(found) == edges if isinstance(edges, int) else found == set(edges.split("|"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (np.array([[0, 1, 2], [1, 2, 3]]), "two parallel lists"),
        ("1 2 3 4 5 6 7\n2 3 4 5 6 7 8\n", "edge_index"),
        ("4 3\n2 3\n1\n1\n", "cut off"),
        ("6 7\n2 3\n1 3\n1 2 4\n", "cut off"),
        ("p edge 3 5\ne 1 2\n", "cut off"),
        (",a,b,c\na,0,1,0\nb,1,0,x\n", "expected a number"),
        ("@prefix x: <urn:x:> .\nx:a x:b y:c .\n", "line 2: is not valid Turtle"),
        ('{"name": "settings"}', "no network"),
        ("graph { a -- ", "end of the file"),
        ("graph {" + "{" * 99, "nested deeper"),
        ('<!DOCTYPE g [<!ENTITY a "a">]><gexf/>', "entities"),
        (pd.DataFrame({"node": ["a", "b"], "weight": [1, 2]}).set_index("node").reset_index(), "nodes and weights"),
    ],
    ids=range(12),
)
def test_refusals(written, content, message):
    with pytest.raises(InputError, match=message):
        understood(written(content))


def test_size_lines_of_files_that_are_longer_than_the_sample(written):
    graph = nx.gnm_random_graph(9000, 12000, seed=0)
    lists = "".join(" ".join(str(v + 1) for v in graph[u]) + "\n" for u in graph)
    pairs = "".join(f"{u + 1} {v + 1}\n" for u, v in graph.edges)
    for body in lists, pairs:
        assert edges_of(understood(written("9000 12000\n" + body))[0]) == set(pairs.splitlines())
    assert "9000 12001" in edges_of(understood(written("9000 12001\n" + pairs))[0])


@pytest.mark.parametrize(
    "content",
    [
        *(AWKWARD / name for name in ("incidence.csv", "memberships.csv", "hmetis.txt")),
        "edge,a,b,c,d,e,f\ne1,1,1,1,0,0,0\ne2,0,0,0,1,1,1\ne3,0,0,1,1,0,0\n",
        "S1\thttp://x\ta\tb\tc\nS2\tna\td\te\tf\nS3\tna\tc\td\n",
        "team,members\nred,a,b,c\nblue,d,e,f\ngreen,c,d\n",
        ",0,1,2\n0,a,b,c\n1,d,e,f\n2,c,d,\n",
        "Teams of the spring\na,b,c\nd,e,f\nc,d\n",
        pd.read_csv(AWKWARD / "incidence.csv", index_col=0),
        pd.read_csv(AWKWARD / "memberships.csv").set_index("node"),
        pd.DataFrame([[1, 2, 3], [4, 5, 6], [3, 4, None]], dtype="Int64"),
    ],
    ids=range(11),
)
def test_one_hypergraph_in_many_forms(written, content):
    edges = [set(names) for names, weight, _ in understood(written(content), "hypergraph")[0] if weight]
    assert list(map(len, edges)) == [3, 3, 2]
    assert [len(edges[2] & edges[0]), len(edges[2] & edges[1]), len(edges[0] | edges[1])] == [1, 1, 6]


def test_a_member_without_a_direction_is_head_and_tail(written):
    ends = {"a": {"direction": "tail"}, "b": {}, "c": {"direction": "head"}}
    document = {"network-type": "directed", "incidences": [{"edge": 1, "node": n, **end} for n, end in ends.items()]}
    rows, reading = understood(written(json.dumps(document)), "hypergraph")
    assert edges_of(rows) == {"a b", "a b c"}
    assert "no direction" in reading.warnings[0]


def test_archives_and_partitioned_folders(tmp_path):
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("data/net.sif", "a pp b c\n")
    assert edges_of(understood(tmp_path / "download.zip")[0]) == {"a b pp", "a c pp"}
    frame = pd.DataFrame({"u": ["a/1", "a/1", "b"], "v": ["b", "c", "c"], "weight": [2, 3, 2]})
    for column in frame:
        frame.to_parquet(tmp_path / column, partition_cols=[column])
        assert edges_of(understood(tmp_path / column)[0]) == {"a/1 b 2", "a/1 c 3", "b c 2"}
