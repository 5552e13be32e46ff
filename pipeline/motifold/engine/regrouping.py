"""Long vectors in another numbering: of some chosen nodes, of groups of nodes, or by the order of their values."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Inline, Shared, blocks_with, by_spans, computed, where
from motifold_storage.arrays import Array, Indices, Mask, NodeIds

SAMPLES_PER_BATCH = 256  # batches of the order then differ in size by about a tenth


@dataclass(frozen=True)
class Selection:
    """`count` chosen nodes, numbered afresh in their old order. `places` has each node's new number, or -1."""

    places: Shared
    count: int
    _firsts: list[int]  # the first new number in each of the spans of `places`

    @staticmethod
    def of(run: Run, chosen: Shared) -> "Selection":
        spans, firsts = chosen.spans(), [0, *accumulate(map(int, by_spans(np.sum, chosen)))]
        bounds = [*(span.start for span in spans), len(chosen)]
        if len(chosen) <= run.budget.block:
            return Selection(Inline(_numbered(chosen[:], 0)), firsts[-1], [0, firsts[-1]])
        with run.sharing(chosen) as (shared,):
            places = vectors.by_blocks(run, _places_in, bounds, shared, spans, firsts)
        return Selection(
            places, firsts[-1], [firsts[bounds.index(span.start)] for span in places.spans()] + firsts[-1:]
        )

    def taken(self, run: Run, vector: Shared) -> Shared:
        """The entries of the chosen nodes."""
        if isinstance(self.places, Inline) or isinstance(vector, Inline):
            return Inline(vector[:][self.places[:] >= 0])
        return vectors.kept(run, computed(self._firsts, _chosen_entries, vector, self.places, self._firsts))

    def spread(self, run: Run, values: Shared, others: np.generic) -> Shared:
        """For all nodes, from the `values` of the chosen ones."""
        return vectors.kept(run, where(self.places >= 0, vectors.looked_up(run, values, self.places), others))


def _numbered(chosen: Mask, first: int) -> Indices:
    return np.where(chosen, np.cumsum(chosen, dtype=np.int32) + np.int32(first - 1), np.int32(-1))


def _places_in(piece: int, chosen: Shared, spans: list[slice], firsts: list[int]) -> Indices:
    return _numbered(chosen[spans[piece]], firsts[piece])


def _chosen_entries(span: slice, vector: Shared, places: Shared, firsts: list[int]) -> Array:
    pieces = blocks_with(span, firsts)
    found = [vector[old][places[old] >= 0] for old in places.spans()[pieces.start : pieces.stop]]
    return np.concatenate(found)[span.start - firsts[pieces.start] : span.stop - firsts[pieces.start]]


def by_group(run: Run, group: Shared, values: Shared | np.generic, count: int, highest: bool = False) -> Shared:
    """For each of `count` groups, the sum of its nodes' values, or else the `highest` of them and 0."""
    if isinstance(group, Inline) and count <= run.budget.block:
        return Inline(vectors.total_of([_share_of(slice(None), group, values)], count, highest))
    return vectors.summed(run, _merged_share, group.spans(), count, group, values, highest, highest=highest)


def _share_of(span: slice, group: Shared, values: Shared | np.generic) -> vectors.Share:
    groups = group[span]
    return groups, values[span] if isinstance(values, Shared) else np.full(len(groups), values)


def _merged_share(span: slice, group: Shared, values: Shared | np.generic, highest: bool) -> vectors.Share:
    groups, own = _share_of(span, group, values)
    distinct, places = np.unique(groups, return_inverse=True)
    return distinct, vectors.total_of([(places, own)], len(distinct), highest)


@dataclass(frozen=True)
class Order:
    """The nodes by ascending value, and equal ones by number, in batches. Each batch takes one pass over the vector."""

    vector: Shared
    _starts: list[tuple[float, int]]  # the value and node at which each batch but the first begins

    @staticmethod
    def of(vector: Shared, batch_nodes: int) -> "Order":
        batches = -(-len(vector) // batch_nodes)
        if batches <= 1:
            return Order(vector, [])
        count = min(SAMPLES_PER_BATCH * batches, len(vector))
        nodes = np.sort(np.random.default_rng(0).choice(len(vector), count, replace=False)).astype(np.int32)
        sample = sorted(zip(vector[nodes].tolist(), nodes.tolist(), strict=True))
        return Order(vector, [sample[number * count // batches] for number in range(1, batches)])

    @property
    def batches(self) -> int:
        return len(self._starts) + 1

    def batch(self, number: int) -> tuple[int, NodeIds]:
        """How many nodes come before it, and its own."""
        ahead, nodes, values = 0, [], []
        for span, piece in self.vector.pieces():
            earlier, reached = (self._before(start, span, piece) for start in (number, number + 1))
            inside, ahead = np.flatnonzero(reached & ~earlier), ahead + int(earlier.sum())
            nodes.append((span.start + inside).astype(np.int32))
            values.append(piece[inside])
        return ahead, np.concatenate(nodes)[np.argsort(np.concatenate(values), kind="stable")]

    def _before(self, batch: int, span: slice, values: Array) -> Mask:
        if not 0 < batch < self.batches:
            return np.full(len(values), batch > 0)
        value, node = self._starts[batch - 1]
        return np.asarray((values < value) | ((values == value) & (np.arange(span.start, span.stop) < node)))


def ranks(run: Run, vector: Shared) -> Shared:
    """Each node's place in the `Order` of a vector."""
    if len(vector) <= run.budget.block:
        return Inline(vectors.total_of([_ranks_in(0, Order.of(vector, len(vector)))], len(vector), False))
    with run.sharing(vector) as (shared,):
        order = Order.of(shared, run.budget.block)
        return vectors.summed(run, _ranks_in, range(order.batches), len(vector), order)


def _ranks_in(batch: int, order: Order) -> vectors.Share:
    ahead, nodes = order.batch(batch)
    return nodes, np.arange(ahead, ahead + len(nodes), dtype=np.int32)
