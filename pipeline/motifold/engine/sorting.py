"""Sorting large arrays of integers.

NumPy's sort takes 15 ns a key on some processors and 90 on others (its AVX-512 path on AMD's Zen 4). A radix sort over
only the bits that vary takes about 15 on all, and is stable.
"""

import numpy as np

from motifold_storage.arrays import Counts, Indices, Keys, kernel

DIGIT_BITS = 11  # 2,048 write positions still fit the first-level cache


def sorted_keys(keys: Keys, ignored_bits: int = 0) -> Keys:
    """Non-negative 64-bit keys in order of all but their lowest `ignored_bits`. The argument is used up."""
    return _radix(keys.view(np.int64), np.empty(0, np.int32), ignored_bits)[0].view(keys.dtype)


def order_of(keys: Keys, ignored_bits: int = 0) -> Indices:
    """The stable ascending order of non-negative integers."""
    return _radix(keys.astype(np.int64), np.arange(len(keys), dtype=np.int32), ignored_bits)[1]


def descending(values: Counts) -> Indices:
    """The stable descending order of counts."""
    return order_of(values.max(initial=0) - values)


def distinct_keys(keys: Keys) -> Keys:
    keys = sorted_keys(keys)
    return keys[np.append(True, keys[1:] != keys[:-1])] if len(keys) else keys


@kernel
def _radix(keys: Keys, order: Indices, shift: int) -> tuple[Keys, Indices]:
    varying = 0
    for key in keys:
        varying |= key ^ keys[0]
    other_keys, other_order = np.empty_like(keys), np.empty_like(order)
    mask = (1 << DIGIT_BITS) - 1
    while shift < 64:
        if not varying >> shift & 1:
            shift += 1
            continue
        mask &= (1 << 64 - shift) - 1 if shift > 64 - DIGIT_BITS else mask
        starts = np.zeros(mask + 2, np.int64)
        for key in keys:
            starts[(key >> shift & mask) + 1] += 1
        for digit in range(mask):
            starts[digit + 1] += starts[digit]
        for i in range(len(keys)):
            at = starts[keys[i] >> shift & mask]
            starts[keys[i] >> shift & mask] = at + 1
            other_keys[at] = keys[i]
            if len(order):
                other_order[at] = order[i]
        keys, other_keys, order, other_order = other_keys, keys, other_order, order
        shift += DIGIT_BITS
    return keys, order
