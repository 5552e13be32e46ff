"""Sorting arcs into blocks of rows, out of core.

An arc is one 64-bit key: row, column and two direction bits. So one sort of integers does the work.
"""

import numpy as np

from motifold.engine.run import Block
from motifold.engine.shuffle import deal
from motifold.engine.sorting import order_of, sorted_keys
from motifold_storage.arrays import Array, Codes, Indices, Keys, NodeIds, Offsets, kernel
from motifold_storage.store.stage import Arrays, Stage

ROW_SHIFT, COLUMN_SHIFT = 33, 2
HOME_TABLE = 1 << 13  # entries, which fit the first-level cache


@kernel
def pack(rows: NodeIds, columns: NodeIds, direction: Codes) -> Keys:
    keys = np.empty(len(rows), np.uint64)
    for i in range(len(rows)):
        keys[i] = np.int64(rows[i]) << ROW_SHIFT | np.int64(columns[i]) << COLUMN_SHIFT | np.int64(direction[i])
    return keys


def deal_arcs(keys: Keys, values: dict[str, Array], bounds: list[int]) -> list[Arrays]:
    return deal(_homes(keys, np.array(bounds)), len(bounds) - 1, key=keys, **values)


@kernel
def _homes(keys: Keys, bounds: Offsets) -> Indices:
    """The block of each arc's row. A table by the row's high bits nearly always has the answer, with no search."""
    shift = 0
    while bounds[-1] >> shift > HOME_TABLE:
        shift += 1
    table, block = np.empty((bounds[-1] >> shift) + 1, np.int32), 0
    for cell in range(len(table)):
        while block < len(bounds) - 2 and bounds[block + 1] <= cell << shift:
            block += 1
        table[cell] = block
    homes = np.empty(len(keys), np.int32)
    for i in range(len(keys)):
        row = np.int64(keys[i] >> np.uint64(ROW_SHIFT))
        block = table[row >> shift]
        while bounds[block + 1] <= row:
            block += 1
        homes[i] = block
    return homes


def merge_arcs(block: int, dealt: Stage, senders: int, bounds: list[int]) -> Block:
    """One block of rows. Repeats of an arc join their directions and keep the largest weight."""
    return merged(dealt.read_parts(range(senders), block), bounds[block], bounds[block + 1], np.maximum)


def merged(columns: dict[str, Array], first: int, end: int, combine: np.ufunc) -> Block:
    columns = _sorted(columns)
    indptr, indices, direction, firsts = _rows(columns.pop("key"), first, end - first)
    values = {name: combine.reduceat(column, firsts) if len(firsts) else column for name, column in columns.items()}
    return Block({"indptr": indptr, "indices": indices, "direction": direction} | values, {"arcs": len(indices)})


def _sorted(columns: dict[str, Array]) -> dict[str, Array]:
    if len(columns) == 1:
        return {"key": sorted_keys(columns["key"], COLUMN_SHIFT)}
    order = order_of(columns["key"], COLUMN_SHIFT)
    return {name: column[order] for name, column in columns.items()}


@kernel
def _rows(keys: Keys, first_row: int, rows: int) -> tuple[Offsets, NodeIds, Codes, Indices]:
    indptr = np.zeros(rows + 1, np.int64)
    indices, firsts = np.empty(len(keys), np.int32), np.empty(len(keys), np.int32)
    direction = np.zeros(len(keys), np.uint8)
    count, previous = 0, -1
    for i in range(len(keys)):
        arc = np.int64(keys[i] >> np.uint64(COLUMN_SHIFT))
        if arc != previous:
            indptr[(arc >> 31) - first_row + 1] += 1
            indices[count], firsts[count] = arc & 0x7FFFFFFF, i
            count, previous = count + 1, arc  # type: ignore[assignment]
        direction[count - 1] |= np.int64(keys[i]) & 3
    for row in range(rows):
        indptr[row + 1] += indptr[row]
    return indptr, indices[:count], direction[:count], firsts[:count]
