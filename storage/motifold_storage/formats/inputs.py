"""Choosing the reader for a file. A new format is a function and a row of `FORMATS`."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from motifold_storage.errors import InputError, shown
from motifold_storage.formats import (
    biology,
    columnar,
    coordinates,
    files,
    hyperedges,
    markup,
    matrices,
    numbered,
    table,
    text,
)
from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading, ReadOptions, Records, Source
from motifold_storage.store.chunks import checksum
from motifold_storage.store.location import redacted

GRAPH, HYPERGRAPH, MATRIX = ("graph",), ("hypergraph",), ("graph", "prior")
TABLES = ("graph", "prior", "pairs", "features", "labels", "points")
NUMBER = r"[ \t,][-+.\deE]+"


@dataclass(frozen=True)
class Format:
    """`opening` is a pattern for the start of the content, which counts for more than the file's suffix."""

    title: str
    read: Callable[[File, Reading], Iterator[Records]]
    kinds: tuple[str, ...]
    suffixes: tuple[str, ...] = ()
    opening: str = ""


FORMATS = {
    "table": Format("table", table.read, TABLES),
    "hyperedges": Format("hyperedge list", hyperedges.read_lines, HYPERGRAPH),
    "parquet": Format("Parquet", columnar.read_parquet, TABLES + HYPERGRAPH, (".parquet", ".pq")),
    "xlsx": Format("Excel", columnar.read_xlsx, TABLES + HYPERGRAPH, (".xlsx", ".xlsm")),
    "npz": Format("SciPy matrix", matrices.read_npz, MATRIX + HYPERGRAPH, (".npz",)),
    "mtx": Format("Matrix Market", coordinates.read_matrix_market, MATRIX, (".mtx",), r"%%? ?(?i:MatrixMarket)"),
    "smat": Format("smat", coordinates.read_smat, MATRIX, (".smat",)),
    "konect": Format("KONECT", biology.read_konect, GRAPH, (), r"% ?(sym|asym|bip)\b"),
    "biogrid": Format("BioGRID", biology.read_biogrid, GRAPH, (), r"#BioGRID Interaction ID\t"),
    "biogrid-all": Format("BioGRID", biology.read_biogrid, GRAPH),
    "blast": Format(
        "BLAST",
        biology.read_blast,
        ("prior",),
        (),
        rf"# T?BLAST|[^\s,]+[ \t,][^\s,]+({NUMBER}){{8}}([ \t,] *[-+.\deE]+){{2}}\s",
    ),
    "sif": Format("SIF", biology.read_sif, GRAPH, (".sif",)),
    "leda": Format("LEDA", numbered.read_leda, GRAPH, (".gw", ".leda"), r"(#.*\n\s*)*LEDA\.GRAPH"),
    "pajek": Format("Pajek", numbered.read_pajek, GRAPH, (".paj",), r"(%.*\n\s*)*\*(?i:vertices|network)\s"),
    "gml": Format("GML", markup.read_gml, GRAPH, (".gml",), r"((#|Creator\s|Version\s).*\n\s*)*graph\s*\["),
    "graphml": Format("GraphML", markup.read_graphml, GRAPH, (".graphml", ".xml"), r"<(\?xml|graphml|!DOCTYPE|!--)"),
    "hmetis": Format("hMETIS", hyperedges.read_hmetis, HYPERGRAPH, (".hgr", ".hmetis")),
    "simplices": Format("simplices", hyperedges.read_simplices, HYPERGRAPH),
    "hif": Format("HIF", hyperedges.read_hif, HYPERGRAPH, (".hif", ".json"), r'\{\s*"[\w-]+"\s*:'),
    "ssten": Format("ssten", coordinates.read_ssten, HYPERGRAPH, (".ssten",)),
    "tns": Format("FROSTT tensor", coordinates.read_tns, HYPERGRAPH, (".tns",)),
}


def _parts(place: str) -> tuple[list[File], list[File]]:
    """The files to read, and all the files whose content counts."""
    parts = files.expand(place)
    pair = next(filter(None, map(hyperedges.companions, parts)), None)
    return ([pair[0]], list(pair)) if pair else (parts, parts)


def open_input(place: str | os.PathLike[str]) -> Source:
    parts, counted = _parts(os.fspath(place))
    digests = [(part.suffix, *part.digest()) for part in counted]

    def read(reading: Reading) -> Iterator[Records]:
        for part, (_, size, _) in zip(parts, digests, strict=False):
            if size or len(parts) == 1:  # a folder may have empty parts
                chosen = _suited(part, reading)
                reading.found(chosen.title)
                yield from chosen.read(part, reading)

    return Source(
        redacted(os.fspath(place)), sum(size for _, size, _ in digests), checksum(repr(digests).encode()), read
    )


def is_hypergraph(place: str | os.PathLike[str], options: ReadOptions) -> bool:
    """Whether the file is in a format that holds nothing else."""
    found = _recognised(_parts(os.fspath(place))[0][0], Reading("hypergraph", options, text.HEAD_BYTES))
    return found is not None and found.kinds == HYPERGRAPH


def _suited(file: File, reading: Reading) -> Format:
    chosen = _recognised(file, reading) or FORMATS["hyperedges" if reading.kind == "hypergraph" else "table"]
    if reading.kind not in chosen.kinds:
        advice = "Use it with `partition` or `rank`" if chosen.kinds == HYPERGRAPH else "Check the order of the files"
        raise file.fault(
            None, f"is in the {chosen.title} format, which holds no {reading.kind}. {advice}, or give --format."
        )
    return chosen


def _recognised(file: File, reading: Reading) -> Format | None:
    if (given := reading.options.format) is not None:
        if given not in FORMATS:
            raise InputError(f"--format {shown(given)} is not known. Choose from: {', '.join(FORMATS)}.")
        return FORMATS[given]
    with file.raw() as stream:
        magic = stream.read(512)
    if magic.startswith((b"PAR1\x15", b"PAR1\x00")):
        return FORMATS["parquet"]
    if magic.startswith(b"PK") and (
        marked := re.search(rb"\[Content_Types\]|docProps/|xl/|_rels/|(\.npy)", magic[30:60])
    ):
        return FORMATS["npz" if marked[1] else "xlsx"]
    if hyperedges.companions(file):
        return FORMATS["simplices"]
    by_name = next((entry for entry in FORMATS.values() if file.suffix in entry.suffixes), None)
    if by_name in (FORMATS["parquet"], FORMATS["xlsx"], FORMATS["npz"]):
        return by_name
    opening = text.opening(file, reading).lstrip()
    matches = (entry for entry in FORMATS.values() if entry.opening and re.match(entry.opening, opening))
    return next((entry for entry in matches if reading.kind in entry.kinds or entry is not FORMATS["blast"]), by_name)


def read(source: Source, reading: Reading) -> Iterator[Records]:
    """An input's records, less those below --min-weight. Weights that add up can only be judged once they have."""
    least, dropped, kept, weighted = reading.options.min_weight, 0, 0, False
    for records in source.read(reading):
        if least is not None and records.values is not None and not reading.summed:
            weighted = True
            keep = (records.values[:, 0] >= least) | ((np.diff(records.starts) == 1) & (reading.kind == "graph"))
            dropped, kept = dropped + int((~keep).sum()), kept + int(keep.sum())
            records = records.where(keep)
        if len(records):
            yield records
    if least is not None and not reading.summed:
        if not weighted:
            raise InputError(f"{source.label} has no weights for --min-weight to act on. Name them with --columns.")
        if dropped and not kept:
            raise InputError(
                f"{source.label}: all {dropped:,} records weigh less than {least:g}. Give a lower --min-weight."
            )
        reading.found(f"{dropped:,} below --min-weight dropped")
