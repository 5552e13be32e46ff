"""Columns of names: Arrow string arrays, and the offsets and bytes that kernels see."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifold_storage.arrays import Array, Bytes, Counts, Indices, Mask, Offsets, Vector, kernel

Strings: TypeAlias = Any  # a pyarrow.LargeStringArray; pyarrow carries no types


def strings(values: Iterable[str]) -> Strings:
    texts = [value.encode("utf-8", "backslashreplace") for value in values]
    return join(starts_of(np.array([len(t) for t in texts], np.int64)), np.frombuffer(b"".join(texts), np.uint8))


def join(offsets: Offsets, data: Bytes) -> Strings:
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(data))


def split(column: Strings) -> tuple[Offsets, Bytes]:
    """Offsets from zero, and the bytes that they cover."""
    if not len(column):
        return np.zeros(1, np.int64), np.zeros(0, np.uint8)
    _, offsets, data = column.buffers()
    bounds = np.frombuffer(offsets, np.int64)[column.offset : column.offset + len(column) + 1]
    return bounds - bounds[0], np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]].copy()


def starts_of(lengths: Counts | Mask) -> Offsets:
    """Where each of a run of pieces starts, and where the last one ends."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    starts[1:] = lengths
    return np.cumsum(starts, out=starts)  # in place, as a sum that must also widen its input is much slower


def take(column: Strings, which: Indices) -> Strings:
    offsets, data = split(column)
    return join(*cut_out(data, offsets[:-1][which], offsets[1:][which]))


def concatenate(columns: list[Strings]) -> Strings:
    return pa.concat_arrays(columns) if columns else strings([])


@kernel
def cut_out(data: Array, begins: Indices, ends: Indices) -> tuple[Offsets, Array]:
    """The given spans of `data`, end to end."""
    offsets = np.zeros(len(begins) + 1, np.int64)
    for i in range(len(begins)):
        offsets[i + 1] = offsets[i] + ends[i] - begins[i]
    out = np.empty(offsets[-1], data.dtype)
    for i in range(len(begins)):
        for j in range(ends[i] - begins[i]):
            out[offsets[i] + j] = data[begins[i] + j]
    return offsets, out


def from_integers(values: Counts | Vector) -> Strings:
    return pa.array(values.reshape(-1)).cast(pa.large_string())


def prefixed(prefix: str | Strings, column: Strings) -> Strings:
    """Each name after a prefix: one for all, or a column of them."""
    first = pa.scalar(prefix, pa.large_string()) if isinstance(prefix, str) else prefix
    return pc.binary_join_element_wise(first, column, pa.scalar("", pa.large_string()))
