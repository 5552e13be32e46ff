"""Comparing two matchings, region by region.

A *region* is a connected set of nodes on which they disagree, closed under who takes whose partner, so that either
matching can be chosen for it alone. Each edge that touches it has d = its gain under the first less its gain under the
second, and each node likewise for its features and prior. The region's z = Σd / √Σd² says which is better, and how
clearly. The likelihood ratio Σd alone would be far too sure: two mirror images differ by many edges, both ways.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto import tuning
from motifold.alignment.auto.model.landing import landing
from motifold.alignment.auto.model.model import Model, Scoring
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.problem import inverse_of
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.network.rows import Csr, localise
from motifold_storage.arrays import Counts, Indices, Mask, NodeIds, Partners, Parts, Scores, Weights
from motifold_storage.store.stage import Stage


@dataclass(frozen=True)
class Comparison:
    """For the `nodes` that differ: their `region`, the size of the `piece` of it that edges alone join them to, and
    the `margin` by which knowing their partner would settle it.

    `z` is by region, and positive where the first matching is better.
    """

    nodes: NodeIds
    region: Parts
    piece: Counts
    margin: Scores
    z: Scores

    def blend(self, first: Shared, second: Shared, takes_second: Mask) -> Partners:
        """The matching that follows the second in the given regions, and the first elsewhere."""
        partner, nodes = first.read(), self.nodes[takes_second[self.region]]
        partner[nodes] = second[nodes]
        return partner


def compare(run: Run, model: Model, first: Shared, second: Shared, scratch: Stage) -> Comparison:
    blocks = model.setting.problem.a.rows.count
    model.scoring.write(scratch)
    with run.sharing(first, second) as partners:
        run.fill(scratch, _differences, blocks, model.setting, scratch, *partners)
        return run.one(_by_region, scratch, blocks, model.setting.problem.b.nodes, *partners)


def _differences(block: int, setting: Setting, scored: Stage, one: Shared, other: Shared) -> Block:
    """For each node that differs: Σd and Σd² over all that touches it, and over its edges to seeds."""
    problem, scoring, (first, second) = setting.problem, Scoring.read(scored), (one.get(), other.get())
    span = problem.a.rows.span(block)
    nodes = (span.start + np.flatnonzero(first[span] != second[span])).astype(np.int32)
    rows, entries = setting.a.kinds.take(nodes)

    def gains(own: Partners, neighbours: NodeIds) -> Scores:
        found = landing(
            rows, entries, own[nodes], neighbours[rows.indices], setting.b.kinds, problem.b.degree, scoring.arcs
        )
        return np.asarray(np.bincount(found.kept, found.gain, len(rows.indices)), np.float64)

    def by_node(values: Weights) -> Scores:
        return np.asarray(np.bincount(rows.owners(), values, len(nodes)), np.float64)

    of_first, of_second, inside = gains(first, first), gains(second, second), (first != second)[rows.indices]
    d, share, to_seed = of_first - of_second, np.where(inside, 0.5, 1), problem.seeded[rows.indices] >= 0
    known = _knowledge(setting, scoring, nodes, first[nodes]) - _knowledge(setting, scoring, nodes, second[nodes])
    sums = [
        by_node(share * d) + known,
        by_node(share * d * d) + known**2,
        by_node(to_seed * d),
        by_node(to_seed * d * d),
    ]
    margin = np.minimum(by_node(of_first - gains(second, first)), by_node(of_second - gains(first, second)))
    return Block(
        {
            "nodes": nodes,
            "sums": np.column_stack(sums),
            "margin": margin,
            "links": _forest(nodes, rows.where(inside), len(first)),
        }
    )


def _knowledge(setting: Setting, scoring: Scoring, nodes: NodeIds, images: Partners) -> Scores:
    """What the user's features and prior say of each pair."""
    given = (channel for channel in setting.channels if channel.from_user)
    worth = sum(channel.worth(scoring.curves, channel.gaps(nodes, np.maximum(images, 0))) for channel in given)
    return np.asarray(worth * (images >= 0))


def _forest(nodes: NodeIds, rows: Csr, count: int) -> NodeIds:
    """Pairs that connect the same nodes as these rows do, and are no more than the nodes."""
    members, ends = localise(np.array([nodes[rows.owners()], rows.indices]), count)
    label = _components(ends, len(members))
    return np.array([members, members[np.unique(label, return_index=True)[1]][label]])


def _components(ends: Indices, count: int) -> Parts:
    from scipy.sparse.csgraph import connected_components  # slow to import, and only a rival needs it

    links = sp.csr_array((np.ones(ends.shape[1], np.bool_), tuple(ends)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1])


def _by_region(found: Stage, blocks: int, columns: int, one: Shared, other: Shared) -> Comparison:
    nodes, sums, margin = (
        np.concatenate([found.array(k, name) for k in range(blocks)]) for name in ("nodes", "sums", "margin")
    )
    holder = np.append(inverse_of(one.get(), columns), np.int32(-1))[other[nodes]]
    links = np.searchsorted(nodes, np.hstack([found.array(k, "links") for k in range(blocks)]))
    swaps = np.searchsorted(nodes, np.array([nodes, holder])[:, holder >= 0])
    piece, region = _components(links, len(nodes)), _components(np.hstack([links, swaps]), len(nodes))
    total, squares, of_seeds, seed_squares = (np.bincount(region, column) for column in sums.T)
    z, by_seeds = total / np.sqrt(squares + 1e-9), of_seeds / np.sqrt(seed_squares + 1e-9)
    settled = (np.abs(by_seeds) >= tuning.SEEDS_SPEAK) & (z * np.sign(by_seeds) > -tuning.OVERWHELMING)
    # A few nodes beside a seed are no mirror image, and are left to the sampler.
    settled &= seed_squares < squares / 2
    return Comparison(
        nodes, region, np.bincount(piece)[piece], margin, np.where(settled, np.sign(by_seeds) * tuning.OVERWHELMING, z)
    )
