"""The ways in which a matching can start. They are tried in turn, until one is plainly right."""

from collections.abc import Iterator
from dataclasses import replace

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow import communities, relaxation
from motifold.alignment.auto.grow.growth import Start, as_beliefs
from motifold.alignment.auto.grow.learning import refitted
from motifold.alignment.auto.grow.prospects import leaves_no_doubt
from motifold.alignment.auto.grow.regrowth import Grown, grow_in_passes
from motifold.alignment.auto.model.findings import knowledge_helps
from motifold.alignment.auto.model.model import Model
from motifold.alignment.auto.model.setting import Setting
from motifold.engine.run import Run
from motifold_storage.arrays import Partners
from motifold_storage.store.stage import Stage


def best_start(run: Run, setting: Setting, scratch: Stage) -> Grown:
    best = None
    for start in _starts(run, setting, scratch):
        grown = grow_in_passes(run, start, scratch.scratch(start.name))
        best = grown if best is None or grown.edges > _edges_to_beat(best) else best
        if leaves_no_doubt(best) and not setting.schedule.relaxes:
            return best
    assert best is not None
    for attempt in range(0 if knowledge_helps(best.growth.model) else setting.schedule.community_attempts):
        mended = (
            None if leaves_no_doubt(best) else _by_communities(run, best, scratch.scratch(f"communities-{attempt}"))
        )
        if mended is None:
            break
        best = mended if mended.edges > _edges_to_beat(best) else best
    return best


def _edges_to_beat(grown: Grown) -> float:
    """Heeding good features or a good prior costs some edges, which wrong pairs would conserve."""
    return grown.edges * (tuning.INFORMED if knowledge_helps(grown.growth.model) else 1)


def _by_communities(run: Run, grown: Grown, scratch: Stage) -> Grown | None:
    """Growth from the same matching, with any communities that a relaxation matches clearly better."""
    model = grown.growth.model
    partner = communities.rematched(run, model.setting, grown.partner.read(), scratch)
    if partner is None:
        return None
    beliefs = as_beliefs(run, model.setting, partner, scratch.scratch("beliefs"), model.scoring.typical)
    return grow_in_passes(run, Start(model, beliefs, False, "communities"), scratch.scratch("growth"))


def from_first_candidates(run: Run, setting: Setting, scratch: Stage) -> Start:
    seeds = as_beliefs(run, setting, None, scratch.scratch("seeded"))
    return Start(Model.guess(setting), seeds, True, "candidates")


def _starts(run: Run, setting: Setting, scratch: Stage) -> Iterator[Start]:
    problem, plain = setting.problem, from_first_candidates(run, setting, scratch)
    guess, seeds = plain.model, plain.beliefs
    if problem.seeds or problem.prior:
        informed = refitted(run, guess, seeds, problem.seed_count, scratch.scratch("channels"))
        yield Start(informed, seeds, False, "known pairs")
    yield plain
    if problem.features or (problem.prior and problem.options.prior_weight is None):
        yield Start(replace(guess, trusting=False), seeds, True, "structure alone")
    if setting.schedule.relaxes:
        yield relaxed_start(run, replace(guess, trusting=False), scratch)


def relaxed_start(
    run: Run, model: Model, scratch: Stage, avoided: Partners | None = None, avoidance: float = 0
) -> Start:
    name = f"relaxation-{avoidance}" if avoidance else "relaxation"
    partner = run.one(relaxation.relaxed, model.setting, avoided, avoidance, run.salt(name))
    beliefs = as_beliefs(run, model.setting, partner, scratch.scratch(f"from-{name}"), model.scoring.typical)
    return Start(model, beliefs, False, name)
