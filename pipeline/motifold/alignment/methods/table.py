"""The table of alignment methods and refinements. A method's module is loaded only when a job runs it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Flag, auto
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from motifold.alignment.methods import options
from motifold.alignment.methods.options import AlignerOptions

if TYPE_CHECKING:
    import pyarrow as pa

    from motifold.alignment.problem import Factors, Problem, Solution
    from motifold.engine.run import Run
    from motifold.network.rows import RowBlocks
    from motifold_storage.arrays import Partners
    from motifold_storage.store.chunks import Json
    from motifold_storage.store.stage import Stage

    Improve = Callable[[Run, Stage, Any, Partners, Factors | RowBlocks], tuple[Partners, Json]]
    OwnTables = Callable[[Run, Problem, Stage | None], tuple[Json, Iterable[list[pa.RecordBatch]]]]


class Uses(Flag):
    """What a method makes use of, besides the edges and the seeds. The user is told of whatever it ignores."""

    NOTHING = 0
    PRIOR = auto()
    FEATURES = auto()
    WEIGHTS = auto()
    DIRECTION = auto()
    TYPES = auto()  # and with them the signs of weights
    HYPEREDGES = auto()
    EVERYTHING = PRIOR | FEATURES | WEIGHTS | DIRECTION | TYPES | HYPEREDGES


@dataclass(frozen=True)
class Method:
    """`solve(run, problem, options)` is given an instance of `options`. `refine` follows it, unless the user chooses.

    A method with result `files` of its own has `tables`, which given the truth makes their figures and their rows.
    """

    solve: Callable[[Run, Problem, Any], Solution]
    options: type[AlignerOptions] = AlignerOptions
    uses: Uses = Uses.NOTHING
    refine: str = "none"
    files: tuple[str, ...] = ()
    tables: OwnTables = lambda *_: ({}, ())


@dataclass(frozen=True)
class Refinement:
    """What can follow any method, in up to three steps.

    `regrow` makes a new solution from the method's. `prepare` gives what `improve` works on, with any stages that it
    needs, as stages must not nest. `improve` changes the completed matching, and gives figures for the summary.
    """

    options: type[AlignerOptions] = AlignerOptions
    uses: Uses = Uses.NOTHING
    regrow: Callable[[Run, Problem, Solution], Solution] | None = None
    prepare: Callable[[Run, Problem], object] = lambda _, problem: problem
    improve: Improve | None = None


def _late(place: str) -> Callable[..., Any]:
    """The function `module:name` of the package `alignment`, imported when it is called."""
    return lambda *arguments: resolve_name(f"motifold.alignment.{place}")(*arguments)


_FIXED_POINT = Uses.WEIGHTS | Uses.PRIOR | Uses.FEATURES
METHODS = {
    "auto": Method(
        lambda run, problem, _: _late("auto.driver:auto")(run, problem), options.AutoOptions, Uses.EVERYTHING
    ),
    "lambda-tame": Method(_late("methods.lambda_tame:lambda_tame"), options.LambdaTameOptions, refine="local-search"),
    "lowrank-tame": Method(
        _late("methods.lowrank_tame:lowrank_tame"), options.LowRankTameOptions, Uses.PRIOR, refine="local-search"
    ),
    "tame": Method(_late("methods.tame:tame"), options.TameOptions, Uses.PRIOR, refine="local-search"),
    "ctame": Method(_late("methods.ctame:ctame"), options.ConstrainedTameOptions, Uses.PRIOR),
    "moana": Method(
        _late("methods.moana.solve:moana"),
        options.MoanaOptions,
        _FIXED_POINT,
        files=("clusters_a.tsv", "clusters_b.tsv", "cluster_matching.tsv"),
        tables=_late("methods.moana.levels:align_levels"),
    ),
    "final": Method(_late("methods.final:final"), options.FinalOptions, _FIXED_POINT),
    "isorank": Method(_late("methods.final:isorank"), options.FinalOptions, _FIXED_POINT),
    "big-align": Method(_late("methods.big_align.driver:big_align"), options.BigAlignOptions, Uses.WEIGHTS),
    "uni-align": Method(_late("methods.uni_align:uni_align"), options.UniAlignOptions, Uses.FEATURES),
}
REFINEMENTS = {
    "none": Refinement(),
    "local-search": Refinement(improve=_late("refinement.local_search:local_search")),
    "klau": Refinement(improve=_late("refinement.klau:klau")),
    "anneal": Refinement(
        options.AnnealOptions,
        Uses.PRIOR | Uses.FEATURES,
        prepare=_late("auto.evidence.channels:setting_of"),
        improve=_late("refinement.anneal:anneal"),
    ),
    "propagate": Refinement(options.PropagateOptions, Uses.EVERYTHING, regrow=_late("auto.driver:propagate")),
}
