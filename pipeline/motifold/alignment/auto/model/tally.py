"""Counting what sure pairs have in common. The model is learnt from these counts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto import tuning
from motifold.alignment.auto.model import curves, slots
from motifold.alignment.auto.model.channel import Histograms, Sample
from motifold.alignment.auto.model.gains import ArcScores
from motifold.alignment.auto.model.landing import Landing, landing, spelt_out
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.auto.model.table import ArcCounts
from motifold.engine.hashing import pair_noise
from motifold.engine.shared import Shared
from motifold.network.rows import Csr, RowBlocks, localise
from motifold_storage.arrays import Entries, Mask, Matrix, NodeIds, Partners, Scores, Vector
from motifold_storage.store.stage import Arrays


@dataclass(frozen=True)
class Tally:
    """`gaps` has the histograms of sure and of false pairs for each curve.

    `matched` has a row for each network: of the sure nodes' neighbours, those with a partner, and all.
    """

    arcs: ArcCounts
    gaps: Histograms
    matched: Matrix

    @staticmethod
    def none(setting: Setting) -> "Tally":
        arcs = ArcCounts.none(*(len(side.kinds.frequency()) for side in (setting.a, setting.b)))
        return Tally(arcs, dict.fromkeys(setting.curve_names, np.zeros((2, curves.POINTS))), np.zeros((2, 2)))

    def shares(self) -> Vector:
        """For each network, the share of nodes that have a partner."""
        return np.asarray((self.matched[:, 0] + 0.5) / (self.matched[:, 1] + 1))

    def arrays(self) -> Arrays:
        seen = self.arcs.together.tocoo()
        arcs = {"arcs_a": self.arcs.arcs_a, "arcs_b": self.arcs.arcs_b, "cells": np.array(seen.coords)}
        return arcs | {"together": seen.data, "gaps": np.array([*self.gaps.values()]), "matched": self.matched}

    @staticmethod
    def from_arrays(arrays: Arrays, setting: Setting) -> "Tally":
        shape = len(arrays["arcs_a"]), len(arrays["arcs_b"])
        together = sp.csr_array((arrays["together"], tuple(arrays["cells"])), shape=shape)
        gaps = dict(zip(setting.curve_names, arrays["gaps"], strict=True))
        return Tally(ArcCounts(arrays["arcs_a"], arrays["arcs_b"], together), gaps, arrays["matched"])


class Matched(NamedTuple):
    """For each node of B: its probability of having a partner, and whether one node is sure of it."""

    chance: Shared
    sure: Shared


def sure_partners(rows: Csr, chance: Scores) -> Partners:
    """Each row's partner, or -1 if it is not sure enough to learn from."""
    partner, sure = np.full(rows.rows, -1, np.int32), chance >= tuning.LEARN_FROM
    partner[rows.owners()[sure]] = rows.indices[sure]
    return partner


def sampled_pairs(block: int, beliefs: RowBlocks, rate: float, salt: int) -> tuple[NodeIds, NodeIds]:
    """That share of a block's sure pairs."""
    rows, (chance,) = beliefs.take(np.arange(*beliefs.bounds[block : block + 2], dtype=np.int32), "score")
    partner = sure_partners(rows, chance)
    nodes = np.flatnonzero(partner >= 0).astype(np.int32)
    chosen = nodes[pair_noise(nodes, nodes, salt + block) < rate]
    return chosen + np.int32(beliefs.bounds[block]), partner[chosen]


def tally(
    nodes: NodeIds,
    images: Partners,
    setting: Setting,
    beliefs: RowBlocks,
    of_b: Matched,
    scores: ArcScores,
    salt: int,
) -> Tally:
    """The counts of some sure pairs, whose `nodes` ascend."""
    a, b, rng = setting.problem.a, setting.problem.b, np.random.default_rng(salt)
    mine, entries = setting.a.kinds.take(nodes)
    neighbours, places = localise(mine.indices, a.nodes)
    believed, (chance,) = beliefs.take(neighbours, "score")
    mapped = sure_partners(believed, chance)[places]
    landed = landing(mine, entries, images, mapped, setting.b.kinds, b.degree, scores)
    theirs = landed.theirs
    arcs = _arc_counts(spelt_out(mine, entries), mapped >= 0, landed, of_b.sure, scores)

    # A neighbour is met once for each of its edges, so it counts one over its degree.
    weights = 1 / a.degree[mine.indices], 1 / b.degree[theirs.indices]
    chances = np.bincount(believed.owners(), chance, believed.rows)[places], of_b.chance[theirs.indices].clip(0, 1)
    matched = np.array([[weight @ have, weight.sum()] for weight, have in zip(weights, chances, strict=True)])

    siblings = _siblings(mine.where(mapped >= 0), mapped[mapped >= 0], rng)
    strangers = rng.integers(b.nodes, size=len(nodes), dtype=np.int32)
    sizes, support = [len(nodes), len(siblings[0]), len(nodes)], np.bincount(mine.owners()[landed.kept])
    sample = Sample(
        nodes=np.concatenate([nodes, siblings[0], nodes]),
        images=np.concatenate([images, siblings[1], strangers]),
        true=np.repeat([1.0, 0, 0], sizes),
        false=np.repeat([0, 1, tuning.STRANGERS], sizes),
        support=np.pad(support, (0, sum(sizes) - len(support))),
    )
    gaps = {name: counts for channel in setting.channels for name, counts in channel.count(sample).items()}
    return Tally(arcs, gaps, matched)


def _arc_counts(mine: Entries, my_sure: Mask, landed: Landing, sure_in_b: Shared, scores: ArcScores) -> ArcCounts:
    """`my_sure` says which of the entries `mine` lead to a node with a sure partner."""
    theirs, their_sure = spelt_out(landed.theirs, landed.their_entries), sure_in_b[landed.theirs.indices]
    shape = len(scores.odds_a), len(scores.odds_b)
    rows, columns = slots.kinds_of(mine[landed.kept]), slots.kinds_of(theirs[landed.onto])
    columns = np.where(landed.crosswise[:, None], columns[:, ::-1], columns)
    both = (rows >= 0) & (columns >= 0)
    arcs_a, arcs_b = (
        np.bincount(slots.kinds_of(entries).ravel() + 1, minlength=size + 1)[1:].astype(np.float64)
        for entries, size in ((mine[my_sure], shape[0]), (theirs[their_sure], shape[1]))
    )
    return ArcCounts(arcs_a, arcs_b, sp.csr_array((np.ones(both.sum()), (rows[both], columns[both])), shape=shape))


def _siblings(rows: Csr, images: Partners, rng: np.random.Generator) -> tuple[NodeIds, NodeIds]:
    """False pairs of the sort that growth meets: a node, and the partner of a node two steps away."""
    owners = rows.owners()
    usable = rng.permutation(np.flatnonzero(rows.sizes[owners] > 1))
    chosen = usable[np.unique(rows.indices[usable], return_index=True)[1]]
    first, size = rows.indptr[owners[chosen]], rows.sizes[owners[chosen]]
    return rows.indices[chosen], images[first + (chosen - first + rng.integers(1, size)) % size]
