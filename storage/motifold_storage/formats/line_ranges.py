"""Cutting a text file into shares. A line belongs to the range of bytes in which it starts."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from motifold_storage.formats import table, text
from motifold_storage.formats.extents import Extent
from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading, Share, UnshareableError
from motifold_storage.formats.tokens import NEWLINE, SPACE, TAB, Rows

OVERHANG_BYTES = 1 << 16  # how far a range's last line may reach beyond it


def shares_of(file: File, reading: Reading, separator: str, skip: int) -> list[Share[Rows]]:
    """The rows after line `skip`. A file that cannot be cut is one share among other parts, and else has none."""
    if not file.shareable:
        return []
    assert file.content is not None
    size = file.content.size
    if size <= reading.share_bytes or not text.is_plain_utf8(file, reading):
        return [Share(partial(_whole, Extent.around(file, 0, size), separator, skip))] * reading.in_parts
    count = -(-size // reading.share_bytes)
    return [
        Share(partial(_range, Extent.around(file, start - 1, end + OVERHANG_BYTES), start, end, separator, skip))
        for start, end in pairwise(size * k // count for k in range(count + 1))
    ]


def _whole(extent: Extent, separator: str, skip: int, reading: Reading) -> Iterator[Rows]:
    extent.check()
    return table.rows_of(extent.file, reading, separator, skip)


def _range(extent: Extent, start: int, end: int, separator: str, skip: int, reading: Reading) -> Iterator[Rows]:
    """Its lines are numbered as if it began the file, so no message may come of them."""
    reading.excerpt = True
    data = extent.read()
    data = data[_next_line(extent, data, start) : _next_line(extent, data, end)]
    if not start and skip and data.count(b"\n") < skip:
        raise UnshareableError(f"{extent.file} has a long heading")
    batches = 1 + _most_fields(data, separator) * text.LEAST_FIELD_BYTES // reading.batch_bytes
    pieces = text.whole_lines(extent.file, reading, iter([data]), len(data) // batches + 1)
    return table.tokenised(extent.file, reading, pieces, separator, 0 if start else skip, amid_rows=start > 0)


def _next_line(extent: Extent, data: bytes, offset: int) -> int:
    """The place in the extent's data of the first line that starts at or after an offset in the file."""
    if not offset:
        return 0
    found = data.find(b"\n", offset - 1 - extent.start) + 1
    if not found and extent.end < extent.size:
        raise UnshareableError(f"{extent.file} has very long lines")
    return found or len(data)


def _most_fields(data: bytes, separator: str) -> int:
    marks = (NEWLINE, SPACE, TAB) if separator == " " else (NEWLINE, ord(separator))
    return sum(int(np.count_nonzero(np.frombuffer(data, np.uint8) == mark)) for mark in marks)
