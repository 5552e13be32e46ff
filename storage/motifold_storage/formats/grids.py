"""Matrices written out cell by cell, with or without labels: adjacency, a prior's scores, or incidence."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifold_storage import strings
from motifold_storage.arrays import Array
from motifold_storage.errors import InputError, shown
from motifold_storage.formats import headings, hyperedges
from motifold_storage.formats.numbers import Numbers, is_number
from motifold_storage.formats.records import Reading, Records
from motifold_storage.formats.separators import TITLE_ROWS, Sample
from motifold_storage.formats.sheet import Sheet
from motifold_storage.formats.tokens import Rows

WORDS = dict.fromkeys(["", "-", "NA", "NaN", "nan", "False", "FALSE", "false"], 0.0) | dict.fromkeys(
    ["True", "TRUE", "true"], 1.0
)
WIDEST_EDGE_LIST = 6  # of those without headings: KONECT's have four columns, and SNAP's up to six
EMPTY_SHARE = 0.15  # of rows that start with two zeros; in an edge list each would be the same loop
MARGINS = ("total", "totals", "sum", "all", "grand total")  # how spreadsheets, R and pandas label their sums
ENTRY_BYTES = 8  # what an entry counts against the limit for a format that is parsed whole


@dataclass(frozen=True)
class Grid:
    """A block of numbers after line `skip`, from column `first` on. Rows that are `labelled` have it just before."""

    skip: int
    first: int
    width: int
    labelled: bool
    corner: str
    columns: list[str] | None
    row_labels: list[str]  # of the sample
    block: Array  # the sample's numbers
    blanks: bool  # some of those are left blank
    titles: Sample
    margin: bool = False  # a column of sums follows

    @property
    def shared(self) -> float:
        """The share of row labels that are column labels too."""
        columns = set(self.columns or [])
        return sum(label in columns for label in self.row_labels) / max(len(self.row_labels), 1)

    @property
    def counted_rows(self) -> bool:
        return _counts(self.row_labels)

    @property
    def named_rows(self) -> bool:
        return not all(map(is_number, self.row_labels))


def _counts(labels: list[str]) -> bool:
    return labels == [str(k) for k in range(len(labels))]


def _numeric(cells: list[str]) -> bool:
    return all(cell in WORDS or is_number(cell) for cell in cells)


def _distinct(cells: list[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)


def _value(cell: str) -> float:
    """Near enough to judge a shape by: the decimal mark is not known yet."""
    try:
        return WORDS[cell] if cell in WORDS else float(cell.replace(",", "."))
    except ValueError:
        return 0.5


def find(sheet: Sheet, reading: Reading) -> Grid | None:
    """The sample as a block of numbers and its labels, if it can be one."""
    titles = _titles(sheet)
    sample = sheet.sample[len(titles) :]
    rows = [*filter(None, [sheet.labels or sheet.header]), *(row for _, row in sample)]
    if len(rows) < 2:
        return None
    lead = min(next((c for c, cell in enumerate(row) if cell), len(row)) for row in rows)  # columns that are blank
    top, *below = [row[lead:] or [""] for row in rows]
    firsts, has_corner, lacks_corner = [row[0] for row in below], _has_corner(top, below), _lacks_corner(top, below)
    width = max(map(len, below))
    counted = _counts(top) and len(top) > 2 and (len(below) == width if sheet.complete else width > WIDEST_EDGE_LIST)
    headed = has_corner or lacks_corner or counted or not _numeric(top[1:])
    headed = sheet.header is not None or (headed if reading.options.header is None else reading.options.header)
    labelled = not _numeric(firsts) or (headed and (has_corner or lacks_corner))
    body = [row[labelled:] for row in (below if headed else [top, *below])]
    columns = (top if lacks_corner else top[labelled:]) if headed else None
    # Where the labels leave no doubt, a cell that is no number is a fault to report.
    plain = (
        labelled and len(set(columns or []) & set(firsts)) >= max(2, len(firsts) / 2) and (has_corner or lacks_corner)
    )
    if not (plain or all(map(_numeric, body))):
        return None
    block = np.zeros((len(body), max([len(columns or []), *map(len, body)])))
    for row, cells in zip(block, body, strict=True):
        row[: len(cells)] = [_value(cell) for cell in cells]
    return Grid(
        skip=0 if sheet.header is not None else sample[0][0] - (not headed),
        first=lead + labelled,
        width=block.shape[1],
        labelled=labelled,
        corner=headings.plain(top[0]) * (headed and labelled and not lacks_corner),
        columns=columns,
        row_labels=(top[: not headed] + firsts) * labelled,
        block=block,
        blanks=any("" in row for row in body),
        titles=titles,
    )


def _heads_rows(top: list[str], below: list[list[str]]) -> bool:
    """Whether most rows start with a name that the top row has too."""
    return 2 * len(set(top) & {row[0] for row in below}) >= len(below)


def _has_corner(top: list[str], below: list[list[str]]) -> bool:
    """Whether the top row is column labels after a cell that stands above the row labels."""
    firsts = [row[0] for row in below]
    titled = not _numeric(top[:1]) and top[0] not in firsts and len(top) > 3 and _heads_rows(top, below)
    blank = not top[0] or (not _numeric(top[:1]) and headings.plain(top[0]) in headings.INDEX_WORDS)
    return _distinct(firsts) and _distinct(top[1:]) and (blank or titled)


def _lacks_corner(top: list[str], below: list[list[str]]) -> bool:
    """Whether the top row is column labels alone, as R writes it."""
    short = len(top) > 2 and _distinct(top) and all(len(row) == len(top) + 1 for row in below)
    return short and (_heads_rows(top, below) or not _numeric(top + [row[0] for row in below]))


def _titles(sheet: Sheet) -> Sample:
    """The lines above a matrix: one cell of text, its size, or words that are not as many as its columns."""
    width, count = len(sheet.sample[-1][1]) if sheet.sample else 0, 0
    for _, row in sheet.sample[:-2][:TITLE_ROWS] if sheet.header is None else []:
        cells = [cell for cell in row if cell]
        prose = sheet.separator == " " and not _numeric(row[1:]) and len(row) not in (width, width - 1)
        if not (prose or (len(cells) == 1 and not _numeric(cells)) or row == [str(width)]):
            break
        count += 1
    return sheet.sample[:count]


def _could_be_edges(block: Array) -> bool:
    """Whether the first two columns are whole numbers, and mostly make different pairs of different nodes."""
    ends = block[:, :2]
    proper = ends[ends[:, 0] != ends[:, 1]]
    return bool(
        (ends == np.floor(ends)).all() and ends.min() >= 0 and len(np.unique(proper, axis=0)) >= 0.8 * len(ends)
    )


def _cannot_be_edges(block: Array, narrowest: int) -> bool:
    """Whether most rows would be loops on one node, or all columns are alike in holding fractions."""
    empty = int((block[:, :2] == 0).all(axis=1).sum())
    fractions = (block != np.floor(block)).any(axis=0)
    return (
        empty >= max(2, EMPTY_SHARE * len(block))
        or (len(block) > 2 and bool(np.isin(block, (0, 1)).all()))
        or (block.shape[1] >= narrowest and bool(fractions[:2].all()) and fractions.mean() > 0.75)
    )


def is_matrix(sheet: Sheet, grid: Grid, reading: Reading) -> bool:
    """Whether a network's or a prior's table is a matrix for certain. Where it may be one, this stops or warns."""
    columns, two_sets = grid.columns or [], reading.two_sided or reading.kind == "prior"
    if grid.labelled and not _distinct(grid.row_labels):
        return False
    if (
        columns
        and grid.labelled
        and not _counts(columns)
        and (grid.shared >= 0.5 or (grid.shared and grid.named_rows and not grid.corner))
    ):
        return len(columns) > 1
    if (
        grid.width < 2
        or headings.endpoints([grid.corner, *columns])
        or headings.matching(headings.NEVER_A_NAME, columns)
    ):
        return False
    if not grid.named_rows:
        return grid.width > 2 and _is_plain_matrix(sheet, grid, reading)
    if not columns:
        return _may_be_square(sheet, grid) and grid.width > 2 and _looks_square(grid.block)
    if not grid.corner:
        return grid.width > 3 or not _could_be_edges(grid.block)
    second = grid.block[:, 0]
    if (second == np.floor(second)).all() and (second == 0).mean() < 0.4 and grid.width <= WIDEST_EDGE_LIST:
        return False
    if not two_sets:
        raise _not_square(sheet, "its rows and its columns of numbers have different labels")
    return True


def _may_be_square(sheet: Sheet, grid: Grid) -> bool:
    return len(grid.block) == grid.width if sheet.complete else len(grid.block) <= grid.width


def _looks_square(block: Array) -> bool:
    """No loops; or symmetric, which three rows of an edge list can be by chance."""
    corner = block[:, : len(block)]
    level = len(set(corner.diagonal())) == 1
    return not corner.diagonal().any() or (np.allclose(corner, corner.T) and (level or block.shape[1] > 3))


def is_square_matrix(block: Array) -> bool:
    return _looks_square(block) or _cannot_be_edges(block, 3) or (block.shape[1] > 3 and not _could_be_edges(block))


def _is_plain_matrix(sheet: Sheet, grid: Grid, reading: Reading) -> bool:
    """A block of numbers whose rows have no names."""
    block, wide = grid.block, grid.width > WIDEST_EDGE_LIST
    if grid.shared == 1 and len(block) == grid.width and _counts(grid.columns or []):
        block = block[np.argsort(list(map(int, grid.row_labels)))]
    lengths = {len(row) for line, row in sheet.sample if line > grid.skip}
    if len(lengths) > 1 and not (grid.blanks or grid.labelled):
        return False
    if _may_be_square(sheet, grid):
        if is_square_matrix(block) or wide:
            return True
        if grid.width > 3:
            reading.warn(
                f"{sheet.file}: read as an edge list, though it is a square block of numbers. If it is an adjacency "
                "matrix, give --format matrix."
            )
        return False
    if len(block) == 2 and wide and not grid.columns and _could_be_edges(block.T):
        raise sheet.file.fault(
            None,
            f"has two rows of {grid.width:,} numbers, as an edge_index does. Save it with a pair on each line.",
        )
    if _cannot_be_edges(block, 3 if reading.kind == "prior" else 4) or (wide and not _could_be_edges(block)):
        if not (reading.two_sided or reading.kind == "prior"):
            raise _not_square(sheet, "it is not square")
        return True
    if wide and not grid.columns and reading.kind == "graph":
        reading.warn(
            f"{sheet.file}: read as an edge list, from the first of its {grid.width:,} columns of numbers. If it is a "
            "matrix between two sets of nodes, give --format matrix --bipartite."
        )
    return False


def _not_square(sheet: Sheet, cause: str) -> InputError:
    return sheet.file.fault(
        None,
        f"looks like a matrix, but {cause}. If its rows and columns are two sets of nodes, give --bipartite to "
        "import or align. If it is an edge list, give --format table.",
    )


def is_incidence(grid: Grid) -> bool:
    """A list of hyperedges would not name a node twice in most rows, nor use only the nodes 0 and 1."""
    summed = [labels[-1].lower() in MARGINS if labels else False for labels in (grid.row_labels, grid.columns)]
    block = grid.block[: len(grid.block) - summed[0], : grid.width - summed[1]]
    if np.isin(block, (0, 1)).all():
        return block.size > 4 and (grid.width > 2 or grid.columns is not None)
    return grid.named_rows and grid.columns is not None and not grid.corner and (block == 0).mean() > 0.3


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


def _entries(sheet: Sheet, grid: Grid, reading: Reading, labels: list[str]) -> Iterator[tuple[Array, Array, Array]]:
    """Batches of the rows, columns and values that are not zero. The rows' labels are added to `labels`."""
    file, end = sheet.file, grid.first + grid.width
    for line, title in grid.titles:
        reading.warn(f"{file}, line {line}: skipped {shown(' '.join(filter(None, title)))} as a title.")
    if grid.columns is not None and not (len(grid.columns) == grid.width and _distinct(grid.columns)):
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
    if not _distinct(labels):
        raise file.fault(None, "a matrix needs a different label for each row. Correct the labels.")


def read_matrix(sheet: Sheet, grid: Grid, reading: Reading) -> Iterator[Records]:
    """Entry (r, c) is an arc from r to c. A side without labels takes those of the other, or counts from 0."""
    sheet, grid = _without_margin(sheet, grid, reading)
    one_set, labels = reading.kind == "graph" and not reading.two_sided, list[str]()
    columns = grid.columns or [str(k) for k in range(grid.width)]
    if one_set and grid.labelled and grid.columns is None:
        columns = [label for rows in sheet.rows(grid.skip) for label in rows.columns([grid.first - 1]).to_pylist()]
        if len(columns) != grid.width:
            raise _not_square(sheet, "it is not square")
    by_place = one_set and (not grid.labelled or (grid.counted_rows and (not grid.shared or _counts(columns))))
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
        raise _not_square(sheet, "it is not square")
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
