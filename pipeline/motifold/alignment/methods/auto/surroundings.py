"""What rescoring reads beyond its own block: the neighbours' beliefs, and the rows and sketches of B.

Stray edges and wrong beliefs lead anywhere, so every block wants a little of every other. Once B outgrows the cache,
a task therefore takes several blocks, and gathers for all of them in one scan. Results do not depend on this.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from motifold.alignment.evidence.candidates import Evidence
from motifold.engine.bits import NodeSet
from motifold.engine.run import Run
from motifold.network.excerpt import Excerpt
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Array
from motifold_storage.store.cache import CACHE

SCANNED_NODE_BYTES = 50  # besides B's arcs: row starts, a sketch, and the beliefs that are passed on
GATHERED_BYTES = 20  # for each entry of a block, as measured on geometric networks with 5% stray edges
NUMBER_BYTES, ROW_BYTES = 4, 12  # in an excerpt: a node's number; and that with the start of its row
MESSAGE_BYTES = 24  # a neighbour's row, with one and a half beliefs


@dataclass(frozen=True)
class Setting:
    """`groups` are the blocks of each task, and `room` the bytes that one may gather for them."""

    evidence: Evidence
    block: int
    groups: list[list[int]]
    room: int

    @staticmethod
    def of(run: Run, evidence: Evidence) -> "Setting":
        problem, per_arc = evidence.problem, _arc_bytes(evidence)
        blocks, room, slots = problem.a.rows.count, run.budget.cache_bytes(run.nodes), max(run.workers.slots(), 1)
        size = max(room // (GATHERED_BYTES * per_arc // NUMBER_BYTES * run.budget.block), 1)
        cached = 2 * per_arc * problem.b.edges + SCANNED_NODE_BYTES * problem.b.nodes <= room
        tasks = blocks if cached else min(blocks, slots * -(-blocks // (slots * size)))
        groups = [group.tolist() for group in np.array_split(np.arange(blocks), tasks)]
        return Setting(evidence, run.budget.block, groups, room)


def _arc_bytes(evidence: Evidence) -> int:
    return NUMBER_BYTES + 8 * len(evidence.b.kinds.fields)


class Surroundings(NamedTuple):
    """`evidence` and `messages` answer as the stored ones do."""

    evidence: Evidence
    messages: RowBlocks
    degree_b: Array
    block: int


def surroundings(setting: Setting, due: Mapping[int, Array], messages: RowBlocks) -> Surroundings:
    """For the rows `due` of each block. What does not fit the room is left in the store."""
    evidence, a, b = setting.evidence, setting.evidence.problem.a, setting.evidence.problem.b
    found = Surroundings(evidence, messages, b.degree(), setting.block)
    due = {block: rows for block, rows in due.items() if len(rows)}
    if len(due) < 2:
        return found
    CACHE.clear()  # the excerpts take its room

    def named_in(rows: RowBlocks, count: int) -> NodeSet:
        return NodeSet.of(count, *(rows.block(block).take(some).indices for block, some in due.items()))

    neighbours = named_in(a.rows, a.nodes)
    room = setting.room - MESSAGE_BYTES * len(neighbours.nodes)
    if room < 0:
        return found
    sent = Excerpt.sparse(messages, neighbours, "score")
    found, believed = found._replace(messages=sent), NodeSet.of(b.nodes, sent.arrays["indices"])
    room -= ROW_BYTES * len(believed.nodes) + _arc_bytes(evidence) * int(
        found.degree_b[believed.nodes].sum(dtype=np.int64)
    )
    if room < 0:
        return found
    reach = Excerpt.sparse(evidence.b.kinds.rows, believed, *evidence.b.kinds.fields)
    side = replace(evidence.b, kinds=replace(evidence.b.kinds, rows=reach))
    held = NodeSet.of(
        b.nodes, reach.arrays["indices"], *(named_in(r, b.nodes).nodes for r in (messages, evidence.first))
    )
    rows, fields = side.sketches.rows, ["structure", "features"]
    if len(held.nodes) * (NUMBER_BYTES + sum(line[:1].nbytes for line in rows.stage.read(0, *fields))) <= room:
        side = replace(side, sketches=replace(side.sketches, rows=Excerpt.lines(rows, held, *fields)))
    return found._replace(evidence=replace(evidence, b=side))
