"""A block of working data as one file, and so one request to an object store: a line with its marker, then its pieces.

The marker's "pieces" has the checksum, start and end of each, counted from its "offset". A file that was cut short
has a marker but not all its pieces, so only `faults` tells whether a block is done.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from motifold_storage.store import chunks
from motifold_storage.store.chunks import Json
from motifold_storage.store.copies import COPIES
from motifold_storage.store.location import Location

SUFFIX = ".block"
LEAST_READ = 1 << 16


def write(where: Location, attributes: Json, pieces: Sequence[bytes]) -> Json:
    """Gives the marker as it will be read."""
    spans = pairwise(accumulate(map(len, pieces), initial=0))
    index = [(chunks.checksum(piece), *span) for piece, span in zip(pieces, spans, strict=True)]
    line, marker = chunks.sealed(attributes | {"pieces": index})
    where.write(b"".join([line, b"\n", *pieces]))
    for (checksum, *_), piece in zip(index, [] if where.local else pieces, strict=False):
        COPIES.keep(checksum, piece)
    return marker | {"offset": len(line) + 1}


def read_marker(where: Location) -> Json | None:
    """An object store is asked for the first pieces too, as the time for a request is mostly its delay."""
    data = where.first_line() if where.local else where.read(0, max(COPIES.read_ahead, LEAST_READ))
    if data and b"\n" not in data:
        data = where.read()
    offset = data.find(b"\n") + 1 if data else 0
    if not data or (marker := chunks.unsealed(data[:offset])) is None:
        return None
    for checksum, start, end in [] if where.local else marker["pieces"]:
        if offset + end <= len(data) and chunks.checksum(piece := data[offset + start : offset + end]) == checksum:
            COPIES.keep(checksum, piece)
    return marker | {"offset": offset}


def read_piece(where: Location, marker: Json, number: int) -> bytes:
    (checksum, start, end), offset = marker["pieces"][number], marker["offset"]
    return chunks.read_checked(where, checksum, offset + start, offset + end) if end > start else b""


def faults(where: Location, marker: Json) -> list[str]:
    data = memoryview(where.read(marker["offset"]) or b"" if any(end for *_, end in marker["pieces"]) else b"")
    whole = all(chunks.checksum(data[start:end]) == checksum for checksum, start, end in marker["pieces"])
    return [] if whole else [str(chunks.damaged(where, chunks.MISMATCH))]
