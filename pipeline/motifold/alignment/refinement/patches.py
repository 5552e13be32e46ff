"""Cutting a matching into patches that tasks can improve on their own.

A patch has movable nodes on both sides, and anchors: matched pairs outside it that touch both. Locally, the movable
nodes come first, and anchor k of A is matched to anchor k of B. A problem that fits one block is one patch.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy.sparse as sp

from motifold.alignment.model.kinds import Kinds
from motifold.alignment.model.slots import reversed_entries
from motifold.alignment.problem import Problem, inverse_of, taken_by
from motifold.engine.bits import NodeSet
from motifold.engine.budget import LEAST_BLOCKS, Budget, cut
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.gathering import Gathered, Gathering, size_of
from motifold.network.rows import Csr, RowBlocks, distinct, in_groups
from motifold_storage.arrays import Array
from motifold_storage.store.stage import Stage

Result = TypeVar("Result")


class Local(NamedTuple):
    """One side of a patch: its rows, and their entries unless it is plain."""

    rows: Csr
    entries: Array


class Patch(NamedTuple):
    """`nodes_a` and `nodes_b` are the movable nodes; `a`, `b` and `partner` use local numbers."""

    nodes_a: Array
    nodes_b: Array
    a: Local
    b: Local
    partner: Array

    def image(self, partner: Array) -> Array:
        """A local matching of the movable nodes in B's own numbers."""
        return np.asarray(np.append(self.nodes_b, np.int32(-1))[partner[: len(self.nodes_a)]])

    def restrict(self, candidates: RowBlocks, columns: int) -> tuple[Csr, Array]:
        """The scored candidates that lie within the patch, in local numbers."""
        rows, (score,) = candidates.take(self.nodes_a, "score")
        return self.within(rows, score, columns)

    def within(self, rows: Csr, score: Array, columns: int) -> tuple[Csr, Array]:
        """The same for rows that are at hand."""
        local = NodeSet.of(columns, self.nodes_b).places(rows.indices)
        return Csr(rows.indptr, local).where(local >= 0), score[local >= 0].astype(np.float64)


@dataclass(frozen=True)
class Patches:
    """`conserved` supplies the edges between anchors, which only triangles need."""

    problem: Problem
    partner: Shared
    owner_a: Shared
    owner_b: Shared
    conserved: RowBlocks | None
    block: int
    gathered: Gathered | None = None

    def load(self, number: int, kinds: tuple[Kinds, Kinds] | None = None) -> Patch:
        """Without `kinds`, all arcs are alike."""
        a, b, partner = self.problem.a, self.problem.b, self.partner.get()
        nodes_a, nodes_b = _members(number, self.owner_a), _members(number, self.owner_b)
        kinds_a, kinds_b = kinds or (Kinds(a.rows), Kinds(b.rows))
        if self.gathered:
            kinds_b = replace(kinds_b, rows=self.gathered.for_task(number)[0])
        (rows_a, entries_a), (rows_b, entries_b) = kinds_a.take(nodes_a), kinds_b.take(nodes_b)
        touched = np.zeros(b.nodes + 1, np.bool_)
        touched[rows_b.indices] = True
        touched[nodes_b] = False
        anchors = distinct(rows_a.indices, a.nodes)
        anchors = anchors[touched[partner[anchors]]]
        all_a, all_b = np.concatenate([nodes_a, anchors]), np.concatenate([nodes_b, partner[anchors]])
        place_a, place_b = _Numbering(all_a, a.nodes), _Numbering(all_b, b.nodes)
        between = self._between(anchors, place_a, len(nodes_a))
        local_a = _local(rows_a, entries_a, kinds_a.directed, place_a, between)
        local_b = _local(rows_b, entries_b, kinds_b.directed, place_b, between)
        return Patch(nodes_a, nodes_b, local_a, local_b, place_b[partner[all_a]])

    def _between(self, anchors: Array, place: "_Numbering", movable: int) -> sp.csr_array:
        if self.conserved is None or not len(anchors):
            return sp.csr_array((len(anchors), len(anchors)), dtype=np.bool_)
        parts = []
        for group in in_groups(anchors, self.problem.a.degree()[anchors], self.block):
            rows = self.conserved.take(group)[0]
            local = place[rows.indices] - movable
            rows = Csr(rows.indptr, local).where(local >= 0)
            parts.append(rows.matrix(len(anchors), np.ones(len(rows.indices), np.bool_)))
        return sp.vstack(parts, format="csr")


class _Numbering:
    """Gives each node's place in a list of distinct nodes, or -1, without a number for every node of the network."""

    def __init__(self, nodes: Array, count: int) -> None:
        self._members, self._place = NodeSet.of(count, nodes), np.full(len(nodes) + 1, -1, np.int32)
        self._place[self._members.places(nodes)] = np.arange(len(nodes), dtype=np.int32)

    def __getitem__(self, nodes: Array) -> Array:
        return self._place.take(self._members.places(nodes))


def _members(number: int, owner: Shared) -> Array:
    return np.flatnonzero(owner.get() == number).astype(np.int32)


def _local(rows: Csr, entries: Array, directed: bool, place: _Numbering, between: sp.csr_array) -> Local:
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
    partner: Array,
    movable: Array,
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
    owner_a, owner_b, count = _owners(problem, partner, movable, run.budget, bool(spread), turn)
    with run.sharing(partner, owner_a, owner_b) as (matching, of_a, of_b):
        del owner_a, owner_b
        patches = Patches(problem, matching, of_a, of_b, conserved, run.budget.block)
        if spread:
            gather = Gathering(run, run.graph(), spread[1], count, size_of(problem.b, spread[0].entry_bytes))
            patches = replace(patches, gathered=gather.of([spread[0].wanted], _members, of_b))
            run.compute(gather.graph)
        yield from run.map(task, [(p, r) for p in range(count) for r in range(repeats)], patches, *args)


def _owners(
    problem: Problem, partner: Array, movable: Array, budget: Budget, spread: bool, turn: int
) -> tuple[Array, Array, int]:
    """The patch of each movable node. An unmatched node of B goes with the nearest movable one in B's order."""
    nodes = np.flatnonzero(movable).astype(np.int32)
    number = np.int16 if 2 * (problem.a.rows.count + problem.b.rows.count + LEAST_BLOCKS) < 1 << 15 else np.int32
    owner_a, owner_b = np.full(problem.a.nodes, -1, number), np.full(problem.b.nodes, -1, number)
    images = partner[nodes]
    if images.max(initial=-1) < 0:
        return owner_a, owner_b, 0
    spare = np.flatnonzero(~taken_by(partner, problem.b.nodes))
    hosts = _nearest(images, spare, problem.b.nodes)
    work = problem.a.degree()[nodes] + 1
    work += problem.b.degree()[images] * (images >= 0)
    np.add.at(work, hosts, problem.b.degree()[spare] + 1)
    total = int(work.sum(dtype=np.int64))
    size = budget.share(total) if spread and total > budget.block else budget.block
    shift = turn % 2 * (len(nodes) // (2 * (len(cut(work, size)) - 1)))
    bounds = cut(np.roll(work, shift), size)
    owner_a[nodes] = patch = np.roll(np.repeat(np.arange(len(bounds) - 1, dtype=number), np.diff(bounds)), -shift)
    owner_b[images[images >= 0]], owner_b[spare] = patch[images >= 0], patch[hosts]
    return owner_a, owner_b, len(bounds) - 1


def _nearest(images: Array, spare: Array, count: int) -> Array:
    """For each spare node, the place among the `images` of the next one in B's order, or else of the last."""
    ordered = distinct(images[images >= 0], count)
    return inverse_of(images, count)[ordered[np.searchsorted(ordered[:-1], spare.astype(np.int32))]]
