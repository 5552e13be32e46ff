"""Giving every arc a small integer, its kind.

An arc's *class* is its type, or the bin of its weight, or else 0. In an undirected network that is its kind. In a
directed one the kind is twice the class for an arc that leaves the row's node, and one more for an arc that enters it.

A kind is *crowded* at a node that has more arcs of it than the network's frequencies would give it. Sharing such an
arc says little: many people are born in one city, but only one city is a country's capital.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from motifold.alignment.auto.model import slots
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.engine.shuffle import deal, home_of
from motifold.engine.sorting import descending, order_of
from motifold.network.gathering import Wanted
from motifold.network.graph import Graph
from motifold.network.rows import Csr, RowBlocks, places
from motifold_storage.arrays import Array, Codes, Counts, Entries, NodeIds, Offsets, Vector, Weights, kernel
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays, Stage

# Bins of weights end at these quantiles. They narrow towards the heavy arcs, which are measured best.
QUANTILES = 0.15, 0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.95, 0.975, 0.99, 0.997
WEIGHT_SAMPLE = 200_000  # weights that the quantiles are taken from


@dataclass(frozen=True)
class Kinds:
    """A network's rows, with a field `kinds` of packed entries unless all arcs are alike. `by` makes the classes."""

    rows: RowBlocks
    directed: bool = False
    by: str | None = None  # "weight", "type" or None

    @property
    def plain(self) -> bool:
        return not self.directed and self.by is None

    @property
    def fields(self) -> tuple[str, ...]:
        return () if self.plain else ("kinds",)

    @property
    def entry_bytes(self) -> int:
        return 4 if self.plain else 12

    @property
    def wanted(self) -> Wanted:
        return Wanted(self.rows, ("indices", *self.fields))

    def take(self, nodes: NodeIds) -> tuple[Csr, Entries]:
        """The rows of the given nodes, which must ascend, and their entries: none at all if the network is plain."""
        rows, values = self.rows.take(nodes, *self.fields)
        return rows, values[0] if values else np.zeros(0, np.int64)

    def entries(self, block: int) -> Entries:
        return np.zeros(0, np.int64) if self.plain else self.rows.stage.array(block, "kinds")

    def block(self, block: int) -> tuple[Csr, Entries]:
        return self.rows.block(block), self.entries(block)

    def frequency(self) -> Vector:
        """Each kind's share of the arcs."""
        return np.ones(1) if self.plain else self.rows.stage.array("classes", "frequency")

    def classes(self) -> Array:
        """For each class, its type's number, or the largest weight of its bin."""
        return np.zeros(1) if self.by is None else self.rows.stage.array("classes", "value")

    def positions(self) -> Vector:
        """For each kind, the middle of its bin of weights on the scale of a standard normal variable; else zeros."""
        shares = self.frequency().reshape(-1, 1 + self.directed).sum(axis=1)
        middle = ndtri(np.cumsum(shares) - shares / 2) if self.by == "weight" else 0 * shares
        return np.asarray(middle.repeat(1 + self.directed))


def kinds_of(run: Run, graph: Graph, directed: bool, by: str | None) -> Kinds:
    if not directed and by is None:
        return Kinds(graph.rows)
    graph = replace(graph, directed=directed, weighted=by == "weight", typed=by == "type")
    blocks, bounds = graph.rows.count, graph.rows.bounds

    def build(stage: Stage) -> Json:
        values = _weight_bins(run, graph) if by == "weight" else _common_types(run, graph) if by else np.zeros(1)
        count, slotted, turned = len(values) * (1 + directed), stage.scratch("slotted"), stage.scratch("turned")
        with run.sharing(values) as (shared,):
            infos = run.fill(slotted, _slotted_block, blocks, graph, directed, by, shared, count)
        frequency = run.total(_kind_counts, range(blocks), slotted, count) + 0.5
        frequency /= frequency.sum()
        stage.write("classes", {"value": values, "frequency": frequency})
        alike, nodes = (sum(info[name] for info in infos) for name in ("alike", "nodes"))
        by_chance = float(frequency @ frequency)
        clumping = float(np.clip((alike / max(nodes, 1) - by_chance) / max(1 - by_chance, 1e-9), 1e-6, 0.9))
        run.fill(turned, _turned_block, blocks, slotted, stage, bounds, directed, 1 / clumping - 1)
        run.fill(stage, _kinds_block, blocks, slotted, stage, turned, bounds, 1 / clumping - 1)
        return {"clumping": clumping}

    stage = run.stage(graph.stage.beside("kinds"), build, graph.stage, directed, by)
    return Kinds(RowBlocks(stage, bounds), directed, by)


def _weight_bins(run: Run, graph: Graph) -> Weights:
    """The largest weight of each bin. Being quantiles, they do not depend on the unit. No bin holds both signs."""
    sample = np.concatenate(list(run.map(_some_weights, range(graph.rows.count), graph)))
    ends = [sample.max(keepdims=True)]
    if (positive := sample[sample >= 0]).size:
        ends.append(np.quantile(positive, QUANTILES, method="inverted_cdf"))
    if (negative := sample[sample < 0]).size:
        ends.append(np.quantile(negative, [1, *(1 - q for q in QUANTILES[1::2])], method="inverted_cdf"))
    return np.unique(np.concatenate(ends))


def _some_weights(block: int, graph: Graph) -> Weights:
    weights = graph.arcs_of(block).weight
    assert weights is not None
    return np.sort(weights)[:: 2 * graph.edges // WEIGHT_SAMPLE + 1]


def _common_types(run: Run, graph: Graph) -> Codes:
    """The types' numbers, the commonest first. Beyond what a slot can hold, the rarest share the last class."""
    counts = run.total(_type_counts, range(graph.rows.count), graph, len(graph.type_names()))
    return descending(counts)[: min(np.count_nonzero(counts), slots.MOST_KINDS // 2)]


def _type_counts(block: int, graph: Graph, count: int) -> Counts:
    types = graph.arcs_of(block).type
    assert types is not None
    return np.bincount(types, minlength=count)


def _slotted_block(block: int, graph: Graph, directed: bool, by: str | None, values: Shared, count: int) -> Block:
    """Each entry's two kinds, and for each how many of the node's arcs are of that kind."""
    arcs, known = graph.arcs_of(block), values.get()
    classes: Codes = np.zeros(len(arcs.indices), np.int32)
    if by == "weight":
        assert arcs.weight is not None
        classes = np.searchsorted(known[:-1], arcs.weight).astype(np.int32)
    elif by == "type":
        assert arcs.type is not None
        classes = places(known, max(known.max(), arcs.type.max(initial=0)) + 1)[arcs.type] % len(known)
    kinds = (2 * classes + ~arcs.outward if directed else classes).astype(np.int32)
    rows = graph.rows.block(block)
    pairs, same, alike, nodes = _into_slots(arcs.indptr, arcs.indices, kinds, len(rows.indices), count)
    arrays = rows._asdict() | {"kind": pairs, "same": same, "arcs": np.diff(arcs.indptr)}
    return Block(arrays, {"alike": alike, "nodes": nodes})


@kernel
def _into_slots(
    indptr: Offsets, indices: NodeIds, kinds: Codes, entries: int, count: int
) -> tuple[Codes, Counts, float, int]:
    """Also, summed over the nodes with several arcs: the chance that two of them are of one kind; and those nodes."""
    pairs, same = np.full((entries, 2), -1, np.int32), np.ones((entries, 2), np.int32)
    tally, entry, alike, nodes = np.zeros(count, np.int32), -1, 0.0, 0
    for row in range(len(indptr) - 1):
        first, end = indptr[row], indptr[row + 1]
        for at in range(first, end):
            tally[kinds[at]] += 1
        for at in range(first, end):
            kind = kinds[at]
            entry += at == first or indices[at] != indices[at - 1]
            for slot in range(2):  # the higher kinds stay, which among types are the rarer
                if kind == pairs[entry, slot]:
                    break
                if kind > pairs[entry, slot]:
                    pairs[entry, slot], kind = kind, pairs[entry, slot]
                same[entry, slot] = tally[max(pairs[entry, slot], 0)]
            if end - first > 1:
                alike += (tally[kinds[at]] - 1) / ((end - first) * (end - first - 1))
        nodes += end - first > 1
        for at in range(first, end):
            tally[kinds[at]] = 0
    return pairs, same, alike, nodes


def _kind_counts(block: int, slotted: Stage, count: int) -> Counts:
    return np.bincount(slotted.array(block, "kind").ravel() + 1, minlength=count + 1)[1:]


def _crowding(block: int, slotted: Stage, stage: Stage, spread: float) -> Codes:
    """A kind's share of the node's other arcs, with `spread` pseudo-counts, over its share of the network's."""
    indptr, kinds, same, arcs = slotted.read(block, "indptr", "kind", "same", "arcs")
    frequency, others = stage.array("classes", "frequency")[kinds], (arcs - 1).repeat(np.diff(indptr))[:, None]
    return slots.level_of((np.maximum(same - 1, 0) / frequency + spread) / (others + spread))


def _turned_block(
    block: int, slotted: Stage, stage: Stage, bounds: list[int], directed: bool, spread: float
) -> list[Arrays]:
    """Each entry, sent to the block of its neighbour."""
    rows, level = RowBlocks(slotted, bounds).block(block), _crowding(block, slotted, stage, spread)
    turned = slots.reversed_entries(slots.packed(slotted.array(block, "kind"), level, level), directed)
    return deal(home_of(rows.indices, bounds), len(bounds) - 1, row=rows.indices, entry=turned)


def _kinds_block(block: int, slotted: Stage, stage: Stage, turned: Stage, bounds: list[int], spread: float) -> Block:
    got = turned.read_parts(range(len(bounds) - 1), block)
    theirs = got["entry"][order_of(got["row"])]  # they came in order of their senders, so this is the rows' own order
    kinds, far = slotted.array(block, "kind"), slots.halves(theirs) >> slots.FAR_SHIFT & slots.LEVEL_MASK
    far = np.where((slots.kinds_of(theirs)[:, :1] == kinds[:, :1]), far, far[:, ::-1])
    entries = slots.packed(kinds, _crowding(block, slotted, stage, spread), far)
    return Block(RowBlocks(slotted, bounds).block(block)._asdict() | {"kinds": entries})
