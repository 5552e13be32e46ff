"""The arcs between two nodes, packed into one integer.

An entry of a row has two slots, and a slot holds one arc: its kind, and how crowded that kind is at each of its two
ends. A reciprocal pair fills both slots. Of three or more typed arcs, the two rarest stand for the pair.

    bits 0-15: kind + 1, or 0 if empty    bits 16-22: crowding at the row's node    bits 23-29: at the neighbour
"""

import numpy as np

from motifold_storage.arrays import Codes, Entries, Vector, inlined, kernel

SLOT_BITS, NEAR_SHIFT, FAR_SHIFT = 32, 16, 23
KIND_MASK, LEVEL_MASK = 0xFFFF, 0x7F
MOST_KINDS = KIND_MASK - 1
LEVELS_PER_DOUBLING, UNCROWDED = 4, 32  # crowding is stored as a level on a logarithmic scale
PLAIN = 1 | UNCROWDED << NEAR_SHIFT | UNCROWDED << FAR_SHIFT  # the entry of a network with one kind of arc
# For the sum of two levels, one over the geometric mean of their crowdings.
ROOM = np.exp2((UNCROWDED - np.arange(2 * LEVEL_MASK + 1) / 2) / LEVELS_PER_DOUBLING).astype(np.float32)


@inlined
def kind_in(slot: int) -> int:
    """The kind in the low bits, or -1."""
    return (slot & KIND_MASK) - 1


@inlined
def room_in(slot: int, both_ends: bool) -> float:
    """One over the crowding: at the row's node, or as the geometric mean of both ends."""
    near = slot >> NEAR_SHIFT & LEVEL_MASK
    return ROOM[near + (slot >> FAR_SHIFT & LEVEL_MASK if both_ends else near)]  # type: ignore[no-any-return]


def halves(entries: Entries) -> Entries:
    """The entries as rows of two slots."""
    return entries.view(np.int32).reshape(-1, 2)


def kinds_of(entries: Entries) -> Codes:
    """Each entry's two kinds, with -1 for an empty slot."""
    return np.asarray((halves(entries) & KIND_MASK) - 1)


def packed(kinds: Codes, near: Codes, far: Codes) -> Entries:
    """Entries from rows of two kinds and their levels of crowding."""
    slots = np.where(kinds >= 0, kinds + 1 | near << NEAR_SHIFT | far << FAR_SHIFT, 0)
    return np.asarray(np.ascontiguousarray(slots, np.int32).view(np.int64).reshape(-1))


def level_of(crowding: Vector) -> Codes:
    return np.asarray(np.rint(UNCROWDED + LEVELS_PER_DOUBLING * np.log2(crowding)).clip(0, LEVEL_MASK), np.int32)


@kernel
def reversed_entries(entries: Entries, directed: bool) -> Entries:
    """The same arcs as their other ends see them."""
    turned = np.zeros_like(entries)
    for at in range(len(entries)):
        for shift in range(0, 64, SLOT_BITS):
            slot = entries[at] >> shift
            if kind_in(slot) >= 0:
                levels = (slot >> FAR_SHIFT & LEVEL_MASK) << NEAR_SHIFT | (slot >> NEAR_SHIFT & LEVEL_MASK) << FAR_SHIFT
                turned[at] |= ((kind_in(slot) ^ directed) + 1 | levels) << shift
    return turned
