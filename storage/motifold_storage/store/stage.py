"""A stage: one step's output, as a Zarr group of blocks.

A block is a group of arrays, each a single chunk unless it reaches 2 GiB. Its metadata is written last and holds the
chunks' checksums, so it is also the marker that the block is done. The stage's own metadata is the marker that all
its blocks are.

No other program reads working data, so there a block is one file, as `bundles` describes.
"""

import math
import posixpath
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from motifold_storage.arrays import Array
from motifold_storage.errors import DamageError
from motifold_storage.store import bundles, chunks, markers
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

    @property
    def is_scratch(self) -> bool:
        return self.path.startswith(SCRATCH)

    def beside(self, name: str) -> str:
        """The path of another stage of the same network: beside "a/graph", "motifs" is "a/motifs"."""
        return posixpath.join(posixpath.dirname(self.path), name)

    @property
    def is_of_b(self) -> bool:
        """Whether it belongs to the second network."""
        return self.path.startswith("b/")

    def scratch(self, name: str) -> "Stage":
        """A place for working data, which outlives an interruption but not the stage's end."""
        return Stage(self.root, f"{self.path if self.is_scratch else f'{SCRATCH}/{self.path}'}/{name}", self.key)

    @property
    def working_data(self) -> "Stage":
        """All the scratch stages of one that is not scratch itself."""
        return Stage(self.root, f"{SCRATCH}/{self.path}", self.key)

    def clear(self) -> None:
        self.location.remove()

    def remove(self, block: Name) -> None:
        """One block of working data."""
        self._file(f"{block}/{MARKER}").remove()

    def write(self, block: Name, arrays: Arrays, info: Json | None = None) -> None:
        fields, files = {}, {}
        for field, array in arrays.items():
            shape, chunk = list(array.shape), chunks.chunk_shape(array.shape, array.itemsize)
            fields[field] = [array.dtype.name, shape] + [chunk] * (chunk != shape)
            for name, part in chunks.grid(shape, chunk):
                files[f"{field}/{name}"] = chunks.pack(chunks.padded(array[part], chunk))
            if not self.is_scratch:
                dimensions = [f"{field}_{axis}" for axis in range(array.ndim)]
                metadata = chunks.array_metadata(shape, chunk, array.dtype.name, dimensions)
                files[f"{field}/{MARKER}"] = chunks.to_json(metadata)
        attributes: Json = {"fields": fields, "info": info or {}}
        if self.is_scratch:
            attributes["bundled"] = {name: number for number, name in enumerate(files)}
            self.commit(f"{block}/{MARKER}", {}, attributes, list(files.values()))
        else:
            self.commit(f"{block}/{MARKER}", files, attributes)

    def commit(self, marker: str, files: Mapping[str, bytes], attributes: Json, pieces: Sequence[bytes] = ()) -> None:
        """Write files beside a marker, then the marker. Only a block of working data can hold `pieces` itself."""
        folder, where = self.location / marker.rpartition("/")[0], self._file(marker)
        sums = folder.each(lambda name: chunks.write_chunk(folder / name, files[name]), files)
        attributes = {"key": self.key, "files": dict(zip(files, sums, strict=True))} | attributes
        if self._is_bundle(marker):
            written = bundles.write(where, attributes, pieces)
        else:
            assert not pieces
            written = chunks.write_marker(where, attributes)
        markers.note(where, self._owner(marker), written)

    def marker(self, name: str) -> Json:
        read = bundles.read_marker if self._is_bundle(name) else chunks.read_marker
        found = markers.recall(self._file(name), self._owner(name), read)
        if found is None or found.get("key") != self.key:
            raise chunks.damaged(self._file(name), "missing or damaged")
        return found

    def _is_bundle(self, marker: str) -> bool:
        return self.is_scratch and marker.endswith(f"/{MARKER}")

    def _file(self, marker: str) -> Location:
        return self.location / (marker.rpartition("/")[0] + bundles.SUFFIX if self._is_bundle(marker) else marker)

    def _owner(self, marker: str) -> markers.Owner:
        return markers.Owner(None if self.is_scratch else self.key, self.path, marker[0].isdigit())

    def read(self, block: Name, *fields: str) -> list[Array]:
        """Arrays of one block. They may be shared through the cache: copy before changing one."""
        marker = self.marker(f"{block}/{MARKER}")
        return self._fields(block, marker, fields, cached=True)

    def array(self, block: Name, field: str) -> Array:
        return self.read(block, field)[0]

    def read_all(self, block: Name) -> dict[str, Array]:
        """Every array of one block, as the caller's own."""
        marker = self.marker(f"{block}/{MARKER}")
        return dict(zip(marker["fields"], self._fields(block, marker, marker["fields"], cached=False), strict=True))

    def column(self, blocks: Sequence[Name], field: str) -> list[Array]:
        """One array of several blocks, as the caller's own."""
        found = self.root.each(lambda block: self._load(block, self.marker(f"{block}/{MARKER}"), field), blocks)
        return [CACHE.count(array) for array in found]

    def fields(self, block: Name) -> list[str]:
        return list(self.marker(f"{block}/{MARKER}")["fields"])

    def info_of(self, block: Name) -> Json:
        return dict(self.marker(f"{block}/{MARKER}")["info"])

    def _fields(self, block: Name, marker: Json, fields: Sequence[str], cached: bool) -> list[Array]:
        keys = {field: _content_of(marker, field) for field in fields}
        found = {field: CACHE.peek(key) if cached else None for field, key in keys.items()}
        missing = [field for field, array in found.items() if array is None]
        for field, array in zip(missing, self.root.each(partial(self._load, block, marker), missing), strict=True):
            found[field] = CACHE.keep(keys[field], array) if cached else CACHE.count(array)
        return cast(list[Array], [found[field] for field in fields])

    def _load(self, block: Name, marker: Json, field: str) -> Array:
        dtype, shape, *split = marker["fields"][field]
        chunk = split[0] if split else shape

        def unpacked(name: str) -> Array:
            expected = _checksum_of(marker, name)
            if "bundled" in marker:
                read = partial(bundles.read_piece, self._file(f"{block}/{MARKER}"), marker, marker["bundled"][name])
            else:
                read = partial(chunks.read_checked, self.location / f"{block}/{name}", expected)
            data = CACHE.packed(expected, read) if self.path in CACHE.packs else read()
            return chunks.unpack(data, dtype, chunk)

        parts = {f"{field}/{name}": part for name, part in chunks.grid(shape, chunk)}
        if parts and not split:
            return unpacked(*parts)
        whole = np.empty(shape, dtype)
        for name, part in parts.items():
            whole[part] = unpacked(name)[tuple(map(slice, whole[part].shape))]
        return whole

    def done(self, block: Name) -> Json | None:
        """The block's info if it was finished and is whole, else None."""
        return None if self.faults(f"{block}/{MARKER}") else self.info_of(block)

    def faults(self, marker: str) -> list[str]:
        """One message for each missing or damaged file among those that a marker vouches for."""
        markers.forget(self._file(marker), self._owner(marker))
        if found := self._faults(marker):
            markers.forget(self._file(marker), self._owner(marker))  # as it is about to be written anew
        return found

    def _faults(self, marker: str) -> list[str]:
        try:
            record = self.marker(marker)
        except DamageError as error:
            return [str(error)]
        found = bundles.faults(self._file(marker), record) if self._is_bundle(marker) else []
        for name, expected in record["files"].items():
            try:
                chunks.read_from_store(self.location / marker.rpartition("/")[0] / name, expected)
            except DamageError as error:
                found.append(str(error))
        return found

    def write_parts(self, block: Name, parts: Sequence[Arrays], info: Json | None = None, packed: bool = False) -> None:
        """One side of a shuffle: part p is for reducer p, who reads its own byte range of a single file.

        Parts whose entries are in some order are worth having `packed`.
        """
        pieces, index = [], []
        for part in parts:
            held = [chunks.pack(a) if packed else np.ascontiguousarray(a).data for a in part.values() if a.size]
            index.append([[len(array) for array in part.values()], *(map(len, held) if packed else [])])
            pieces.append(b"".join(held))
        fields = {field: [array.dtype.name, array.shape[1:]] for field, array in parts[0].items()}
        self.commit(f"{block}/{MARKER}", {}, {"fields": fields, "parts": index, "info": info or {}}, pieces)

    def read_parts(self, blocks: Sequence[Name], part: int) -> dict[str, Array]:
        """The other side of a shuffle: one part of every block, joined field by field."""
        found = self.each_part(blocks, part)
        return {field: np.concatenate([arrays[field] for arrays in found]) for field in found[0]} if found else {}

    def each_part(self, blocks: Sequence[Name], part: int) -> list[dict[str, Array]]:
        """The same parts, block by block. They are read-only."""
        found = self.root.each(lambda block: self._part(block, part), blocks)
        return [{field: CACHE.count(array) for field, array in arrays.items()} for arrays in found]

    def _part(self, block: Name, part: int) -> dict[str, Array]:
        marker = self.marker(f"{block}/{MARKER}")
        lengths, *sizes = marker["parts"][part]
        data = bundles.read_piece(self._file(f"{block}/{MARKER}"), marker, part)
        arrays, at = {}, 0
        for (field, (dtype, tail)), length in zip(marker["fields"].items(), lengths, strict=True):
            if sizes and length * math.prod(tail):
                arrays[field], at = chunks.unpack(data[at : at + sizes[0]], dtype, [length, *tail]), at + sizes.pop(0)
            else:
                arrays[field] = np.frombuffer(data, dtype, length * math.prod(tail), at).reshape(length, *tail)
                at += arrays[field].nbytes
        return arrays

    def begin(self) -> bool:
        """Mark the stage as under way, and say whether it was before. What other parameters left is dropped."""
        found = chunks.read_marker(self.location / MARKER)
        if found is not None and found.get("key") != self.key:
            self.clear()
            self.working_data.clear()
        chunks.write_marker(self.location / MARKER, {"key": self.key})
        return found is not None and found.get("key") == self.key

    def finish(self, info: Json, messages: list[tuple[str, str]]) -> None:
        blocks = [name for name in self.location.files() if _is_block_marker(name)]
        record = {"key": self.key, "blocks": blocks, "info": info, "messages": messages}
        chunks.write_marker(self.location / MARKER, record)

    def finished(self) -> Json | None:
        """What `finish` recorded, or None."""
        found = chunks.read_marker(self.location / MARKER)
        return found if found and found.get("key") == self.key and "blocks" in found else None

    @property
    def info(self) -> dict[str, Any]:
        if "blocks" not in (found := self.marker(MARKER)):
            raise chunks.damaged(self.location / MARKER, "missing or damaged")
        return dict(found["info"])

    def copy_block(self, marker: str, source: "Stage") -> None:
        attributes = dict(source.marker(marker))
        folder = source.location / marker.rpartition("/")[0]
        files = {name: chunks.read_checked(folder / name, known) for name, known in attributes.pop("files").items()}
        self.commit(marker, files, attributes | {"key": self.key})


def _content_of(marker: Json, field: str) -> Hashable:
    """What identifies an array in the cache: its chunks' checksums, its type and its shape."""
    names, (dtype, shape, *_) = marker["bundled" if "bundled" in marker else "files"], marker["fields"][field]
    return *(_checksum_of(marker, name) for name in names if name.startswith(f"{field}/c")), dtype, *shape


def _checksum_of(marker: Json, chunk: str) -> str:
    return str(marker["pieces"][marker["bundled"][chunk]][0] if "bundled" in marker else marker["files"][chunk])


def _is_block_marker(name: str) -> bool:
    """Blocks sit directly in a stage. A table's `zarr.json` is at the same depth, but tables are named in capitals."""
    parts = name.split("/")
    return name.endswith(TILE_MARKER) or (len(parts) == 2 and parts[1] == MARKER and not parts[0][0].isupper())
