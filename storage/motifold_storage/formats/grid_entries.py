"""Reading the entries of a matrix that is written out cell by cell, once `grids` has found its labels."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifold_storage import strings
from motifold_storage.arrays import Array, Indices, Vector
from motifold_storage.errors import shown
from motifold_storage.formats import headings, hyperedges
from motifold_storage.formats.grids import MARGINS, WORDS, Grid, counts, distinct, not_square
from motifold_storage.formats.numbers import Numbers
from motifold_storage.formats.records import Reading, Records
from motifold_storage.formats.sheet import Sheet
from motifold_storage.formats.tokens import Rows

ENTRY_BYTES = 8  # what an entry counts against the limit for a format that is parsed whole


def _without_margin(sheet: Sheet, grid: Grid, reading: Reading) -> tuple[Sheet, Grid]:
    """Leave out a last column and a last row of sums."""

    def is_sum(label: str) -> bool:
        found = label.lower() in MARGINS and label not in (grid.columns or [])[:-1]
        if found:
            reading.warn(f"{sheet.file}: left out {shown(label)} as a sum of the others. If it is a node, rename it.")
        return found

    def rows(skip: int) -> Iterator[Rows]:
        for batch, following in pairwise(chain((batch for batch in sheet.rows(skip) if len(batch)), [None])):
            assert batch is not None
            last = following is None and grid.labelled and is_sum(batch.columns([grid.first - 1])[-1].as_py())
            yield batch.where(np.arange(len(batch)) < len(batch) - 1) if last else batch

    if grid.columns and is_sum(grid.columns[-1]):
        return replace(sheet, rows=rows), replace(grid, columns=grid.columns[:-1], width=grid.width - 1, margin=True)
    return replace(sheet, rows=rows), grid


def _entries(
    sheet: Sheet, grid: Grid, reading: Reading, labels: list[str]
) -> Iterator[tuple[Indices, Indices, Vector]]:
    """Batches of the rows, columns and values that are not zero. The rows' labels are added to `labels`."""
    file, end = sheet.file, grid.first + grid.width
    for line, title in grid.titles:
        reading.warn(f"{file}, line {line}: skipped {shown(' '.join(filter(None, title)))} as a title.")
    if grid.columns is not None and not (len(grid.columns) == grid.width and distinct(grid.columns)):
        raise file.fault(grid.skip, "a matrix needs a different label above each column. Correct the labels.")
    cells = [cell for line, row in sheet.sample if line > grid.skip for cell in row[grid.first :]]
    numbers = Numbers(file, reading, cells, sheet.separator)
    zeros, ones = (pa.array([w for w, x in WORDS.items() if x == v] + [str(v)], pa.large_string()) for v in (0, 1))
    for rows in filter(len, sheet.rows(grid.skip)):
        odd = np.flatnonzero(
            rows.widths != end + grid.margin if sheet.separator == " " else rows.widths > end + grid.margin
        )
        if len(odd):
            raise file.fault(
                int(rows.lines[odd[0]]),
                f"expected {end + grid.margin} fields in a matrix row, found {rows.widths[odd[0]]}. Correct it.",
            )
        before = len(labels)
        labels += (
            rows.columns([grid.first - 1]).to_pylist() if grid.labelled else map(str, range(before, before + len(rows)))
        )
        texts = rows.columns(list(range(grid.first, end)))
        filled = np.flatnonzero(~np.array(pc.is_in(texts, zeros)))
        texts, row, column = strings.take(texts, filled), filled // grid.width, filled % grid.width
        texts = pc.if_else(pc.is_in(texts, ones), "1", texts).cast(texts.type)
        values = numbers.parse(texts, rows.lines[row], "a number", signed=reading.kind == "graph")[:, 0]
        yield before + row[values != 0], column[values != 0], values[values != 0]
    if not distinct(labels):
        raise file.fault(None, "a matrix needs a different label for each row. Correct the labels.")


def read_matrix(sheet: Sheet, grid: Grid, reading: Reading) -> Iterator[Records]:
    """Entry (r, c) is an arc from r to c. A side without labels takes those of the other, or counts from 0."""
    sheet, grid = _without_margin(sheet, grid, reading)
    one_set, labels = reading.kind == "graph" and not reading.two_sided, list[str]()
    columns = grid.columns or [str(k) for k in range(grid.width)]
    if one_set and grid.labelled and grid.columns is None:
        columns = [label for rows in sheet.rows(grid.skip) for label in rows.columns([grid.first - 1]).to_pylist()]
        if len(columns) != grid.width:
            raise not_square(sheet, "it is not square")
    by_place = one_set and (not grid.labelled or (grid.counted_rows and (not grid.shared or counts(columns))))
    place, names = {label: k for k, label in enumerate(columns)}, strings.strings(columns)
    reading.found("labelled" * (grid.labelled or grid.columns is not None), f"{grid.width:,} columns")
    for row, column, values in _entries(sheet, grid, reading, labels):
        if by_place and len(labels) > grid.width:
            break
        if grid.blanks and not grid.labelled and (row == column).any():
            raise sheet.file.fault(
                None, "is a matrix with blanks, so a row may be missing. Label its rows, or write its zeros."
            )
        reading.see_entries(row if by_place else np.array([place.get(label, -1) for label in labels])[row], column)
        both = strings.concatenate([names, strings.strings([] if by_place else labels)])
        ends = np.column_stack([row if by_place else row + len(names), column])
        yield Records.uniform(strings.take(both, ends.ravel()), 2, values[:, None])
    if by_place and len(labels) != grid.width:
        raise not_square(sheet, "it is not square")
    if one_set and not by_place and place.keys().isdisjoint(labels):
        reading.warn(
            f"{sheet.file}: no row has the label of a column ({shown(labels[0])} against {shown(columns[0])}), so they "
            "were read as two sets of nodes. If they are one set, label them alike."
        )
    if one_set:
        yield Records.uniform(strings.strings(columns if by_place else [*columns, *labels]), 1)


def read_incidence(sheet: Sheet, grid: Grid, reading: Reading) -> Iterator[Records]:
    """A row for each node and a column for each hyperedge, unless the corner says that the rows are hyperedges."""
    sheet, grid = _without_margin(sheet, grid, reading)
    labels, batches, count = list[str](), list[Array](), 0
    for row, column, _ in _entries(sheet, grid, reading, labels):
        batches.append(np.stack([row, column]))
        sheet.file.require_small(ENTRY_BYTES * (count := count + len(row)))
    nodes, groups = np.concatenate(batches, axis=1)
    if grid.columns and (headings.GROUP_WORD.fullmatch(grid.corner) or _are_groups(labels)):
        nodes, groups, labels = groups, nodes, grid.columns
        reading.found("a column for each node")
    else:
        reading.found("a row for each node")
    names = strings.strings(labels)
    yield from hyperedges.grouped(sheet.file, strings.take(names, nodes), groups)
    yield from hyperedges.declared(iter([Records.uniform(names, 1)]))


def _are_groups(labels: list[str]) -> bool:
    stems = {headings.plain(label).rstrip("0123456789") for label in labels}
    return len(stems) == 1 and (stems == {"e"} or bool(headings.matching(headings.GROUP_WORD, list(stems))))
