"""Looking for a rival: another matching that is about as good, somewhere.

A brain, a dimer or a lattice has a mirror image that conserves as much as the truth, and samples drawn around one of
the two never see the other. But a start that found the one would as easily have found the other. So it is made again,
as a short *probe* that may not use the pairs found. Only where the probe does as well does a whole rival grow.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from motifold.alignment.auto import tuning
from motifold.alignment.auto.grow import relaxation
from motifold.alignment.auto.grow.beliefs import only_of
from motifold.alignment.auto.grow.components import Paired, paired_components
from motifold.alignment.auto.grow.growth import Start
from motifold.alignment.auto.grow.regrowth import Grown, grow_in_passes, grow_once
from motifold.alignment.auto.grow.starts import from_candidates, from_matching
from motifold.alignment.auto.model.model import Model
from motifold.alignment.auto.verify.comparison import Comparison, compare, least_region
from motifold.alignment.auto.verify.seeds import tied_to_seeds
from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Inline, Shared, where
from motifold.network.components import find_components
from motifold_storage.store.stage import Stage


def against_rival(run: Run, grown: Grown, scratch: Stage) -> tuple[Grown, Comparison]:
    """The matching, grown again from the rival wherever that is better; and how the two compare."""
    comparisons, paired = [], paired_components(run, grown, shuns=True)
    for probe in _probes(run, grown, scratch):
        place = scratch.scratch(probe.name)
        rival = _rival(run, grown, probe, place)
        rival = vectors.stored(run, _in_small_components(grown, rival, paired) if paired else rival)
        comparisons.append(compare(run, grown.model, grown.partner, rival, place.scratch("compared")))
    compared = max(comparisons, key=lambda one: one.sizes @ (1 - one.chance_of_first()))
    better = (compared.z < 0) & (compared.sizes >= max(compared.least, 0.03 * grown.problem.a.nodes))
    if better.any():
        start = from_matching(run, grown.start, grown.model, compared.blend(better), scratch)
        grown = replace(grow_once(run, start, scratch.scratch("blended")), history=grown.history)
        # That the rival won shows how far growth was from the best. A third matching might win again.
        compared = replace(compared, z=np.where(better & ~compared.by_seeds, 0, compared.z))
    if (compared.by_seeds & (compared.sizes >= compared.least)).any():
        grown, adrift = tied_to_seeds(run, grown, compared, scratch.scratch("seeds"))
        compared = replace(compared, adrift=adrift)
    return grown, compared


def _probes(run: Run, grown: Grown, scratch: Stage) -> Iterator[Start]:
    """A rival does not know the seeds. They judge it afterwards, which they could not if it had bent around them."""
    setting = replace(grown.model.setting, problem=replace(grown.problem, seeds=None))
    setting = replace(setting, schedule=replace(setting.schedule, exploring_rounds=setting.schedule.probing_rounds))
    model = Model(setting, grown.model.counts, grown.model.trusting)
    if relaxation.fits(setting):
        for number in 1, 3:  # it may fall back to the same matching under a light penalty, or apart under a heavy one
            name, avoidance = f"relaxation-{number}", tuning.AVOIDANCE * number / 3
            partner = run.one(relaxation.relaxed, setting, grown.partner.read(), avoidance, run.salt(name))
            yield from_matching(run, name, model, partner, scratch.scratch(name))._replace(avoided=grown.partner)
    start = from_candidates(run, setting, None, scratch)
    yield start._replace(name="rival", model=model, avoided=grown.partner, probe=True)


def _rival(run: Run, grown: Grown, start: Start, scratch: Stage) -> Shared:
    """The matching, with other partners wherever they do about as well.

    Near twins give a probe small patches in any network. A true rival's double in a few rounds, or are everywhere.
    """
    problem, needed = grown.problem, least_region(grown.problem) / 2
    for number in range(2):
        place = scratch.scratch(f"probe-{number}")
        found = grow_once(run, start, place)
        bar = tuning.GOOD * np.maximum(grown.judged.share, tuning.POOR * grown.judged.best_share)
        differs = (found.partner != grown.partner) & (found.partner >= 0)
        taken = vectors.stored(run, differs & (found.judged.share > bar))
        size = find_components(run, problem.a.rows, taken, place.scratch("patches")).size
        rival = where(taken, found.partner, grown.partner)
        if (largest := size.max()) < needed and (size >= least_region(problem)).mean() < 1 / 4:
            break
        growing = taken & (size >= number * min(needed / 2, largest / 4))  # a stray patch would only spread mistakes
        kept, needed = only_of(run, found.beliefs, growing, place.scratch("kept")), 2 * largest
        start = start._replace(beliefs=kept, explores=False, nucleates=False, probe=True)
    else:
        found = grow_in_passes(run, start._replace(probe=False), scratch.scratch("growth"))
        rival = where(found.judged.support > 0, found.partner, rival)
    return where(problem.seeded < 0, rival, grown.partner)


def _in_small_components(grown: Grown, rival: Shared, paired: Paired) -> Shared:
    """The rival, with other components of the same shape where those do about as well."""
    as_good = paired.conserves > tuning.GOOD * paired.conserved
    chosen, partner = as_good & (paired.images >= 0) & (grown.problem.seeded[paired.nodes] < 0), rival.read()
    partner[paired.nodes[chosen]] = paired.images[chosen]
    return Inline(partner)
