"""The scales at which a network has groups, and which of them is the default.

The finest is the one that the planted-partition model has most evidence for. Broader ones are groups of its groups.
That model takes the edges between groups to fall at random. Where they do not, its groups may be arbitrary slices of
broader ones, and the default is then that of plain modularity. docs/methods.md has the reasons and the figures.
"""

import math
from typing import NamedTuple

from motifold.engine.shared import Inline
from motifold.partitioning.communities.levels import Level, count_of
from motifold.partitioning.communities.model import Fit
from motifold.partitioning.communities.search import Scale, Search, cycle
from motifold.partitioning.inputs.labels import adjusted_rand
from motifold_storage.arrays import Parts

MOST_SCALES = 4
NEAR = 1.08  # resolutions within this factor give much the same parts
TIED = 0.005  # evidence within this share is a tie. The finer scale wins it, as joining two small parts costs little
NESTED = 0.2  # modularity of the network of parts: at most .13 where groups were planted, and over .3 among citations
FINER, SAME = 1.5, 0.9  # parts are distinct if, at so many times the resolution, their adjusted Rand index is this


class Scales(NamedTuple):
    default: Scale
    others: list[Parts]


def find_scales(search: Search) -> Scales:
    finest = most_evident(search)
    if finest.fit.evidence <= 0:
        return Scales(search.best(1.0), [])
    finest = search.best(finest.resolution, finest)
    broader, nesting = _broader(search, finest.part)
    if nesting < NESTED or finest.resolution <= NEAR or _is_distinct(search, finest):
        return Scales(finest, broader[: MOST_SCALES - 1])
    return Scales(search.best(1.0), [finest.part, *broader][: MOST_SCALES - 1])


def most_evident(search: Search) -> Scale:
    """Climb from the resolution that fits the first moves: towards the one that fits the best parts, or down.

    Following the fit alone, as Newman does, can run away, since finer parts fit a higher resolution even in noise.
    """
    best = search.first_trial()
    tried = [best.resolution]
    if best.fit.evidence <= 0:
        best, tried = max(best, search.trial(1.0, best), key=lambda scale: scale.fit.evidence), [*tried, 1.0]
    most = best.fit.evidence
    while most > 0 and (resolution := _untried(best, tried)):
        trial, tried = search.trial(resolution, best), [*tried, resolution]
        if trial.fit.evidence > most * (1 - TIED if resolution > best.resolution else 1 + TIED):
            best, most = trial, max(most, trial.fit.evidence)
    return best


def _untried(scale: Scale, tried: list[float]) -> float | None:
    own, fitted = scale.resolution, scale.fit.resolution
    wanted = fitted, math.sqrt(own * fitted), max(own / 2, min(own, 1.0))
    return next((new for new in wanted if all(max(new / old, old / new) > NEAR for old in tried)), None)


def _broader(search: Search, part: Parts) -> tuple[list[Parts], float]:
    """Groups of parts, and groups of those, while the edges between them are evidence; and the first's modularity."""
    found, nesting = list[Parts](), 0.0
    level: Level = search.level.quotient(part)
    while level.total and len(found) < MOST_SCALES - 1:
        groups = cycle(level, level.singletons(), 1.0, search.rng, quick=True)
        fit = Fit.of(level, groups, counted=True)
        nesting = nesting or fit.modularity()
        if fit.evidence <= 0 or count_of(groups) == level.nodes:
            break
        found.append(part := groups[part])
        level = level.quotient(groups)
    return found, nesting


def _is_distinct(search: Search, scale: Scale) -> bool:
    return adjusted_rand(Inline(scale.part), Inline(search.trial(FINER * scale.resolution).part)) >= SAME
