"""Cutting a matching into patches that tasks can improve on their own.

A patch has movable nodes on both sides, and anchors: matched pairs outside it that touch both. Locally, the movable
nodes come first, and anchor k of A is matched to anchor k of B. A problem that fits one block is one patch.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto.model.kinds import Kinds
from motifold.alignment.auto.model.slots import reversed_entries
from motifold.alignment.problem import Problem
from motifold.engine.bits import NodeSet
from motifold.engine.budget import Budget, cut
from motifold.engine.run import Run
from motifold.engine.shared import Shared, computed
from motifold.network.gathering import Gathered, Gathering, size_of
from motifold.network.rows import Csr, RowBlocks, distinct, in_groups
from motifold_storage.arrays import Entries, Indices, NodeIds, Partners, Scores, Weights, kernel
from motifold_storage.store.stage import Stage

Result = TypeVar("Result")

STAYS, SPARE = -1, -2  # in place of a patch: for a node of B whose partner may not move, and for one that has none
MOST_RUNS = 1 << 16  # patches are cut between so many equal runs of nodes


class Local(NamedTuple):
    """One side of a patch: its rows, and their entries unless it is plain."""

    rows: Csr
    entries: Entries


class Patch(NamedTuple):
    """`nodes_a` and `nodes_b` are the movable nodes; `a`, `b` and `partner` use local numbers."""

    nodes_a: NodeIds
    nodes_b: NodeIds
    a: Local
    b: Local
    partner: Partners

    def image(self, partner: Partners) -> Partners:
        """A local matching of the movable nodes in B's own numbers."""
        return np.asarray(np.append(self.nodes_b, np.int32(-1))[partner[: len(self.nodes_a)]])

    def restrict(self, candidates: RowBlocks, columns: int) -> tuple[Csr, Scores]:
        """The scored candidates that lie within the patch, in local numbers."""
        rows, (score,) = candidates.take(self.nodes_a, "score")
        return self.within(rows, score, columns)

    def within(self, rows: Csr, score: Weights, columns: int) -> tuple[Csr, Scores]:
        """The same for rows that are at hand."""
        local = NodeSet.of(columns, self.nodes_b).places(rows.indices)
        return Csr(rows.indptr, local).where(local >= 0), score[local >= 0].astype(np.float64)


@dataclass(frozen=True)
class Patches:
    """Patch k has the movable nodes of A from `bounds[k]` up to `bounds[k + 1]`.

    `conserved` supplies the edges between anchors, which only triangles need.
    """

    problem: Problem
    partner: Shared
    movable: Shared
    bounds: list[int]
    conserved: RowBlocks | None
    block: int
    gathered: Gathered | None = None

    def load(self, number: int, kinds: tuple[Kinds, Kinds] | None = None) -> Patch:
        """Without `kinds`, all arcs are alike."""
        (a, b), first = (self.problem.a, self.problem.b), self.bounds[number]
        nodes_a = (first + np.flatnonzero(self.movable[first : self.bounds[number + 1]])).astype(np.int32)
        nodes_b = _members_in_b(number, self)
        kinds_a, kinds_b = kinds or (Kinds(a.rows), Kinds(b.rows))
        if self.gathered:
            kinds_b = replace(kinds_b, rows=self.gathered.for_task(number)[0])
        (rows_a, entries_a), (rows_b, entries_b) = kinds_a.take(nodes_a), kinds_b.take(nodes_b)
        anchors = distinct(rows_a.indices, a.nodes)
        images = self.partner[anchors]
        touched, moving = (NodeSet.of(b.nodes, nodes).places(images) >= 0 for nodes in (rows_b.indices, nodes_b))
        anchors, images = anchors[touched & ~moving], images[touched & ~moving]
        all_a, all_b = np.concatenate([nodes_a, anchors]), np.concatenate([nodes_b, images])
        place_a, place_b = _Numbering(all_a, a.nodes), _Numbering(all_b, b.nodes)
        between = self._between(anchors, place_a, len(nodes_a))
        local_a = _local(rows_a, entries_a, kinds_a.directed, place_a, between)
        local_b = _local(rows_b, entries_b, kinds_b.directed, place_b, between)
        return Patch(nodes_a, nodes_b, local_a, local_b, place_b[np.concatenate([self.partner[nodes_a], images])])

    def _between(self, anchors: NodeIds, place: "_Numbering", movable: int) -> sp.csr_array:
        if self.conserved is None or not len(anchors):
            return sp.csr_array((len(anchors), len(anchors)), dtype=np.bool_)
        parts = []
        for group in in_groups(anchors, self.problem.a.degree_bounds(anchors), self.block):
            rows = self.conserved.take(group)[0]
            local = place[rows.indices] - movable
            rows = Csr(rows.indptr, local).where(local >= 0)
            parts.append(rows.matrix(len(anchors), np.ones(len(rows.indices), np.bool_)))
        return sp.vstack(parts, format="csr")


class _Numbering:
    """Gives each node's place in a list of distinct nodes, or -1, without a number for every node of the network."""

    def __init__(self, nodes: NodeIds, count: int) -> None:
        self._members, self._place = NodeSet.of(count, nodes), np.full(len(nodes) + 1, -1, np.int32)
        self._place[self._members.places(nodes)] = np.arange(len(nodes), dtype=np.int32)

    def __getitem__(self, nodes: NodeIds) -> Indices:
        return self._place.take(self._members.places(nodes))


def _members_in_b(number: int, patches: Patches) -> NodeIds:
    owner = computed((0, patches.problem.b.nodes), _owners_in_b, patches.partner, patches.movable, patches.bounds)
    return np.flatnonzero(owner.get() == number).astype(np.int32)


def _local(rows: Csr, entries: Entries, directed: bool, place: _Numbering, between: sp.csr_array) -> Local:
    """The symmetric local graph, from the movable nodes' rows and the edges between anchors."""
    local = place[rows.indices]
    rows = Csr(rows.indptr, local).where(local >= 0)
    values = entries[local >= 0] if len(entries) else np.ones(len(rows.indices), np.bool_)
    top = rows.matrix(rows.rows + between.shape[0], values)
    turned = top[:, rows.rows :].T.tocsr()
    if len(entries):
        turned.data = reversed_entries(turned.data, directed)
    whole = sp.vstack([top, sp.hstack([turned, between], format="csr")], format="csr")
    whole.sort_indices()
    return Local(Csr.of(whole), whole.data if len(entries) else entries)


def over_patches(
    run: Run,
    problem: Problem,
    partner: Shared | Partners,
    movable: Shared,
    task: Callable[..., Result],
    *args: Any,
    conserved: RowBlocks | None = None,
    repeats: int = 1,
    turn: int = 0,
    spread: tuple[Kinds, Stage] | None = None,
) -> Iterator[Result]:
    """`task((patch, repeat), patches, *args)` for all. Successive turns put the borders elsewhere.

    Tasks whose moves are short can `spread` over many small patches. It names the rows of B that they load, and a
    place to gather those in.
    """
    with run.sharing(partner, movable) as (matching, free):
        bounds = run.one(_patch_bounds, problem, matching, free, run.budget, bool(spread), turn)
        patches, count = Patches(problem, matching, free, bounds, conserved, run.budget.block), len(bounds) - 1
        if spread:
            gather = Gathering(run, run.graph(), spread[1], count, size_of(problem.b, spread[0].entry_bytes))
            patches = replace(patches, gathered=gather.of([spread[0].wanted], _members_in_b, patches))
            run.compute(gather.graph)
        yield from run.map(task, [(p, r) for p in range(count) for r in range(repeats)], patches, *args)


def _patch_bounds(
    problem: Problem, partner: Shared, movable: Shared, budget: Budget, spread: bool, turn: int
) -> list[int]:
    """Ranges of A's nodes whose patches have about equally many edges, on both sides. Each has a node that can move."""
    nodes = problem.a.nodes
    step = -(-nodes // MOST_RUNS)
    runs = [*range(0, nodes, step), nodes]
    work, owner = np.zeros(len(runs) - 1), _owners_in_b(slice(0, problem.b.nodes), partner, movable, runs)
    for span, degree in problem.b.degree.pieces():
        work += np.bincount(owner[span] + 1, degree + 1, len(runs))[1:]
    if not work.any():
        return [0]
    for span, free in movable.pieces():
        work += np.bincount((span.start + np.flatnonzero(free)) // step, problem.a.degree[span][free] + 1, len(work))
    used = np.flatnonzero(work)
    cuts = cut(work[used], budget.share(work.sum()) if spread and work.sum() > budget.block else budget.block)
    if turn % 2 and len(cuts) > 2:
        cuts = sorted({0, *((first + end) // 2 for first, end in pairwise(cuts)), len(used)})
    return [0, *(step * used[cuts[1:-1]]).tolist(), nodes]


def _owners_in_b(everyone: slice, partner: Shared, movable: Shared, bounds: list[int]) -> Indices:
    """For each node of B, the range that its partner is in. One without goes with the next movable one in B's order."""
    owner = np.full(everyone.stop + 1, SPARE, np.int16 if len(bounds) < 1 << 15 else np.int32)
    for span, images in partner.pieces():
        sizes = np.diff(np.clip(bounds, span.start, span.stop))
        owner[images] = np.where(movable[span], np.arange(len(sizes)).repeat(sizes), STAYS)
    owner.resize(everyone.stop, refcheck=False)  # the last place took the rows that have no partner
    _host_spare_nodes(owner)
    return owner


@kernel
def _host_spare_nodes(owner: Indices) -> None:
    host = STAYS
    for node in range(len(owner)):
        host = owner[node] if owner[node] >= 0 else host
    for node in range(len(owner) - 1, -1, -1):
        host = owner[node] if owner[node] >= 0 else host
        owner[node] = host if owner[node] == SPARE else owner[node]
