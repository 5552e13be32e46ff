"""The node weights that follow the hyperedges in an hMETIS file of format 10 or 11."""

import os
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from motifold_storage import strings
from motifold_storage.errors import shown
from motifold_storage.formats import coordinates, files, text
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import Numbers
from motifold_storage.formats.records import Reading, ReadOptions, Records, Source

SIZE_LINE = "hyperedges nodes [format]"
WITH_NODE_WEIGHTS = [10], [11]


def node_weights(place: str | os.PathLike[str], hypergraph: Source, options: ReadOptions) -> Source | None:
    """The weights of the hMETIS input at `place` as a table of nodes and numbers, if it has any."""
    peek = Reading("hypergraph", options, text.HEAD_BYTES)
    weighted = [
        file
        for file in files.expand(os.fspath(place))
        if text.opening(file, peek).strip()
        and coordinates.size_line(file, peek, 2, SIZE_LINE)[0][2:] in WITH_NODE_WEIGHTS
    ]

    def read(reading: Reading) -> Iterator[Records]:
        reading.found("node weights")
        for file in weighted:
            yield from _weights(file, reading)

    return replace(hypergraph, read=read) if weighted else None


def _weights(file: File, reading: Reading) -> Iterator[Records]:
    (hyperedges, *_), batches = coordinates.size_line(file, reading, 2, SIZE_LINE)
    numbers, seen = Numbers(file, reading, []), 0
    for batch in batches:
        nodes, seen = np.arange(seen, seen + len(batch)) - hyperedges + 1, seen + len(batch)
        if seen <= hyperedges:
            continue
        rows = batch.where(nodes > 0)
        if len(wide := np.flatnonzero(rows.widths > 1)):
            found = shown(" ".join(rows.row(wide[0])))
            raise file.fault(int(rows.lines[wide[0]]), f"expected one node weight, found {found}. Correct the line.")
        weights = numbers.parse(rows.columns([0]), rows.lines, "a node weight")
        yield Records.uniform(strings.from_integers(nodes[nodes > 0]), 1, weights)
