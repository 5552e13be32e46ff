"""Many rounds of propagation within one task, for networks with locality.

A block of A is then a compact tile, and its nodes' partners fill a compact *region* of B. The region is found from the
beliefs that the block has so far. The task reads it once, and lets the matching grow inside it, sweep after sweep,
while the beliefs of other blocks stand still. So a large network needs a few passes over the store instead of dozens.
"""

import numpy as np

from motifold.alignment.auto.grow.belief_kernels import Beliefs, Candidates, Messages, Rows, vacancies
from motifold.alignment.auto.grow.beliefs import as_block, likelier
from motifold.alignment.auto.grow.rescoring import BlockView, Round, renumbered, rescore_block
from motifold.alignment.auto.model.gains import row_losses
from motifold.engine.bits import NodeSet
from motifold.engine.run import Block
from motifold.engine.sorting import descending
from motifold.network.gathering import within
from motifold.network.rows import Csr, distinct
from motifold_storage.arrays import Entries, Indices, NodeIds, Scores

MOST_SWEEPS = 16
FEW_DUE = 0.01  # a task ends when a smaller share of its nodes is due
PIECES = 128  # a region is made of ranges of B's nodes, of which this many are as large as the block
REGION_SIZE = 2.5  # in blocks: the tile's image, and the pieces that its border cuts
NEARBY = 1, 1, 2, 4, 12, 4, 2, 1, 1  # a piece shares in the promise of those beside it, so that growth can enter it


def outer_neighbours(block: int, this: Round) -> NodeIds:
    """They are the same in every round, and so are noted for the job."""
    noted = this.setting.first.stage.scratch("outer")
    if noted.done(block) is None:
        rows = this.setting.problem.a.rows
        noted.write(block, {"nodes": _outside(rows.block(block), rows.span(block), rows.rows)})
    return noted.array(block, "nodes")


def _outside(edges: Csr, span: slice, count: int) -> NodeIds:
    nodes = distinct(edges.indices, count)
    return np.asarray(nodes[(nodes < span.start) | (nodes >= span.stop)])


def region_nodes(block: int, this: Round) -> NodeIds:
    view = BlockView(block, this)
    believed, chance = this.before.stage.read(block, "indices", "score")
    region = _region(view, believed, chance, view.heard(outer_neighbours(block, this))[0]).nodes
    return within(region, view.problem.b.degree_bounds(region), this.room)


def _region(view: BlockView, believed: NodeIds, chance: Scores, heard: Csr) -> NodeSet:
    """The pieces of B that hold most of the block's likely partners, and every node that a belief names."""
    count, piece = view.problem.b.nodes, max((view.span.stop - view.span.start) // PIECES, 1)
    hits = np.bincount(believed[chance > 0.5] // piece, minlength=count // piece + len(NEARBY))
    promise = np.convolve(np.rint(np.sqrt(16 * hits)).astype(np.int64), NEARBY, "same")
    chosen = descending(promise)[: min(int(REGION_SIZE * PIECES), np.count_nonzero(promise))]
    nodes = (piece * chosen[:, None] + np.arange(piece, dtype=np.int32)).clip(0, count - 1)
    return NodeSet.of(count, nodes, believed, heard.indices)


def _inside(rows: Csr, entries: Entries, region: NodeSet) -> tuple[Csr, Entries]:
    places = region.places(rows.indices)
    return Csr(rows.indptr, places).where(places >= 0), entries[places >= 0] if len(entries) else entries


class _Tile:
    """A block of A and its region of B, whose nodes are numbered by their places in it."""

    def __init__(self, view: BlockView, outer: NodeIds, heard: Csr, heard_chance: Scores, region: NodeSet) -> None:
        self.view, self.size = view, len(region.nodes)
        rows, entries = view.setting.b.kinds.take(region.nodes)
        self._loss_at_start = row_losses(*rows, entries, view.scoring.arcs.loss_b, view.this.matched.get())
        self.reach, self.entries = _inside(rows, entries, region)
        del rows, entries
        self.heard, self.heard_chance = Csr(heard.indptr, region.places(heard.indices)), heard_chance
        # The messages of the block's own nodes come after those that were heard from outside.
        slots = NodeSet.of(view.problem.a.nodes, outer).places(view.edges.indices)
        slots = np.where(slots >= 0, slots, view.edges.indices + np.int32(heard.rows - view.span.start))
        first = _inside(view.rows.first, self.entries[:0], region)[0]
        self.rows = Rows(Csr(view.edges.indptr, slots), view.rows.entries, first)
        self.targets = view.about(region)
        self.start = renumbered(view.old, region.places(view.old.rows.indices))
        self.obstacle = self._loss_at_start - vacancies(self.targets.demand)
        claims, self._matched_at_start = _sums(self.start, self.size)
        self._others_claims = np.maximum(self.targets.demand - claims, 0)

    def swept(self, beliefs: Beliefs, due: Indices, salt: int) -> Beliefs:
        own = likelier(beliefs, self.view.this.width.message)
        said = _stacked(self.heard, own.rows), np.append(self.heard_chance, own.chance)
        messages = Messages(*said, self.reach, self.entries)
        indptr, nodes, values = self.view.shortlist(due, self.rows, beliefs, messages, self.obstacle, salt)
        return self.view.advanced(beliefs, Candidates(due, Csr(indptr, nodes), values), self.targets, salt)

    def take_in(self, beliefs: Beliefs) -> None:
        """Bring the demand and the obstacles up to date with the block's new beliefs. Seeds stay marked."""
        (claims, matched), before = _sums(beliefs, self.size), self.targets.demand
        demand = np.where(before < 0, before, (self._others_claims + claims).astype(np.float32))
        newly = (matched - self._matched_at_start).astype(np.float32)
        loss = self._loss_at_start + row_losses(*self.reach, self.entries, self.view.scoring.arcs.loss_b, newly)
        self.targets, self.obstacle = self.targets._replace(demand=demand), loss - vacancies(demand)


def sweep_block(block: int, this: Round) -> Block:
    """A block whose region is too large to hold makes one ordinary round instead."""
    view = BlockView(block, this)
    outer = _outside(view.edges, view.span, this.before.rows)
    heard, heard_chance = view.heard(outer)
    region = _region(view, view.old.rows.indices, view.old.chance, heard)
    if view.problem.b.degree_bounds(region.nodes).sum(dtype=np.int64) > this.room:
        return rescore_block(block, this)
    tile = _Tile(view, outer, heard, heard_chance, region)
    beliefs, due = tile.start, view.due
    for sweep in range(MOST_SWEEPS):
        before, beliefs = beliefs, tile.swept(beliefs, due, this.salt + view.span.start + (sweep << 40))
        changed = view.changes(before, beliefs)
        due = view.active(beliefs, changed, changed[:0])
        if len(due) < FEW_DUE * view.edges.rows:
            break
        tile.take_in(beliefs)
    whole = renumbered(beliefs, region.nodes[beliefs.rows.indices])
    return as_block(whole, view.changes(tile.start, beliefs), changed, this.width.message)


def _sums(beliefs: Beliefs, size: int) -> tuple[Scores, Scores]:
    """The claims on each node of the region, and its chance of a partner."""
    claims, chance = (np.bincount(beliefs.rows.indices, values, size) for values in (beliefs.claim, beliefs.chance))
    return np.asarray(claims, np.float64), np.asarray(chance, np.float64)


def _stacked(upper: Csr, lower: Csr) -> Csr:
    return Csr(np.append(upper.indptr, lower.indptr[1:] + len(upper.indices)), np.append(upper.indices, lower.indices))
