"""Rows of cells whose meaning is not known yet, from text, a workbook, Parquet or a frame."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from motifold_storage.errors import shown
from motifold_storage.formats import line_ranges, separators, table, text
from motifold_storage.formats.columns import Table
from motifold_storage.formats.files import File
from motifold_storage.formats.layout import Layout
from motifold_storage.formats.records import Reading, Records, Share
from motifold_storage.formats.separators import Sample
from motifold_storage.formats.tokens import Rows

Conversion = Callable[[Iterator[Rows], Reading], Iterator[Records]]


@dataclass(frozen=True)
class Sheet:
    """`rows(line)` starts a pass over the rows after that line, and `shares(line)` cuts those up if it can.

    `sample` is the first rows, or all if `complete`.
    """

    file: File
    sample: Sample
    complete: bool
    rows: Callable[[int], Iterator[Rows]]
    header: list[str] | None = None  # where the format has headings apart from its rows
    labels: list[str] | None = None  # those headings as the names of nodes, if they are spelled otherwise
    separator: str = ""
    head: str = ""  # the text that the sample came from
    shares: Callable[[int], list[Share[Rows]]] = lambda skip: []

    @staticmethod
    def of_text(file: File, reading: Reading) -> "Sheet":
        head = text.head(file, reading)
        separator = separators.recognise(file, head, reading)
        sample = separators.sample(file, head, separator)
        complete = len(head) < text.HEAD_BYTES and len(sample) < separators.SAMPLE_ROWS
        return Sheet(
            file,
            sample,
            complete,
            lambda skip: table.rows_of(file, reading, separator, skip),
            separator=separator,
            head=head,
            shares=partial(line_ranges.shares_of, file, reading, separator),
        )

    @staticmethod
    def of_rows(
        file: File,
        batches: Callable[[], Iterator[Rows]],
        reading: Reading,
        header: list[str] | None = None,
        labels: list[str] | None = None,
    ) -> "Sheet":
        """`batches` starts a pass over all rows. The sample is as large as that of a text file."""
        sample: Sample = []
        cells, complete = 0, True
        for rows, row in ((batch, row) for batch in batches() for row in range(len(batch))):
            if len(sample) >= separators.SAMPLE_ROWS or (cells > text.HEAD_BYTES and len(sample) >= text.HEAD_ROWS):
                complete = False
                break
            sample.append((int(rows.lines[row]), rows.row(row)))
            cells += len(sample[-1][1])
        if not sample and not reading.in_parts:
            raise file.fault(None, "holds no records. Check that it is the right table.")
        return Sheet(file, sample, complete, lambda skip: (rows.after(skip) for rows in batches()), header, labels)

    def records(self, skip: int, convert: Conversion, reading: Reading) -> Iterator[Records]:
        """The records of the rows after a line, unless they are left as shares. `convert` must pickle."""
        shares = self.shares(skip) if reading.share_bytes else []
        reading.shares += [Share(partial(_converted, share.read, convert), share.partition) for share in shares]
        return convert(iter(()) if shares else self.rows(skip), reading)

    def table(self, sample: Sample, layout: Layout, reading: Reading) -> Iterator[Records]:
        if reading.kind in ("labels", "points"):  # whose rows may be named by their places
            return table.records(self.file, self.rows(layout.skip), sample, layout, reading, self.separator)
        numbered = [(line, row) for line, row in sample if any(c < len(row) for c in layout.numbers)]
        convert = partial(_table, self.file.portable(), numbered, layout, self.separator)
        return self.records(layout.skip, convert, reading)

    @property
    def description(self) -> str:
        return f"{separators.NAMES.get(self.separator, shown(self.separator))}-separated" * bool(self.separator)

    def count(self, skip: int) -> int:
        """How many rows follow a line. This reads them all, unless the sample has them."""
        return sum(line > skip for line, _ in self.sample) if self.complete else sum(map(len, self.rows(skip)))


def _converted(
    rows: Callable[..., Iterator[Rows]], convert: Conversion, reading: Reading, *partition: Any
) -> Iterator[Records]:
    return convert(rows(reading, *partition), reading)


def _table(
    file: File, sample: Sample, layout: Layout, separator: str, batches: Iterator[Rows], reading: Reading
) -> Iterator[Records]:
    return table.records(file, batches, sample, layout, reading, separator)


def counts_in(row: list[str]) -> list[int]:
    """The cells as whole numbers, if all of them are."""
    return [int(cell) for cell in row] if all(re.fullmatch("[0-9]{1,15}", cell) for cell in row) else []


def column_of(body: Table, column: int) -> list[str]:
    return [row[column] for row in body if column < len(row) and row[column]]
