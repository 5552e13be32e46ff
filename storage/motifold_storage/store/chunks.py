"""Zarr v3 chunks and metadata, with a recorded checksum for each.

The bytes are written through numcodecs and fsspec, not through `zarr.Array`: a job makes thousands of small arrays,
and `zarr` reads a missing chunk as zeros. `benchmarks/spine.py` times both ways; the tests read every array back
with `zarr` itself.
"""

import itertools
import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import xxhash
from numcodecs import blosc

from motifold_storage.arrays import Array, kernel
from motifold_storage.errors import DamageError, StoreError
from motifold_storage.overlapping import Overlapping
from motifold_storage.store.copies import COPIES
from motifold_storage.store.location import Location
from motifold_storage.strings import Strings, cut_out, join, split

Json = dict[str, Any]

BLOSC_LEVEL = 3  # LZ4 packs adjacency data no better at higher levels
BLOSC_LIMIT = blosc.MAX_BUFFERSIZE  # a few bytes short of 2 GiB
SPLIT_BYTES = 1 << 26  # the chunks of an array beyond that limit; each is copied once as it is read or written

MISMATCH = "damaged (its checksum is not the recorded one)"
REBUILD_ADVICE = ". Run the job that made it again, which rebuilds it."


@Overlapping
@contextmanager
def _one_blosc_thread() -> Iterator[None]:
    """Blosc's threads write their pieces in any order, and a task that runs twice must write the same bytes."""
    before, blosc.use_threads = blosc.use_threads, False
    try:
        yield
    finally:
        blosc.use_threads = before


def checksum(data: bytes | memoryview) -> str:
    return xxhash.xxh3_64_hexdigest(data)


def damaged(where: Location, fault: str) -> StoreError:
    return DamageError(f"{where} is {fault}{REBUILD_ADVICE}")


def chunk_shape(shape: Sequence[int], itemsize: int) -> list[int]:
    """An array's own shape, unless Blosc cannot pack it whole."""
    chunk = list(shape)
    if math.prod(chunk) * itemsize >= BLOSC_LIMIT:
        while math.prod(chunk) * itemsize > SPLIT_BYTES:
            longest = chunk.index(max(chunk))
            chunk[longest] = -(-chunk[longest] // 2)
    return chunk


def grid(shape: Sequence[int], chunk: Sequence[int]) -> Iterator[tuple[str, tuple[slice, ...]]]:
    """Each chunk's file name, and the part of the array that it holds. An empty array has none."""
    counts = [-(-size // max(step, 1)) for size, step in zip(shape, chunk, strict=True)]
    for index in itertools.product(*map(range, counts)):
        part = tuple(slice(k * step, (k + 1) * step) for k, step in zip(index, chunk, strict=True))
        yield ".".join(["c", *map(str, index)]), part


def padded(part: Array, chunk: Sequence[int]) -> Array:
    """Zarr stores the chunks at an array's edge at their full size."""
    missing = [(0, full - size) for size, full in zip(part.shape, chunk, strict=True)]
    return part if part.shape == tuple(chunk) else np.pad(part, missing)


def pack(array: Array) -> bytes:
    if array.nbytes >= BLOSC_LIMIT:  # a table's tile, whose size follows the block size
        raise StoreError(
            f"A chunk of {array.nbytes:,} bytes is beyond the 2 GiB that Blosc can pack. Give a --memory-limit below "
            "1GB, which makes smaller blocks, or shorten the nodes' names if they are very long."
        )
    flat = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
    with _one_blosc_thread():
        return bytes(blosc.compress(flat, b"lz4", BLOSC_LEVEL, blosc.SHUFFLE, typesize=array.itemsize))


def unpack(data: bytes, dtype: str, shape: list[int]) -> Array:
    array = np.empty(shape, dtype)
    with _one_blosc_thread():
        blosc.decompress(data, array.reshape(-1).view(np.uint8))
    return array


def read_checked(where: Location, expected: str, start: int | None = None, end: int | None = None) -> bytes:
    """Bytes with that checksum, which for an object store may come from a copy on this machine."""
    if where.local:
        return read_from_store(where, expected, start, end)
    if (data := COPIES.find(expected)) is None or checksum(data) != expected:
        data = read_from_store(where, expected, start, end)
    COPIES.keep(expected, data)
    return data


def write_chunk(where: Location, data: bytes) -> str:
    """Gives the checksum."""
    where.write(data)
    found = checksum(data)
    if not where.local:
        COPIES.keep(found, data)
    return found


def read_from_store(where: Location, expected: str, start: int | None = None, end: int | None = None) -> bytes:
    data = where.read(start, end)
    if data is None:
        raise damaged(where, "missing")
    if checksum(data) != expected:
        raise damaged(where, MISMATCH)
    return data


def array_metadata(shape: list[int], chunks: list[int], dtype: str, dimensions: list[str]) -> Json:
    """xarray opens only arrays whose dimensions have names, and in one group a name must have one length."""
    text = dtype == "string"
    layout = (
        {"name": "vlen-utf8", "configuration": {}} if text else {"name": "bytes", "configuration": {"endian": "little"}}
    )
    size = 1 if text else np.dtype(dtype).itemsize
    packing = {"cname": "lz4", "clevel": BLOSC_LEVEL, "shuffle": "shuffle", "typesize": size, "blocksize": 0}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": shape,
        "data_type": dtype,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [max(c, 1) for c in chunks]}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": "" if text else False if dtype == "bool" else 0,
        "codecs": [layout, {"name": "blosc", "configuration": packing}],
        "dimension_names": dimensions,
    }


def to_json(value: Any) -> bytes:
    return json.dumps(value, default=lambda item: item.tolist()).encode()


def write_marker(where: Location, attributes: Json) -> Json:
    """Gives the marker as it will be read."""
    line, marker = sealed(attributes)
    where.write(line)
    return marker


def read_marker(where: Location) -> Json | None:
    return unsealed(where.read() or b"")


def sealed(attributes: Json) -> tuple[bytes, Json]:
    """A group's metadata, and what it holds. It has its own checksum, so a torn or edited marker counts for nothing."""
    plain = json.loads(to_json(attributes))
    checked = plain | {"checksum": checksum(to_json(plain))}
    return to_json({"zarr_format": 3, "node_type": "group", "attributes": checked}), plain


def unsealed(data: bytes) -> Json | None:
    try:
        attributes: Json = json.loads(data)["attributes"]
        return attributes if attributes.pop("checksum") == checksum(to_json(attributes)) else None
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


def strings_to_bytes(column: Strings, count: int) -> Array:
    """The vlen-utf8 encoding of a chunk of `count` strings, padded with empty ones."""
    return _length_prefixed(*split(column), count)


def strings_from_bytes(raw: Array) -> Strings:
    return join(*cut_out(raw, *_spans(raw)))


@kernel
def _length_prefixed(offsets: Array, data: Array, count: int) -> Array:
    out = np.zeros(4 + 4 * count + len(data), np.uint8)
    for b in range(4):
        out[b] = (count >> 8 * b) & 255
    for i in range(len(offsets) - 1):
        at, length = 4 + 4 * i + offsets[i], offsets[i + 1] - offsets[i]
        for b in range(4):
            out[at + b] = (length >> 8 * b) & 255
        for j in range(length):
            out[at + 4 + j] = data[offsets[i] + j]
    return out


@kernel
def _spans(raw: Array) -> tuple[Array, Array]:
    count = raw[0] | raw[1] << 8 | raw[2] << 16 | raw[3] << 24
    begins, ends = np.empty(count, np.int64), np.empty(count, np.int64)
    at = 4
    for i in range(count):
        begins[i] = at + 4
        at += 4 + np.int64(raw[at] | raw[at + 1] << 8 | raw[at + 2] << 16 | raw[at + 3] << 24)  # type: ignore[assignment]
        ends[i] = at
    return begins, ends
