"""Kernels that stand a seeded 63-bit hash in for each name, and prove that no two names share one."""

import numpy as np

from motifold.engine.hashing import mix
from motifold_storage.arrays import Array, inlined, kernel, prefetch

HASH_BITS = 63
AHEAD = 12  # steps that cover the latency of main memory


@kernel
def hash_names(offsets: Array, data: Array, salt: int) -> Array:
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
def _same(offsets: Array, data: Array, i: int, j: int) -> bool:
    length = offsets[i + 1] - offsets[i]
    same = length == offsets[j + 1] - offsets[j]
    for k in range(length if same else 0):
        same &= data[offsets[i] + k] == data[offsets[j] + k]
    return bool(same)


@kernel
def first_occurrences(hashes: Array, offsets: Array, data: Array) -> tuple[Array, bool]:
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
def ranges_of(hashes: Array, ranges: int) -> Array:
    """Which of `ranges` equal ranges each hash lies in."""
    out = np.empty(len(hashes), np.int32)
    for i in range(len(hashes)):
        out[i] = _range_of(hashes[i], ranges)
    return out


def directory_of(hashes: Array) -> Array:
    """Where each small range of sorted hashes starts, so that a search takes a step or two."""
    ranges = len(hashes) // 2 + 1
    directory = np.zeros(ranges + 1, np.int32)
    np.cumsum(np.bincount(ranges_of(hashes, ranges), minlength=ranges), out=directory[1:])
    return directory


@kernel
def locate(hashes: Array, directory: Array, wanted: Array) -> Array:
    """The place of each wanted hash among the sorted ones, or -1."""
    found = np.empty(len(wanted), np.int32)
    for i in range(len(wanted)):  # a loop of its own, so that the cache misses overlap
        found[i] = directory[_range_of(wanted[i], len(directory) - 1)]
    for i in range(len(wanted)):
        prefetch(hashes, found[min(i + AHEAD, len(wanted) - 1)])
        at = found[i]
        while at < len(hashes) and hashes[at] < wanted[i]:
            at += 1
        found[i] = at if at < len(hashes) and hashes[at] == wanted[i] else -1
    return found
