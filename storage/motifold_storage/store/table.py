"""Plain Zarr arrays with one row a node, which other programs read without Motifold: factors and names."""

from dataclasses import dataclass

import numpy as np

from motifold_storage import strings
from motifold_storage.arrays import Array
from motifold_storage.store import chunks
from motifold_storage.store.cache import CACHE
from motifold_storage.store.stage import MARKER, TILE_MARKER, Stage
from motifold_storage.strings import Strings

# Named so that xarray pairs each factor with its network's names, and multiplies U by V over their components.
DIMENSIONS = {"U": ["node_a", "component"], "V": ["node_b", "component"]}


@dataclass(frozen=True)
class Table:
    """A float64 matrix in tiles of `height` x `width`, each with a marker of its own. The name is a capital."""

    stage: Stage
    name: str
    rows: int
    columns: int
    height: int
    width: int

    def create(self) -> "Table":
        shape, tile = [self.rows, self.columns], [self.height, self.width]
        _declare(self.stage, self.name, shape, tile, "float64", DIMENSIONS.get(self.name))
        return self

    @staticmethod
    def open(stage: Stage, name: str) -> "Table":
        marker = stage.marker(f"{name}/shape{TILE_MARKER}")
        return Table(stage, name, *marker["shape"], *marker["chunks"])

    @property
    def bands(self) -> int:
        """How many rows of tiles there are."""
        return -(-self.rows // self.height)

    def span(self, band: int) -> slice:
        return slice(band * self.height, min((band + 1) * self.height, self.rows))

    def write_tile(self, band: int, stripe: int, values: Array) -> None:
        tile = np.zeros((self.height, self.width))
        tile[: len(values), : values.shape[1]] = values
        name = f"c.{band}.{stripe}"
        self.stage.commit(f"{self.name}/{name}{TILE_MARKER}", {name: chunks.pack(tile)}, {})

    def write_band(self, band: int, values: Array) -> None:
        for stripe, first in enumerate(range(0, self.columns, self.width)):
            self.write_tile(band, stripe, values[:, first : first + self.width])

    def write_stripe(self, stripe: int, values: Array) -> None:
        for band in range(self.bands):
            self.write_tile(band, stripe, values[self.span(band)])

    def has_stripe(self, stripe: int) -> bool:
        return not any(self.stage.faults(f"{self.name}/c.{b}.{stripe}{TILE_MARKER}") for b in range(self.bands))

    def tile(self, band: int, stripe: int) -> Array:
        name = f"c.{band}.{stripe}"
        expected = self.stage.marker(f"{self.name}/{name}{TILE_MARKER}")["files"][name]
        where, shape = self.stage.location / self.name / name, [self.height, self.width]
        tile = CACHE.get(
            (expected, "float64", *shape), lambda: chunks.unpack(chunks.read_checked(where, expected), "float64", shape)
        )
        return tile[: self.rows - band * self.height, : self.columns - stripe * self.width]

    def stripe(self, stripe: int) -> Array:
        return np.vstack([self.tile(band, stripe) for band in range(self.bands)])

    def band(self, band: int) -> Array:
        return np.hstack([self.tile(band, stripe) for stripe in range(-(-self.columns // self.width))])

    def take(self, rows: Array) -> Array:
        """The given rows, streaming the bands that hold them."""
        out, home = np.empty((len(rows), self.columns)), rows // self.height
        for band in np.flatnonzero(np.bincount(home)).tolist():
            here = np.flatnonzero(home == band)
            out[here] = self.band(band)[rows[here] - band * self.height]
        return out

    def whole(self) -> Array:
        return np.vstack([self.band(band) for band in range(self.bands)])


@dataclass(frozen=True)
class NameTable:
    """The nodes' names, in node order."""

    stage: Stage
    rows: int
    height: int

    NAME = "Names"

    def create(self) -> "NameTable":
        _declare(
            self.stage,
            self.NAME,
            [self.rows],
            [self.height],
            "string",
            ["node_b" if self.stage.is_of_b else "node_a"],
        )
        return self

    @staticmethod
    def open(stage: Stage) -> "NameTable":
        marker = stage.marker(f"{NameTable.NAME}/shape{TILE_MARKER}")
        return NameTable(stage, *marker["shape"], *marker["chunks"])

    @property
    def bands(self) -> int:
        return -(-self.rows // self.height)

    def write_band(self, band: int, names: Strings) -> None:
        raw = chunks.strings_to_bytes(names, self.height)
        self.stage.commit(f"{self.NAME}/c.{band}{TILE_MARKER}", {f"c.{band}": chunks.pack(raw)}, {"bytes": len(raw)})

    def band(self, band: int) -> Strings:
        marker = self.stage.marker(f"{self.NAME}/c.{band}{TILE_MARKER}")
        data = chunks.read_checked(self.stage.location / self.NAME / f"c.{band}", marker["files"][f"c.{band}"])
        return chunks.strings_from_bytes(chunks.unpack(data, "uint8", [marker["bytes"]]))[
            : self.rows - band * self.height
        ]

    def take(self, nodes: Array) -> Strings:
        """The names of the given nodes, streaming the bands that hold them."""
        home = (nodes // self.height).astype(np.min_scalar_type(self.bands))  # NumPy sorts small integers by radix
        order = np.argsort(home, kind="stable")
        ranked, cuts = nodes[order], strings.starts_of(np.bincount(home, minlength=self.bands))
        pieces = [
            strings.take(self.band(band), ranked[cuts[band] : cuts[band + 1]] - band * self.height)
            for band in range(self.bands)
            if cuts[band] < cuts[band + 1]
        ]
        back = np.empty_like(order)
        back[order] = np.arange(len(order))
        return strings.take(strings.concatenate(pieces), back)


def _declare(
    stage: Stage, name: str, shape: list[int], tile: list[int], dtype: str, dimensions: list[str] | None
) -> None:
    dimensions = dimensions or [f"{name}_{axis}" for axis in range(len(shape))]
    metadata = chunks.to_json(chunks.array_metadata(shape, tile, dtype, dimensions))
    stage.commit(f"{name}/shape{TILE_MARKER}", {MARKER: metadata}, {"shape": shape, "chunks": tile})
