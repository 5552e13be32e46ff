"""The ways in which a matching can start. They are tried in turn, until one leaves no doubt."""

from collections.abc import Callable
from dataclasses import replace

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow import communities, relaxation
from motifold.alignment.auto.grow.beliefs import as_beliefs
from motifold.alignment.auto.grow.components import with_small_components
from motifold.alignment.auto.grow.growth import Start
from motifold.alignment.auto.grow.learning import refitted
from motifold.alignment.auto.grow.regrowth import Grown, good_beliefs, grow_in_passes
from motifold.alignment.auto.model.findings import knowledge_helps
from motifold.alignment.auto.model.model import Model
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.scoring.figures import SURE
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold_storage.arrays import Partners
from motifold_storage.store.stage import Stage

Starter = Callable[[Run, Setting, Grown | None, Stage], Start | None]  # from the best so far; None if it has no use


def best_start(run: Run, setting: Setting, scratch: Stage) -> Grown:
    best = None
    for name in setting.schedule.starts:
        for attempt in range(3):
            if best and name != "components" and _leaves_no_doubt(best):
                break
            place = scratch.scratch(f"{name}-{attempt}")
            if not (start := STARTS[name](run, setting, best, place)):
                break
            grown = grow_in_passes(run, start, place.scratch("growth"))
            best = grown if best is None or grown.judged.edges > _edges_to_beat(best) else best
            if start.name != "communities":  # which are cut anew in each attempt
                break
    assert best is not None
    return best


def _leaves_no_doubt(grown: Grown) -> bool:
    """Whether it has reached nearly every node, and enough of them lie in regions that conserve most of their edges."""
    share, nodes = grown.judged.share, min(grown.problem.a.nodes, grown.problem.b.nodes)
    wanted = grown.model.setting.schedule.clear_share * nodes
    return bool(not wanted or ((share > 0).sum() >= SURE * nodes and (share > tuning.POOR).sum() >= wanted))


def _edges_to_beat(grown: Grown) -> float:
    """Heeding good features or a good prior costs some edges, which wrong pairs would conserve."""
    return grown.judged.edges * (tuning.INFORMED if knowledge_helps(grown.model) else 1)


def _known_pairs(run: Run, setting: Setting, best: Grown | None, scratch: Stage) -> Start | None:
    """Seeds alone grow one piece each. First candidates would grow others, of which some might be mirror images."""
    problem = setting.problem
    if not (problem.seeds or problem.prior):
        return None
    seeds = as_beliefs(run, problem, problem.seeded, scratch.scratch("seeded"))
    model = refitted(run, Model.guess(setting), seeds, scratch)
    return Start("known pairs", model, seeds, nucleates=bool(problem.prior) or problem.well_seeded)


def from_candidates(run: Run, setting: Setting, best: Grown | None, scratch: Stage) -> Start:
    """What has grown well from seeds alone stays."""
    problem, place = setting.problem, scratch.scratch("kept")
    kept = good_beliefs(run, best, place) if best and not problem.prior else None
    beliefs = kept or as_beliefs(run, problem, problem.seeded, place)
    return Start("candidates", Model.guess(setting), beliefs, explores=True)


def _structure_alone(run: Run, setting: Setting, best: Grown | None, scratch: Stage) -> Start | None:
    """In case what the user gave misleads."""
    if not any(channel.from_user for channel in setting.channels) or setting.problem.options.prior_weight is not None:
        return None
    start = from_candidates(run, setting, None, scratch)
    return start._replace(name="structure alone", model=replace(start.model, trusting=False))


def _components(run: Run, setting: Setting, best: Grown | None, scratch: Stage) -> Start | None:
    if not best or knowledge_helps(best.model):
        return None
    partner = with_small_components(run, best)
    return None if partner is None else from_matching(run, "components", best.model, partner, scratch)


def _relaxation(run: Run, setting: Setting, best: Grown | None, scratch: Stage) -> Start | None:
    if relaxation.fits(setting):
        partner = run.one(relaxation.relaxed, setting, None, 0.0, run.salt("relaxation"))
        return from_matching(run, "relaxation", replace(Model.guess(setting), trusting=False), partner, scratch)
    if not best or knowledge_helps(best.model):
        return None
    mended = communities.rematched(run, setting, best.partner.read(), run.salt(scratch.path))
    return None if mended is None else from_matching(run, "communities", best.model, mended, scratch)


def from_matching(run: Run, name: str, model: Model, partner: Partners | Shared, scratch: Stage) -> Start:
    """Each pair is believed as much as if it conserved one edge."""
    problem = model.setting.problem
    return Start(name, model, as_beliefs(run, problem, partner, scratch.scratch("beliefs"), model.scoring.typical))


STARTS: dict[str, Starter] = {
    "known pairs": _known_pairs,
    "candidates": from_candidates,
    "structure alone": _structure_alone,
    "components": _components,
    "relaxation": _relaxation,
}
