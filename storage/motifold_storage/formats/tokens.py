"""Splitting lines into fields.

Arrow's CSV reader takes neither runs of spaces, nor comments, nor rows of different lengths, and does not tell a
fault's line. This one kernel serves every line-based format instead.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from motifold_storage import strings
from motifold_storage.arrays import Bytes, Counts, Indices, Mask, Offsets, inlined, kernel
from motifold_storage.formats.files import File
from motifold_storage.strings import Strings

SPACE, TAB, QUOTE, HASH, PERCENT, NEWLINE = b' \t"#%\n'
BATCH_ROWS = 1 << 12


@dataclass(frozen=True)
class Rows:
    """Row r, from line `lines[r]`, has the fields `starts[r]:starts[r + 1]`; field f is `data[begins[f]:ends[f]]`."""

    data: Bytes
    begins: Indices
    ends: Indices
    starts: Offsets
    lines: Counts
    doubtful_comment: int = 0  # the last line that was skipped as a comment but has no space after its sign

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def widths(self) -> Counts:
        return np.diff(self.starts)

    def after(self, line: int) -> "Rows":
        first = int(np.searchsorted(self.lines, line, side="right"))
        return Rows(self.data, self.begins, self.ends, self.starts[first:], self.lines[first:], self.doubtful_comment)

    def where(self, keep: Mask) -> "Rows":
        fields = self.starts[0] + np.flatnonzero(np.repeat(keep, self.widths))
        starts = strings.starts_of(self.widths[keep])
        return Rows(self.data, self.begins[fields], self.ends[fields], starts, self.lines[keep])

    def without_first(self, count: int) -> "Rows":
        """The rows that are left when their first fields are taken away."""
        sizes = np.maximum(self.widths - count, 0)
        fields = self.starts[0] + np.flatnonzero(
            np.arange(self.starts[0], self.starts[-1]) >= np.repeat(self.starts[:-1] + count, self.widths)
        )
        return Rows(
            self.data,
            self.begins[fields],
            self.ends[fields],
            strings.starts_of(sizes[sizes > 0]),
            self.lines[sizes > 0],
        )

    def columns(self, which: list[int]) -> Strings:
        """The given fields, row by row; a field that a row lacks is empty."""
        return strings.join(*strings.cut_out(self.data, *_select(self.begins, self.ends, self.starts, np.array(which))))

    def fields(self) -> Strings:
        span = slice(self.starts[0], self.starts[-1])
        return strings.join(*strings.cut_out(self.data, self.begins[span], self.ends[span]))

    def row(self, index: int) -> list[str]:
        fields = range(self.starts[index], self.starts[index + 1])
        return [self.data[self.begins[f] : self.ends[f]].tobytes().decode(errors="replace") for f in fields]

    @staticmethod
    def of(cells: Strings, starts: Offsets, lines: Counts) -> "Rows":
        offsets, data = strings.split(cells)
        return Rows(data, offsets[:-1], offsets[1:], starts, lines)


def batched(rows: Iterable[tuple[int, list[str]]]) -> Iterator[Rows]:
    """For readers that split lines in Python: batches of the rows that have cells, each given with its line."""
    remaining = (row for row in rows if any(row[1]))
    while batch := list(islice(remaining, BATCH_ROWS)):
        lines, cells = zip(*batch, strict=True)
        starts = strings.starts_of(np.array([len(row) for row in cells]))
        yield Rows.of(strings.strings(cell for row in cells for cell in row), starts, np.array(lines))


def tokenise(file: File, first_line: int, text: bytes, separator: str, *, strict: bool = True) -> Rows:
    """The rows of whole lines, without blank ones and comments. A space as separator means any run of blanks."""
    data = np.frombuffer(bytearray(text), np.uint8)
    begins, ends, starts, lines, unclosed, doubtful = _split(data, ord(separator))
    if strict and unclosed >= 0:
        raise file.fault(first_line + unclosed, 'a quote (") is not closed. A quoted name must stay on one line.')
    return Rows(data, begins, ends, starts, lines + first_line, first_line + doubtful if doubtful >= 0 else 0)


@inlined
def _past_blanks(data: Bytes, at: int, separator: int) -> int:
    while True:
        if data[at] == SPACE or (data[at] == TAB and separator != TAB):
            at += 1
        elif data[at] == 0xC2 and data[at + 1] == 0xA0:  # a no-break space
            at += 2
        else:
            return at


@inlined
def _before_blanks(data: Bytes, begin: int, end: int) -> int:
    while end > begin:
        if data[end - 1] == SPACE or data[end - 1] == TAB:
            end -= 1
        elif data[end - 1] == 0xA0 and end - 1 > begin and data[end - 2] == 0xC2:
            end -= 2
        else:
            break
    return end


@inlined
def _closing_quote(data: Bytes, at: int) -> int:
    """Where the quote that opens at `at` closes, or else where the line ends."""
    at += 1
    while data[at] != NEWLINE and (data[at] != QUOTE or data[at + 1] == QUOTE):
        at += 2 if data[at] == QUOTE else 1
    return at


@inlined
def _unescape(data: Bytes, begin: int, close: int) -> int:
    end = at = begin
    while at < close:
        data[end] = data[at]
        at += 2 if data[at] == QUOTE else 1
        end += 1
    return end


@kernel
def _split(data: Bytes, separator: int) -> tuple[Indices, Indices, Offsets, Counts, int, int]:
    other = TAB if separator == SPACE else separator
    line_count = cuts = 0
    for byte in data:
        line_count += byte == NEWLINE
        cuts += (byte == separator) | (byte == other) | (byte == QUOTE)
    begins, ends = np.empty(line_count + cuts, np.int64), np.empty(line_count + cuts, np.int64)
    starts, lines = np.zeros(line_count + 1, np.int64), np.empty(line_count, np.int64)
    at = rows = 0
    unclosed = doubtful = -1
    for line in range(line_count):
        field = filled = starts[rows]
        at = _past_blanks(data, at, separator)
        comment = data[at] in (HASH, PERCENT)
        if comment and data[at + 1] > QUOTE and data[at + 1] != data[at]:
            doubtful = line
        while not comment and data[at] != NEWLINE:
            begin, end = at, -1
            if data[at] == QUOTE:
                close = _closing_quote(data, at)
                if data[close] == NEWLINE:
                    unclosed = line if unclosed < 0 else unclosed
                else:
                    after = _past_blanks(data, close + 1, separator)
                    if data[after] in (separator, NEWLINE) or (separator == SPACE and after > close + 1):
                        begin, end, at = at + 1, _unescape(data, at + 1, close), after
            if end < 0:
                while data[at] != NEWLINE and data[at] != separator and data[at] != other:
                    at += 1
                end = _before_blanks(data, begin, at)
            begins[field], ends[field] = begin, end
            field += 1
            if end > begin:
                filled = field
            at = _past_blanks(data, at + (data[at] == separator), separator)
            comment = field - starts[rows] >= 2 and data[at] == HASH and data[at + 1] == SPACE
        while data[at] != NEWLINE:
            at += 1
        at += 1
        if filled > starts[rows]:
            lines[rows] = line
            rows += 1
            starts[rows] = filled
    return begins, ends, starts[: rows + 1], lines[:rows], unclosed, doubtful


@kernel
def _select(begins: Indices, ends: Indices, starts: Offsets, which: Indices) -> tuple[Indices, Indices]:
    count = (len(starts) - 1) * len(which)
    first, last = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for row in range(len(starts) - 1):
        for k in range(len(which)):
            field = starts[row] + which[k]
            if field < starts[row + 1]:
                first[row * len(which) + k], last[row * len(which) + k] = begins[field], ends[field]
    return first, last
