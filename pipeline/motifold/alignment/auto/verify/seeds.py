"""How far seeds reach into a region that has a rival.

Growth from seeds can slip into the mirror image at a narrow place, and go on from there as well as before. So a seed
only settles its own *piece*: a set of nodes that is not crossed by a seam of broken edges.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow.beliefs import only_of
from motifold.alignment.auto.grow.components import SMALL
from motifold.alignment.auto.grow.growth import Start
from motifold.alignment.auto.grow.regrowth import Grown, grow_in_passes
from motifold.alignment.auto.verify.comparison import Comparison
from motifold.alignment.matching.kept import kept_edges
from motifold.alignment.matching.neighbours import best_entries
from motifold.alignment.problem import Problem
from motifold.engine import vectors
from motifold.engine.hashing import pair_noise
from motifold.engine.run import Run
from motifold.engine.shared import Inline, Shared
from motifold.engine.surveys import nonzero
from motifold.network.rows import Csr
from motifold_storage.arrays import Parts
from motifold_storage.store.stage import Stage


def tied_to_seeds(run: Run, grown: Grown, compared: Comparison, scratch: Stage) -> tuple[Grown, Shared]:
    """The matching, grown again into the pieces that no seed reaches while that gains; and those still left."""
    in_doubt, setting = compared.within(compared.by_seeds), grown.model.setting
    if grown.problem.a.edges + grown.problem.b.edges > setting.schedule.held_edges:
        run.warn("The memory limit rules out the test of how far the seeds reach. Raise --memory-limit.")
        return grown, in_doubt
    elsewhere = (~in_doubt & (compared.pieces.size >= compared.least)) | (setting.a.component_size <= SMALL)
    for number in range(setting.schedule.passes):
        place = scratch.scratch(f"attempt-{number}")
        tied, size = _tied(run, grown)
        adrift = in_doubt & ~tied & (size >= compared.least)
        if not adrift.sum() or number == setting.schedule.passes - 1:
            break
        kept = only_of(run, grown.beliefs, tied | elsewhere, place.scratch("kept"))
        start = Start(f"tied-{number}", grown.model, kept, nucleates=False)
        again = grow_in_passes(run, start, place.scratch("growth"))
        if again.judged.edges <= grown.judged.edges:
            break
        grown = replace(again, start=grown.start, history=grown.history)
    return grown, adrift


def _tied(run: Run, grown: Grown) -> tuple[Shared, Shared]:
    """Whether each node's piece has a seed, and the piece's size."""
    problem = grown.problem
    label = run.one(_pieces, problem, grown.partner, tuning.POOR * grown.judged.best_share)
    seeded = np.isin(label, label[nonzero(problem.seeded >= 0)])
    return vectors.stored(run, Inline(seeded)), vectors.stored(run, Inline(np.bincount(label)[label]))


def _pieces(problem: Problem, partner: Shared, least: float) -> Parts:
    """Merge two pieces for as long as more than the `least` share of the edges between them is conserved.

    In each round those merge that are each other's best choice, so that a stray edge across a seam decides nothing.
    """
    a, b = (graph.rows.whole()[0].matrix(graph.nodes).astype(np.float32) for graph in (problem.a, problem.b))
    ties, label = kept_edges(a, b, partner.read()) - np.float32(least) * a, np.arange(problem.a.nodes)
    while True:
        own = np.arange(count := ties.shape[0])
        ties.setdiag(0)
        rows, sizes = Csr.of(ties), np.bincount(label)
        low, high = np.minimum(rows.owners(), rows.indices), np.maximum(rows.owners(), rows.indices)
        strength = ties.data / np.sqrt(sizes[low] * sizes[high]) * (1 + pair_noise(low, high, count) / 100)
        best, pick = own.copy(), best_entries(rows, strength, 1, 0, 0) & (strength > 0)
        best[rows.owners()[pick]] = rows.indices[pick]
        if not pick.any():
            return label
        # A piece that nobody chose joins its own choice too, as a hub would else take in one leaf a round.
        mutual, unchosen = best[best] == own, np.bincount(best, minlength=count) == 0
        merged = np.where(mutual, np.minimum(own, best), own)
        merged = np.unique(np.where(unchosen, merged[best], merged), return_inverse=True)[1]
        members = sp.csr_array((np.ones(count, np.float32), (own, merged)))
        ties, label = sp.csr_array(members.T @ ties @ members), merged[label]
