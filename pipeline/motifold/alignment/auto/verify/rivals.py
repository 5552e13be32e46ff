"""Looking for a rival: another matching that is about as good.

A brain, a dimer or a lattice has a mirror image that conserves as much as the truth, and samples drawn around one of
the two never see the other. So the problem is solved again, with a penalty on the pairs that were found.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from motifold.alignment.auto import tuning
from motifold.alignment.auto.evidence.profiles import without_profiles
from motifold.alignment.auto.grow import starts
from motifold.alignment.auto.grow.growth import Start
from motifold.alignment.auto.grow.regrowth import Grown, grow_in_passes
from motifold.alignment.auto.model.model import Model
from motifold.alignment.auto.sample.voting import Votes, candidate_block, sample_and_vote
from motifold.alignment.auto.verify.comparison import Comparison, compare
from motifold.alignment.auto.verify.repetition import repetition
from motifold.alignment.matching.sparse import Matching
from motifold.alignment.scoring.figures import SURE, chosen_scores
from motifold.engine import vectors
from motifold.engine.run import Block, Run
from motifold.engine.shared import Inline, Shared
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Mask, Partners
from motifold_storage.store.stage import Stage

LEAST_CONTESTED, CONTESTED_SHARE = 4, 0.03  # a region is worth telling of from this many pairs, and this share of them
WORTH_SAMPLING = 2 * tuning.CLEAR  # sampling may still improve a rival that is this far behind
DECIDING_PAIRS = 3  # for each region
REGIONS = 10  # that are listed


@dataclass(frozen=True)
class Rival:
    """Another whole matching. Knowing the partner of one of a region's `deciding` nodes would settle that region."""

    partner: Partners
    contested: int
    deciding: list[list[int]]


def weighed_against_rival(run: Run, grown: Grown, votes: Votes, scratch: Stage) -> tuple[Votes, Rival | None]:
    """The votes of both matchings, each weighted by region for how good it is there; and the rival, if it is close."""
    if not _worth_seeking(run, votes):
        return votes, None
    if not votes.model.setting.schedule.rival_search:
        run.warn(
            "The networks repeat themselves, and the memory limit leaves no room to look for a rival alignment. "
            "So no pair is called sure. Raise --memory-limit."
        )
        return replace(votes, chance=votes.chance / 2), None
    found = _best_rival(run, grown, votes, scratch)
    if found is None:
        return votes, None
    other = sample_and_vote(run, found, scratch.scratch("sampled"))
    compared = compare(run, votes.model, votes.partner, other.partner, scratch.scratch("compared"))
    # In a small region the samples have weighed the alternatives already, unless the rival is plainly better there.
    sizeable = np.bincount(compared.region, 2 * compared.piece >= _least_contested(votes.partner)) > 0
    heeded = sizeable | (compared.z < -tuning.CLEAR / 2)
    say = np.ones(len(votes.partner), np.float32)
    say[compared.nodes] = np.where(heeded, ndtr(compared.z * ndtri(SURE) / tuning.CLEAR), 1)[compared.region]
    partner = vectors.stored(run, Inline(compared.blend(votes.partner, other.partner, heeded & (compared.z < 0))))
    candidates = RowBlocks(scratch.scratch("pooled"), votes.candidates.bounds)
    with run.sharing(say) as (shared,):
        task = votes.candidates, other.candidates, shared, votes.model.setting.problem.b.nodes, run.salt("pooled")
        run.fill(candidates.stage, _pooled, candidates.count, *task)
    chance = vectors.by_blocks(run, chosen_scores, candidates.bounds, candidates, partner).astype(np.float32)
    pooled = Votes.of(run, votes.model, candidates, Matching(partner, chance), votes.sampled)
    contested = np.minimum(votes.chance[compared.nodes], other.chance[compared.nodes]) > 0.5
    return pooled, close_rival(compared, contested, votes.partner, other.partner, partner)


def _pooled(block: int, first: RowBlocks, second: RowBlocks, say: Shared, columns: int, salt: int) -> Block:
    one, other = (rows.block(block).matrix(columns, rows.stage.array(block, "score")) for rows in (first, second))
    share = say[first.span(block)][:, None]
    return candidate_block((one * share + other * (1 - share)).tocsr(), salt, first.bounds[block])


def _best_rival(run: Run, grown: Grown, votes: Votes, scratch: Stage) -> Grown | None:
    """Of the matchings that grow under the penalty, the one that contests most of the sure pairs."""
    best, most = None, _least_contested(votes.partner) - 1
    for start in _rival_starts(run, votes, scratch):
        place = scratch.scratch(start.name)
        rival = grow_in_passes(run, start, place, tuning.PROMISING * grown.edges)
        compared = compare(run, votes.model, grown.partner, rival.partner, place.scratch("compared"))
        close = compared.nodes[compared.z[compared.region] < WORTH_SAMPLING]
        contested = (votes.chance[close] >= SURE) & (rival.partner[close] != votes.partner[close])
        contested &= rival.quality[close] * rival.best_share > tuning.GOOD * grown.quality[close] * grown.best_share
        if contested.sum() > most:
            best, most = rival, int(contested.sum())
    return best


def _worth_seeking(run: Run, votes: Votes) -> bool:
    setting = votes.model.setting
    if setting.problem.well_seeded:
        return setting.schedule.relaxes
    return not setting.schedule.large or repetition(run, setting, votes.partner) > tuning.REPEATED


def _rival_starts(run: Run, votes: Votes, scratch: Stage) -> Iterator[Start]:
    setting = without_profiles(votes.model.setting)
    guess = replace(Model.guess(setting), trusting=votes.model.trusting)
    for avoidance in tuning.AVOIDANCES if setting.schedule.relaxes else ():
        yield starts.relaxed_start(run, guess, scratch, votes.partner.read(), avoidance)
    plain = starts.from_first_candidates(run, setting, scratch)
    yield plain._replace(model=guess, name="rival", avoided=votes.partner)


def _least_contested(partner: Shared) -> int:
    return max(LEAST_CONTESTED, round(CONTESTED_SHARE * int((partner >= 0).sum())))


def close_rival(compared: Comparison, contested: Mask, first: Shared, second: Shared, chosen: Shared) -> Rival | None:
    """The `chosen` blend of two matchings, with the other one taken in each sizeable region where they are as good.

    `contested` says which of the differing nodes have a likely partner in both matchings.
    """
    contested = contested & (2 * compared.piece >= _least_contested(first))
    sizes = np.bincount(compared.region[contested], minlength=len(compared.z)) * (np.abs(compared.z) < tuning.CLEAR)
    regions = [k for k in np.argsort(-sizes, kind="stable")[:REGIONS] if sizes[k] >= _least_contested(first)]
    if not regions:
        return None
    partner, nodes = chosen.read(), compared.nodes[np.isin(compared.region, regions)]
    partner[nodes] = np.where(chosen[nodes] == first[nodes], second[nodes], first[nodes])
    deciding = []
    for region in regions:
        inside = np.flatnonzero(contested & (compared.region == region))
        deciding.append(
            compared.nodes[inside[np.argsort(-compared.margin[inside], kind="stable")[:DECIDING_PAIRS]]].tolist()
        )
    return Rival(partner, int(sizes[regions].sum()), deciding)
