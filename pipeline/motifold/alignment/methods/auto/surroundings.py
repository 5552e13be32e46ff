"""What rescoring reads beyond its own block: the neighbours' beliefs, and the rows and sketches of B.

Stray edges and wrong beliefs lead anywhere, so every block wants a little of every other. Once B outgrows the cache,
a task therefore takes several blocks, and gathers for all of them in one scan. Results do not depend on this.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from motifold.alignment.evidence.candidates import Evidence
from motifold.alignment.evidence.sketches import Sketches
from motifold.alignment.problem import Problem
from motifold.engine.bits import NodeSet
from motifold.engine.run import Run
from motifold.network.excerpt import Excerpt
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Array
from motifold_storage.store.cache import CACHE

SCANNED_NODE_BYTES = 50  # besides B's arcs: row starts, a sketch, and the beliefs that are passed on
GATHERED_BYTES = 20  # for each entry of a block, as measured on geometric networks with 5% stray edges
NUMBER_BYTES, ROW_BYTES = 4, 12  # in an excerpt: a node's number; and that with the start of its row
HEARD_BYTES = 24  # a neighbour's row, with one and a half beliefs


@dataclass(frozen=True)
class Setting:
    """`groups` are the blocks of each task, and `room` the bytes that one may gather for them."""

    problem: Problem
    evidence: Evidence
    block: int
    groups: list[list[int]]
    room: int

    @staticmethod
    def of(run: Run, problem: Problem, evidence: Evidence) -> "Setting":
        blocks, room, slots = problem.a.rows.count, run.budget.cache_bytes(run.nodes), max(run.workers.slots(), 1)
        size = max(room // (GATHERED_BYTES * run.budget.block), 1)
        cached = 8 * problem.b.edges + SCANNED_NODE_BYTES * problem.b.nodes <= room
        tasks = blocks if cached else min(blocks, slots * -(-blocks // (slots * size)))
        groups = [group.tolist() for group in np.array_split(np.arange(blocks), tasks)]
        return Setting(problem, evidence, run.budget.block, groups, room)


class Surroundings(NamedTuple):
    heard: RowBlocks | None
    reach: RowBlocks
    sketches: Sketches
    degree_a: Array
    degree_b: Array


def surroundings(setting: Setting, due: Mapping[int, Array], heard: RowBlocks | None, sketched: bool) -> Surroundings:
    """For the rows `due` of each block. What does not fit the room is left in the store."""
    a, b, first = setting.problem.a, setting.problem.b, setting.evidence.first
    found = Surroundings(heard, b.rows, setting.evidence.b, a.degree(), b.degree())
    due = {block: rows for block, rows in due.items() if len(rows)}
    if len(due) < 2:
        return found
    CACHE.clear()  # the excerpts take its room

    def named_in(rows: RowBlocks, count: int) -> NodeSet:
        return NodeSet.of(count, *(rows.block(block).take(some).indices for block, some in due.items()))

    room, columns = setting.room, []
    if heard:
        neighbours = named_in(a.rows, a.nodes)
        room -= HEARD_BYTES * len(neighbours.nodes)
        if room < 0:
            return found
        spoken = Excerpt.sparse(heard, neighbours, "score")
        found, believed = found._replace(heard=spoken), NodeSet.of(b.nodes, spoken.arrays["indices"])
        room -= ROW_BYTES * len(believed.nodes) + NUMBER_BYTES * int(found.degree_b[believed.nodes].sum(dtype=np.int64))
        if room < 0:
            return found
        reach = Excerpt.sparse(b.rows, believed)
        found, columns = found._replace(reach=reach), [reach.arrays["indices"], named_in(heard, b.nodes).nodes]
    held = NodeSet.of(b.nodes, *columns, named_in(first, b.nodes).nodes)
    rows, fields = found.sketches.rows, ["structure"] * sketched + ["features"]
    if len(held.nodes) * (NUMBER_BYTES + sum(line[:1].nbytes for line in rows.stage.read(0, *fields))) > room:
        return found
    return found._replace(sketches=replace(found.sketches, rows=Excerpt.lines(rows, held, *fields)))
