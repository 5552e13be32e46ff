"""The options of each aligner and refinement. They are apart from the methods, so that `--help` need not load those."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from motifold.options import Declared, choice, number, option, whole_number, within
from motifold_storage.errors import InputError

SWEEP = "sweep"  # as --beta: try the TAME paper's shifts
ROW_MAX = "row-max"  # as --rounding: each node takes its best partner, even if another node has it too


class Request(NamedTuple):
    """The rest of what the user asked for, with which an option may conflict."""

    method: str
    refine: str | None
    has_prior: bool


@dataclass(frozen=True)
class AlignerOptions(Declared):
    """A method without options of its own uses this class as it is."""

    def check(self, request: Request) -> None:
        """Refuse values that are valid one by one, but not together."""


@dataclass(frozen=True)
class AnnealOptions(AlignerOptions):
    objective: str = option("edges", "whether to conserve edges or triangles", choice("edges", "triangles"))
    prior_weight: float | None = option(
        None, "how many conserved edges a strong prior pair is worth; learnt unless given, or 2 in annealing", number(0)
    )

    def check(self, request: Request) -> None:
        if self.prior_weight is not None and not request.has_prior:
            raise InputError("--prior-weight weighs a prior. Give --prior too.")


@dataclass(frozen=True)
class PropagateOptions(AnnealOptions):
    min_confidence: float = option(0.0, "leave out the pairs with a lower confidence", number(0, 1))
    hypergraph: bool = option(False, "both inputs list hyperedges")


@dataclass(frozen=True)
class AutoOptions(PropagateOptions):
    bipartite: bool = option(False, "no pair crosses the two columns")

    def check(self, request: Request) -> None:
        if request.refine == "propagate":
            raise InputError("--method auto propagates already. Leave out --refine, or give another --method.")
        super().check(request)


def _shift(name: str, value: Any) -> None:
    within(name, None if value == SWEEP else value, 0)


def _factor_rounding() -> str | None:
    return option(None, "exact or sparse; exact where that fits, unless given", choice("exact", "sparse"))


@dataclass(frozen=True)
class TameOptions(AlignerOptions):
    """One step is x ← α (T x + β x) + (1 - α) x₀. The defaults of α and β depend on whether there is a prior."""

    motif: str = option("triangle", "the motif to conserve, triangle or clique:K for K from 2 to 9")
    samples: int | None = option(None, "draw this many cliques at random, instead of listing them all")
    alpha: float | None = option(
        None, "the weight of a step against the start; 0.5 unless given, or 1 where a prior is used", number(0, 1)
    )
    beta: float | str | None = option(
        None, "the shift, or `sweep` to try several; 1 unless given, 0.1 where a prior is used, and 0 for ctame", _shift
    )
    iterations: int | None = option(None, "the most steps; unless given, 15 or two after the best", whole_number(1))

    def check(self, request: Request) -> None:
        if self.motif == "cycle3":
            raise InputError("--motif cycle3 is for partition, rank and motifs. Alignment takes triangle or clique:K.")


@dataclass(frozen=True)
class ConstrainedTameOptions(TameOptions):
    def check(self, request: Request) -> None:
        super().check(request)
        if not request.has_prior:
            raise InputError(
                "--method ctame keeps the nodes that have a prior match. Give --prior, or use --method tame."
            )


@dataclass(frozen=True)
class FactoredTameOptions(TameOptions):
    """For the members of the family whose scores are a product U Vᵀ."""

    rounding: str | None = _factor_rounding()


@dataclass(frozen=True)
class LambdaTameOptions(FactoredTameOptions):
    iterations: int = option(15, "the number of steps", whole_number(1))  # the paper's L


@dataclass(frozen=True)
class LowRankTameOptions(FactoredTameOptions):
    rank: int | None = option(None, "a cap on the rank; none unless given, or 64 with a prior", whole_number(1))


@dataclass(frozen=True)
class FixedPointOptions(AlignerOptions):
    """For the methods that solve S = α A S Bᵀ + (1 - α) H."""

    alpha: float = option(0.5, "the weight of the edges against the prior", number(0, 1))  # the MOANA paper's

    def check(self, request: Request) -> None:
        if self.alpha == 1:
            raise InputError(
                f"--alpha 1 leaves --method {request.method} without a prior, and so without a solution. Give less."
            )


@dataclass(frozen=True)
class FinalOptions(FixedPointOptions):
    iterations: int | None = option(None, "the number of steps; until convergence unless given", whole_number(1))


@dataclass(frozen=True)
class MoanaOptions(FixedPointOptions):
    levels: int | None = option(None, "the number of levels; enough to leave 400 nodes, unless given", whole_number(1))
    top_k: int = option(48, "the entries of each row to keep at the coarsest level", whole_number(1))  # the paper's K


@dataclass(frozen=True)
class BigAlignOptions(AlignerOptions):
    bipartite: bool = option(False, "no pair crosses the two columns")
    penalty: float = option(0.1, "the sparsity penalty λ", number(0))
    iterations: int = option(500, "the most steps", whole_number(1))  # MovieLens's genres settle in up to about 350
    rounding: str = option("one-to-one", "one-to-one, or the paper's row-max", choice("one-to-one", ROW_MAX))

    def check(self, request: Request) -> None:
        if self.rounding == ROW_MAX and request.refine not in (None, "none"):
            raise InputError("--rounding row-max is not one-to-one, so it cannot be refined. Leave out one of the two.")
        if not self.bipartite:
            raise InputError(
                "--method big-align is for bipartite networks. Give --bipartite, or use --method uni-align."
            )


@dataclass(frozen=True)
class UniAlignOptions(AlignerOptions):
    # The penalty adds the same amount to all of a node's scores, so a one-to-one matching hardly feels it.
    penalty: float = option(0.1, "the sparsity penalty λ", number(0))
    rounding: str | None = _factor_rounding()
