"""A weighted network as the search for communities sees it, and the coarser one whose nodes are its groups.

The driver holds a level's per-node vectors, and its edges stay in blocks. A level that is no larger than one block is
kept by the driver, which then calls the same block tasks itself: a search makes thousands of passes over such levels.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from motifold.engine.budget import cut
from motifold.engine.run import Block, Run
from motifold.engine.shared import Inline, Shared
from motifold.engine.shuffle import group
from motifold.network.rows import Csr, localise
from motifold.partitioning.coarsening import joined
from motifold_storage.arrays import Array, Counts, Indices, Mask, NodeIds, Offsets, Parts, Weights, kernel
from motifold_storage.store.stage import Arrays, Stage
from motifold_storage.strings import starts_of

Result = TypeVar("Result")

FEWEST_BLOCKS = 8  # of a coarser level. With 32, as a network has, scheduling its tasks took longer than their work
SENDERS_AT_ONCE = 32  # whose rows a task reads before it merges them


class Links(NamedTuple):
    """The edges of consecutive nodes, from `first`. Each edge is in the rows of both its ends, and none is a loop."""

    first: int
    rows: Csr
    weight: Weights

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + self.rows.rows)

    def inner(self, part: Shared) -> Mask:
        """Whether each edge has both ends in one part."""
        return _inner(*self.rows, part.get(), self.first)

    def row_sums(self, values: Array) -> Weights:
        return _row_sums(self.rows.indptr, values)


@kernel
def _inner(indptr: Offsets, indices: NodeIds, part: Parts, first: int) -> Mask:
    inner = np.empty(len(indices), np.bool_)
    for row in range(len(indptr) - 1):
        own = part[first + row]
        for at in range(indptr[row], indptr[row + 1]):
            inner[at] = part[indices[at]] == own
    return inner


@kernel
def _row_sums(indptr: Offsets, values: Weights) -> Weights:
    sums = np.zeros(len(indptr) - 1)
    for row in range(len(sums)):
        for at in range(indptr[row], indptr[row + 1]):
            sums[row] += values[at]
    return sums


@kernel
def part_sums(part: Parts, values: Weights, count: int) -> Weights:
    """As `np.bincount`, without its 64-bit copies of both vectors."""
    sums = np.zeros(count)
    for node in range(len(part)):
        sums[part[node]] += values[node]
    return sums


def count_of(part: Parts) -> int:
    return int(part.max()) + 1


def renumbered(part: Parts) -> Parts:
    """The same partition, with no number unused."""
    return localise(part, count_of(part))[1]


@dataclass(frozen=True)
class Level:
    """`edges` are held, or else a way to read each block of them. Block k has the nodes `bounds[k]:bounds[k + 1]`.

    A node's `volume` is the weight of its edges, with those that coarsening has hidden in it. Its `degree` is the
    length of its row. Stored edges last as long as their `owner` does.
    """

    run: Run
    edges: Links | Callable[[int], Links]
    bounds: Sequence[int]
    volume: Weights
    degree: Counts
    owner: object = None

    @staticmethod
    def of(run: Run, read: Callable[[int], Links], bounds: Sequence[int], place: Stage | None = None) -> "Level":
        """From a picklable way to read blocks. Their `place` in the store is cleared once the level is done with."""
        volume, degree = np.empty(bounds[-1], np.float32), np.empty(bounds[-1], np.int32)
        for span, volumes, degrees in run.map(_on_block, range(len(bounds) - 1), read, _volumes):
            volume[span], degree[span] = volumes, degrees
        owner = run.owning(place, Inline(np.zeros(0))) if place else None
        if degree.sum() > run.budget.block:
            return Level(run, read, bounds, volume, degree, owner)
        return Level.held(run, Links(0, *joined([read(block)[1:] for block in range(len(bounds) - 1)])))

    @staticmethod
    def held(run: Run, links: Links) -> "Level":
        _, volume, degree = _volumes(links)
        return Level(run, links, [0, len(volume)], volume, degree)

    @property
    def nodes(self) -> int:
        return self.bounds[-1]

    @property
    def blocks(self) -> int:
        return len(self.bounds) - 1

    @cached_property
    def entries(self) -> int:
        return int(self.degree.sum())

    @cached_property
    def total(self) -> float:
        """The volume of all nodes: twice the weight of all edges."""
        return float(self.volume.sum(dtype=np.float64))

    def singletons(self) -> Parts:
        return np.arange(self.nodes, dtype=np.int32)

    def contracted(self, part: Parts) -> "Level":
        """The network of the parts, each with the volume of its nodes."""
        return replace(self.quotient(part), volume=self.loads(part).astype(np.float32))

    def loads(self, part: Parts) -> Weights:
        """The volume of each part."""
        return part_sums(part, self.volume, count_of(part))

    def map(self, task: Callable[..., Result], *args: Any, blocks: Iterable[int] | None = None) -> Iterator[Result]:
        """`task(links, *args)` for all blocks or for some, in order. The task gets each array as a `Shared`."""
        vectors = [arg for arg in args if isinstance(arg, np.ndarray)]
        if isinstance(self.edges, Links):
            yield task(self.edges, *_replaced(args, map(Inline, vectors)))
            return
        with self.run.sharing(*vectors) as shared:
            blocks = range(self.blocks) if blocks is None else blocks
            yield from self.run.map(_on_block, blocks, self.edges, task, *_replaced(args, iter(shared)))

    def quotient(self, part: Parts) -> "Level":
        """The network of the parts, and of the edges between them alone."""
        run, count = self.run, count_of(part)
        if isinstance(self.edges, Links):
            return Level.held(run, Links(0, *_between_parts(self.edges, Inline(part), count)[1:]))
        work = 1 + np.minimum(part_sums(part, self.degree.astype(np.float32), count), self.blocks * count)
        bounds = cut(work, min(run.budget.block, work.sum() / FEWEST_BLOCKS))
        place, dealt = run.temporary(), run.temporary()
        with run.sharing(part) as (shared,):
            run.fill(dealt, _deal_between_parts, self.blocks, self.edges, shared, bounds)
        run.fill(place, _store_received, len(bounds) - 1, dealt, self.blocks, bounds)
        run.clear(dealt)
        return Level.of(run, partial(_read, place, bounds), bounds, place)


def _replaced(args: Sequence[Any], handles: Iterator[Shared]) -> list[Any]:
    return [next(handles) if isinstance(arg, np.ndarray) else arg for arg in args]


def _on_block(block: int, read: Callable[[int], Links], task: Callable[..., Result], *args: Any) -> Result:
    return task(read(block), *args)


def _volumes(links: Links) -> tuple[slice, Weights, Counts]:
    return links.span, links.row_sums(links.weight).astype(np.float32), links.rows.sizes.astype(np.int32)


def _read(place: Stage, bounds: Sequence[int], block: int) -> Links:
    indptr, indices, weight = place.read(block, "indptr", "indices", "weight")
    return Links(bounds[block], Csr(indptr, indices), weight)


class SomeRows(NamedTuple):
    """A row of edges for each of some `nodes`."""

    nodes: NodeIds
    rows: Csr
    weight: Weights

    def merged(self, nodes: NodeIds, place: Indices, count: int) -> "SomeRows":
        """Row r goes to `nodes[place[r]]`. Parallel edges add up, and loops are dropped. `count` bounds all nodes."""
        indptr, indices, weight = _merge_rows(*self.rows, self.weight, *group(place, len(nodes)), nodes, count)
        return SomeRows(nodes, Csr(indptr, indices), weight)

    def compact(self, count: int) -> "SomeRows":
        """With each node once, ascending."""
        return self.merged(*localise(self.nodes, count), count)

    def dealt(self, bounds: Sequence[int]) -> list[Arrays]:
        """One side of a shuffle: the rows for each block. The nodes must ascend."""
        sizes, (indptr, indices) = self.rows.sizes.astype(np.int32), self.rows
        return [
            {"nodes": self.nodes[first:end], "sizes": sizes[first:end]}
            | {"indices": indices[indptr[first] : indptr[end]], "weight": self.weight[indptr[first] : indptr[end]]}
            for first, end in pairwise(np.searchsorted(self.nodes, bounds))
        ]


def received(block: int, dealt: Stage, senders: int, bounds: Sequence[int]) -> Links:
    """The other side of the shuffle: the sum of all the rows that were dealt to a block."""
    nodes = np.arange(bounds[block], bounds[block + 1], dtype=np.int32)
    total = SomeRows(nodes, Csr(np.zeros(len(nodes) + 1, np.int64), nodes[:0]), np.zeros(0, np.float32))
    for first in range(0, senders, SENDERS_AT_ONCE):
        got = dealt.read_parts(range(senders)[first : first + SENDERS_AT_ONCE], block)
        rows, weight = joined([total[1:], (Csr(starts_of(got["sizes"]), got["indices"]), got["weight"])])
        owners = np.append(nodes, got["nodes"])
        total = SomeRows(owners, rows, weight).merged(nodes, owners - np.int32(bounds[block]), bounds[-1])
    return Links(bounds[block], total.rows, total.weight)


def _between_parts(links: Links, part: Shared, count: int) -> SomeRows:
    rows = Csr(links.rows.indptr, part.get().take(links.rows.indices))
    return SomeRows(part[links.span], rows, links.weight).compact(count)


def _deal_between_parts(block: int, read: Callable[[int], Links], part: Shared, bounds: Sequence[int]) -> list[Arrays]:
    return _between_parts(read(block), part, bounds[-1]).dealt(bounds)


def _store_received(block: int, dealt: Stage, senders: int, bounds: Sequence[int]) -> Block:
    links = received(block, dealt, senders, bounds)
    return Block(links.rows._asdict() | {"weight": links.weight})


@kernel
def _merge_rows(
    indptr: Offsets, indices: NodeIds, weight: Weights, order: Indices, starts: Offsets, nodes: NodeIds, count: int
) -> tuple[Offsets, NodeIds, Weights]:
    """The rows `order[starts[k]:starts[k + 1]]` become that of `nodes[k]`."""
    ends, place = np.zeros(len(nodes) + 1, np.int64), np.full(count, -1, np.int32)
    columns, sums, size = np.empty(len(indices), np.int32), np.empty(len(indices)), 0
    for k in range(len(nodes)):
        for row in order[starts[k] : starts[k + 1]]:
            for at in range(indptr[row], indptr[row + 1]):
                other = indices[at]
                if place[other] >= ends[k]:
                    sums[place[other]] += weight[at]
                elif other != nodes[k]:
                    place[other], columns[size], sums[size] = size, other, weight[at]
                    size += 1
        ends[k + 1] = size
    return ends, columns[:size].copy(), sums[:size].astype(np.float32)
