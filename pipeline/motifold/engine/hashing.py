"""Seeded hashes and random numbers for kernels: every tie in Motifold is broken by one of these."""

import numpy as np

from motifold_storage.arrays import NodeIds, Vector, inlined, kernel


@inlined
def mix(value: int) -> int:
    """The SplitMix64 finaliser, a bijection of 64-bit integers in which every bit affects every other."""
    z = np.uint64(value) + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(z ^ (z >> np.uint64(31)))  # type: ignore[return-value]


@inlined
def unit(value: int) -> float:
    """A number in (0, 1) from a hash."""
    return (((value >> 11) & 0x1FFFFFFFFFFFFF) + 0.5) * 2.0**-53


@inlined
def below(value: int, count: int) -> int:
    """An integer below `count` from the low half of a hash."""
    return ((value & 0xFFFFFFFF) * count) >> 32


@kernel
def pair_noise(first: NodeIds, second: NodeIds, salt: int) -> Vector:
    """A number in (0, 1) for each pair, the same wherever and whenever the pair comes up."""
    out = np.empty(len(first))
    for i in range(len(first)):
        out[i] = unit(mix(mix(salt ^ first[i]) ^ second[i]))
    return out
