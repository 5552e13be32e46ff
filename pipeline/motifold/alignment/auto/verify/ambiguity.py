"""What a comparison with a rival means for the result: how sure a pair can be, and what to tell the user."""

from dataclasses import dataclass

import numpy as np

from motifold.alignment.auto import tuning
from motifold.alignment.auto.verify.comparison import Comparison
from motifold.alignment.problem import NOBODY, Problem
from motifold.alignment.scoring.figures import SURE
from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Shared, elementwise, where
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Counts, NodeIds, Partners, Parts, Scores

REGIONS, DECIDING_PAIRS = 10, 3  # that are listed; the latter for each region


@dataclass(frozen=True)
class Rival:
    """Another whole matching. Knowing the partner of one of a region's `deciding` nodes would settle that region."""

    partner: Partners
    contested: int
    regions: int
    deciding: list[list[int]]


def ceiling(run: Run, compared: Comparison, partner: Shared, voted_sure: Shared) -> Shared:
    """The most confidence that the rival leaves each pair.

    Where it overturns much that the samples were sure of, it has merely not got to the small pieces that are left.
    """
    place, rows, even = run.temporary(), compared.differing, np.float32(0.5)
    by_region = {"labels": np.append(compared.labels, rows.rows), "chance": np.append(compared.chance_of_first(), 1)}
    place.write(0, by_region)  # the last entry is for the pieces that come after every region
    regions = (Shared.stored(place, (0, len(compared.labels) + 1), name) for name in ("labels", "chance"))
    of_first = vectors.by_blocks(run, _chances, rows.bounds, rows, compared.pieces.label, *regions)
    run.clear(place)
    own, differs = where(partner == compared.second, 1 - of_first, of_first), compared.first != compared.second
    own = where(differs, elementwise(np.maximum, own, even), np.float32(1))
    if compared.adrift is not None:
        own = where(compared.adrift, even, where(compared.within(compared.by_seeds), np.float32(1), own))
    overturned = int((voted_sure & (own < SURE)).sum())
    if overturned < voted_sure.sum() / 4:
        return own
    return where(compared.pieces.size < tuning.ISLAND * overturned, even, own)


def _chances(block: int, rows: RowBlocks, label: Shared, labels: Shared, chance: Shared) -> Scores:
    return np.asarray(chance.get()[np.searchsorted(labels.get(), label[rows.span(block)])], np.float32)


def close_rival(run: Run, problem: Problem, compared: Comparison, chosen: Shared, likely: Shared) -> Rival | None:
    """The `chosen` matching, with the other one taken in each sizeable region where the two are as good.

    A node is contested if it has a `likely` partner, and knowing which would settle its neighbours.
    """
    close = compared.labels[(np.abs(compared.z) < tuning.CLEAR) & (compared.sizes >= compared.least)]
    if not len(close):
        return None
    with run.sharing(likely) as (shared,):
        found = run.each(
            _contested, range(compared.differing.count), compared.differing, compared.pieces.label, close, shared
        )
    counts = np.sum([own for own, *_ in found], axis=0)
    counts[counts < compared.least] = 0
    if counts.sum() < max(0.03 * min(problem.a.nodes, problem.b.nodes), 1):
        return None
    nodes, region, margin = (np.concatenate(column) for column in list(zip(*found, strict=True))[1:])
    nodes, region = nodes[order := np.argsort(-margin, kind="stable")], region[order]
    listed = np.argsort(-counts, kind="stable")[: min(REGIONS, np.count_nonzero(counts))]
    partner = _other_within(compared, chosen, elementwise(np.isin, compared.pieces.label, close[counts > 0]))
    nodes, region = nodes[both := (partner[nodes] >= 0) & (chosen[nodes] >= 0)], region[both]
    deciding = [nodes[region == k][:DECIDING_PAIRS].tolist() for k in listed]
    return Rival(partner, int(counts.sum()), int(np.count_nonzero(counts)), deciding) if len(nodes) else None


def _other_within(compared: Comparison, chosen: Shared, inside: Shared) -> Partners:
    """A one-to-one matching. Of two nodes that would have one partner, one `inside` keeps it."""
    other = where(chosen == compared.second, compared.first, compared.second)
    partner, order = where(inside, other, chosen).read(), np.argsort(~inside.read(), kind="stable")
    partner[np.delete(order, np.unique(partner[order], return_index=True)[1])] = NOBODY
    return partner


def _contested(
    block: int, differing: RowBlocks, label: Shared, close: Parts, likely: Shared
) -> tuple[Counts, NodeIds, Parts, Scores]:
    """How many nodes each close region has here; and its most telling ones, with their regions and margins."""
    nodes, margin = differing.stage.read(block, "nodes", "margin")
    chosen = np.flatnonzero(np.isin(label[nodes], close) & likely[nodes] & (margin > 0.01))
    chosen = chosen[np.lexsort([-margin[chosen], label[nodes[chosen]]])]
    region = np.searchsorted(close, label[nodes[chosen]])
    best = np.arange(len(region)) - np.searchsorted(region, region) < DECIDING_PAIRS
    return np.bincount(region, minlength=len(close)), nodes[chosen[best]], region[best], margin[chosen[best]]
