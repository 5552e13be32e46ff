"""How an input would be read, from its first records alone."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from motifold_storage.errors import printable, shown
from motifold_storage.formats import inputs, labels, objects, text
from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading, ReadOptions, Records
from motifold_storage.store.location import redacted

SHOWN_ROWS, SHOWN_COLUMNS = 8, 20
QUICK_BYTES = 1 << 20  # of a format that is parsed whole; the slowest reader, DOT's, takes about a second for this


@dataclass(frozen=True)
class Preview:
    """How an input would be read. Print it to see that.

    `details` are the format and its layout, and `columns` pairs each column with its role. Each of `edges` is its
    nodes, and then its type and its weight if it has them. `directed` is None where only the whole input can tell.
    """

    input: str
    details: list[str]
    columns: list[tuple[str, str]]
    directed: bool | None
    edges: list[tuple[Any, ...]]
    warnings: list[str]

    def __str__(self) -> str:
        direction = {True: "directed", False: "undirected", None: "directed unless symmetric or triangular"}
        lines = [f"{self.input}: {', '.join(self.details)}; {direction[self.directed]}"]
        lines += [f"  column {title}: {role}" for title, role in self.columns[:SHOWN_COLUMNS]]
        lines += [f"  and {len(self.columns) - SHOWN_COLUMNS:,} more columns"] * (len(self.columns) > SHOWN_COLUMNS)
        lines += ["first edges:"] * bool(self.edges)
        lines += [
            "  " + "  ".join(shown(c) if isinstance(c, str) else repr(c) for c in edge[:SHOWN_COLUMNS])
            for edge in self.edges
        ]
        return "\n".join(map(printable, [*lines, *(f"warning: {warning}" for warning in self.warnings)]))

    __repr__ = __str__


def preview(data: Any, options: ReadOptions, two_sided: bool) -> Preview:
    on_disk = isinstance(data, str | os.PathLike)
    hyper = inputs.is_hypergraph(data, options) if on_disk else objects.is_hypergraph(data)
    reading = Reading(
        "hypergraph" if hyper else "graph", options, text.HEAD_BYTES, two_sided=two_sided, previewing=True
    )
    if on_disk:
        label, batches = redacted(os.fspath(data)), _of_file(data, reading)
    else:
        source = objects.unread_object(data)
        label, batches = source.label, source.read(reading)
    edges = list(islice((edge for records in batches for edge in _edges(records, reading)), SHOWN_ROWS))
    directed = reading.directed if options.directed is None else options.directed
    undecided = directed is None and bool(reading.triangles) and not reading.two_sided
    return Preview(
        label, reading.details, reading.roles, None if undecided else bool(directed), edges, reading.warnings
    )


def _of_file(place: str | os.PathLike[str], reading: Reading) -> Iterator[Records]:
    file = inputs.first_part(place)
    chosen, size = inputs.format_of(file, reading), 0
    for block in _content(file, chosen) if chosen.whole else ():
        if (size := size + len(block)) > QUICK_BYTES:
            reading.warn(
                f"{chosen.title} is parsed whole, which takes a while for a file of this size, so no edges are shown."
            )
            return
    yield from chosen.read(file, reading)


def _content(file: File, chosen: inputs.Format) -> Iterator[bytes]:
    """A workbook and a SciPy matrix are archives of several members, and are measured as they are stored."""
    if {".xlsx", ".npz"}.intersection(chosen.suffixes):
        with file.raw() as stream:
            yield stream.read(QUICK_BYTES + 1)
    else:
        yield from file.blocks()


def _edges(records: Records, reading: Reading) -> Iterator[tuple[Any, ...]]:
    for row in range(len(records)):
        names = records.names[records.starts[row] : records.starts[row + 1]].to_pylist()
        if len(names) > 1:
            kind = [] if records.types is None else [records.types[row].as_py()]
            weight = (
                [] if records.values is None or reading.options.weighted is False else [float(records.values[row, 0])]
            )
            yield (*(map(labels.from_name, names) if reading.literal else names), *kind, *weight)
