"""Sparse matrices stored as blocks of rows, and reading rows from wherever they lie."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy.sparse as sp

from motifold.engine.bits import NodeSet
from motifold.engine.budget import cut
from motifold.engine.shared import Shared, blocks_with, computed
from motifold.engine.shuffle import group
from motifold_storage.arrays import Array, Counts, Indices, Mask, NodeIds, Offsets, Partners, inlined, kernel
from motifold_storage.store.stage import Stage
from motifold_storage.strings import cut_out, starts_of

Piece = TypeVar("Piece")

BLOCKS_AT_ONCE = 6  # that a task reads from an object store


class Csr(NamedTuple):
    """Row r holds the columns `indices[indptr[r]:indptr[r + 1]]`."""

    indptr: Offsets
    indices: NodeIds

    @property
    def rows(self) -> int:
        return len(self.indptr) - 1

    @property
    def sizes(self) -> Counts:
        return np.diff(self.indptr)

    def owners(self, first: int = 0) -> NodeIds:
        """The row of each entry, counting from `first`."""
        return np.repeat(np.arange(first, first + self.rows, dtype=np.int32), self.sizes)

    def where(self, keep: Mask) -> "Csr":
        return Csr(*_kept(self.indptr, self.indices, keep, int(np.count_nonzero(keep))))

    def within(self, columns: NodeSet) -> "Csr":
        """With each column replaced by its place in a set, or by -1."""
        return Csr(self.indptr, columns.places(self.indices))

    def take(self, rows: Indices) -> "Csr":
        return Csr(*cut_out(self.indices, self.indptr[rows], self.indptr[rows + 1]))

    def matrix(self, columns: int, values: Array | None = None) -> sp.csr_array:
        data = np.ones(len(self.indices)) if values is None else values
        return sp.csr_array((data, self.indices, self.indptr), shape=(self.rows, columns))

    @staticmethod
    def of(matrix: sp.csr_array) -> "Csr":
        return Csr(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False))

    @staticmethod
    def of_matching(partner: Partners) -> "Csr":
        """One entry for each row whose partner is not -1."""
        return Csr(starts_of(partner >= 0), partner[partner >= 0])


@kernel
def _kept(indptr: Offsets, indices: NodeIds, keep: Mask, count: int) -> tuple[Offsets, NodeIds]:
    starts, kept, size = np.zeros(len(indptr), np.int64), np.empty(count + 1, indices.dtype), 0
    for row in range(len(indptr) - 1):
        for at in range(np.uint64(indptr[row]), np.uint64(indptr[row + 1])):
            kept[np.uint64(size)] = indices[at]
            size += keep[at]
        starts[row + 1] = size
    return starts, kept[:size]


@dataclass(frozen=True)
class RowBlocks:
    """Block b of the stage holds rows `bounds[b]:bounds[b + 1]`: `indptr`, `indices` and any values beside them.

    A stage that holds two such matrices tells their fields apart by a `prefix`.
    """

    stage: Stage
    bounds: list[int]
    prefix: str = ""

    @property
    def count(self) -> int:
        return len(self.bounds) - 1

    @property
    def rows(self) -> int:
        return self.bounds[-1]

    def span(self, block: int) -> slice:
        return slice(self.bounds[block], self.bounds[block + 1])

    def vector(self, field: str) -> Shared:
        """An array that has one line for each row."""
        return Shared.stored(self.stage, self.bounds, self.prefix + field)

    @property
    def sizes(self) -> Shared:
        return self.by_block(_sizes_in, self)

    def by_block(self, function: Callable[..., Array], *args: Any) -> Shared:
        """The vector whose entries for the rows of a block are `function(block, *args)`."""
        return computed(self.bounds, _of_blocks, self.bounds, function, *args)

    def block(self, block: int) -> Csr:
        return Csr(*self._read(block, "indptr", "indices"))

    def _read(self, block: int, *fields: str) -> list[Array]:
        return self.stage.read(block, *(self.prefix + field for field in fields))

    def _located(self, block: int, nodes: NodeIds, *fields: str) -> tuple[Indices, list[Array]]:
        """Arrays that hold the given rows of one block, and the rows' places in them."""
        return nodes - self.bounds[block], self._read(block, *fields)

    def _by_block(self, rows: NodeIds, cut_from: Callable[[int, NodeIds], Piece]) -> list[Piece]:
        """Only the blocks that hold one of the rows are read, and each is let go of once it has been cut from."""
        cuts = np.searchsorted(rows, np.array(self.bounds, rows.dtype))
        blocks = np.flatnonzero(np.diff(cuts)).tolist() or [0]
        return self.stage.root.each(lambda b: cut_from(b, rows[cuts[b] : cuts[b + 1]]), blocks, BLOCKS_AT_ONCE)

    def take(self, rows: NodeIds, *fields: str) -> tuple[Csr, list[Array]]:
        """The given rows, which must ascend."""

        def cut_from(block: int, nodes: NodeIds) -> list[Array]:
            local, (indptr, *arrays) = self._located(block, nodes, "indptr", "indices", *fields)
            begins, ends = indptr[local], indptr[local + 1]
            return [ends - begins, *(cut_out(array, begins, ends)[1] for array in arrays)]

        return _stacked(self._by_block(rows, cut_from))

    def among(self, nodes: NodeIds, *fields: str) -> tuple[Csr, list[Array]]:
        """The graph that ascending nodes induce, in which they are numbered by their places."""
        members = NodeSet.of(self.rows, nodes)

        def cut_from(_block: int, some: NodeIds) -> list[Array]:
            rows, values = self.take(some, *fields)
            inside = (rows := rows.within(members)).indices >= 0
            return [rows.where(inside).sizes, *(array[inside] for array in (rows.indices, *values))]

        return _stacked(self._by_block(nodes, cut_from))

    def dense(self, rows: NodeIds, field: str) -> Array:
        """The given rows, which must ascend, of an array that has one line for each row."""

        def cut_from(block: int, nodes: NodeIds) -> Array:
            local, (lines,) = self._located(block, nodes, field)
            return np.asarray(lines.take(local, axis=0))

        return np.concatenate(self._by_block(rows, cut_from))

    def whole(self, *fields: str) -> tuple[Csr, list[Array]]:
        """Every row: for a caller that has checked the size against its budget."""
        return self.take(np.arange(self.rows, dtype=np.int32), *fields)


def _stacked(pieces: list[list[Array]]) -> tuple[Csr, list[Array]]:
    """Each piece has the sizes of some rows, their columns, and any values."""
    sizes, indices, *values = map(np.concatenate, zip(*pieces, strict=True))
    return Csr(starts_of(sizes), indices), values


def _sizes_in(block: int, rows: RowBlocks) -> Counts:
    return np.diff(rows.stage.array(block, rows.prefix + "indptr")).astype(np.int32)


def _of_blocks(span: slice, bounds: list[int], function: Callable[..., Array], *args: Any) -> Array:
    blocks = blocks_with(span, bounds)
    joined = np.concatenate([function(block, *args) for block in blocks])
    return joined[span.start - bounds[blocks.start] : span.stop - bounds[blocks.start]]


def distinct(nodes: NodeIds, count: int) -> NodeIds:
    """The nodes that occur, ascending."""
    return NodeSet.of(count, nodes).nodes


def places(nodes: NodeIds, count: int) -> Indices:
    """For each of `count` nodes, its place among `nodes`, or -1."""
    place = np.full(count, -1, np.int32)
    place[nodes] = np.arange(len(nodes), dtype=np.int32)
    return place


def in_groups(nodes: NodeIds, sizes: Counts, limit: int) -> Iterator[NodeIds]:
    """The nodes in consecutive groups whose sizes add up to about `limit` at the most."""
    bounds = cut(sizes, limit)
    return (nodes[bounds[k] : bounds[k + 1]] for k in range(len(bounds) - 1))


def localise(members: NodeIds, count: int) -> tuple[NodeIds, Indices]:
    """The nodes that occur, and `members` as places among them."""
    found = NodeSet.of(count, members)
    return found.nodes, found.places(members)


def incidence(rows: Csr, count: int) -> Csr:
    """For each of `count` columns, the rows that hold it."""
    order, starts = group(rows.indices, count)
    return Csr(starts, rows.owners()[order])


@inlined
def find(indices: NodeIds, start: int, end: int, node: int) -> int:
    """The place of a node in a sorted row, or -1."""
    low, high = start, end
    while low < high:
        middle = (low + high) >> 1
        if indices[middle] < node:
            low = middle + 1
        else:
            high = middle
    return low if low < end and indices[low] == node else -1
