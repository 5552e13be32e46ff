"""Profiles as evidence: the kinds of arcs at a node, in coordinates that both networks share.

A node's kinds speak for a pair even while its neighbours are unmatched. The coordinates are the leading singular
vectors of how often a kind of A and a kind of B occur at the two nodes of a sure pair.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto.model import slots
from motifold.alignment.auto.model.channel import Channel, Gaps, Histograms, Sample, SurePairs
from motifold.alignment.auto.model.curves import GAPS, WIDEST
from motifold.alignment.auto.model.kinds import Kinds, kinds_of
from motifold.alignment.auto.schedule import Schedule
from motifold.alignment.problem import Problem
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.engine.sorting import order_of
from motifold.network.gathering import Wanted
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Array, Entries, Indices, Mask, Matrix, NodeIds, Partners, Vector, kernel
from motifold_storage.store.stage import Stage

COLUMNS = 64
PROFILE_LENGTH = 127  # profiles are unit vectors, stored as bytes
POWER_STEPS = 4  # of the randomised singular value decomposition
HELD_OUT = 6  # one pair in this many is left out of the fit, to measure what profiles are worth
BATCH_ROWS = 1 << 14


@dataclass(frozen=True)
class Profiles(Channel):
    """`a` and `b` have each node's profile, once there are sure pairs to fit them to."""

    kinds: tuple[Kinds, Kinds]
    a: RowBlocks | None = None
    b: RowBlocks | None = None

    names = ("profiles",)
    from_user = False

    @classmethod
    def of(cls, run: Run, problem: Problem, schedule: Schedule) -> Self | None:
        a, b = (kinds_of(run, graph, problem.directed, problem.classes) for graph in (problem.a, problem.b))
        return cls((a, b)) if min(len(a.classes()), len(b.classes())) > 1 else None

    def between(self, nodes: NodeIds, columns: NodeIds) -> Gaps:
        if not (self.a and self.b):
            return lambda rows, _: np.full((len(rows), 1), np.nan, np.float32)
        return partial(_distances, self.a.dense(nodes, "profile"), self.b.dense(columns, "profile"))

    def tables_of_b(self) -> tuple[list[Wanted], int]:
        return ([Wanted(self.b, ("profile",))], COLUMNS) if self.b else ([], 0)

    def guess(self) -> Vector:
        return np.asarray(2 - 0.5 * GAPS)

    def exploring(self, curve: Vector, progress: float) -> Vector:
        return curve

    def count(self, sample: Sample) -> Histograms:
        fair = held_out(sample.nodes)
        return super().count(sample._replace(true=sample.true * fair, false=sample.false * fair))

    def refitted(self, run: Run, sure: SurePairs, scratch: Stage) -> Self:
        salt = run.salt("profiles")
        a, b = (
            RowBlocks(scratch.scratch(name), kinds.rows.bounds) for name, kinds in zip("ab", self.kinds, strict=True)
        )
        with run.sharing(*run.one(_axes, sure, self.kinds, salt)) as axes:
            for rows, kinds, own in zip((a, b), self.kinds, axes, strict=True):
                run.fill(rows.stage, profile_block, rows.count, kinds, own)
        return replace(self, a=a, b=b)


@kernel
def _distances(mine: Array, theirs: Array, rows: Indices, places: Indices) -> Matrix:
    gaps = np.empty((len(rows), 1))
    for pair in range(len(rows)):
        total = np.int32(0)
        for k in range(mine.shape[1]):
            total += (np.int32(mine[rows[pair], k]) - np.int32(theirs[places[pair], k])) ** 2
        gaps[pair, 0] = np.sqrt(np.float32(total)) * (WIDEST / 2 / PROFILE_LENGTH)
    return gaps


def _axes(sure: SurePairs, kinds: tuple[Kinds, Kinds], salt: int) -> tuple[Matrix, Matrix]:
    return shared_axes(co_occurrence(*sure(salt), *kinds), salt)


def held_out(nodes: NodeIds) -> Mask:
    return np.asarray(nodes % HELD_OUT == 0)


def _kinds_at(rows: Csr, entries: Entries, kinds: Kinds) -> sp.csr_array:
    """A row of unit length for each node, in which rare kinds count more, and repeats less."""
    found, frequency = slots.kinds_of(entries), kinds.frequency()
    owners = rows.owners().repeat(2)[found.ravel() >= 0]
    counts = sp.csr_array((np.ones(len(owners), np.float32), (owners, found[found >= 0])), (rows.rows, len(frequency)))
    counts.data = np.sqrt(counts.data) * np.sqrt(-np.log(frequency[counts.indices])).astype(np.float32)
    counts.data /= np.sqrt((counts * counts).sum(axis=1)).repeat(np.diff(counts.indptr))
    return counts


def co_occurrence(nodes: NodeIds, images: Partners, a: Kinds, b: Kinds) -> sp.csr_array:
    """Kinds of A x kinds of B, over some sure pairs whose `nodes` ascend."""
    nodes, images = nodes[~held_out(nodes)], images[~held_out(nodes)]
    order = order_of(images)
    return sp.csr_array(_kinds_at(*a.take(nodes), a)[order].T @ _kinds_at(*b.take(images[order]), b))


def shared_axes(together: sp.csr_array, salt: int) -> tuple[Matrix, Matrix]:
    """For each network, a matrix of kinds x coordinates."""
    count = min(COLUMNS, *together.shape)
    basis = np.random.default_rng(salt).standard_normal((together.shape[0], min(count + 16, together.shape[0])))
    for _ in range(POWER_STEPS):
        basis = np.linalg.qr(together @ (together.T @ basis))[0]
    left, values, right = np.linalg.svd((together.T @ basis).T, full_matrices=False)
    seen = values[:count] > 1e-9 * values[0]
    return (basis @ left[:, :count] * seen).astype(np.float32), (right[:count].T * seen).astype(np.float32)


def profile_block(block: int, kinds: Kinds, axes: Shared) -> Block:
    counts, pieces = _kinds_at(*kinds.block(block), kinds), []
    for first in range(0, max(counts.shape[0], 1), BATCH_ROWS):
        points = counts[first : first + BATCH_ROWS] @ axes.get()
        points *= PROFILE_LENGTH / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-9)
        pieces.append(np.rint(points).astype(np.int8))
    return Block({"profile": np.vstack(pieces)})
