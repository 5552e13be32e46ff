"""Sparse matrices and tensors as lines of indices: `.smat`, Matrix Market, `.ssten` and FROSTT `.tns`.

A node's name is its index as the file writes it. Nodes that the size line declares exist even without an entry.
"""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from motifold_storage import strings
from motifold_storage.arrays import Counts, Matrix, Members, NodeIds
from motifold_storage.errors import shown
from motifold_storage.formats import table, text
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import Numbers
from motifold_storage.formats.records import BATCH_ROWS, Reading, Records
from motifold_storage.formats.tokens import Rows

ISOLATED_NODES = 1 << 22  # how many more nodes a size line may declare than its entries can name


def read_smat(file: File, reading: Reading) -> Iterator[Records]:
    (rows, columns, count), batches = size_line(file, reading, 3, "rows columns entries")
    yield from _matrix(file, reading, batches, (rows, columns), count, base=0)


def read_matrix_market(file: File, reading: Reading) -> Iterator[Records]:
    banner = text.head(file, reading).lstrip().partition("\n")[0].lower()
    if unsupported := re.search(r"\b(complex|skew-symmetric|hermitian)\b", banner):
        raise file.fault(1, f"a Matrix Market {unsupported[1]} matrix is no network. Save it as real coordinates.")
    symmetric = "symmetric" in banner
    reading.directed = False if symmetric else None
    if "array" in banner:
        found = _dense(file, reading, symmetric)
    else:
        (rows, columns, count), batches = _commented_sizes(file, reading) or size_line(
            file, reading, 3, "rows columns entries"
        )
        found = _matrix(file, reading, batches, (rows, columns), count, base=1)
    for records in found:
        yield records
        if symmetric and reading.kind == "prior":
            yield Records(
                strings.take(records.names, np.arange(len(records.names)) ^ 1), records.starts, records.values
            )


def _commented_sizes(file: File, reading: Reading) -> tuple[list[int], Iterator[Rows]] | None:
    """Some collections put the size line in the last comment. The first row is then an entry that fits it."""
    found = re.match(r"\s*(?:%.*\n)*%+ *(\d{1,15}) +(\d{1,15}) +(\d{1,15}) *\n(\d+) (\d+)", text.head(file, reading))
    if not found:
        return None
    rows, columns, count, row, column = map(int, found.groups())
    if row > rows or column > columns or (row, column) == (rows, columns):
        return None
    return [rows, columns, count], table.rows_of(file, reading, " ")


def _dense(file: File, reading: Reading, symmetric: bool) -> Iterator[Records]:
    """Matrix Market's array: every value, column by column; of a symmetric one, from the diagonal down."""
    (rows, columns, *_), batches = size_line(file, reading, 2, "rows columns")
    if max(rows, columns) > ISOLATED_NODES:
        raise file.fault(None, f"declares {max(rows, columns):,} nodes, too many for an array. Correct its size line.")
    starts, numbers, seen = strings.starts_of(rows - np.arange(columns) * symmetric), Numbers(file, reading, []), 0
    reading.two_sided |= reading.kind == "graph" and rows != columns
    for batch in filter(len, batches):
        lines = batch.lines.repeat(batch.widths)
        values = numbers.parse(batch.fields(), lines, "a weight", signed=reading.kind == "graph")
        filled = np.flatnonzero(values)
        column = np.searchsorted(starts, seen + filled, side="right") - 1
        row, seen = seen + filled - starts[column] + column * symmetric, seen + len(values)
        reading.see_entries(row, column)
        yield Records.uniform(strings.from_integers(np.column_stack([row, column]) + 1), 2, values[filled])
    if seen != starts[-1]:
        raise file.fault(None, f"declares {starts[-1]:,} values but holds {seen:,}. It may be cut off; fetch it again.")
    if reading.kind == "graph" and not reading.two_sided:
        yield from declared_nodes(file, 1, rows, seen)


def read_ssten(file: File, reading: Reading) -> Iterator[Records]:
    (order, nodes, count), batches = size_line(file, reading, 3, "order nodes hyperedges")
    if not 2 <= order <= 64:
        raise file.fault(None, f"declares order {order}; expected 2 to 64. Correct the first line.")
    least = 1
    for indices, values in _entries(file, reading, batches, [nodes + 1] * order, count, base=0):
        least = min(least, int(indices.min(initial=1)))
        yield Records.uniform(strings.from_integers(indices), order, values)
    for batch in declared_nodes(file, least, nodes, order * count):
        yield Records(batch.names, batch.starts, np.zeros((len(batch), 1)))


def read_tns(file: File, reading: Reading) -> Iterator[Records]:
    reading.tensor = True
    batches = table.rows_of(file, reading, " ")
    first = next(batches, None)
    if first is None or first.widths[0] < 3:
        raise file.fault(None, "expected lines of two or more indices and a value. Check that it is the right file.")
    order = int(first.widths[0]) - 1
    for indices, values in _entries(file, reading, chain([first], batches), [1 << 53] * order, None, base=0):
        yield Records.uniform(strings.from_integers(np.roll(indices, -1, axis=1)), order, values)  # the head goes last


def size_line(file: File, reading: Reading, least: int, form: str) -> tuple[list[int], Iterator[Rows]]:
    """The first row's whole numbers, and the rows after it."""
    batches = table.rows_of(file, reading, " ")
    first = next(batches, None)
    if first is None:
        raise file.fault(None, "holds no records. Check that it is the right file.")
    row, line = first.row(0), int(first.lines[0])
    if not least <= len(row) <= 3 or not all(re.fullmatch(r"[0-9]{1,15}", cell) for cell in row):
        raise file.fault(line, f'expected the size line "{form}", found {shown(" ".join(row))}. See --format.')
    return [int(cell) for cell in row], chain([first.after(line)], batches)


def declared_nodes(file: File, first: int, count: int, mentions: int) -> Iterator[Records]:
    if count > mentions + ISOLATED_NODES:
        raise file.fault(None, f"declares {count:,} nodes but names at most {mentions:,}. Correct its size line.")
    for start in range(first, first + count, 16 * BATCH_ROWS):
        names = table.counted(start, min(16 * BATCH_ROWS, first + count - start))
        yield Records.uniform(names, 1)


def whole_numbers(file: File, values: Matrix, lines: Counts, low: int, high: Counts | int) -> NodeIds:
    """`values` (one row for each of `lines`) as integers from `low` up to, but without, `high`."""
    wrong = np.argwhere((values != np.floor(values)) | (values < low) | (values >= high))
    if len(wrong):
        row, column = wrong[0]
        last = np.broadcast_to(high, values.shape)[row, column] - 1
        raise file.fault(
            int(lines[row]), f"index {values[row, column]:g} is not a whole number from {low} to {last}. Correct it."
        )
    return values.astype(np.int64)


def _matrix(
    file: File, reading: Reading, batches: Iterator[Rows], shape: tuple[int, int], count: int, base: int
) -> Iterator[Records]:
    graph = reading.kind == "graph"
    reading.two_sided |= graph and shape[0] != shape[1]
    for indices, values in _entries(file, reading, batches, [base + size for size in shape], count, base):
        reading.see_entries(*indices.T)
        yield Records.uniform(strings.from_integers(indices), 2, values)
    if graph and not reading.two_sided:
        yield from declared_nodes(file, base, shape[0], 2 * count)


def _entries(
    file: File, reading: Reading, batches: Iterator[Rows], ends: list[int], count: int | None, base: int
) -> Iterator[tuple[Members, Matrix | None]]:
    """Checked indices and values. An entry of zero is no entry."""
    numbers, order, seen, width = Numbers(file, reading, []), len(ends), 0, 0
    for rows in filter(len, batches):
        width = width or min(max(int(rows.widths[0]), order), order + 1)
        odd = np.flatnonzero(rows.widths != width)
        if len(odd):
            found = shown(" ".join(rows.row(odd[0])))
            raise file.fault(int(rows.lines[odd[0]]), f"expected {width} fields, found {found}. Correct the line.")
        places = numbers.parse(rows.columns(list(range(order))), rows.lines, "an index")
        indices = whole_numbers(file, places, rows.lines, base, np.array(ends))
        seen += len(rows)
        if width == order:
            yield indices, None
        else:
            values = numbers.parse(rows.columns([order]), rows.lines, "a weight", signed=reading.kind == "graph")
            yield indices[values[:, 0] != 0], values[values[:, 0] != 0]
    if count is not None and seen != count:
        raise file.fault(None, f"declares {count:,} entries but holds {seen:,}. It may be cut off; fetch it again.")
