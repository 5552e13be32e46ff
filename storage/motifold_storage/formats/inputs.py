"""Choosing the reader for a file. A new format is a function and a row of `FORMATS`."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from motifold_storage.errors import InputError, shown
from motifold_storage.formats import (
    biology,
    columnar,
    coordinates,
    delta,
    documents,
    dot,
    files,
    foreign,
    hyperedges,
    json_lines,
    markup,
    matrices,
    neighbours,
    neo4j,
    numbered,
    obo,
    rdf,
    shapes,
    statements,
    text,
    workbooks,
)
from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading, ReadOptions, Records, Source
from motifold_storage.store.chunks import checksum
from motifold_storage.store.location import redacted

GRAPH, HYPERGRAPH, MATRIX = ("graph",), ("hypergraph",), ("graph", "prior")
TABLES = ("graph", "prior", "pairs", "features", "labels", "points")
STATEMENTS = ("graph", "prior", "pairs")


@dataclass(frozen=True)
class Format:
    """`opening` is a pattern for the start of the content, which counts for more than the file's suffix.

    A format that is parsed `whole` yields nothing until it has read everything.
    """

    title: str
    read: Callable[[File, Reading], Iterator[Records]]
    kinds: tuple[str, ...]
    suffixes: tuple[str, ...] = ()
    opening: str = ""
    whole: bool = False


SHEET = Format("table", shapes.read_text, TABLES + HYPERGRAPH)  # cells, whose shape says what they are
FORMATS = {
    "table": Format("table", shapes.read_text, TABLES),
    "matrix": Format("matrix", shapes.read_text, MATRIX),
    "triples": Format("triples", shapes.read_text, GRAPH),
    "hyperedges": Format("hyperedge list", shapes.read_text, HYPERGRAPH),
    "incidence": Format("incidence matrix", shapes.read_text, HYPERGRAPH),
    "memberships": Format("memberships", shapes.read_text, HYPERGRAPH),
    "parquet": Format("Parquet", columnar.read_parquet, TABLES + HYPERGRAPH, (".parquet", ".pq")),
    "xlsx": Format("Excel", workbooks.read_xlsx, TABLES + HYPERGRAPH, (".xlsx", ".xlsm"), whole=True),
    "npz": Format("SciPy matrix", matrices.read_npz, MATRIX + HYPERGRAPH, (".npz",), whole=True),
    "mtx": Format("Matrix Market", coordinates.read_matrix_market, MATRIX, (".mtx",), r"%%? ?(?i:MatrixMarket)"),
    "smat": Format("smat", coordinates.read_smat, MATRIX, (".smat",)),
    "konect": Format("KONECT", biology.read_konect, GRAPH, (), r"% ?(sym|asym|bip)\b"),
    "biogrid": Format("BioGRID", biology.read_biogrid, GRAPH, (), r"#BioGRID Interaction ID\t"),
    "biogrid-all": Format("BioGRID", biology.read_biogrid, GRAPH),
    "mitab": Format("PSI-MITAB", biology.read_mitab, GRAPH, (".mitab",), biology.MITAB_OPENING),
    "blast": Format("BLAST", biology.read_blast, ("prior",), (), r"# ((PSI|DELTA|RPS)?-?T?BLAST|DIAMOND|Fields: )"),
    "sif": Format("SIF", biology.read_sif, GRAPH, (".sif",)),
    "metis": Format("METIS", neighbours.read_metis, GRAPH, (".metis",)),
    "dimacs": Format("DIMACS", neighbours.read_dimacs, GRAPH, (".dimacs", ".clq"), neighbours.DIMACS_OPENING),
    "adjlist": Format(
        "adjacency list", neighbours.read_adjacency_list, GRAPH, (".adjlist",), r"#(.*\n){1,20}?# GMT \w{3} \w{3} "
    ),
    "lgl": Format("LGL", neighbours.read_lgl, GRAPH, (".lgl",), neighbours.LGL_OPENING),
    "ntriples": Format("N-Triples", rdf.N_TRIPLES.read, STATEMENTS, (".nt", ".nq"), rdf.LINES_OPENING),
    "turtle": Format("Turtle", rdf.TURTLE.read, STATEMENTS, (".ttl", ".trig", ".n3"), rdf.TURTLE_OPENING),
    "rdfxml": Format("RDF/XML", rdf.RDF_XML.read, STATEMENTS, (".rdf", ".owl"), rdf.XML_OPENING),
    "jsonld": Format("JSON-LD", rdf.JSON_LD.read, STATEMENTS, (".jsonld",), rdf.JSON_OPENING),
    "obo": Format("OBO", obo.read_network, GRAPH, (".obo",), obo.OPENING),
    "apoc": Format("APOC export", neo4j.read_apoc, GRAPH, (), neo4j.OPENING, whole=True),
    "jsonl": Format("JSON Lines", json_lines.read, TABLES + HYPERGRAPH, (".jsonl", ".ndjson"), json_lines.OPENING),
    "networkx": Format("NetworkX edge list", statements.read_attributed, GRAPH, (), statements.ATTRIBUTES_OPENING),
    "leda": Format("LEDA", numbered.read_leda, GRAPH, (".gw", ".leda"), r"(#.*\n\s*)*LEDA\.GRAPH", whole=True),
    "pajek": Format(
        "Pajek", numbered.read_pajek, GRAPH, (".paj",), r"(%.*\n\s*)*\*(?i:vertices|network)\s", whole=True
    ),
    "gml": Format("GML", markup.read_gml, GRAPH, (".gml",), r"((#|Creator\s|Version\s).*\n\s*)*graph\s*\[", whole=True),
    "gexf": Format("GEXF", markup.read_gexf, GRAPH, (".gexf",), text.XML_PROLOGUE + r"<gexf\b", whole=True),
    "xgmml": Format("XGMML", markup.read_xgmml, GRAPH, (".xgmml",), text.XML_PROLOGUE + r"<graph[\s>]", whole=True),
    "graphml": Format(
        "GraphML", markup.read_graphml, GRAPH, (".graphml", ".xml"), r"<(\?xml|graphml|!DOCTYPE|!--)", whole=True
    ),
    "dot": Format("DOT", dot.read_dot, GRAPH, (".dot", ".gv"), dot.OPENING, whole=True),
    "node-link": Format(
        "node-link JSON",
        documents.read_node_link,
        GRAPH,
        (".json", ".cyjs", ".cx", ".cx2"),
        documents.OPENING,
        whole=True,
    ),
    "hif": Format("HIF", documents.read_hif, HYPERGRAPH, (".hif",), whole=True),
    "hmetis": Format("hMETIS", hyperedges.read_hmetis, HYPERGRAPH, (".hgr", ".hmetis")),
    "gmt": Format("GMT", hyperedges.read_gmt, HYPERGRAPH, (".gmt",)),
    "simplices": Format("simplices", hyperedges.read_simplices, HYPERGRAPH),
    "ssten": Format("ssten", coordinates.read_ssten, HYPERGRAPH, (".ssten",)),
    "tns": Format("FROSTT tensor", coordinates.read_tns, HYPERGRAPH, (".tns",)),
}
CONTAINERS = FORMATS["parquet"], FORMATS["xlsx"]
LEADING_PARTS = 8  # of a folder, that are compared in size


def _parts(place: str) -> tuple[list[File], list[File]]:
    """The files to read, and all the files whose content counts."""
    parts = delta.live_parts(place, files.expand(place))
    pair = next(filter(None, map(hyperedges.companions, parts)), None)
    return ([pair[0]], list(pair)) if pair else (parts, parts)


def open_input(place: str | os.PathLike[str]) -> Source:
    parts, counted = _parts(os.fspath(place))
    contents = [part.digest() for part in counted]
    parts = [replace(part, content=content) for part, content in zip(parts, contents, strict=False)]
    digests = [(part.suffix, it.size, it.digest, part.partition) for part, it in zip(counted, contents, strict=True)]
    sizes = [content.size for content in contents]

    def read(reading: Reading) -> Iterator[Records]:
        reading.in_parts = len(parts) > 1
        first = _deciding(sizes[: len(parts)]) if reading.kind in ("graph", "hypergraph") else 0
        for number in sorted(range(len(parts)), key=lambda number: number != first):
            if sizes[number] or len(parts) == 1:  # a folder may have empty parts
                reading.part = number
                yield from format_of(parts[number], reading).read(parts[number], reading)

    return Source(redacted(os.fspath(place)), sum(sizes), checksum(repr(digests).encode()), read)


def first_part(place: str | os.PathLike[str]) -> File:
    parts = _parts(os.fspath(place))[0]
    if len(parts) == 1:
        return parts[0]
    filled = list(islice((part for part in parts if part.size() != 0), LEADING_PARTS)) or parts[-1:]
    return filled[_deciding([part.size() or 0 for part in filled])]


def _deciding(sizes: list[int]) -> int:
    """The part to read first, which decides for the others: the first that is not much smaller than its neighbours."""
    least = max([size for size in sizes if size][:LEADING_PARTS], default=0) * 0.9
    return next(number for number, size in enumerate(sizes) if size >= least)


def is_hypergraph(place: str | os.PathLike[str], options: ReadOptions) -> bool:
    """Whether the file is in a format that holds nothing else."""
    return (
        _recognised(first_part(place), Reading("graph", options, text.HEAD_BYTES, previewing=True)).kinds == HYPERGRAPH
    )


def format_of(file: File, reading: Reading) -> Format:
    """The file's format, which is noted in the reading, and must suit its kind."""
    chosen = _recognised(file, reading)
    if reading.kind not in chosen.kinds:
        advice = "Check the order of the files"
        if chosen.kinds == HYPERGRAPH and reading.kind == "graph":
            advice = "Use it with `partition`, `rank` or `align --hypergraph`"
        elif reading.kind == "hypergraph" and "graph" in chosen.kinds:
            advice = "Leave out --hypergraph"
        advice += ", or give --format" * reading.takes_options
        raise file.fault(None, f"is in the {chosen.title} format, which holds no {reading.kind}. {advice}.")
    reading.found(chosen.title * (chosen.read is not shapes.read_text))
    return chosen


def _recognised(file: File, reading: Reading) -> Format:
    given = reading.options.format
    if given is not None and given not in FORMATS:
        raise InputError(f"--format {shown(given)} is not known. Choose from: {', '.join(FORMATS)}.")
    if given is not None and FORMATS[given].read is not shapes.read_text:
        return FORMATS[given]
    by_name = next((entry for entry in FORMATS.values() if file.suffix in entry.suffixes), SHEET)
    if binary := _binary(file) or (by_name if by_name in (*CONTAINERS, FORMATS["npz"]) else None):
        return replace(binary, kinds=FORMATS[given].kinds) if given else binary
    if given is not None:
        return FORMATS[given]
    if hyperedges.companions(file):
        return FORMATS["simplices"]
    opening = text.opening(file, reading).lstrip()
    matches = (entry for entry in FORMATS.values() if entry.opening and re.match(entry.opening, opening))
    loose = FORMATS["blast"], FORMATS["networkx"], FORMATS["lgl"], FORMATS["adjlist"]  # tables too can start like these
    found = next((entry for entry in matches if reading.kind in entry.kinds or entry not in loose), by_name)
    if found is FORMATS["ntriples"] and by_name is FORMATS["turtle"]:
        return by_name  # whose later lines may be abbreviated
    if found in (SHEET, FORMATS["graphml"], FORMATS["rdfxml"]) and not reading.options.columns:
        foreign.refuse_text(file, opening)
    if found is FORMATS["networkx"] and (reading.options.columns or reading.options.separator):
        return SHEET
    if found is FORMATS["node-link"] and FORMATS["jsonl"].title in reading.details:
        return FORMATS["jsonl"]  # a later part, of one line
    return FORMATS["hif"] if found is FORMATS["node-link"] and documents.holds_hypergraph(file, reading) else found


def _binary(file: File) -> Format | None:
    with file.raw() as stream:
        magic = stream.read(512)
    foreign.refuse_binary(file, magic)
    if magic.startswith((b"PAR1\x15", b"PAR1\x00")):
        return FORMATS["parquet"]
    if magic.startswith(b"PK") and (
        marked := re.search(rb"\[Content_Types\]|docProps/|xl/|_rels/|(\.npy)", magic[30:60])
    ):
        return FORMATS["npz" if marked[1] else "xlsx"]
    return None


@dataclass
class Sifting:
    """What --min-weight has done to the records so far. Weights that add up can only be judged once they have."""

    weighted: bool = False
    kept: int = 0
    dropped: int = 0

    def __add__(self, other: "Sifting") -> "Sifting":
        return Sifting(self.weighted or other.weighted, self.kept + other.kept, self.dropped + other.dropped)

    def sifted(self, batches: Iterator[Records], reading: Reading) -> Iterator[Records]:
        least = reading.options.min_weight
        for records in batches:
            if least is not None and records.values is not None and not reading.summed:
                keep = (records.values[:, 0] >= least) | ((np.diff(records.starts) == 1) & (reading.kind == "graph"))
                self.weighted = True
                self.kept += int(keep.sum())
                self.dropped += int((~keep).sum())
                records = records.where(keep)
            if len(records):
                yield records

    def report(self, source: Source, reading: Reading) -> None:
        least = reading.options.min_weight
        if least is None or reading.summed:
            return
        if not self.weighted:
            raise InputError(f"{source.label} has no weights for --min-weight to act on. Name them with --columns.")
        if self.dropped and not self.kept:
            raise InputError(
                f"{source.label}: all {self.dropped:,} records weigh less than {least:g}. Give a lower --min-weight."
            )
        reading.found(f"{self.dropped:,} below --min-weight dropped")


def read(source: Source, reading: Reading) -> Iterator[Records]:
    """An input's records, less those below --min-weight."""
    sifting = Sifting()
    yield from sifting.sifted(source.read(reading), reading)
    sifting.report(source, reading)
