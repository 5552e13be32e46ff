"""The results of `partition` and `rank`: a value for each node."""

from collections.abc import Hashable
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, ClassVar

from motifold.api.exporting import Writer
from motifold.api.results import Result
from motifold.network.graph import Nodes
from motifold.partitioning.tables import MemberTable, NodeTable, level_table
from motifold_storage.arrays import Vector
from motifold_storage.errors import InputError
from motifold_storage.writers import exchange
from motifold_storage.writers.tsv import write_tsv

if TYPE_CHECKING:
    import dask.dataframe as dd
    import pandas as pd

NAMED = {"node": "a"}


class _ByNode(Result):
    _place: ClassVar[tuple[str, str]]

    def to_dict(self) -> dict[Hashable, Any]:
        """Each node's part or score."""
        return {
            k: v
            for b in self._table().whole()
            for k, v in zip(self._as_labels(b["node"]), b.column(1).to_pylist(), strict=True)
        }

    def to_pandas(self) -> "pd.DataFrame":
        """A frame with the columns node, and part or score."""
        return self._frame(self._table().whole(), NAMED)

    def to_dask(self) -> "dd.DataFrame":
        """`to_pandas` as a lazy Dask frame."""
        table = self._table()
        return self._lazy_frame(table.batch, table.batches, NAMED)

    def _writers(self) -> dict[str, Writer]:
        table = self._table()
        return {
            "tsv": lambda file: write_tsv(file, table.whole()),
            "parquet": lambda file: exchange.write_parquet(file, table.whole()),
        }

    def _table(self) -> NodeTable | MemberTable:
        return NodeTable(self._nodes(), self._stages[self._place[0]], self._place[1])


class Partition(_ByNode):
    """A part for each node. Parts are numbered from 0: the largest first, or as `fixed` has them.

    With `around`, there is one part, and only its members are listed.
    """

    _place = "parts", "part"

    @property
    def normalised_cut(self) -> float:
        return float(self.summary["normalised_cut"])

    def levels(self) -> "pd.DataFrame":
        """levels.tsv as a frame: each node's part at each scale that `parts="auto"` found, the broadest first."""
        if "level_parts" not in self.summary:
            raise InputError('Only a search for communities has levels. Give parts="auto".')
        return self._frame(level_table(self._nodes(), self._stages["parts"]).whole(), NAMED)

    @property
    def part_weights(self) -> list[float]:
        """The total weight of each part's nodes. Without node weights, their number."""
        return [float(weight) for weight in self.summary.get("part_weights", self.summary["part_sizes"])]

    def groups(self) -> list[list[Hashable]]:
        """The nodes of each part."""
        groups: list[list[Hashable]] = [[] for _ in range(self.summary["parts"])]
        for node, part in self.to_dict().items():
            groups[part].append(node)
        return groups

    def _table(self) -> NodeTable | MemberTable:
        return MemberTable(self._stages["community"]) if "community" in self._stages else super()._table()

    def _nodes(self, side: str = "a") -> Nodes:
        if stage := self._stages.get("community"):
            return Nodes(stage, stage.info["label"], stage.info["nodes"])
        return super()._nodes(side)

    def _writers(self) -> dict[str, Writer]:
        if "community" in self._stages:
            return super()._writers()
        return super()._writers() | {
            "hmetis": lambda file: exchange.write_hmetis(file, self._table().whole(), self.summary["nodes"])
        }

    def sweep_curves(self) -> list[Vector]:
        """For each split, the normalised cut after every node of its spectral order."""
        splits = range(len(self.summary.get("splits", [])))
        return [self._stages["parts"].read_all(f"sweep-{k}")["curve"] for k in splits]


class Ranking(_ByNode):
    """A score for each node, highest first. The scores sum to one."""

    _place = "ranks", "score"

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    def top(self, count: int = 10) -> list[tuple[Hashable, float]]:
        """The first nodes and their scores."""
        batches = self._table().whole()
        rows = (zip(self._as_labels(b["node"][:count]), b["score"][:count].to_pylist(), strict=True) for b in batches)
        return list(islice(chain.from_iterable(rows), count if count >= 0 else max(self.summary["nodes"] + count, 0)))
