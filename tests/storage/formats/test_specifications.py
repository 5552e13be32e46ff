"""The corners of the formats' specifications."""

import io
import json
from datetime import date

import networkx as nx
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from motifold import InputError
from motifold.api.exporting import export
from motifold_storage.formats import inputs
from motifold_storage.formats.records import ReadOptions
from motifold_storage.writers.exchange import write_graphml
from networks import understood


def edges_in(path, **options):
    rows = understood(path, **options)[0]
    return {" ".join([*ends, *[f"{w:g}"] * int(w != 1), *[kind] * bool(kind)]) for ends, w, kind in rows if ends[1:]}


def workbook(path, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path / "book.xlsx")
    return path / "book.xlsx"


def test_an_error_in_a_workbook_is_no_node(tmp_path):
    path = workbook(tmp_path, ["source", "target", "weight"], ["a", "b", 2], ["a", "#N/A", 3], ["b", "c", "#DIV/0!"])
    assert edges_in(path) == {"a b 2", "b c"}
    assert "#N/A" in " ".join(understood(path)[1].warnings)


def test_a_formula_without_a_value_stops_only_if_it_is_used(tmp_path):
    path = workbook(tmp_path, ["source", "target", "weight"], ["a", "b", 2], ["b", "c", "=C2*2"])
    with pytest.raises(InputError, match="line 3: a formula has no stored value"):
        understood(path)
    assert edges_in(path, columns="1,2") == {"a b", "b c"}


def test_dates_are_refused_in_the_columns_of_names_alone(tmp_path):
    day = date(2024, 9, 2)
    assert edges_in(workbook(tmp_path, ["when", "source", "target"], [day, "a", "b"])) == {"a b"}
    with pytest.raises(InputError, match="line 2: a name is the date 2024-09-02"):
        understood(workbook(tmp_path, ["note", "source", "target"], ["x", "a", day]))


NESTED = (
    '<graphml><graph edgedefault="directed"><node id="a"><graph edgedefault="undirected"><edge source="x" target="y"/>'
    '</graph></node><edge source="a" target="b"/></graph></graphml>'
)
CX = [
    {"numberVerification": [{"longNumber": 1}]},
    {"nodes": [{"@id": 1, "n": "a"}]},
    {"nodes": [{"@id": 2, "n": "b"}], "edges": [{"@id": 1, "s": 1, "t": 2}]},
    {"edgeAttributes": [{"po": 1, "n": "weight", "v": "0.5"}]},
]
CX2 = [
    {"CXVersion": "2.0"},
    {"attributeDeclarations": [{"nodes": {"name": {"a": "n"}}, "edges": {"weight": {"v": 3}}}]},
    {"nodes": [{"id": 1, "v": {"n": "a"}}, {"id": 2, "v": {"n": "b"}}]},
    {"edges": [{"id": 1, "s": 1, "t": 2}]},
]
APOC = [
    {"type": "node", "id": "0", "labels": ["T"], "properties": {"name": "a"}},
    {"type": "node", "id": "1", "labels": ["T"], "properties": {"name": "b"}},
    {"type": "relationship", "id": "0", "label": "P", "start": {"id": "0"}, "end": {"id": "1"}},
]
READ = [
    (NESTED, "x y|y x|a b"),
    ('<graphml><graph><edge source="a" target="b" directed="1"/><edge source="b" target="c"/>', "a b|b c|c b"),
    (
        '<?xml version="1.0" encoding="Shift_JIS"?><graphml><graph><edge source="東" target="西"/></graph></graphml>',
        "東 西",
    ),
    (
        '<graphml xmlns:y="y"><graph><node id="n0"><data key="d"><y:NodeLabel>a<y:Model>\n</y:Model></y:NodeLabel>'
        '</data></node><edge source="n0" target="b"/></graph></graphml>',
        "a b",
    ),
    ('<!-- a > b --><gexf><graph><edges><edge source="a" target="b"/></edges></graph></gexf>', "a b"),
    (
        '<graph directed="1"><node id="1" label="a"/><edge source="1" target="b"><att name="weight" value="2"/></edge>'
        "</graph>",
        "a b 2",
    ),
    ('*Vertices 3\n*Arcs :1 "likes"\n*Arcs :2 "knows"\n*Arcs\n1: 1 2 4\n2: 2 3\n', "1 2 4 likes|2 3 knows"),
    ('graph { "long \\\r\nname" -- "b\\\nc" }', "long name bc"),
    ("_id;_labels;name;_start;_end;_type\n0;:T;a;;;\n1;:T;b;;;\n;;;0;1;P\n", "a b P"),
    ('// note\n{"src": "a", "dst": "b"}\n{"src": "b", "dst": "c"}\n', "a b|b c"),
    (json.dumps(CX), "a b 0.5"),
    (json.dumps(CX2), "a b 3"),
    ("\n".join(map(json.dumps, APOC)), "a b P"),
    ('{"nodes": [{"id": 1, "label": "a"}, {"id": 2, "label": "b"}], "edges": [{"from": 1, "to": 2}]}', "a b"),
    ('{"nodes": [{"id": "a", "name": "x"}], "links": [{"source": "a", "target": "b"}]}', "a b"),
    ("%%MatrixMarket matrix coordinate real general\n% 3 3 2\n2 1 5\n3 2 1\n", "2 1 5|3 2"),
]


@pytest.mark.parametrize(("content", "edges"), READ, ids=range(len(READ)))
def test_what_is_read(tmp_path, content, edges):
    (tmp_path / "input").write_bytes(content.encode("shift_jis" if "Shift_JIS" in content else "utf-8"))
    assert edges_in(tmp_path / "input") == set(edges.split("|"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<graphml><graph/><graph/></graphml>", "second graph"),
        ('<?xml version="1.0" encoding="nothing"?><graphml/>', "encoding"),
        ("1 a\n2 b\n#\n1 2\n", "TGF"),
        ("*node data\nID\na\n", "VNA"),
        ("<!DOCTYPE html><html></html>", "web page"),
        ('<?xml version="1.0"?><Ontology/>', "OWL/XML"),
        ('{"a": 1, "b": 2}\n{"a": 1,\n', "line 2: expected one object"),
    ],
)
def test_what_is_refused_by_name(tmp_path, content, message):
    (tmp_path / "input").write_text(content)
    with pytest.raises(InputError, match=message):
        understood(tmp_path / "input")


def test_hif_is_known_however_late_its_incidences_come(tmp_path):
    nodes = [{"node": k, "attrs": {"source": "survey"}} for k in range(3000)]
    (tmp_path / "h.json").write_text(json.dumps({"nodes": nodes, "incidences": [{"edge": 0, "node": 1}]}))
    assert inputs.is_hypergraph(tmp_path / "h.json", ReadOptions())


def test_a_glob_leaves_out_checksums_and_markers(tmp_path):
    for name, content in {"part-0": "a b\n", "_more.txt": "b c\n", ".part-0.crc": "crc\0", "_SUCCESS": "{}"}.items():
        (tmp_path / name).write_text(content)
    assert edges_in(tmp_path / "*") == {"a b", "b c"}


def test_a_part_of_json_lines_may_have_one_line(tmp_path):
    for name, pairs in {"part-0.json": [], "part-1.json": ["ab", "bc"], "part-2.json": ["cd"]}.items():
        (tmp_path / name).write_text("".join(json.dumps({"src": u, "dst": v}) + "\n" for u, v in pairs))
    assert edges_in(tmp_path) == {"a b", "b c", "c d"}


def test_a_delta_table_whose_early_log_is_gone_is_refused(tmp_path):
    pq.write_table(pa.table({"source": ["a"], "target": ["b"]}), tmp_path / "p.parquet")
    (tmp_path / "_delta_log").mkdir()
    (tmp_path / "_delta_log" / "00000000000000000011.json").write_text('{"add": {"path": "p.parquet"}}\n')
    with pytest.raises(InputError, match="Delta"):
        understood(tmp_path)


def test_names_stay_apart_in_exported_graphml():
    names, file = ["a\x01", "a\x02", "a\\u0001", "a\\u005cu0001", "a\\b"], io.BytesIO()
    write_graphml(file, [(k, name, "x", None) for k, name in enumerate(names)], [])
    written = [node["name"] for node in nx.parse_graphml(file.getvalue()).nodes.values()]
    assert len(set(written)) == len(names)
    assert written[-1] == "a\\b"


@pytest.mark.parametrize(("name", "chosen"), [("best.partners.graphml", "graphml"), ("h.hgr.part.2", "hmetis")])
def test_the_name_of_an_export_gives_its_format(tmp_path, name, chosen):
    writers = {kind: lambda file, kind=kind: file.write(kind.encode()) for kind in ("graphml", "hmetis")}
    export(tmp_path / name, None, False, writers)
    assert (tmp_path / name).read_text() == chosen
