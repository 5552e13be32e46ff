"""The result of `align` and `score`."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from motifold.alignment import learnt_tables
from motifold.alignment.tables import Tables
from motifold.api.exporting import Writer
from motifold.api.results import Result
from motifold_storage.arrays import Indices
from motifold_storage.errors import InputError
from motifold_storage.writers import exchange
from motifold_storage.writers.tsv import write_tsv

if TYPE_CHECKING:
    import dask.array as da
    import dask.dataframe as dd
    import pandas as pd

NAMED = {"a": "a", "b": "b"}


class Alignment(Result):
    """Which node of network A is which node of network B.

    In a bipartite alignment the conversions give the first column's nodes, and the second's with `right=True`.
    """

    @property
    def edges_conserved(self) -> int:
        """How many edges of A the matching carries onto an edge of B."""
        return int(self.summary["edges_conserved"])

    @property
    def triangles_conserved(self) -> int:
        """How many triangles of A the matching carries onto a triangle of B."""
        return int(self.summary["triangles_conserved"])

    @property
    def accuracy(self) -> float | None:
        """The share of true pairs that were found, if the truth was given."""
        return self.summary.get("accuracy")

    @property
    def u(self) -> "da.Array":
        """A's factor as a Dask array whose rows follow `names("a")`."""
        return self._lazy("a")

    @property
    def v(self) -> "da.Array":
        """B's factor as a Dask array whose rows follow `names("b")`."""
        return self._lazy("b")

    def names(self, side: str = "a") -> list[Hashable]:
        """The nodes of network "a" or "b", in the order of the store's rows."""
        if side not in NAMED:
            raise InputError(f'There is no network {side!r}. Give "a" or "b".')
        return self._all_labels(side)

    def to_dict(self, *, right: bool = False) -> dict[Hashable, Hashable]:
        """Each matched node of A, with its partner in B."""
        return {
            a: b
            for batch in self._tables.matching(right)
            for a, b in zip(self._as_labels(batch["a"], "a"), self._as_labels(batch["b"], "b"), strict=True)
        }

    def to_pandas(self, *, right: bool = False) -> "pd.DataFrame":
        """A frame with the columns a, b and confidence."""
        return self._frame(self._tables.matching(right), NAMED)

    def to_dask(self, *, right: bool = False) -> "dd.DataFrame":
        """`to_pandas` as a lazy Dask frame."""
        tables = self._tables
        return self._lazy_frame(lambda batch: tables.matching_batch(batch, right), tables.batches, NAMED)

    def to_indices(self, *, right: bool = False) -> tuple[Indices, Indices]:
        """(rows, columns) with the rows ascending, as SciPy's and graspologic's matchers give, for integer nodes."""
        try:
            pairs = np.array(sorted((int(str(a)), int(str(b))) for a, b in self.to_dict(right=right).items()), np.int64)
        except (ValueError, OverflowError):
            raise InputError("Index arrays need nodes that are integers, as a matrix has. Use to_dict().") from None
        return pairs.reshape(-1, 2)[:, 0], pairs.reshape(-1, 2)[:, 1]

    def alternatives(self) -> "pd.DataFrame":
        """A frame of each node's best few candidates: a, b and score, which for `auto` is a probability."""
        return self._frame(self._tables.alternatives(), NAMED)

    def rival(self) -> "pd.DataFrame | None":
        """A frame of another alignment that is about as good, such as a mirror image, or None if none was found.

        Its columns are a, b, whether the pair `differs` from this result, and the region that it `decides`: a seed for
        such a node settles which of the two is right there.
        """
        if not learnt_tables.stage_with(self._stages, "rival"):
            return None
        return self._frame(learnt_tables.rival_matching(self._stages, self._tables), NAMED)

    def type_matching(self) -> "pd.DataFrame":
        """A frame of which edge type of A is which of B: a, b, the `support` in arcs, and a confidence."""
        return self._frame([learnt_tables.type_matching(self._stages)], {})

    def _writers(self) -> dict[str, Writer]:
        tables = self._tables
        return {
            "tsv": lambda file: write_tsv(file, tables.matching()),
            "parquet": lambda file: exchange.write_parquet(file, tables.matching()),
            "align": lambda file: exchange.write_align(file, tables.matching()),
            "graphml": lambda file: exchange.write_graphml(file, tables.conserved_nodes(), tables.conserved_edges()),
            "alternatives": lambda file: write_tsv(file, tables.alternatives()),
            "rival": lambda file: write_tsv(file, learnt_tables.rival_matching(self._stages, tables)),
        }

    @property
    def _tables(self) -> Tables:
        return Tables(self._stages, self.summary["parameters"].get("bipartite", False))
