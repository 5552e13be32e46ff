"""What every alignment method takes, and what it gives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from motifold.engine.shared import NODES, Constant, Shared, scattered
from motifold.enumeration.finding import Motif
from motifold.network.graph import Graph
from motifold.network.hypergraph import Hyperedges
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Partners
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table

NOBODY = np.int32(-1)  # the partner of a node that has none
MANY_SEEDS = 0.02  # from this share of the nodes, seeds leave nothing for another start or a rival to find


@dataclass(frozen=True)
class Options:
    """What several methods share. Without a `prior_weight`, the default aligner learns one."""

    motif: Motif
    objective: str = "edges"
    effort: float = 1.0
    prior_weight: float | None = None
    bipartite: bool = False
    regrown: bool = False  # a refinement grows the matching anew from the method's suggestions, and reads no other

    @property
    def tuning(self) -> tuple[object, ...]:
        """What annealing and growth depend on, for a stage's key."""
        return self.objective, self.effort, self.prior_weight


@dataclass(frozen=True)
class Factors:
    """The score of a pair (i, t) is row i of `u` times row t of `v`."""

    u: Table
    v: Table


@dataclass(frozen=True)
class Problem:
    """`prior` has a row of scored nodes of B for each node of A. `seeds` holds a `partner` vector.

    Where the inputs are `hyperedges`, `a` and `b` are their graphs of co-occurrence.
    """

    a: Graph
    b: Graph
    options: Options
    prior: RowBlocks | None = None
    seeds: Stage | None = None
    features: Factors | None = None
    hyperedges: tuple[Hyperedges, Hyperedges] | None = None

    @property
    def directed(self) -> bool:
        return self.a.directed and self.b.directed

    @cached_property
    def classes(self) -> str | None:
        """What both networks have that sorts their arcs into classes: "type", "weight" or neither."""
        a, b = self.a, self.b
        weighted = a.weighted and b.weighted
        if a.typed and b.typed and (not weighted or min(len(a.type_names()), len(b.type_names())) > 1):
            return "type"
        return "weight" if weighted else None

    @cached_property
    def identity(self) -> list[object]:
        """Stands for all the inputs' content in a stage's key."""
        features = [self.features.u.stage, self.features.v.stage] if self.features else []
        stages = [self.a.stage, self.b.stage, self.prior and self.prior.stage, self.seeds, *features]
        return [self.options.bipartite, *(stage and stage.key for stage in stages)]

    @cached_property
    def seeded(self) -> Shared:
        """Each node's given partner, or -1."""
        return Shared.of_nodes(self.seeds, "partner") if self.seeds else Constant(self.a.nodes, NOBODY)

    @cached_property
    def seed_count(self) -> int:
        return int((self.seeded >= 0).sum()) if self.seeds else 0

    @property
    def well_seeded(self) -> bool:
        return self.seed_count >= MANY_SEEDS * min(self.a.nodes, self.b.nodes)

    @property
    def sides(self) -> tuple[Shared, Shared]:
        """For both networks, a mark for each node that its partner must share."""
        a, b = (g.sides() if self.options.bipartite else Constant(g.nodes, np.False_) for g in (self.a, self.b))
        return a, b


@dataclass(frozen=True)
class Solution:
    """A stage with a `partner` vector, and where refinement may look for other partners.

    The stage may also hold a `confidence` vector. Its info goes into the summary. `suggestions` are factors, or scored
    candidates in rows like a prior's.
    """

    stage: Stage
    suggestions: Factors | RowBlocks

    def partner(self) -> Shared:
        return Shared.of_nodes(self.stage, "partner")


def confidence_in(stage: Stage) -> Shared | None:
    """Of the pairs of a stage's matching, if its method has an estimate."""
    return Shared.of_nodes(stage, "confidence") if "confidence" in stage.fields(NODES) else None


def inverse_of(partner: Partners, count: int) -> Partners:
    inverse = np.full(count + 1, -1, np.int32)
    inverse[partner] = np.arange(len(partner), dtype=np.int32)  # the unmatched land in the spare last place
    return inverse[:count]


def taken_by(partner: Shared, count: int) -> Shared:
    """Which of the other network's `count` nodes are some node's partner."""
    return scattered(partner, np.True_, count, np.False_)
