"""Kernels that stand a seeded 63-bit hash in for each name, and prove that no two names share one."""

import numpy as np

from motifold.engine.hashing import mix
from motifold.engine.sorting import DIGIT_BITS, order_of
from motifold_storage.arrays import Bytes, Hashes, Indices, NodeIds, Offsets, inlined, kernel, prefetch

HASH_BITS = 63
AHEAD = 12  # steps that cover the latency of main memory
CELL_NAMES = 4  # on average; the index then takes a byte a node for its cells, and two for its tags
SCANNED = 16  # hardly a cell has more names


@kernel
def hash_names(offsets: Offsets, data: Bytes, salt: int) -> Hashes:
    hashes = np.empty(len(offsets) - 1, np.int64)
    for i in range(len(hashes)):
        state, word, filled = salt + offsets[i + 1] - offsets[i], 0, 0
        state = mix(state)
        for at in range(offsets[i], offsets[i + 1]):
            word = word << 8 | np.int64(data[at])  # type: ignore[assignment]
            filled += 1
            if filled == 8:
                state, word, filled = mix(state ^ word), 0, 0
        hashes[i] = mix(state ^ word) & 0x7FFFFFFFFFFFFFFF
    return hashes


@inlined
def _same(offsets: Offsets, data: Bytes, i: int, j: int) -> bool:
    length = offsets[i + 1] - offsets[i]
    same = length == offsets[j + 1] - offsets[j]
    for k in range(length if same else 0):
        same &= data[offsets[i] + k] == data[offsets[j] + k]
    return bool(same)


@kernel
def first_occurrences(hashes: Hashes, offsets: Offsets, data: Bytes) -> tuple[Indices, bool]:
    """Where each distinct name first occurs, and whether two different names had the same hash."""
    size = 2
    while size < 2 * len(hashes):
        size *= 2
    table, twin = np.full(size, -1, np.int32), np.empty(len(hashes), np.int32)
    firsts, count, last = np.empty(len(hashes), np.int32), 0, len(hashes) - 1
    for i in range(len(hashes)):
        prefetch(table, hashes[min(i + 2 * AHEAD, last)] & (size - 1))
        prefetch(hashes, table[hashes[min(i + AHEAD, last)] & (size - 1)])
        slot = hashes[i] & (size - 1)
        while table[slot] >= 0 and hashes[table[slot]] != hashes[i]:
            slot = (slot + 1) & (size - 1)
        firsts[count] = i
        count += table[slot] < 0
        table[slot] = twin[i] = i if table[slot] < 0 else table[slot]
    clash = False
    for i in range(len(hashes)):
        prefetch(offsets, twin[min(i + 2 * AHEAD, last)])
        prefetch(data, offsets[twin[min(i + AHEAD, last)]])
        clash |= not _same(offsets, data, i, twin[i])
    return firsts[:count], clash


@inlined
def _range_of(value: int, ranges: int) -> int:
    return ((value >> 32) * ranges) >> (HASH_BITS - 32)


@kernel
def ranges_of(hashes: Hashes, ranges: int) -> Indices:
    """Which of `ranges` equal ranges each hash lies in."""
    out = np.empty(len(hashes), np.int32)
    for i in range(len(hashes)):
        out[i] = _range_of(hashes[i], ranges)
    return out


@inlined
def _cell_of(value: int, buckets: int, names: int) -> int:
    """The cell of a hash within its bucket, which has so many names. Cells are equal ranges of hashes."""
    return ((((value >> 32) * buckets) & 0x7FFFFFFF) * (names // CELL_NAMES + 1)) >> (HASH_BITS - 32)


@kernel
def index_of(hashes: Hashes, buckets: int) -> tuple[Offsets, Hashes, Indices]:
    """For one bucket's ascending hashes: where each cell starts, each hash's tag, and the places of the twins.

    A tag is the low 16 bits of a hash. Twins share a cell and a tag, which one name in 16,000 does.
    """
    starts, tags = np.zeros(len(hashes) // CELL_NAMES + 2, np.int32), np.empty(len(hashes), np.uint16)
    for i in range(len(hashes)):
        starts[_cell_of(hashes[i], buckets, len(hashes)) + 1] += 1
        tags[i] = hashes[i] & 0xFFFF
    twins, count = np.empty(len(hashes), np.int64), 0
    for cell in range(len(starts) - 1):
        starts[cell + 1] += starts[cell]
        for i in range(starts[cell], starts[cell + 1]):
            alike = 0
            for j in range(starts[cell], starts[cell + 1]):
                alike += tags[i] == tags[j]
            twins[count] = i
            count += alike > 1
    return starts, tags, twins[:count]


@kernel
def ranks_of(wanted: Hashes, firsts: Offsets, starts: Offsets, tags: Hashes) -> NodeIds:
    """The rank of each hash, which must be among the indexed ones, or -1 for a twin.

    `starts` and `tags` are those of all buckets, end to end, and bucket b has the ranks from `firsts[b]`.
    """
    buckets, first_cells = len(firsts) - 1, np.zeros(len(firsts), np.int64)
    for b in range(buckets):
        first_cells[b + 1] = first_cells[b] + (firsts[b + 1] - firsts[b]) // CELL_NAMES + 2
    ranks, sizes = np.empty(len(wanted), np.int32), np.empty(len(wanted), np.int32)
    for i in range(len(wanted)):  # a loop of its own, so that the cache misses overlap
        b = _range_of(wanted[i], buckets)
        cell = first_cells[b] + _cell_of(wanted[i], buckets, firsts[b + 1] - firsts[b])
        ranks[i], sizes[i] = firsts[b] + starts[cell], starts[cell + 1] - starts[cell]
    for i in range(len(wanted)):
        prefetch(tags, ranks[min(i + AHEAD, len(wanted) - 1)])
        first, size, tag, matches, total = np.uint64(ranks[i]), sizes[i], wanted[i] & 0xFFFF, 0, 0
        if size <= SCANNED and ranks[i] + SCANNED <= len(tags):
            for k in range(SCANNED):  # a fixed length, so that there is no branch to mispredict
                match = (tags[first + np.uint64(k)] == tag) & (k < size)
                matches, total = matches + match, total + match * k
        else:
            for k in range(size):
                match = tags[first + np.uint64(k)] == tag
                matches, total = matches + match, total + match * k
        ranks[i] = ranks[i] + total if matches == 1 else -1
    return ranks


def locate(hashes: Hashes, wanted: Hashes) -> Indices:
    """The place of each wanted hash among the ascending ones, or -1."""
    if not len(hashes):
        return np.full(len(wanted), -1)
    order = order_of(wanted, HASH_BITS - DIGIT_BITS)  # roughly in order, the searches stay in the cache
    found = np.empty(len(wanted), np.int64)
    found[order] = np.minimum(np.searchsorted(hashes, wanted[order]), len(hashes) - 1)
    return np.where(hashes[found] == wanted, found, -1)
