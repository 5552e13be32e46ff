"""Choosing the reader for an input. A new file format is a function and a row of `FORMATS`."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from motifold_storage.errors import InputError
from motifold_storage.formats import coordinates, files, table
from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading, Records, Source
from motifold_storage.store.chunks import checksum
from motifold_storage.store.location import redacted

TABLES = ("graph", "prior", "pairs", "features", "labels", "points")


@dataclass(frozen=True)
class Format:
    """`opening` is a pattern for the start of the content, which counts for more than the file's suffix."""

    title: str
    read: Callable[[File, Reading], Iterator[Records]]
    kinds: tuple[str, ...]
    suffixes: tuple[str, ...] = ()
    opening: str = ""


FORMATS = {
    "smat": Format("smat", coordinates.read_smat, ("graph", "prior"), (".smat",)),
    "table": Format("table", table.read, TABLES),
}


def open_input(place: str | os.PathLike[str]) -> Source:
    text_of = os.fspath(place)
    parts = files.expand(text_of)
    digests = [part.digest() for part in parts]
    fingerprint = checksum(repr([(part.suffix, digest) for part, digest in zip(parts, digests, strict=True)]).encode())

    def read(reading: Reading) -> Iterator[Records]:
        for part in parts:
            chosen = recognise(part, reading)
            reading.found(chosen.title)
            yield from chosen.read(part, reading)

    return Source(redacted(text_of), sum(size for size, _ in digests), fingerprint, read)


def recognise(file: File, reading: Reading) -> Format:
    return FORMATS["smat" if file.suffix == ".smat" else "table"]


def read(source: Source, reading: Reading) -> Iterator[Records]:
    """An input's records, less those below --min-weight."""
    least, dropped, weighted = reading.options.min_weight, 0, False
    for records in source.read(reading):
        if least is not None and records.values is not None:
            weighted = True
            keep = (records.values[:, 0] >= least) | ((np.diff(records.starts) == 1) & (reading.kind == "graph"))
            dropped += int((~keep).sum())
            records = records.where(keep)
        if len(records):
            yield records
    if least is not None:
        if not weighted:
            raise InputError(f"{source.label} has no weights for --min-weight to act on. Name them with --columns.")
        reading.found(f"{dropped:,} below --min-weight dropped")
