"""A stage: one step's output, as a Zarr group of blocks.

A block is a group of arrays, each a single chunk unless it reaches 2 GiB. Its metadata is written last and holds the
chunks' checksums, so it is also the marker that the block is done. The stage's own metadata is the marker that all
its blocks are.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from motifold_storage.arrays import Array
from motifold_storage.errors import DamageError
from motifold_storage.store import chunks
from motifold_storage.store.cache import CACHE
from motifold_storage.store.chunks import Json
from motifold_storage.store.location import Location

Name = str | int
Arrays = Mapping[str, Array]

MARKER = "zarr.json"
TILE_MARKER = ".done"
SCRATCH = "scratch"


@dataclass(frozen=True)
class Stage:
    """A handle that is cheap to send to a worker. `key` stands for the parameters and the inputs' content."""

    root: Location
    path: str
    key: str

    @property
    def location(self) -> Location:
        return self.root / self.path

    def scratch(self, name: str) -> "Stage":
        """A place for working data, which outlives an interruption but not the stage's end."""
        inside = self.path.startswith(SCRATCH)
        return Stage(self.root, f"{self.path if inside else f'{SCRATCH}/{self.path}'}/{name}", self.key)

    def clear(self) -> None:
        self.location.remove()

    def write(self, block: Name, arrays: Arrays, info: Json | None = None) -> None:
        fields, files = {}, {}
        for field, array in arrays.items():
            shape, chunk = list(array.shape), chunks.chunk_shape(array.shape, array.itemsize)
            fields[field] = [array.dtype.name, shape] + [chunk] * (chunk != shape)
            for name, part in chunks.grid(shape, chunk):
                files[f"{field}/{name}"] = chunks.pack(chunks.padded(array[part], chunk))
            if not self.path.startswith(SCRATCH):
                dimensions = [f"{field}_{axis}" for axis in range(array.ndim)]
                metadata = chunks.array_metadata(shape, chunk, array.dtype.name, dimensions)
                files[f"{field}/{MARKER}"] = chunks.to_json(metadata)
        self.commit(f"{block}/{MARKER}", files, {"fields": fields, "info": info or {}})

    def commit(self, marker: str, files: Mapping[str, bytes], attributes: Json) -> None:
        """Write files beside a marker, then the marker."""
        folder = self.location / marker.rpartition("/")[0]
        for name, data in files.items():
            (folder / name).write(data)
        sums = {name: chunks.checksum(data) for name, data in files.items()}
        chunks.write_marker(self.location / marker, {"key": self.key, "files": sums} | attributes)

    def marker(self, name: str) -> Json:
        found = chunks.read_marker(self.location / name)
        if found is None or found.get("key") != self.key:
            raise chunks.damaged(self.location / name, "missing or damaged")
        return found

    def read(self, block: Name, *fields: str) -> list[Array]:
        """Arrays of one block. They may be shared through the cache: copy before changing one."""
        marker = self.marker(f"{block}/{MARKER}")
        return [self._field(block, marker, field) for field in fields]

    def array(self, block: Name, field: str) -> Array:
        return self.read(block, field)[0]

    def read_all(self, block: Name) -> dict[str, Array]:
        """Every array of one block, as the caller's own."""
        marker = self.marker(f"{block}/{MARKER}")
        return {field: self._field(block, marker, field, cached=False) for field in marker["fields"]}

    def _field(self, block: Name, marker: Json, field: str, cached: bool = True) -> Array:
        dtype, shape, *split = marker["fields"][field]
        if 0 in shape:
            return np.empty(shape, dtype)
        chunk = split[0] if split else shape
        parts = {f"{field}/{name}": part for name, part in chunks.grid(shape, chunk)}

        def unpacked(name: str) -> Array:
            data = chunks.read_checked(self.location / f"{block}/{name}", marker["files"][name])
            return chunks.unpack(data, dtype, chunk)

        def load() -> Array:
            if not split:
                return unpacked(*parts)
            whole = np.empty(shape, dtype)
            for name, part in parts.items():
                whole[part] = unpacked(name)[tuple(map(slice, whole[part].shape))]
            return whole

        key = (*(marker["files"][name] for name in parts), dtype, *shape)
        return CACHE.get(key, load) if cached else CACHE.count(load())

    def done(self, block: Name) -> Json | None:
        """The block's info if it was finished and is whole, else None."""
        name = f"{block}/{MARKER}"
        return None if self.faults(name) else dict(self.marker(name)["info"])

    def faults(self, marker: str) -> list[str]:
        """One message for each missing or damaged file among those that a marker vouches for."""
        try:
            files = self.marker(marker)["files"]
        except DamageError as error:
            return [str(error)]
        found = []
        for name, expected in files.items():
            try:
                chunks.read_checked(self.location / marker.rpartition("/")[0] / name, expected)
            except DamageError as error:
                found.append(str(error))
        return found

    def write_parts(self, block: Name, parts: Sequence[Arrays]) -> None:
        """One side of a shuffle: part p is for reducer p, who reads its own byte range of a single file."""
        pieces, index, at = [], [], 0
        for part in parts:
            data = b"".join(np.ascontiguousarray(array).tobytes() for array in part.values())
            index.append([at, at + len(data), chunks.checksum(data), [len(array) for array in part.values()]])
            pieces.append(data)
            at += len(data)
        fields = {field: [array.dtype.name, array.shape[1:]] for field, array in parts[0].items()}
        self.commit(f"{block}/{MARKER}", {"parts": b"".join(pieces)}, {"fields": fields, "parts": index, "info": {}})

    def read_parts(self, blocks: Sequence[Name], part: int) -> dict[str, Array]:
        """The other side of a shuffle: one part of every block, joined field by field."""
        columns: dict[str, list[Array]] = {}
        for block in blocks:
            marker = self.marker(f"{block}/{MARKER}")
            start, end, expected, lengths = marker["parts"][part]
            data = chunks.read_checked(self.location / f"{block}/parts", expected, start, end) if end > start else b""
            at = 0
            for (field, (dtype, tail)), length in zip(marker["fields"].items(), lengths, strict=True):
                array = np.frombuffer(data, dtype, length * int(np.prod(tail)), at).reshape(length, *tail)
                columns.setdefault(field, []).append(array)
                at += array.nbytes
        return {field: CACHE.count(np.concatenate(pieces)) for field, pieces in columns.items()}

    def begin(self) -> None:
        """Mark the stage as under way, after dropping whatever other parameters left in its place."""
        found = chunks.read_marker(self.location / MARKER)
        if found is not None and found.get("key") != self.key:
            self.clear()
            (self.root / SCRATCH / self.path).remove()
        chunks.write_marker(self.location / MARKER, {"key": self.key})

    def finish(self, info: Json, messages: list[tuple[str, str]]) -> None:
        blocks = [name for name in self.location.files() if _is_block_marker(name)]
        record = {"key": self.key, "blocks": blocks, "info": info, "messages": messages}
        chunks.write_marker(self.location / MARKER, record)
        (self.root / SCRATCH / self.path).remove()

    def finished(self) -> Json | None:
        """What `finish` recorded, or None."""
        found = chunks.read_marker(self.location / MARKER)
        return found if found and found.get("key") == self.key and "blocks" in found else None

    @property
    def info(self) -> dict[str, Any]:
        found = self.finished()
        if found is None:
            raise chunks.damaged(self.location / MARKER, "missing or damaged")
        return dict(found["info"])

    def copy_block(self, marker: str, source: "Stage") -> None:
        attributes = source.marker(marker)
        folder = source.location / marker.rpartition("/")[0]
        files = {name: chunks.read_checked(folder / name, known) for name, known in attributes.pop("files").items()}
        self.commit(marker, files, attributes | {"key": self.key})


def _is_block_marker(name: str) -> bool:
    """Blocks sit directly in a stage. A table's `zarr.json` is at the same depth, but tables are named in capitals."""
    parts = name.split("/")
    return name.endswith(TILE_MARKER) or (len(parts) == 2 and parts[1] == MARKER and not parts[0][0].isupper())
