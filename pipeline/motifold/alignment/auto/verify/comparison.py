"""Comparing two matchings, region by region.

A *region* is a connected set of nodes on which they disagree. Each edge that touches it has d = its gain under the
first less its gain under the second, and each node likewise for what the user knows of it. The region's z = Σd / √Σd²
says which is better, and how clearly. The likelihood ratio Σd alone would be far too sure: two mirror images differ by
many edges, both ways. A small share of the region's whole gain is added to the noise, as neither matching is perfect.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from motifold.alignment.auto import tuning
from motifold.alignment.auto.model.landing import landing
from motifold.alignment.auto.model.model import Model, Scoring
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.problem import Problem
from motifold.alignment.scoring.figures import SURE
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared, elementwise, where
from motifold.network.components import Components, find_components
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Counts, Mask, NodeIds, Partners, Parts, Scores, Weights
from motifold_storage.store.stage import Stage


@dataclass(frozen=True)
class Comparison:
    """The regions have ascending `labels`, and `d` and `z` are positive where the `first` matching is better.

    `pieces` has each node's region, or the connected piece on which the two agree. The blocks of `differing` list the
    `nodes` on which they do not, and the `margin` by which knowing a node's partner would settle its region.
    """

    first: Shared
    second: Shared
    pieces: Components
    differing: RowBlocks
    labels: Parts
    sizes: Counts
    d: Scores
    z: Scores
    by_seeds: Mask  # whether seeds decided, where the other edges could not
    least: int  # nodes in a region that the sampler's moves cannot turn round
    adrift: Shared | None = None  # the nodes of regions `by_seeds` that the seeds do not reach

    def chance_of_first(self) -> Scores:
        """By region. Only a small one, which has few alternatives to be the best of, goes by its likelihood ratio."""
        return np.asarray(expit(np.where(self.sizes < self.least / 2, self.d, self.z * logit(SURE) / tuning.CLEAR)))

    def within(self, regions: Mask) -> Shared:
        return elementwise(np.isin, self.pieces.label, self.labels[regions])

    def blend(self, takes_second: Mask) -> Shared:
        """The second matching in the given regions, and the first elsewhere. Two nodes may then have one partner."""
        return where(self.within(takes_second), self.second, self.first)


def least_region(problem: Problem) -> int:
    return int(np.clip(0.03 * min(problem.a.nodes, problem.b.nodes), 4, 50))


def compare(run: Run, model: Model, first: Shared, second: Shared, scratch: Stage) -> Comparison:
    rows = model.setting.problem.a.rows
    model.scoring.write(scratch)
    with run.sharing(first, second) as partners:
        pieces = find_components(run, rows, (partners[0] != partners[1]).astype(np.int8) + 1, scratch.scratch("pieces"))
        run.fill(scratch, _differences, rows.count, model.setting, scratch, pieces.label, *partners)
    regions = run.one(_by_region, scratch, rows.count)
    return Comparison(
        first, second, pieces, RowBlocks(scratch, rows.bounds), *regions, least_region(model.setting.problem)
    )


def _differences(block: int, setting: Setting, scored: Stage, label: Shared, one: Shared, other: Shared) -> Block:
    """For each region, the sums of `_by_region` over the block's nodes."""
    problem, scoring = setting.problem, Scoring.read(scored)
    span = problem.a.rows.span(block)
    nodes = (span.start + np.flatnonzero(one[span] != other[span])).astype(np.int32)
    rows, entries = setting.a.kinds.take(nodes)
    first, second = ((matching[nodes], matching[rows.indices]) for matching in (one, other))

    def gains(own: Partners, of_neighbours: Partners) -> Scores:
        found = landing(rows, entries, own, of_neighbours, setting.b.kinds, problem.b.degree, scoring.arcs)
        return np.asarray(np.bincount(found.kept, found.gain, len(rows.indices)), np.float64)

    def by_node(values: Weights) -> Scores:
        return np.asarray(np.bincount(rows.owners(), values, len(nodes)), np.float64)

    of_first, of_second, share = gains(*first), gains(*second), np.where(first[1] != second[1], 0.5, 1)
    d, known = (
        of_first - of_second,
        _known(setting, scoring, nodes, first[0]) - _known(setting, scoring, nodes, second[0]),
    )
    at_seeds = d * (problem.seeded[rows.indices] >= 0)
    by_edge = share * d, share * d**2, share * of_first, at_seeds, at_seeds**2, np.abs(at_seeds)
    columns = [np.ones(len(nodes)), known, known**2, *map(by_node, by_edge)]
    labels, region = np.unique(label[nodes], return_inverse=True)
    sums = np.array([np.bincount(region, column, len(labels)) for column in columns], np.float32)
    margin = np.minimum(by_node(of_first - gains(second[0], first[1])), by_node(of_second - gains(first[0], second[1])))
    return Block({"labels": labels, "sums": sums, "nodes": nodes, "margin": margin / scoring.typical})


def _known(setting: Setting, scoring: Scoring, nodes: NodeIds, images: Partners) -> Scores:
    """What the user's own evidence says of each pair."""
    given = (channel for channel in setting.channels if channel.from_user)
    worth = sum(channel.worth(scoring.curves, channel.gaps(nodes, np.maximum(images, 0))) for channel in given)
    return np.asarray(worth * (images >= 0))


def _by_region(found: Stage, blocks: int) -> tuple[Parts, Counts, Scores, Scores, Mask]:
    listed, sums = (np.concatenate([found.array(k, name) for k in range(blocks)], -1) for name in ("labels", "sums"))
    labels, region = np.unique(listed, return_inverse=True)
    size, known, known_squares, d, squares, gain, at_seeds, seed_squares, seed_sizes = (
        np.bincount(region, row, len(labels)) for row in sums
    )
    z = (d + known) / np.sqrt(squares + known_squares + (tuning.TOLERANCE * gain) ** 2 + 1e-9)
    # Seeds decide if their own edges agree, and all the edges do not plainly say otherwise. A few nodes beside a seed
    # are no mirror image, and are left to the sampler.
    decide = np.abs(at_seeds) > np.maximum(tuning.SEEDS_SPEAK * np.sqrt(seed_squares), seed_sizes / 2)
    decide &= (z * np.sign(at_seeds) > -2 * tuning.CLEAR) & (seed_squares < squares / 2)
    decided = np.where(decide, 3 * tuning.CLEAR * np.sign(at_seeds), z)
    return labels, size.astype(np.int64), np.asarray(d + known), decided, decide & (np.abs(z) < tuning.CLEAR)
