"""Recognising a matrix that is written out cell by cell: adjacency, scores or incidence, with or without labels."""

from dataclasses import dataclass

import numpy as np

from motifold_storage.arrays import Matrix
from motifold_storage.errors import InputError
from motifold_storage.formats import headings
from motifold_storage.formats.numbers import is_number
from motifold_storage.formats.records import Reading
from motifold_storage.formats.separators import TITLE_ROWS, Sample
from motifold_storage.formats.sheet import Sheet

WORDS = dict.fromkeys(["", "-", "NA", "NaN", "nan", "False", "FALSE", "false"], 0.0) | dict.fromkeys(
    ["True", "TRUE", "true"], 1.0
)
WIDEST_EDGE_LIST = 6  # of those without headings: KONECT's have four columns, and SNAP's up to six
EMPTY_SHARE = 0.15  # of rows that start with two zeros; in an edge list each would be the same loop
MARGINS = ("total", "totals", "sum", "all", "grand total")  # how spreadsheets, R and pandas label their sums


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
    block: Matrix  # the sample's numbers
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
        return counts(self.row_labels)

    @property
    def named_rows(self) -> bool:
        return not all(map(is_number, self.row_labels))


def counts(labels: list[str]) -> bool:
    return labels == [str(k) for k in range(len(labels))]


def _numeric(cells: list[str]) -> bool:
    return all(cell in WORDS or is_number(cell) for cell in cells)


def distinct(cells: list[str]) -> bool:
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
    counted = counts(top) and len(top) > 2 and (len(below) == width if sheet.complete else width > WIDEST_EDGE_LIST)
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
    return distinct(firsts) and distinct(top[1:]) and (blank or titled)


def _lacks_corner(top: list[str], below: list[list[str]]) -> bool:
    """Whether the top row is column labels alone, as R writes it."""
    short = len(top) > 2 and distinct(top) and all(len(row) == len(top) + 1 for row in below)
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


def _could_be_edges(block: Matrix) -> bool:
    """Whether the first two columns are whole numbers, and mostly make different pairs of different nodes."""
    ends = block[:, :2]
    proper = ends[ends[:, 0] != ends[:, 1]]
    return bool(
        (ends == np.floor(ends)).all() and ends.min() >= 0 and len(np.unique(proper, axis=0)) >= 0.8 * len(ends)
    )


def _cannot_be_edges(block: Matrix, narrowest: int) -> bool:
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
    if grid.labelled and not distinct(grid.row_labels):
        return False
    if (
        columns
        and grid.labelled
        and not counts(columns)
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
        raise not_square(sheet, "its rows and its columns of numbers have different labels")
    return True


def _may_be_square(sheet: Sheet, grid: Grid) -> bool:
    return len(grid.block) == grid.width if sheet.complete else len(grid.block) <= grid.width


def _looks_square(block: Matrix) -> bool:
    """No loops; or symmetric, which three rows of an edge list can be by chance."""
    corner = block[:, : len(block)]
    level = len(set(corner.diagonal())) == 1
    return not corner.diagonal().any() or (np.allclose(corner, corner.T) and (level or block.shape[1] > 3))


def is_square_matrix(block: Matrix) -> bool:
    return _looks_square(block) or _cannot_be_edges(block, 3) or (block.shape[1] > 3 and not _could_be_edges(block))


def _is_plain_matrix(sheet: Sheet, grid: Grid, reading: Reading) -> bool:
    """A block of numbers whose rows have no names."""
    block, wide = grid.block, grid.width > WIDEST_EDGE_LIST
    if grid.shared == 1 and len(block) == grid.width and counts(grid.columns or []):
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
            raise not_square(sheet, "it is not square")
        return True
    if wide and not grid.columns and reading.kind == "graph":
        reading.warn(
            f"{sheet.file}: read as an edge list, from the first of its {grid.width:,} columns of numbers. If it is a "
            "matrix between two sets of nodes, give --format matrix --bipartite."
        )
    return False


def not_square(sheet: Sheet, cause: str) -> InputError:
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
