"""Random graphs with awkward names in each format, the ways that spreadsheets save tables, and mutated files."""

import contextlib
import csv
import gzip
import io
import json

import networkx as nx
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from motifold import InputError
from support import read

AWKWARD = [
    "007",
    "7",
    "1.0",
    "NA",
    "null",
    "a#1",
    "=1+1",
    "<b>x</b>",
    "../x",
    "é",
    "名",
    "a&b",
    "x y",
    "a,b",
    "p;q",
    'a"b',
]
edge_lists = st.lists(
    st.lists(st.sampled_from(AWKWARD), min_size=2, max_size=2, unique=True).map(tuple), min_size=1, max_size=25
)


def delimited(mark):
    def write(path, edges):
        with open(path, "w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=mark, quoting=csv.QUOTE_ALL if mark == " " else csv.QUOTE_MINIMAL).writerows(
                [("source", "target"), *edges]
            )

    return write


def numbered(edges):
    names = sorted({name for edge in edges for name in edge})
    return names, [(names.index(u) + 1, names.index(v) + 1) for u, v in edges]


def leda(path, edges):
    names, pairs = numbered(edges)
    lines = [
        "LEDA.GRAPH",
        "string",
        "void",
        "-2",
        len(names),
        *(f"|{{{n}}}|" for n in names),
        len(pairs),
        *(f"{u} {v} 0 |{{}}|" for u, v in pairs),
    ]
    path.write_text("\n".join(map(str, lines)))


def workbook(path, edges):
    book = openpyxl.Workbook()
    for row in ("source", "target"), *edges:
        book.active.append(row)
        for cell in book.active[book.active.max_row]:
            cell.data_type = "s"
    book.save(path)


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


WRITERS = {
    "e.tsv": delimited("\t"),
    "e.csv": delimited(","),
    "semicolons.csv": delimited(";"),
    "spaces.txt": delimited(" "),
    "e.gml": lambda path, edges: nx.write_gml(nx.Graph(edges), path),
    "e.graphml": lambda path, edges: nx.write_graphml(nx.Graph(edges), path),
    "e.net": lambda path, edges: nx.write_pajek(nx.Graph(edges), path),
    "e.gw": leda,
    "e.sif": lambda path, edges: path.write_text("".join(f"{quoted(u)}\tpp\t{quoted(v)}\n" for u, v in edges)),
    "e.parquet": lambda path, edges: pq.write_table(
        pa.table(list(zip(*edges, strict=True)), ["from", "to"]), path, row_group_size=4
    ),
    "e.xlsx": workbook,
}
NUMERIC = {
    "e.mtx": (1, scipy.io.mmwrite),
    "e.npz": (0, sp.save_npz),
    "e.smat": (
        0,
        lambda path, m: path.write_text(
            f"9 9 {m.nnz}\n" + "".join(f"{i} {j} {w}\n" for i, j, w in zip(*m.coords, m.data, strict=True))
        ),
    ),
}


@pytest.mark.parametrize("name", WRITERS)
@given(edges=edge_lists, size=st.integers(1, 40))
def test_graphs_come_back_as_written(tmp_path, name, edges, size):
    WRITERS[name](tmp_path / name, edges)
    assert {frozenset(names) for names, _ in read(tmp_path / name, "graph", size) if len(names) == 2} == set(
        map(frozenset, edges)
    )


@pytest.mark.parametrize("name", NUMERIC)
@given(seed=st.integers(0, 999), size=st.integers(1, 40))
def test_matrices_come_back_as_written(tmp_path, name, seed, size):
    matrix, (base, write) = sp.random_array((9, 9), density=0.2, rng=seed), NUMERIC[name]
    write(tmp_path / name, matrix)
    found = {names: values[0] for names, values in read(tmp_path / name, "graph", size) if len(names) == 2}
    assert found == {(str(i + base), str(j + base)): w for i, j, w in zip(*matrix.coords, matrix.data, strict=True)}


@given(
    edges=st.lists(st.lists(st.sampled_from(AWKWARD), min_size=2, max_size=5, unique=True), min_size=1, max_size=9),
    size=st.integers(1, 40),
)
def test_hyperedges_come_back_as_written(tmp_path, edges, size):
    (tmp_path / "h.tsv").write_text("".join("\t".join(map(quoted, edge)) + "\n" for edge in edges))
    (tmp_path / "h.json").write_text(
        json.dumps({"incidences": [{"edge": e, "node": n} for e, edge in enumerate(edges) for n in edge]})
    )
    for name, kind in ("h.tsv", "hyperedges"), ("h.json", None):
        assert [
            list(names) for names, _ in read(tmp_path / name, "hypergraph", size, header=False, format=kind)
        ] == edges


TABLES = {
    "graph": (["Source", "Target", "Weight"], [["é1", "b", 0.5], ["b", "c", 12.25], ["c", "é1", 3.0]], 2),
    "prior": (["Gene A", "Gene B", "Score"], [["é1", "x", 0.5], ["b", "y", 1e-5], ["c", "z", 3.0]], 2),
    "features": (["Node", "Height", "Mass"], [["é1", 0.5, -2.0], ["b", 1.25, 7.0], ["c", 3.0, 0.125]], 1),
    "hypergraph": (["Member 1", "Member 2", "Member 3"], [["é1", "b", "c"], ["b", "d"], ["d", "é1", "e"]], 9),
}


@pytest.mark.parametrize("kind", TABLES)
@given(
    mark=st.sampled_from("\t,;"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    flags=st.tuples(*[st.booleans()] * 6),
)
def test_tables_as_spreadsheets_save_them(tmp_path, kind, mark, encoding, ending, flags):
    (header, rows, names), (commas, titled, headed, gaps, spaces, padded) = TABLES[kind], flags
    cells = [[(str(c).replace(".", ",") if commas and not isinstance(c, str) else str(c)) for c in row] for row in rows]
    cells = (
        [["Results of the spring survey"], []] * titled
        + [header] * headed
        + [line for row in cells for line in [row] + [[]] * gaps]
    )
    text = io.StringIO()
    csv.writer(text, delimiter=mark, lineterminator=ending).writerows(
        [c + " " * spaces for c in row] + [""] * (4 - len(row)) * padded for row in cells
    )
    (tmp_path / "t.csv").write_bytes(text.getvalue().encode(encoding))
    assert read(tmp_path / "t.csv", kind, 16) == [(tuple(row[:names]), tuple(row[names:]) or None) for row in rows]


@pytest.mark.parametrize("name", [*WRITERS, *NUMERIC, "e.gz", "h.hgr", "h.json", "h.tns", "h.ssten", "h.txt"])
def test_mutated_files_give_a_result_or_one_message(tmp_path, name):
    path, rng = tmp_path / name, np.random.default_rng(0)
    texts = {
        "h.hgr": "2 4 1\n5 1 2 3\n2 3 4\n",
        "h.tns": "1 2 3 .5\n2 2 1 1\n",
        "h.ssten": "3 4 2\n1 2 3 1\n2 3 4 1\n",
        "h.txt": "1,2,3\n3,4\n",
    }
    texts["h.json"] = (
        '{"incidences": [{"edge": 1, "node": 2}], "edges": [{"edge": 1, "weight": 2}], "nodes": [{"node": 3}]}'
    )
    if name in WRITERS:
        WRITERS[name](path, [("a", "b"), ("b", "é"), ("1", "a")])
    elif name in NUMERIC:
        NUMERIC[name][1](path, sp.random_array((9, 9), density=0.1, rng=0))
    else:
        path.write_bytes(texts[name].encode() if name in texts else gzip.compress(b"1 2 3\n2 3 4\n"))
    clean, kind, refused = path.read_bytes(), "hypergraph" if name[0] == "h" else "graph", 0
    assert read(path, kind)
    for _ in range(120):
        at, cut = int(rng.integers(len(clean))), int(rng.choice([0, 1, 1, 3, len(clean)]))
        path.write_bytes(
            clean[:at] + bytes(rng.choice(list(b'\n\t ,"-9.[]<\0\xff'), rng.integers(3)).tolist()) + clean[at + cut :]
        )
        refused += 1
        with contextlib.suppress(InputError):
            read(path, kind)
            refused -= 1
    assert refused > 0
