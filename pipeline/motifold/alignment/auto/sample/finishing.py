"""The last touches to a matching: placing the loose nodes, or searching where no truth is in sight."""

import numpy as np

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow.judging import judgement
from motifold.alignment.auto.model.kinds import Kinds
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.auto.sample.objectives import by_counting
from motifold.alignment.auto.sample.voting import Votes
from motifold.alignment.matching.completion import completed
from motifold.alignment.refinement.annealing import COLD, HOT, Annealer, best_of_each, run_name, runs_within
from motifold.alignment.refinement.patches import Patches, over_patches
from motifold.alignment.scoring.conserved import conserved_graph
from motifold.alignment.scoring.figures import SURE
from motifold.engine.run import Run
from motifold.engine.shared import Shared, computed
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Partners
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage


def with_loose_nodes(run: Run, votes: Votes, scratch: Stage) -> Shared:
    """A whole matching, in which the loose nodes conserve what they can."""
    setting, problem = votes.model.setting, votes.model.setting.problem
    partner, loose = completed(run, problem, votes.partner), (votes.chance < tuning.LOOSE) & (problem.seeded < 0)
    task = _settle, setting, votes.candidates, scratch, run.salt("settle")
    runs = list(over_patches(run, problem, partner, loose, *task, spread=(Kinds(problem.b.rows), scratch)))
    return completed(run, problem, _patched(partner, scratch, runs))


def _settle(
    which: tuple[int, int], patches: Patches, setting: Setting, likely: RowBlocks, place: Stage, salt: int
) -> Json:
    annealer = by_counting(patches, which, setting, likely, salt)
    annealer.cool(2 * COLD, COLD / 2, sweeps=100)
    return _noted(annealer, place, which)


def seem_unrelated(run: Run, votes: Votes, scratch: Stage) -> bool:
    """Whether no true matching is in sight, as between species. The best to offer is then one that conserves much."""
    problem = votes.model.setting.problem
    if problem.seeds or problem.features or (votes.chance >= SURE).sum() >= min(problem.a.nodes, problem.b.nodes) / 5:
        return False
    related = np.multiply(tuning.RELATED, sorted([problem.a.edges, problem.b.edges])).min()
    return bool(judgement(run, problem, votes.partner, scratch).edges < related)


def most_conserving(run: Run, votes: Votes, scratch: Stage) -> Shared:
    """The better of two hot annealing runs, which count edges or triangles, and the prior."""
    setting, problem = votes.model.setting, votes.model.setting.problem
    partner, conserved = completed(run, problem, votes.partner), None
    if problem.options.objective == "triangles":
        conserved = conserved_graph(run, problem.a, problem.b, partner, scratch.scratch("conserved"))[0]
    task = _search, setting, votes.candidates, scratch, run.salt("search")
    runs = list(over_patches(run, problem, partner, problem.seeded < 0, *task, conserved=conserved, repeats=len(HOT)))
    return completed(run, problem, _patched(partner, scratch, best_of_each(runs, len(HOT))))


def _search(
    which: tuple[int, int], patches: Patches, setting: Setting, likely: RowBlocks, place: Stage, salt: int
) -> Json:
    if (info := place.done(run_name(which))) is not None:
        return info
    annealer = by_counting(patches, which, setting, likely, salt)
    annealer.search(setting.problem.options.effort, HOT[which[1]])
    return _noted(annealer, place, which)


def _noted(annealer: Annealer, place: Stage, which: tuple[int, int]) -> Json:
    patch, info = annealer.patch, annealer.summary(which)
    place.write(info["name"], {"nodes": patch.nodes_a, "images": patch.image(annealer.partner)}, info)
    return info


def _patched(partner: Shared, place: Stage, runs: list[Json]) -> Shared:
    """The matching with the pairs that those runs have noted."""
    return computed(partner.bounds, _patched_range, partner, place, runs)


def _patched_range(span: slice, partner: Shared, place: Stage, runs: list[Json]) -> Partners:
    found = partner[span].copy()
    for name in runs_within(span, runs):
        nodes, images = place.read(name, "nodes", "images")
        here = (nodes >= span.start) & (nodes < span.stop)
        found[nodes[here] - span.start] = images[here]
    return found
