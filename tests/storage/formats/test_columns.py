"""Tables are judged by their cells: which columns are the ends, and which lines are no data."""

import networkx as nx
import numpy as np
import pytest

import motifold
from motifold import InputError
from networks import stored_arcs, understood
from support import read

SIZES = {"small": (12, 30), "large": (20_000, 900)}  # nodes and edges


def edges_of(size="small", named=True, seed=0):
    rng, (nodes, count) = np.random.default_rng(seed), SIZES[size]
    edges = rng.permuted(rng.permutation(list(nx.gnm_random_graph(nodes, count, seed).edges)), axis=1)
    return [tuple(f"GN{k}" if named else str(k + 100) for k in edge) for edge in edges.tolist()]


def lines(edges, row, header=""):
    def cells(k):
        return {"k": k, "kind": ["binds", "blocks", "makes"][k % 3], "layer": k // 10 + 1, "w": k * 7 % 5 + 0.5}

    def times(k):
        return {"unix": 1_600_000_000 + 977 * k, "tick": 5000 + 20 * (k // 2), "date": f"2024-03-{k % 28 + 1:02}"}

    body = (row.format(u=u, v=v, **cells(k), **times(k)) for k, (u, v) in enumerate(edges))
    return "\n".join([header] * bool(header) + list(body)) + "\n"


@pytest.fixture
def parsed(tmp_path):
    def parse(text, kind="graph", name="input.txt", **options):
        (tmp_path / name).write_text(text)
        rows, reading = understood(tmp_path / name, kind, **options)
        return rows, " ".join(reading.warnings).replace(str(tmp_path), ""), reading

    return parse


TABLES = [
    ("{k},{u},{v}", "", "small"),
    ("{k},{u},{v},{w}", "row,x,y,z", "small large"),
    ("e{k} {u} {v}", "", "small"),
    ("{unix} {u} {v}", "", "small large"),
    ("{tick} {u} {v} {kind} {kind}", "", "small"),
    ("{date},{u},{v}", "when,caller,callee", "small large"),
    ("{u},{unix}000,{v}", "", "small large"),
    ("{layer} {u} {v} 1", "", "small"),
    ("{kind}\t{u}\t{v}", "", "small"),
    ("{u}\t{kind}\t{v}\t{date}", "", "small"),
    ("{u},{kind},{v},{kind}", "drug,drug_class,other,other_class", "small"),
    ("{u},{kind},{v},{kind}", "cellA,classA,cellB,classB", "small large"),
    ("{w},{u},{v}", "", "small large"),
    ("{u},{v},{unix},{unix}000", "i,j,start,end", "small"),
    ("{u},{v},{unix}", "", "small large"),
    ("{u},{v},{date}", "", "small large"),
    ("{u},{v}", "regulator,regulated", "small large"),
    ("{u},{v}", "V1,V2", "small large"),
    ("{u} {v}", "Yeast interactome", "small large"),
    ('"{unix}" "{u}" "{v}" {w}', '"V1" "V2" "V3"', "small"),
    ("({u}, {v})", "", "small large"),
    ("['{u}', '{v}', {w}],", "", "small"),
    ('{{"at": {unix}, "src": "{u}", "dst": "{v}"}}', "", "small large"),
    ("{u},{v},NA", "", "small"),
    ("{u},201{layer},{v}", "exporter,in,importer", "small"),
    ("{u} {v} 2024010{layer}", "", "small"),
    ("{k},{u},{v}", "t,i,j", "small large"),
]


@pytest.mark.parametrize(("row", "header", "sizes"), TABLES, ids=range(len(TABLES)))
@pytest.mark.parametrize("named", [True, False])
def test_the_ends_are_found(parsed, row, header, sizes, named):
    for size in sizes.split():
        edges = edges_of(size, named)
        rows, _, _ = parsed(lines(edges, row, header))
        assert [names for names, _, _ in rows] == edges
        assert max(weight for _, weight, _ in rows) == (4.5 if "{w}" in row else 1)


@pytest.mark.parametrize("row", ["{k} {u} {v}", "{kind},{u},{v},{w}", "1,{u},{v}"])
def test_a_doubt_is_told_and_an_option_settles_it(parsed, row):
    edges = edges_of("large", named=row[0] == "1")
    try:
        rows, told, _ = parsed(lines(edges, row))
    except InputError as error:
        rows, told = [], str(error)
    assert "--columns" in told or [names for names, _, _ in rows] == edges
    rows, told, _ = parsed(lines(edges, row), columns="2,3")
    assert ([names for names, _, _ in rows], told) == (edges, "")


@pytest.mark.parametrize("seed", range(30))
def test_ordinary_edge_lists_are_left_alone(parsed, seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.choice([15, 60, 400]))
    graph = nx.barabasi_albert_graph(nodes, int(rng.integers(2, 6)), seed)
    edges = sorted(graph.edges) if seed % 2 else rng.permutation(nodes)[rng.permutation(list(graph.edges))].tolist()
    for third in "", " {:d}", " {:d}.5", " t{:d}":
        values = rng.geometric(rng.choice([0.5, 0.1, 0.02]), len(edges))
        text = "".join(f"{u} {v}{third.format(value)}\n" for (u, v), value in zip(edges, values, strict=True))
        rows, told, _ = parsed(text, typed="t" in third)
        assert [names for names, _, _ in rows] == [(str(u), str(v)) for u, v in edges]
        assert not told or "triples" in told


def test_the_children_of_a_tree_are_no_index(parsed):
    rng = np.random.default_rng(0)
    rows, told, _ = parsed("".join(f"{k} {rng.integers(k)} {k * 7 % 15 + 1}\n" for k in range(1, 30)))
    assert ([names[0] for names, _, _ in rows], told) == ([str(k) for k in range(1, 30)], "")


def test_a_guess_never_overrules_an_option(parsed):
    text = lines(edges_of(), "{u} {kind} {v}")
    u, v = edges_of()[0]
    assert parsed(text)[0][0] == ((u, v), 1, "binds")
    rows, told, _ = parsed(text, typed=True)
    assert rows[0] == ((u, "binds"), 1, v)
    assert "--format triples" in told
    assert understood([tuple(line.split()) for line in text.splitlines()], typed=True)[0] == rows
    assert parsed(lines(edges_of(), "{u} {v} {unix}"), weighted=True)[0][0][1] == 1_600_000_000
    assert parsed(lines(edges_of(), "{u} {v}", "kinase substrate"), header=False)[0][0][0] == ("kinase", "substrate")
    assert parsed(lines(edges_of(), "{k} {u} {v}"), format="table", weighted=False)[0][0][0] == ("0", u)
    assert parsed("0 1 1\n1 0 0\n1 0 0\n", typed=True)[0][0] == (("0", "1"), 1, "1")


def test_all_parts_are_read_as_the_one_that_decides(tmp_path):
    edges = edges_of(named=False)
    for name, some in ("0", []), ("1", edges[:-2]), ("2", edges[-2:]):
        (tmp_path / f"part-{name}.csv").write_text(lines(some, "{unix},{u},{v}", "at,caller,callee"))
    assert [names for names, _, _ in understood(tmp_path)[0]] == edges


def test_each_edge_may_state_its_direction(parsed):
    rows, _, reading = parsed("Source,Target,Type,Kind\na,b,Directed,x\nb,c,Undirected,y\n", typed=True)
    assert reading.directed
    assert {(*names, kind) for names, _, kind in rows} == {("a", "b", "x"), ("b", "c", "y"), ("c", "b", "y")}


def test_neo4j_headings(parsed):
    rows, told, reading = parsed("p:START_ID(Person),weight:float,:END_ID(Film),:TYPE\n1,0.5,1,SAW\n")
    assert (rows, reading.directed) == ([(("1", "1"), 0.5, "SAW")], True)
    assert "--bipartite" in told


def test_the_two_ways_of_a_pair_add_up():
    edges = [("a", "b"), ("b", "a"), ("b", "c")]
    arcs = stored_arcs(motifold.import_network(edges, repeats="sum", quiet=True))
    assert (arcs["a", "b", None], arcs["b", "c", None]) == (2, 1)


def test_an_unknown_feature_is_its_columns_mean(tmp_path):
    (tmp_path / "f.csv").write_text("name,x,y\na,1,NA\nb,,4\nc,3,8\n")
    assert read(tmp_path / "f.csv", "features", 8) == [(("a",), (1, 6)), (("b",), (2, 4)), (("c",), (3, 8))]


@pytest.mark.parametrize(
    "top", ["12 30", "12\n30", "30", "12 12 30", "30 12", "nodes 12\nedges 30", "Nodes: 12 Edges: 30"]
)
def test_counts_above_the_edges(parsed, top):
    edges = edges_of()
    rows, told, _ = parsed(lines(edges, "{u} {v}", top))
    assert [names for names, _, _ in rows] == edges
    assert "counts" in told


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ("7151.0", "how a number is written"),
        ("zürich", "letter case"),
        ("Zu\u0308rich", "Unicode normal form"),
        ("Z%C3%BCrich", "escapes"),
        ("Zürich;", "outer punctuation"),
        ("NULL", "missing value"),
    ],
)
def test_suspect_names_get_a_warning(tmp_path, tiny_blocks, other, cause):
    chain = "".join(f"n{k}\tn{k + 1}\n" for k in range(200))
    (tmp_path / "e.tsv").write_text(f"7151\tZürich\n{chain}n0\t{other}\n", encoding="utf-8")
    result = motifold.import_network(tmp_path / "e.tsv", quiet=True)
    assert result.nodes == 204
    assert [cause in warning for warning in result.summary["warnings"]] == [True]


def hyperedges(named):
    rng = np.random.default_rng(1)
    return [[f"GN{k}" if named else str(k + 1) for k in rng.permutation(9)[: 3 + row % 3]] for row in range(20)]


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(
    ("top", "row"),
    [
        ("", "{tabs}"),
        ("Groups that met in the spring\n", "{spaces}"),
        ("9 20\n", "{spaces}"),
        ("1 9 20 79\n", "{spaces}"),
        ("", "{python}"),
        ("", "{{{commas}}}"),
        ("", "[{spaces}]"),
        ("id,members\n", '{k},"{python}"'),
        ("", "team{k}\t{tabs}"),
        ("", "T{k}: {spaces}"),
        ("", "{k} {spaces}"),
        ("20\n", "{spaces}"),
        ("", "e{k}({commas}),"),
        ("id,genes\n", 'C{k},"{commas}"'),
        ("", '{{"id": {k}, "nodes": [{quoted}]}}'),
    ],
)
def test_hyperedges_have_their_members_alone(parsed, top, row, named):
    def spelled(members):
        marks = {"tabs": "\t", "spaces": " ", "commas": ", "}
        quoted = ", ".join(f'"{name}"' for name in members)
        return {name: mark.join(members) for name, mark in marks.items()} | {"python": members, "quoted": quoted}

    edges = hyperedges(named)
    text = top + "".join(row.format(k=k, **spelled(members)) + "\n" for k, members in enumerate(edges))
    rows, told, _ = parsed(text, "hypergraph")
    assert [list(names) for names, _, _ in rows] == edges
    assert not (told and row == "{tabs}")
