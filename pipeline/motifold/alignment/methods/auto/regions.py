"""Many rounds of propagation within one task, for networks with locality.

A block of A is then a compact tile, and its nodes' partners fill a compact *region* of B. The region is found from the
beliefs that the block has so far. The task reads it once, and lets the matching grow inside it, sweep after sweep,
while the beliefs of other blocks stand still. So a large network needs a few passes over the store instead of dozens.
"""

import numpy as np

from motifold.alignment.methods.auto.belief_kernels import Beliefs, Candidates, Messages, Rows, vacancies
from motifold.alignment.methods.auto.beliefs import as_block, likelier
from motifold.alignment.methods.auto.rescoring import BlockView, Round, renumbered, rescore_block
from motifold.alignment.model.gains import row_losses
from motifold.engine.bits import NodeSet
from motifold.engine.run import Block
from motifold.engine.sorting import descending
from motifold.network.gathering import within
from motifold.network.rows import Csr, distinct
from motifold_storage.arrays import Array, NodeIds

MOST_SWEEPS = 8
FEW_DUE = 0.01  # a task ends when a smaller share of its nodes is due
PIECES = 128  # a region is made of ranges of B's nodes, of which this many are as large as the block
REGION_SIZE = 2.5  # in blocks: the tile's image, and the pieces that its border cuts
NEARBY = 1, 1, 2, 4, 12, 4, 2, 1, 1  # a piece shares in the promise of those beside it, so that growth can enter it


def outer_neighbours(block: int, this: Round) -> NodeIds:
    return _outside(this.evidence.problem.a.rows.block(block), this.before.span(block), this.before.rows)


def _outside(edges: Csr, span: slice, count: int) -> NodeIds:
    nodes = distinct(edges.indices, count)
    return np.asarray(nodes[(nodes < span.start) | (nodes >= span.stop)])


def region_nodes(block: int, this: Round) -> NodeIds:
    view = BlockView(block, this)
    region = _region(view, view.heard(_outside(view.edges, view.span, this.before.rows))[0]).nodes
    return within(region, view.problem.b.degree()[region], this.room)


def _region(view: BlockView, heard: Csr) -> NodeSet:
    """The pieces of B that hold most of the block's likely partners, and every node that a belief names."""
    old, count = view.old, view.problem.b.nodes
    piece = max(old.rows.rows // PIECES, 1)
    hits = np.bincount(old.rows.indices[old.chance > 0.5] // piece, minlength=count // piece + len(NEARBY))
    promise = np.convolve(np.rint(np.sqrt(16 * hits)).astype(np.int64), NEARBY, "same")
    chosen = descending(promise)[: min(int(REGION_SIZE * PIECES), np.count_nonzero(promise))]
    nodes = (piece * chosen[:, None] + np.arange(piece, dtype=np.int32)).clip(0, count - 1)
    return NodeSet.of(count, nodes, old.rows.indices, heard.indices)


def _inside(rows: Csr, entries: Array, region: NodeSet) -> tuple[Csr, Array]:
    places = region.places(rows.indices)
    return Csr(rows.indptr, places).where(places >= 0), entries[places >= 0] if len(entries) else entries


def sweep_block(block: int, this: Round) -> Block:
    view = BlockView(block, this)
    outer = _outside(view.edges, view.span, this.before.rows)
    heard, heard_chance = view.heard(outer)
    region, span, due = _region(view, heard), view.span, view.due
    if view.problem.b.degree()[region.nodes].sum(dtype=np.int64) > this.room:
        return rescore_block(block, this)
    reach, entries = _inside(*view.evidence.b.kinds.take(region.nodes), region)
    heard, neighbour = Csr(heard.indptr, region.places(heard.indices)), view.edges.indices
    slots = NodeSet.of(view.problem.a.nodes, outer).places(neighbour)  # the block's own messages come after those heard
    slots = np.where(slots >= 0, slots, neighbour + np.int32(heard.rows - span.start))
    rows = Rows(Csr(view.edges.indptr, slots), view.rows.entries, _inside(view.rows.first, entries[:0], region)[0])
    known, targets = view.about(region)
    first = beliefs = renumbered(view.old, region.places(view.old.rows.indices))
    demand, size = targets.demand, len(region.nodes)
    first_claims, first_matched = _sums(first, size)
    outside, obstacle = np.maximum(demand - first_claims, 0), this.obstacle.get()[region.nodes]
    first_loss, changed = obstacle + vacancies(np.abs(demand)), np.zeros(first.rows.rows, np.bool_)
    for sweep in range(MOST_SWEEPS):
        own, salt = likelier(beliefs, this.width.message), this.salt + span.start + (sweep << 40)
        messages = Messages(_stacked(heard, own.rows), np.append(heard_chance, own.chance), reach, entries)
        *found, values = view.shortlist(due, rows, beliefs, messages, obstacle, salt)
        new = view.advanced(beliefs, Candidates(due, Csr(*found), values), known, targets, salt)
        beliefs, changed = new, view.changes(beliefs, new)
        due = view.active(beliefs, changed, changed[:0])
        if len(due) < FEW_DUE * first.rows.rows:
            break
        claims, matched = _sums(beliefs, size)
        targets = targets._replace(demand=np.where(demand < 0, demand, (outside + claims).astype(np.float32)))
        more = row_losses(*reach, entries, view.scoring.arcs.loss_b, (matched - first_matched).astype(np.float32))
        obstacle = first_loss + more - vacancies(targets.demand)
    whole = renumbered(beliefs, region.nodes[beliefs.rows.indices])
    return as_block(whole, view.changes(first, beliefs), changed, this.width.message)


def _sums(beliefs: Beliefs, size: int) -> tuple[Array, Array]:
    """The claims on each node of the region, and its chance of a partner."""
    claims, chance = (np.bincount(beliefs.rows.indices, values, size) for values in (beliefs.claim, beliefs.chance))
    return claims, chance


def _stacked(upper: Csr, lower: Csr) -> Csr:
    return Csr(np.append(upper.indptr, lower.indptr[1:] + len(upper.indices)), np.append(upper.indices, lower.indices))
