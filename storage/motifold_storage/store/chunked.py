"""A block of long vectors, which tasks write and read a chunk at a time. `Stage.read` still gives each one whole."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from motifold_storage.arrays import Array
from motifold_storage.store import chunks
from motifold_storage.store.cache import CACHE
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import MARKER, Arrays, Stage

Checksums = dict[str, str]


@dataclass(frozen=True)
class ChunkedBlock:
    """Vectors of `rows` entries, in chunks of `height`."""

    stage: Stage
    name: str
    rows: int
    height: int

    @staticmethod
    def of(stage: Stage, name: str, rows: int, count: int) -> "ChunkedBlock":
        return ChunkedBlock(stage, name, rows, -(-rows // count))

    @staticmethod
    def open(stage: Stage, name: str, field: str) -> "ChunkedBlock":
        """The vectors that are shaped like `field`. Those that `Stage.write` stored are mostly one chunk."""
        _, shape, *split = stage.marker(f"{name}/{MARKER}")["fields"][field]
        return ChunkedBlock(stage, name, shape[0], (split[0] if split else shape)[0])

    @property
    def count(self) -> int:
        return -(-self.rows // max(self.height, 1))

    def span(self, chunk: int) -> slice:
        return slice(chunk * self.height, min((chunk + 1) * self.height, self.rows))

    def write_chunk(self, chunk: int, arrays: Arrays) -> Checksums:
        sums = {}
        for field, array in arrays.items():
            name, data = f"{field}/c.{chunk}", chunks.pack(chunks.padded(array, [self.height]))
            sums[name] = chunks.write_chunk(self.stage.location / self.name / name, data)
        return sums

    def finish(
        self,
        written: Iterable[Checksums],
        dtypes: Mapping[str, str],
        short: Arrays | None = None,
        info: Json | None = None,
    ) -> None:
        """Mark the block as done, once all its chunks are written. It may have `short` vectors beside the long ones."""
        fields = {field: (dtype, [self.rows], [self.height]) for field, dtype in dtypes.items()}
        files = {}
        for field, array in (short or {}).items():
            fields[field], files[f"{field}/c.0"] = (array.dtype.name, [len(array)], [len(array)]), chunks.pack(array)
        for field, (dtype, shape, chunk) in [] if self.stage.is_scratch else fields.items():
            files[f"{field}/{MARKER}"] = chunks.to_json(chunks.array_metadata(shape, chunk, dtype, [f"{field}_0"]))
        sums = {name: checksum for some in written for name, checksum in some.items()}
        sums |= {name: chunks.checksum(data) for name, data in files.items()}
        self.stage.commit(f"{self.name}/{MARKER}", files, {"files": sums, "fields": fields, "info": info or {}})

    def read(self, field: str, start: int, end: int, *, cached: bool = True) -> Array:
        """A range of one vector. If `cached`, it may be shared: copy before changing it."""
        if self.count <= 1:
            whole = self.stage.array(self.name, field) if cached else self.stage.column([self.name], field)[0]
            return whole if end - start == self.rows else whole[start:end]
        marker = self.stage.marker(f"{self.name}/{MARKER}")
        dtype = marker["fields"][field][0]

        def piece(chunk: int) -> Array:
            expected, first = marker["files"][f"{field}/c.{chunk}"], chunk * self.height
            load = partial(self._load, f"{field}/c.{chunk}", expected, dtype)
            values = CACHE.get((expected, dtype, self.height), load) if cached else CACHE.count(load())
            return values[max(start - first, 0) : end - first]

        pieces = self.stage.root.each(piece, range(start // self.height, -(-end // self.height)))
        return pieces[0] if len(pieces) == 1 else np.concatenate([np.empty(0, dtype), *pieces])

    def _load(self, name: str, expected: str, dtype: str) -> Array:
        data = chunks.read_checked(self.stage.location / f"{self.name}/{name}", expected)
        return chunks.unpack(data, dtype, [self.height])


def range_of_blocks(stage: Stage, firsts: list[int], field: str, span: slice) -> Array:
    """A range of the vector whose entries `firsts[b]:firsts[b + 1]` are a field of a stage's block b."""
    low, high = np.searchsorted(firsts, span.start, "right") - 1, np.searchsorted(firsts, span.stop)
    return np.concatenate(stage.column(range(low, high), field))[span.start - firsts[low] : span.stop - firsts[low]]
