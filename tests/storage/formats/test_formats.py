"""Each format on a small sample, and the public data."""

import bz2
import gzip
import json
import lzma
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pyarrow as pa
import pytest
import scipy.sparse as sp

import motifold
from motifold import InputError
from support import imported, read

BIOGRID = (
    "#BioGRID Interaction ID\tSystematic Name Interactor A\tSystematic Name Interactor B\t"
    "Official Symbol Interactor A\tOfficial Symbol Interactor B\tExperimental System Type\tScore\n"
    "1\tY1\tY2\tA\tB\tphysical\t-\n2\tY2\tY3\tB\tC\tgenetic\t-\n3\tY3\tY4\tC\t-\tphysical\t-\n"
)
SAMPLES = {
    "out.x": ("% sym unweighted\n% 2 3 3\n1 2 1 99\n2 3 1 98\n", "123", {"12": 1, "23": 1}),
    "m.txt": (
        "%MatrixMarket matrix coordinate real symmetric\n%c\n4 4 2\n2 1 .5\n3 2 2\n",
        "1234",
        {"12": 0.5, "23": 2},
    ),
    "p.mtx": ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n", "12", {"12": 1}),
    "g.smat": ("3 3 3\n0 1 1\n1 0 1\n1 2 0\n", "012", {"01": 1}),
    "links.txt": ("protein1 protein2 neighborhood combined_score\nA B 0 900\nB A 0 900\n", "AB", {"AB": 900}),
    "grid.txt": (BIOGRID, "AB", {"AB": 1}),
    "n.sif": ("A pp B C\nD\n", "ABCD", {"AB": 1, "AC": 1}),
    "l.txt": (
        "LEDA.GRAPH\nstring\ndouble\n-2\n3\n|{A}|\n|{B}|\n|{C}|\n2\n1 2 0 |{3}|\n2 1 0 |{1}|\n",
        "ABC",
        {"AB": 3},
    ),
    "g.txt": (
        'graph [ node [ id 1 label "A" ] edge [ source 1 target B ] edge [ source B target 1 ] ]',
        "AB",
        {"AB": 1},
    ),
    "x.txt": ('<graphml><graph><node id="C"/><edge source="A" target="B"/></graph></graphml>', "ABC", {"AB": 1}),
    "p.net": ('*Vertices 3\n1 "A"\n2 "B"\n*Arcs\n1 2 4\n*Edgeslist\n3 1 2\n', "AB3", {"AB": 4, "3A": 1, "3B": 1}),
    "napa.net": ("A\tB\n", "AB", {"AB": 1}),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_graph_formats(tmp_path, name):
    text, nodes, edges = SAMPLES[name]
    (tmp_path / name).write_text(text)
    assert imported(tmp_path / name)[:2] == (set(nodes), {frozenset(pair): w for pair, w in edges.items()})


def test_options_of_particular_formats(tmp_path):
    (tmp_path / "grid").write_text(BIOGRID)
    assert imported(tmp_path / "grid", format="biogrid-all", columns="2,3")[0] == {"Y1", "Y2", "Y3", "Y4"}
    (tmp_path / "bip").write_text("% bip unweighted\n1 1\n1 2\n")
    assert imported(tmp_path / "bip")[0] == {"left:1", "right:1", "right:2"}
    (tmp_path / "t.sif").write_text("gene one\tbinds\tgene two\n")
    assert imported(tmp_path / "t.sif")[0] == {"gene one", "gene two"}


@pytest.mark.parametrize(("banner", "count"), [("asym", 0), ("sym", 1)])
def test_konect_direction(tmp_path, banner, count):
    (tmp_path / "k").write_text(f"% {banner} unweighted\n1 2\n2 3\n1 3\n")
    assert motifold.motifs(tmp_path / "k", motif="cycle3", quiet=True).count == count


def test_containers(tmp_path):
    text, rows = b"a b\nb c\n", [(("a", "b"), None), (("b", "c"), None)]
    for name, pack in {
        "gz": gzip.compress,
        "bz2": bz2.compress,
        "xz": lzma.compress,
        "zst": lambda t: pa.compress(t, "zstd", True),
    }.items():
        (tmp_path / name).write_bytes(pack(text))
    with zipfile.ZipFile(tmp_path / "zip", "w") as archive:
        archive.writestr("edges.txt", text)
        archive.writestr("__MACOSX/._edges.txt", "junk")
    (tmp_path / "parts").mkdir()
    for name, part in {"part-0": "a b\n", "part-1": "b c\n", "part-2": "", "_SUCCESS": "junk"}.items():
        (tmp_path / "parts" / name).write_text(part)
    for name in "gz", "bz2", "xz", "zst", "zip", "parts", "parts/part-*":
        assert read(tmp_path / name, "graph") == rows, name


def test_workbooks_and_matrices(tmp_path):
    book = openpyxl.Workbook()
    for row in ["My network, 2024"], [], ["Gene A", "Gene B", "Score"], [1, "x", 0.5], ["x", "y", 2]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert imported(tmp_path / "book.xlsx")[1] == {frozenset("1x"): 0.5, frozenset("xy"): 2}
    sp.save_npz(tmp_path / "m.npz", sp.csr_array([[0, 2, 0], [2, 0, 0], [0, 0, 0]]))
    assert imported(tmp_path / "m.npz")[:2] == (set("012"), {frozenset("01"): 2})
    np.savez(tmp_path / "pickled.npz", format="csr", data=np.array([{}]), indices=[0], indptr=[0, 1], shape=[1, 1])
    with pytest.raises(InputError, match="no sparse matrix"):
        imported(tmp_path / "pickled.npz")


HIF = {
    "incidences": [{"edge": e, "node": n} for e, ns in enumerate([(1, 2, 3), (3, 4)]) for n in ns],
    "edges": [{"edge": 1, "weight": 2}],
}


@pytest.mark.parametrize(
    ("files", "weights"),
    [
        ({"h.txt": "node1,node2,node3\n1,2,3\n3,4,\n"}, None),
        ({"h.hgr": "% note\n2 4 11\n1 1 2 3\n2 3 4\n1\n1\n1\n1\n"}, [1, 2]),
        ({"h-nverts.txt": "3\n2\n", "h-simplices.txt": "1\n2\n3\n3\n4\n"}, None),
        ({"h.json": json.dumps(HIF)}, [1, 2]),
    ],
)
def test_hypergraph_formats(tmp_path, files, weights):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    rows = [row for row in read(tmp_path / name, "hypergraph", size=3) if row[1] != (0,)]
    assert rows == [(("1", "2", "3"), weights and (1,)), (("3", "4"), weights and (2,))]


def test_heads_come_last(tmp_path):
    ends = [{"edge": 0, "node": n, "direction": d} for n, d in (("h", "head"), ("s", "tail"), ("t", "tail"))]
    (tmp_path / "d.json").write_text(json.dumps({"network-type": "directed", "incidences": ends}))
    (tmp_path / "t.tns").write_text("3 1 2 0.5\n")
    assert read(tmp_path / "d.json", "hypergraph") == [(("s", "t", "h"), None)]
    assert read(tmp_path / "t.tns", "hypergraph") == [(("1", "2", "3"), (0.5,))]


def test_blast_gives_the_largest_bit_score(tmp_path):
    (tmp_path / "hits").write_text(
        "".join(f"a\tx\t99.0\t100\t1\t0\t1\t100\t1\t100\t{e}\t{bits}\n" for e, bits in (("1e-50", 200), ("0.5", 30)))
    )
    result = motifold.score([("a", "b")], [("x", "y")], {"a": "x"}, prior=tmp_path / "hits", quiet=True)
    assert result.summary["prior_score"] == 200


@pytest.mark.parametrize("name", ["syeast0.gw", "syeast0.gml", "syeast0.xml"])
def test_three_encodings_of_one_network(data, name):
    nodes, edges, _ = imported(data / "formats" / name)
    assert (len(nodes), len(edges)) == (1004, 8323)
    assert set(edges) == set(map(frozenset, nx.read_edgelist(data / "yeast/syeast0.el").edges))


@pytest.mark.slow
def test_every_public_network_has_the_right_counts(data):
    patterns = (
        "yeast/*",
        "snap/*.gz",
        "snap/*core.txt",
        "highschool/*",
        "napabench/*/*.net",
        "acm-dblp/????.tsv.gz",
        "acm-dblp/acm.tsv.gz",
        "four*/*.gz",
    )
    for path in (path for pattern in patterns for path in data.glob(pattern)):
        graph, result = nx.read_edgelist(path), motifold.import_network(path, quiet=True)
        assert (result.nodes, result.edges) == (len(graph), graph.number_of_edges() - nx.number_of_selfloops(graph)), (
            path
        )
    known = {
        "formats/power.gml": (4941, 6594),
        "biogrid/yeast_net.smat.gz": (5850, 79458),
        "biogrid/human_net.smat.gz": (14867, 126593),
    }
    known |= {"movielens/movie_genre.tsv": (1682 + 19, 2893), "movielens/user_movie.tsv.gz": (943 + 1682, 100_000)}
    for name, counts in known.items():
        result = motifold.import_network(data / name, bipartite="movie" in name, quiet=True)
        assert (result.nodes, result.edges) == counts, name


def test_every_public_hypergraph_has_the_right_counts(data):
    for path in data.glob("hypergraphs/*/hyperedges.txt"):
        assert [names for names, _ in read(path, "hypergraph")] == [
            tuple(line.split(",")) for line in path.read_text().split()
        ]
    summary = motifold.rank(data / "formats/worm_PHY1.ssten", quiet=True).summary
    assert (summary["nodes"], summary["hyperedges"], summary["order"]) == (3003, 692, 3)
