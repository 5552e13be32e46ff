"""The loop that TAME, cTAME and LowRankTAME share: round each iterate, and keep the one that aligns the most motifs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Generic, TypeVar

from motifold.alignment.methods.lambda_tame import shifts
from motifold.alignment.problem import Problem
from motifold.alignment.scoring.conserved import conserved_cliques
from motifold.engine.run import Run
from motifold.tensor.power import DEFAULT_ALPHA, DEFAULT_BETA, DEFAULT_STEPS, AffineShift
from motifold_storage.arrays import Array
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

Iterate = TypeVar("Iterate")

TOLERANCE = 1e-6  # the Λ-TAME paper's ε, on the change in λ
PATIENCE = 2  # the TAME paper finds the best iterate among the first few; --iterations runs them all
PARTNERS = 20  # the b of the TAME paper's b-matching, which its local search chooses from
PRIOR_SHIFT = 1.0, 0.1  # α and β with a prior: the TAME paper's own, for NAPAbench


@dataclass(frozen=True)
class Best(Generic[Iterate]):
    iterate: Iterate
    partner: Array
    figures: Json
    home: Stage


def best_iterate(
    run: Run,
    stage: Stage,
    problem: Problem,
    iterates: Callable[[AffineShift, Stage], Iterator[tuple[Iterate, float, Stage]]],
    rounded: Callable[[Iterate], Array],
    prior_shift: tuple[float, float] = PRIOR_SHIFT,
    only: int | None = None,
) -> Best[Iterate]:
    """`iterates` gives each iterate with its λ and the place that it is stored in.

    If `only` is given, the iterate of that number is the only one that is rounded.
    """
    options, best, most, history = problem.options, None, -1, []
    for number, shift in enumerate(shifts(options, *(prior_shift if problem.prior else (DEFAULT_ALPHA, DEFAULT_BETA)))):
        scratch, values, counts, previous = stage.scratch(f"shift-{number}"), [], [], None
        for iterate, value, home in islice(iterates(shift, scratch), only - 1 if only else 0, only):
            done = home.scratch("rounded")
            if done.done("nodes") is None:
                partner = rounded(iterate)
                count = conserved_cliques(
                    run, problem.a, problem.b, partner, options.motif.order, home.scratch("conserved")
                )
                done.write("nodes", {"partner": partner}, {"motifs": count})
            values.append(value)
            counts.append((done.done("nodes") or {})["motifs"])
            spent: list[Stage | None] = [previous, best.home if best else None]
            if counts[-1] > most:
                figures = {"beta": shift.beta, "best_iteration": only or len(counts), "motifs_aligned": counts[-1]}
                best, most = Best(iterate, done.array("nodes", "partner"), figures, home), counts[-1]
            for place in spent:
                if place and best and place != best.home:
                    place.clear()
            previous = home
            settled = len(values) > 1 and abs(values[-1] - values[-2]) < TOLERANCE
            stale = options.iterations is None and len(counts) - 1 - counts.index(max(counts)) >= PATIENCE
            if settled or stale or len(values) == (options.iterations or DEFAULT_STEPS):
                break
        history.append({"beta": shift.beta, "eigenvalues": values, "motifs_aligned": counts, "settled": settled})
    assert best is not None
    return Best(best.iterate, best.partner, best.figures | {"history": history}, best.home)
