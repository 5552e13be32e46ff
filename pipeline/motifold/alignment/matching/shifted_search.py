"""What the TAME family shares: motif tensors, shifts, and the search for the iterate that aligns the most motifs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Generic, TypeVar

from motifold.alignment.methods.options import TameOptions
from motifold.alignment.problem import Problem
from motifold.alignment.scoring.conserved import conserved_cliques
from motifold.engine.run import Run
from motifold.enumeration.finding import find_motifs, require_motifs
from motifold.enumeration.motifs import MotifSet
from motifold.tensor.power import DEFAULT_ALPHA, DEFAULT_BETA, DEFAULT_STEPS, AffineShift
from motifold_storage.arrays import Partners
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

Iterate = TypeVar("Iterate")

TOLERANCE = 1e-6  # the Λ-TAME paper's ε, on the change in λ
PATIENCE = 2  # the TAME paper finds the best iterate among the first few; --iterations runs them all
PARTNERS = 20  # the b of the TAME paper's b-matching, which its local search chooses from
DEFAULT_SHIFT = AffineShift(DEFAULT_ALPHA, DEFAULT_BETA)
PRIOR_SHIFT = AffineShift(alpha=1.0, beta=0.1)  # the TAME paper's own, for NAPAbench
SHIFT_SWEEP = (0.0, 1e-3, 1e-2, 1e-1, 1.0, 1e1, 1e2, 1e3)  # the TAME paper's, section 4.4.1


def motif_tensors(run: Run, problem: Problem) -> list[MotifSet]:
    """The motifs of A and of B. A network without any is refused."""
    motif = problem.options.motif
    return [require_motifs(find_motifs(run, g, motif), g, motif, "--method auto, or ") for g in (problem.a, problem.b)]


def motif_figures(tensors: list[MotifSet]) -> Json:
    return {"motifs": [t.count for t in tensors], "motif_coverage": [t.stage.info["coverage"] for t in tensors]}


def shifts(options: TameOptions, default: AffineShift) -> list[AffineShift]:
    """The shifts to try: one, or with `--beta sweep` one for each β of the paper."""
    alpha = default.alpha if options.alpha is None else options.alpha
    if isinstance(options.beta, str):
        return [AffineShift(alpha, beta) for beta in SHIFT_SWEEP]
    return [AffineShift(alpha, default.beta if options.beta is None else options.beta)]


@dataclass(frozen=True)
class Best(Generic[Iterate]):
    """An iterate, the matching that it rounds to, and the scratch stage that it is stored in."""

    iterate: Iterate
    partner: Partners
    figures: Json
    home: Stage


def best_iterate(
    run: Run,
    stage: Stage,
    problem: Problem,
    options: TameOptions,
    iterates: Callable[[AffineShift, Stage], Iterator[tuple[Iterate, float, Stage]]],
    rounded: Callable[[Iterate], Partners],
    prior_shift: AffineShift = PRIOR_SHIFT,
    only: int | None = None,
) -> Best[Iterate]:
    """Round the iterates of each shift to matchings, and give the one that aligns the most motifs.

    `iterates` gives each iterate with its λ and the scratch stage that it is stored in, which is cleared once it is
    neither the latest nor the best. If `only` is given, the iterate of that number is the only one that is rounded.
    """

    def rounding_of(iterate: Iterate, home: Stage) -> tuple[Stage, int]:
        """A stage with the iterate's matching, and the motifs that it aligns. An interrupted job finds both again."""
        kept = home.scratch("rounded")
        if (info := kept.done("nodes")) is None:
            partner, order = rounded(iterate), problem.options.motif.order
            info = {"motifs": conserved_cliques(run, problem.a, problem.b, partner, order, home.scratch("conserved"))}
            kept.write("nodes", {"partner": partner}, info)
        return kept, info["motifs"]

    best: Best[Iterate] | None = None
    history = []
    for number, shift in enumerate(shifts(options, prior_shift if problem.prior else DEFAULT_SHIFT)):
        sequence = iterates(shift, stage.scratch(f"shift-{number}"))
        values, counts, previous = [], [], None
        for iterate, value, home in islice(sequence, only - 1 if only else 0, only):
            kept, count = rounding_of(iterate, home)
            values.append(value)
            counts.append(count)
            spent: list[Stage | None] = [previous, best.home if best else None]
            if best is None or count > best.figures["motifs_aligned"]:
                figures = {"beta": shift.beta, "best_iteration": only or len(counts), "motifs_aligned": count}
                best = Best(iterate, kept.array("nodes", "partner"), figures, home)
            for place in spent:
                if place and place != best.home:
                    run.clear(place)
            previous = home
            if _has_settled(values) or _has_run_enough(counts, options.iterations):
                break
        settled = _has_settled(values)
        history.append({"beta": shift.beta, "eigenvalues": values, "motifs_aligned": counts, "settled": settled})
    assert best is not None
    return replace(best, figures=best.figures | {"history": history})


def _has_settled(eigenvalues: list[float]) -> bool:
    return len(eigenvalues) > 1 and abs(eigenvalues[-1] - eigenvalues[-2]) < TOLERANCE


def _has_run_enough(aligned: list[int], iterations: int | None) -> bool:
    """`aligned` has the count of motifs for each iterate so far."""
    if iterations is not None:
        return len(aligned) == iterations
    since_best = len(aligned) - 1 - aligned.index(max(aligned))
    return since_best >= PATIENCE or len(aligned) == DEFAULT_STEPS
