"""What every job returns: a frozen view of its folder."""

import os
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from motifold.api.exporting import Writer, export
from motifold.enumeration.motifs import MotifSet
from motifold.network.graph import Nodes
from motifold_storage.arrays import Matrix, Members, Vector
from motifold_storage.errors import InputError, missing_extra
from motifold_storage.formats import labels
from motifold_storage.store.folder import Folder
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table
from motifold_storage.strings import Strings

if TYPE_CHECKING:
    import dask.array as da
    import dask.dataframe as dd
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """`summary` is the content of summary.json. Everything else is read from the store when it is asked for."""

    summary: Mapping[str, Any]
    _folder: Folder
    _labels: Mapping[str, Hashable] = field(default_factory=dict)
    _temporary: object = None

    def __post_init__(self) -> None:
        self._stages  # noqa: B018 - read now, so that a later job in this folder cannot pass for this one

    @property
    def out(self) -> str:
        """The job's folder."""
        return self._folder.location.url

    def plots(self) -> dict[str, "Figure"]:
        """The report's plots by name, as Matplotlib figures."""
        from motifold.report.plots import figures

        return dict(figures(self.summary, self._stages))

    def plot(self, name: str | None = None) -> "Figure":
        """One of `plots()`, by default the first."""
        plots = self.plots()
        if name is not None and name not in plots:
            raise InputError(f"There is no plot named {name!r}. Choose from: {', '.join(plots)}.")
        return plots[name or next(iter(plots))]

    def export(self, path: str | os.PathLike[str], format: str | None = None, *, overwrite: bool = False) -> None:
        """Write the result for another tool, in the format that the suffix names. docs/commands.md lists them."""
        export(path, format, overwrite, self._writers())

    def _writers(self) -> dict[str, Writer]:
        raise InputError(
            "Only an alignment, a partition or a ranking can be exported. Read this job's store.zarr instead."
        )

    def __repr__(self) -> str:
        from motifold.report.wording import headline

        return f"<motifold.{type(self).__name__}: {'; '.join(f'{k} {v}' for k, v in headline(self.summary)[:4])}>"

    def _repr_html_(self) -> str:
        from motifold.report.page import overview

        return overview(self.summary)

    @cached_property
    def _stages(self) -> dict[str, Stage]:
        return self._folder.stages()

    def _nodes(self, side: str = "a") -> Nodes:
        stage = self._stages.get(f"{side}/graph") or self._stages[f"{side}/hypergraph"]
        return Nodes(stage, stage.info["label"], stage.info["nodes"])

    def _as_labels(self, names: Strings, side: str = "a") -> list[Hashable]:
        texts: list[Any] = names.to_pylist()
        if not self._nodes(side).stage.info["literal"]:
            return texts
        return [self._labels[name] if name in self._labels else labels.from_name(name) for name in texts]

    def _all_labels(self, side: str = "a") -> list[Hashable]:
        names = self._nodes(side).names
        return [label for band in range(names.bands) for label in self._as_labels(names.band(band), side)]

    def _frame(self, batches: Iterable[pa.RecordBatch], sides: Mapping[str, str]) -> "pd.DataFrame":
        """A pandas frame. `sides` says which columns are names, and of which network."""
        try:
            import pandas as pd
        except ImportError:
            raise missing_extra("A data frame", "frames") from None
        table = pa.Table.from_batches(batches)
        columns = {
            c: self._as_labels(table[c], sides[c]) if c in sides else table[c].to_pandas() for c in table.column_names
        }
        return pd.DataFrame(columns)

    def _lazy_frame(
        self, batch: Callable[[int], pa.RecordBatch], count: int, sides: Mapping[str, str]
    ) -> "dd.DataFrame":
        first = self._frame([batch(0)], sides)
        import dask
        import dask.dataframe as dd

        with dask.config.set({"dataframe.convert-string": False}):  # it would turn labels of other types into text
            return dd.from_map(lambda k: self._frame([batch(k)], sides), range(count), meta=first.iloc[:0])

    def _lazy(self, side: str) -> "da.Array":
        """A factor as a Dask array whose chunks are checked as they are read."""
        import dask.array as da

        if f"{side}/factor" not in self._stages:
            raise InputError("This method keeps no factors. lambda-tame, lowrank-tame and uni-align do.")
        stage = self._stages[f"{side}/factor"]
        table = Table.open(stage, stage.info["table"])
        heights = tuple(table.span(band).stop - table.span(band).start for band in range(table.bands))
        return da.map_blocks(_Band(table, self._temporary), chunks=(heights, (table.columns,)), meta=np.empty((0, 0)))


@dataclass(frozen=True)
class _Band:
    table: Table
    keep_alive: object

    def __call__(self, block_info: Any = None) -> Matrix:
        return self.table.band(block_info[None]["chunk-location"][0])


class Network(Result):
    """An imported network. It serves as the input of any job."""

    @property
    def nodes(self) -> int:
        return int(self.summary["nodes"])

    @property
    def edges(self) -> int:
        return int(self.summary["edges"])

    def names(self) -> list[Hashable]:
        """The nodes, in the order of the store's rows."""
        return self._all_labels()


class Motifs(Network):
    """A network and its motifs."""

    @property
    def count(self) -> int:
        return int(self.summary["motifs"])

    def members(self) -> Members:
        """One row a motif, holding places in `names()`."""
        return MotifSet.of(self._stages["a/motifs"]).whole()


class Embedding(Motifs):
    """A network's Λ-TAME factor and dominant Z-eigenpair. Rows follow `names()`."""

    @property
    def u(self) -> "da.Array":
        """The nodes x rank factor, as a Dask array."""
        return self._lazy("a")

    @property
    def eigenvalue(self) -> float:
        return float(self.summary["eigenvalue"])

    @property
    def eigenvector(self) -> Vector:
        return self._stages["a/eigenpair"].read_all("nodes")["vector"]
