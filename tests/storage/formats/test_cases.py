"""Awkward inputs with one right answer."""

import gzip

import pytest

import motifold
from motifold import InputError
from motifold_storage.formats import limits
from support import imported, read


@pytest.fixture
def load(tmp_path):
    def load(content, name="edges.txt", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return imported(tmp_path / name, **options)

    return load


def test_repeats_and_loops_are_dropped_and_counted(load):
    _, edges, summary = load("1 2\n2 1\n1 1\n")
    assert list(edges) == [{"1", "2"}]
    assert (summary["repeats_dropped"], summary["loops_dropped"]) == (1, 1)
    assert "dropped 1 repeat and 1 loop" in summary["notes"][0]


@pytest.mark.parametrize("line", ["1 1000000", "007 7", "1.0 1", "NA null", "9223372036854775808 1", "a#1 b"])
def test_names_are_kept_exactly(load, line):
    assert load(line)[0] == set(line.split())


@pytest.mark.parametrize(
    "line", ["1 2 0.5", "1;2;0,5", "1 2 0,5", '1,2,"0,5"', "1, 2, 5e-1", "1\t2\t.5\tx", "1 | 2 | 0.5"]
)
def test_weights(load, line):
    assert load(line)[1] == {frozenset("12"): 0.5}


def test_a_method_that_ignores_weights_says_so_once():
    edges = [(1, 2, 0.5), (2, 3, 1), (1, 3, 2)]
    assert (
        sum(
            "ignores edge weights" in text
            for text in motifold.align(edges, edges, method="lambda-tame", quiet=True).summary["warnings"]
        )
        == 1
    )


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("source,target\na,b\n", 1),
        ("Protein A\tProtein B\nx\ty\n", 1),
        ("a b\nb c\n", 2),
        ("node1 node2\nnode2 node3\n", 2),
        ("Protein A\tProtein B\nProtein C\tProtein D\n", 2),
        ("Interactions of 2024\n\nsource;target\na;b\nb;c\n", 2),
        ("sep=;\na;b\nb;c\n", 2),
        (",source,target\n0,a,b\n1,b,c\n", 2),
        ("source,target\na,b\nsource,target\nb,c\n", 2),
        ("a b {}\nb c {}\n", 2),
        ("1 2\n2\t3\n3  4 # a note\n", 3),
    ],
)
def test_headers_and_titles(load, text, count):
    nodes, edges, _ = load(text)
    assert (len(edges), len(nodes)) == (count, 4 if "Protein D" in text else count + 1)


def test_named_columns_are_found_wherever_they_stand(load):
    assert load("weight,kind,target,source\n2,pp,a,b\n")[1] == {frozenset("ab"): 2}
    assert load("x,y,z\nq,a,b\n", columns="y,z")[0] == {"a", "b"}
    assert load("a b 1\nb c 5\n", min_weight=2)[0] == {"b", "c"}


def test_a_late_name_among_numbers_is_one_more_node(tmp_path):
    numbers = "".join(f"{k % 1000} {k % 997 + 1000}\n" for k in range(1_000_000))
    (tmp_path / "last").write_text(numbers + "x1 5\n")
    (tmp_path / "first").write_text("x1 5\n" + numbers)
    last, first = (motifold.import_network(tmp_path / name, quiet=True) for name in ("last", "first"))
    assert last.nodes == 1998
    assert (last.names(), last.edges) == (first.names(), first.edges)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r", "\n\n"])
def test_encodings_and_line_ends(tmp_path, encoding, ending):
    (tmp_path / "f").write_bytes(f"café\tb{ending}b\tZoë".encode(encoding))
    assert read(tmp_path / "f", "graph", size=5) == [(("café", "b"), None), (("b", "Zoë"), None)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a b\nYAL001C\nb c\n", r'line 2: expected two node names, found one: "YAL001C"'),
        ("7\n1 2\n2 3\n", "line 1: expected two node names"),
        ("1 2 1\n2 3 abc\n", r'line 2: expected a weight, found "abc"'),
        ("1 2 abc\n", r'line 1: expected a weight, found "abc"'),
        ("1 2 1\n\n2 3 nan\n", r'line 3: a weight must be .* found "nan"'),
        ("1 2 -1\n", r'line 1: a weight must be .* found "-1"'),
        ("1 2 1,234\n", "line 1: .*--decimal"),
        ('a b\n"c d\n', "line 2: a quote"),
        ("0,0 0,1\n0,1 1,1\n", "--separator"),
        (gzip.compress(b"1 2\n" * 9999, mtime=0)[:-30], "cut off"),
        ("", "no records"),
        ("# only a comment\n", "no records"),
        ("1 1\n", "no edge"),
        ("target,weight\nx,1\ny,2\n", "look like nodes and weights.*--header"),
        (b"caf\xc3\xa9 b\nb \xe9t\xe9\n", "line 2: byte 0xe9"),
        (b"1 2\n" * 999 + b"\0", "line 1000: holds a zero byte"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_faults_name_the_file_and_line(load, content, message):
    with pytest.raises(InputError, match=f"edges.txt.*{message}"):
        load(content)


def test_names_that_look_like_comments_are_not_dropped_silently(load):
    assert "quotes" in load("a b\n#tag b\n")[2]["warnings"][0]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("long.txt", b"a" * (2 * limits.LINE_BYTES), "longer than the limit"),
        ("bomb.gz", gzip.compress(b"a b\n" + b"\n" * (limits.EXPANSION_FLOOR + (1 << 21))), "expands more than"),
        ("laughs.xml", b'<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "entities"),
        ("deep.xml", b"<graphml>" + b"<a>" * 100_000, "nested deeper than the limit"),
        ("deep.gml", b"graph [" + b" a [" * 100_000, "nested deeper than the limit"),
        ("wide.smat", b"2000000000 2000000000 1\n0 1 1\n", "declares 2,000,000,000 nodes"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_limits(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / name, "graph", size=1 << 22)


def test_limits_of_hypergraphs_and_whole_files(tmp_path, monkeypatch):
    (tmp_path / "big.txt").write_text(",".join(map(str, range(limits.HYPEREDGE_NODES + 1))))
    (tmp_path / "deep.json").write_text('{"incidences": ' + "[" * 100_000)
    for name, message in ("big.txt", "the limit is 200,000"), ("deep.json", "nested deeper"):
        with pytest.raises(InputError, match=message):
            read(tmp_path / name, "hypergraph")
    monkeypatch.setattr(limits, "WHOLE_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="parsed whole"):
        read(tmp_path / "deep.json", "hypergraph")
