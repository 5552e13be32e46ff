"""Rows that were gathered in one scan of the store, for the several blocks of a task to take from."""

from dataclasses import dataclass

from motifold.engine.bits import NodeSet
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Array
from motifold_storage.strings import cut_out


@dataclass(frozen=True, kw_only=True)
class Excerpt(RowBlocks):
    """Answers as the stored rows do: from memory for the rows and fields that it holds, and else from the store."""

    held: NodeSet
    arrays: dict[str, Array]

    @staticmethod
    def sparse(rows: RowBlocks, held: NodeSet, *fields: str) -> "Excerpt":
        found, values = rows.take(held.nodes, *fields)
        return Excerpt(**vars(rows), held=held, arrays=found._asdict() | dict(zip(fields, values, strict=True)))

    @staticmethod
    def lines(rows: RowBlocks, held: NodeSet, *fields: str) -> "Excerpt":
        return Excerpt(**vars(rows), held=held, arrays={field: rows.dense(held.nodes, field) for field in fields})

    def _places(self, rows: Array, *fields: str) -> Array | None:
        places = self.held.places(rows)
        return places if set(fields) <= set(self.arrays) and places.min(initial=0) >= 0 else None

    def take(self, rows: Array, *fields: str) -> tuple[Csr, list[Array]]:
        if (places := self._places(rows, "indices", *fields)) is None:
            return super().take(rows, *fields)
        spans = self.arrays["indptr"][places], self.arrays["indptr"][places + 1]
        return Csr(*cut_out(self.arrays["indices"], *spans)), [cut_out(self.arrays[f], *spans)[1] for f in fields]

    def dense(self, rows: Array, field: str) -> Array:
        places = self._places(rows, field)
        return super().dense(rows, field) if places is None else self.arrays[field].take(places, axis=0)
