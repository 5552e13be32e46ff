"""The chance that each pair is right: one estimate, from its votes and from the signs that all samples share a mistake.

A pair is right if the job has found the true matching at all, if the pair's part of it is sound, and if the samples
have chosen rightly among the alternatives there. Each of the three has a logistic model, and the confidence is their
product. `benchmarks/calibration.py` fits the weights to cases with a known truth.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from motifold.alignment.auto import tuning
from motifold.alignment.auto.evidence.sketches import WEIGHTS
from motifold.alignment.auto.grow.regrowth import Grown
from motifold.alignment.auto.model.findings import knowledge_helps
from motifold.alignment.auto.sample.voting import Votes
from motifold.alignment.problem import NOBODY, Problem, taken_by
from motifold.alignment.scoring.conserved import Conserved, marked_neighbours
from motifold.alignment.scoring.figures import SURE, chosen_scores
from motifold.engine import vectors
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared, elementwise, where
from motifold.engine.surveys import largest
from motifold.network.importing import plural
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Counts, Scores
from motifold_storage.errors import shown
from motifold_storage.store.stage import Stage

Signs = Mapping[str, Shared | float]  # by the names in `tuning.CONFIDENCE`: for each pair, or one for the whole job


class Anchors(NamedTuple):
    """Of each pair's edges to the `sure` pairs: those that it has `kept`, and the mean number that its two nodes have.

    `rate` is the share that the sure pairs keep among themselves.
    """

    sure: Shared
    kept: Shared
    edges: Shared
    rate: float

    @property
    def surprise(self) -> Shared:
        """By how many standard deviations it keeps fewer than a sure pair would."""
        spread = elementwise(np.sqrt, (self.edges + 1) * (self.rate * (1 - self.rate)))
        return elementwise(np.clip, (self.edges * self.rate - self.kept) / spread, -3, 6)


class Estimate(NamedTuple):
    """The `confidence` of each pair, and how many nodes have a true partner."""

    confidence: Shared
    paired: float


def estimate(run: Run, grown: Grown, votes: Votes, partner: Shared, most: Shared, scratch: Stage) -> Estimate:
    """For the pairs of `partner`, which may differ from those voted for. Only a seed gets more than the `most`."""
    problem, seeded = grown.problem, grown.problem.seeded >= 0
    share = vectors.by_blocks(run, chosen_scores, votes.candidates.bounds, votes.candidates, partner)
    anchors = _anchors(run, problem, partner, (seeded | (share >= SURE)) & (partner >= 0), scratch)
    _warn_of_seeds(run, problem, seeded & (anchors.surprise > 3.5) & (anchors.kept < anchors.edges * anchors.rate / 4))
    signs = signs_of(run, grown, partner, share, votes.runs, anchors)
    log_odds = (sum(weight * signs[name] for name, weight in one.items()) for one in tuning.CONFIDENCE.values())
    chance = elementwise(np.minimum, elementwise(_product, *log_odds), most).astype(np.float32)
    return Estimate(vectors.stored(run, where(seeded, np.float32(1), chance)), _paired(votes, anchors))


def _product(*log_odds: Scores) -> Scores:
    return np.asarray(math.prod(map(expit, log_odds)))


def signs_of(run: Run, grown: Grown, partner: Shared, share: Shared, runs: int, anchors: Anchors) -> Signs:
    """`share` is each pair's share of the votes, from so many `runs`."""
    problem, sure, share = grown.problem, anchors.sure, elementwise(np.clip, share, 0.01, 0.99)
    split = 4 * share * (1 - share)
    informed, sure_share = knowledge_helps(grown.model), sure.sum() / min(problem.a.nodes, problem.b.nodes)
    twins = vectors.by_blocks(run, _twins, problem.a.rows.bounds, grown.model.setting.a.sketches)
    return {
        "constant": 1.0,
        "votes": elementwise(logit, share),
        "clear votes": elementwise(np.maximum, elementwise(logit, share) - 1.5, 0),
        "split in few runs": split / runs,
        "split among twins": split * elementwise(np.log, twins) * (not informed),
        "belief": vectors.by_blocks(run, chosen_scores, grown.beliefs.bounds, grown.beliefs, partner),
        "anchored": anchors.kept / elementwise(np.maximum, problem.a.degree, 1),
        "anchors": elementwise(np.log1p, anchors.kept),
        "surprise": anchors.surprise,
        "region": elementwise(np.minimum, grown.judged.quality.astype(np.float32), 1),
        "sure share": sure_share,
        "doubtful share": float(np.log(1.01 - sure_share)),
        "noise": float(np.log(1 - max(grown.model.kept))),
        "degree": float(np.log(2 * problem.a.edges / problem.a.nodes)),
        "known": float(problem.well_seeded or informed),
    }


def _paired(votes: Votes, anchors: Anchors) -> float:
    """Two nodes without true partners still find each other, but keep half as many edges."""
    sure = anchors.sure
    kept, edges = (float((counts * ~sure * votes.chance).sum()) for counts in (anchors.kept, anchors.edges))
    genuine = np.clip(2 * (kept + anchors.rate) / (edges + 1) / anchors.rate - 1, 0, 1)
    return float(sure.sum() + genuine * max(votes.paired - sure.sum(), 0))


def _twins(block: int, sketches: RowBlocks) -> Counts:
    """How many nodes of the block have the very same sketch. Samples mix too slowly among many such."""
    hashes = sketches.stage.array(block, "structure") @ np.random.default_rng(0).integers(1 << 40, size=len(WEIGHTS))
    _, kind, counts = np.unique(hashes, return_inverse=True, return_counts=True)
    return counts[kind].astype(np.int32)


def _anchors(run: Run, problem: Problem, partner: Shared, sure: Shared, scratch: Stage) -> Anchors:
    a, b = problem.a, problem.b
    of_a, of_b = RowBlocks(scratch.scratch("a"), a.rows.bounds), RowBlocks(scratch.scratch("b"), b.rows.bounds)
    conserved, gather = Conserved.of(run, a, b, partner, scratch)
    sure_in_b = taken_by(where(sure, partner, NOBODY), b.nodes)
    gather.graph.fill(of_b.stage, _sure_neighbours, b.rows.count, b.rows, sure_in_b)
    gather.graph.fill(of_a.stage, _conserved_to_sure, a.rows.count, conserved, sure, after=gather.after)
    gather.compute()
    kept, edges = (
        of_a.vector("kept"),
        vectors.stored(run, (of_a.vector("edges") + of_b.vector("edges").at(partner)) / 2),
    )
    return Anchors(sure, kept, edges, float(np.clip((kept * sure).sum() / max((edges * sure).sum(), 1), 0.2, 0.97)))


def _sure_neighbours(block: int, rows: RowBlocks, sure: Shared) -> Block:
    return Block({"edges": marked_neighbours(rows.block(block), sure.get())})


def _conserved_to_sure(block: int, graph: Conserved, sure: Shared) -> Block:
    kept, edges = (marked_neighbours(rows, sure.get()) for rows in (graph.rows(block), graph.a.rows.block(block)))
    return Block({"kept": kept, "edges": edges})


def _warn_of_seeds(run: Run, problem: Problem, contradicted: Shared) -> None:
    if problem.seeds and (count := int(contradicted.sum())):
        nodes = largest(contradicted * problem.a.degree, min(count, 5))
        names = problem.a.names.take(nodes).to_pylist(), problem.b.names.take(problem.seeded[nodes]).to_pylist()
        pairs = ", ".join(f"{shown(a)} with {shown(b)}" for a, b in zip(*names, strict=True))
        run.warn(
            f"The structure contradicts {count:,} of the {plural(problem.seed_count, 'seed')}: {pairs}"
            f"{' and others' * (count > len(nodes))}. They were kept, though their two nodes share few neighbours or "
            "none. Check them."
        )
