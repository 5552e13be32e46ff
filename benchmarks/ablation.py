"""What each step and correction of the default aligner is worth: it is turned off, and the cases are run again.

`python ablation.py` runs them all, and `python ablation.py cavity rival` only those. A step is tried on the cases of
every kind that can reach it.
"""

import sys
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np

from harness import heading, row
from motifold.alignment.auto import driver, tuning
from motifold.alignment.auto.evidence import channels
from motifold.alignment.auto.model import slots
from motifold.alignment.auto.model.channel import Channel
from motifold.alignment.auto.model.curves import learnt_curve
from motifold.alignment.auto.model.model import Model
from motifold.alignment.auto.sample import voting
from motifold.alignment.auto.schedule import Schedule
from motifold.alignment.auto.verify import rivals
from motifold.alignment.auto.verify.comparison import compare
from runs import SEEDS, figures, in_parallel, mean

PLAIN = "yeast-5", "geometric-2000-noise20", "overlap-2000", "streets-3000"
WEIGHTED = "worm-sides", "hyper-email", "larva-sides"
TYPED = "typed-3000", "srprs-fr"
KNOWN = "napabench-1", "douban"
EVERY_KIND = *PLAIN, *WEIGHTED[:2], TYPED[0], KNOWN[0]
SYMMETRIC = "mirror-3000", "twice-3000", "lattice-2500"


def tuned(**values):
    return partial(patch.multiple, tuning, **values)


def swapped(owner, name, value):
    return partial(patch.object, owner, name, value)


def scheduled(change):
    usual = Schedule.of
    return swapped(Schedule, "of", lambda run, problem: change(usual(run, problem)))


def sampled(**widths):
    return scheduled(lambda usual: replace(usual, sampling=replace(usual.sampling, **widths)))


def without_start(name):
    return scheduled(lambda usual: replace(usual, starts=tuple(one for one in usual.starts if one != name)))


def without_channel(name):
    return swapped(channels, "CHANNELS", [one for one in channels.CHANNELS if one.__name__ != name])


def no_rival(run, grown, scratch):
    return grown, compare(run, grown.model, grown.partner, grown.partner, scratch)


OFF = {
    "exact copy": (scheduled(lambda usual: replace(usual, copy_search=False)), ("copy-grid", "copy-regular")),
    "start from known pairs": (without_start("known pairs"), ("streets-seeded-5000", "typed-3000", "napabench-1")),
    "start from structure alone": (without_start("structure alone"), ("misled-3000",)),
    "start from small components": (without_start("components"), ("molecules-60000",)),
    "start from a relaxation": (without_start("relaxation"), (*WEIGHTED[:2], "overlap-facebook")),
    "further passes": (scheduled(lambda usual: replace(usual, passes=1)), EVERY_KIND),
    "cavity": (tuned(CAVITY=0), EVERY_KIND),
    "own claim": (tuned(OWN_CLAIM=2.0), EVERY_KIND),
    "temper by degree": (swapped(Model, "temper", tuning.TEMPER), ("streets-3000", "overlap-2000", "douban")),
    "local chance": (tuned(LOCAL_CHANCE=0), (*PLAIN[:3], *WEIGHTED[:2], KNOWN[0])),
    "heavy arcs": (tuned(HEAVY_ARCS=0), WEIGHTED),
    "light arcs": (tuned(LIGHT_ARCS=0), WEIGHTED),
    "second arc": (tuned(SECOND_ARC=1.0), ("worm-sides", "larva-sides", "srprs-fr")),
    "crowding": (
        swapped(slots, "level_of", lambda of: np.full(of.shape, slots.UNCROWDED, np.int32)),
        (*WEIGHTED[:2], *TYPED),
    ),
    "profiles": (without_channel("Profiles"), (*TYPED, "dbp15k-zh-named-bare")),
    "strangers": (tuned(STRANGERS=0), (*PLAIN[1:], *KNOWN)),
    "first slope": (swapped(Channel, "fitted", lambda _, counts, guess: learnt_curve(*counts, guess)), KNOWN),
    "prior order": (tuned(BEHIND_WEIGHT=0), KNOWN[:1]),
    "sampling": (tuned(BELIEF_SHARE=1), PLAIN),
    "cluster moves": (sampled(settling_rounds=0, draw_moves=0), EVERY_KIND),
    "more runs": (sampled(most_runs=2), EVERY_KIND),
    "warmth by degree": (swapped(voting, "_temperature", lambda grown: 1 / grown.model.scoring.typical), EVERY_KIND),
    "reheating": (tuned(REHEAT=1), EVERY_KIND),
    "beliefs among the votes": (tuned(BELIEF_SHARE=0), EVERY_KIND),
    "ease": (tuned(EASE=(0, 0)), (*PLAIN, WEIGHTED[0])),
    "loose nodes": (tuned(LOOSE=0), (*PLAIN, "grqc")),
    "reach of seeds": (
        swapped(rivals, "tied_to_seeds", lambda run, grown, *_: (grown, None)),
        ("mirror-seeded-60000",),
    ),
    "rival": (swapped(driver, "against_rival", no_rival), SYMMETRIC),
}


def run_without(step, name, seed):
    return figures(name, seed, step, OFF[step][0]) if step else figures(name, seed)


def most(gains):
    name = max(gains, key=gains.get)
    return f"{100 * gains[name]:+.1f} on {name}"


def main(steps):
    cases = dict.fromkeys(name for step in steps for name in OFF[step][1])
    wanted = [("", name) for name in cases] + [(step, name) for step in steps for name in OFF[step][1]]
    found = in_parallel(run_without, *zip(*((*one, seed) for one in wanted for seed in SEEDS), strict=True))
    whole = {name: [next(found) for _ in SEEDS] for name in cases}
    keys = "accuracy", "sure_found", "sure_right", "edge_correctness"
    heading(
        "step", "accuracy, mean gain", "at most", "sure and found", "right, of the sure", "edges", "time without it"
    )
    for step in steps:
        without = {name: [next(found) for _ in SEEDS] for name in OFF[step][1]}
        gains = [
            {name: mean(whole[name], key) - mean(runs, key) for name, runs in without.items() if key in runs[0]}
            for key in keys
        ]
        time = sum(mean(runs, "seconds") for runs in without.values()) / sum(mean(whole[k], "seconds") for k in without)
        row(step, f"{100 * np.mean([*gains[0].values()]):+.1f}", *map(most, gains), f"{time:.0%}")


if __name__ == "__main__":
    main(sys.argv[1:] or list(OFF))
