"""The formats that are not read. Each is refused by name, with a way out, before it can be taken for a table."""

import re

from motifold_storage.formats.files import File

AS_TABLE = "Save its edges as a table"
BY_MAGIC = {
    rb"\x93NUMPY": "a NumPy array, which is read from Python: pass numpy.load(FILE)",
    rb"MATLAB \d": "a MATLAB file. Load it with scipy.io.loadmat, and pass the matrix in Python",
    rb"\x80[\x02-\x05]": "a pickle, which is never opened, as it can run code. Load it yourself, and pass the object",
    rb"ARROW1": "an Arrow or Feather file. Save it as Parquet",
    rb"Obj\x01|ORC[\x00-\x08\x11]": "an Avro or ORC file. Save it as Parquet",
    rb"SQLite format 3\x00": f"an SQLite database. {AS_TABLE}",
    rb"\x89HDF\r": "an HDF5 file. Save its edges as Parquet or text",
    rb"\xd0\xcf\x11\xe0": "a workbook in the old Excel format. Save it as xlsx",
    rb">>(graph|sparse|digraph)6<<": "in the graph6 family of formats. Save it as an edge list",
}
BY_TEXT = {
    r"(?i:nodedef>)": "in the GDF format. Open it in Gephi, and save it as GEXF or GraphML",
    r"(?i:dl\b[\s,]*(n[rcm]?|format)\b\s*=?\s*\w)": "in UCINET's DL format. Save it as Pajek or as an edge list",
    r"(?i:\*(node|tie) +(data|properties))": "in NetDraw's VNA format. Save it as Pajek or as an edge list",
    r"(?i:\*(nodes|edges|arcs|links|(un)?directededges)\b.*\n)": (
        "in sections like Pajek's or NWB's, but without *Vertices. Remove the lines that are no edges"
    ),
    r"\(tlp ": "in Tulip's TLP format. Save it as GML or GEXF",
    r"@(nodes|arcs|edges)\s*\n": f"in LEMON's LGF format. {AS_TABLE}",
    r"(?i:@relation\s)": "in Weka's ARFF format. Save it as CSV",
    r"[01]( \D.*)?\n(\d+( \D.*)?\n)++#[ \t]*\n\d": "in the Trivial Graph Format, TGF. Save it as GraphML",
    r"\S+ \d+\n\S+ \{.*\}\n": "a multi-line adjacency list. Save it with write_edgelist or write_adjlist",
    r"(graph|flowchart) (TD|TB|BT|LR|RL);?\n": f"a Mermaid diagram. {AS_TABLE}",
    r"(:begin\n)?(CREATE|MERGE|UNWIND|INSERT INTO) .*[({]": f"a script in Cypher or SQL. {AS_TABLE}",
    r"H\tVN:Z:": f"an assembly graph in the GFA format. {AS_TABLE}",
    r"(Prefix|Ontology)(\(|: )": "OWL in functional or Manchester syntax. Save it as RDF/XML or Turtle",
    r"(?i:<!doctype html|<html)": "a web page. Fetch the file that it links to",
}


def refuse_binary(file: File, magic: bytes) -> None:
    if what := next((what for start, what in BY_MAGIC.items() if re.match(start, magic)), None):
        raise file.fault(None, f"is {what}.")


def refuse_text(file: File, opening: str) -> None:
    start = re.sub(r"\A(#.*\n\s*)+", "", opening.replace("\r\n", "\n"))
    if what := next((what for pattern, what in BY_TEXT.items() if re.match(pattern, start)), None):
        raise file.fault(None, f"is {what}.")
