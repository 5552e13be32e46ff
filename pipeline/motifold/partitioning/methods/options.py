"""The options of each partitioner. They are apart from the methods, so that `--help` need not load those."""

from dataclasses import dataclass

from motifold.options import Declared, choice, number, option
from motifold.partitioning.objectives import CUT, KM1, MODULARITY, OBJECTIVES

HIGHEST_ALPHA = 0.999999  # at 1, a PageRank walk never restarts, and has no unique solution
DEFAULT_IMBALANCE = 0.03  # the customary value of KaHyPar's papers, for options that mean nothing without one


@dataclass(frozen=True)
class AutoOptions(Declared):
    imbalance: float | None = option(None, "no part weighs more than 1 + E times the mean; such as 0.03", number(0))
    objective: str | None = option(
        None,
        "normalised-cut (the default), modularity, km1 (the default with --imbalance) or cut",
        choice(*OBJECTIVES, MODULARITY),
    )
    resolution: float | None = option(
        None, "that of modularity, instead of one from the data; a higher one gives smaller parts", number(1e-6, 1e9)
    )
    around: object = option(None, "find only the community of this node; may be repeated")
    node_weights: object = option(None, "a table of nodes and their weights")
    fixed: object = option(None, "a table of nodes and the parts that they must be in")
    effort: float = option(1.0, "scales the number of attempts", number(0.01, 1000))

    def balance(self) -> float | None:
        """The imbalance to keep to. Node weights, and the objectives that do not favour equal parts, imply one."""
        implied = self.node_weights is not None or self.objective in (CUT, KM1)
        return DEFAULT_IMBALANCE if self.imbalance is None and implied else self.imbalance


@dataclass(frozen=True)
class PageRankOptions(Declared):
    """For the methods of the MLPPR paper, which takes this α in its Algorithm 2."""

    alpha: float = option(0.99, "the chance that the walk follows a hyperedge", number(0, HIGHEST_ALPHA))
    refine: str = option("none", "local-search moves single nodes afterwards", choice("none", "local-search"))


PARTITIONERS: dict[str, type[Declared]] = {
    "auto": AutoOptions,
    "mlppr": PageRankOptions,
    "mpr": PageRankOptions,
    "graph-pagerank": PageRankOptions,
}
RANKERS = ("auto", "mlppr", "mpr")
