"""What a channel of evidence is: something that speaks for or against a pair, apart from the edges that it conserves.

A channel gives a pair a *gap*, from 0 (alike) to `WIDEST`, or NaN where it knows nothing. A curve turns the gap into a
log-likelihood ratio, and is learnt from the pairs that are sure (curves.py). A new channel needs `names`, `of` and
`between`. docs/architecture.md shows a whole one.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from motifold.alignment.auto.model.curves import GAPS, histogram, learnt_curve, on_curves, separation
from motifold.alignment.auto.schedule import Schedule
from motifold.alignment.problem import Problem
from motifold.engine.run import Run
from motifold.network.gathering import Wanted
from motifold.network.rows import RowBlocks, localise
from motifold_storage.arrays import Counts, Indices, Matrix, NodeIds, Scores, Vector
from motifold_storage.store.stage import Stage

Gaps = Callable[[Indices, Indices], Matrix]  # from pairs, as places among some nodes of A and of B, a row of gaps each
SurePairs = Callable[[int], tuple[NodeIds, NodeIds]]  # for a task: from a salt, a sample of them, ascending in A
Curves = Mapping[str, Vector]  # by name
Histograms = Mapping[str, Matrix]  # by a curve's name: the gaps of sure pairs in row 0, and of false ones in row 1


class Sample(NamedTuple):
    """Pairs to learn from, each with its weight as a `true` and as a `false` one, and the edges that it conserves."""

    nodes: NodeIds
    images: NodeIds
    true: Vector
    false: Vector
    support: Counts


class Trust(NamedTuple):
    """What a channel's curves may depend on besides its own counts.

    Unless the model is `trusting`, what the user gave starts without weight. `typical` is an ordinary edge's gain.
    """

    trusting: bool
    typical: float


@dataclass(frozen=True)
class Channel(ABC):
    """A channel travels to the workers, so it holds addresses in the store and no large array."""

    from_user = True  # else it is derived from the edges, and so cannot tell mirror images apart

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """One for each of its gaps. summary.json says under these names what each was worth."""

    @classmethod
    @abstractmethod
    def of(cls, run: Run, problem: Problem, schedule: Schedule) -> Self | None:
        """The channel, with any stages that it needs; or None if the problem has no such evidence."""

    @abstractmethod
    def between(self, nodes: NodeIds, columns: NodeIds) -> Gaps:
        """Read what is known of some nodes of A and of B, which ascend, to compare many of their pairs."""

    def propose(self, run: Run, problem: Problem, schedule: Schedule) -> RowBlocks | None:
        """Scored candidates for the nodes of A, from which a matching can start."""
        return None

    def tables_of_b(self) -> tuple[list[Wanted], int]:
        """The tables with B's blocks that `between` reads, and their bytes a node: a large job gathers their rows."""
        return [], 0

    def points(self, nodes: NodeIds, columns: NodeIds) -> tuple[Matrix, Matrix] | None:
        """Where the one gap is log(1 + the squared distance of two points), the sampler can weigh any pair by them."""
        return None

    def guess(self) -> Vector:
        """The curve before anything is learnt."""
        return np.asarray(3 * np.maximum(1 - GAPS, -4))

    def count(self, sample: Sample) -> Histograms:
        gaps = self.gaps(sample.nodes, sample.images)
        return {
            name: np.array([histogram(column, sample.true), histogram(column, sample.false)])
            for name, column in zip(self.names, gaps.T, strict=True)
        }

    def curves(self, counts: Histograms, trust: Trust) -> Curves:
        guess = self.guess() * (trust.trusting or not self.from_user)
        return {name: self.fitted(counts[name], guess) for name in self.names}

    def fitted(self, counts: Matrix, guess: Vector) -> Vector:
        """Wrong sure pairs flatten a learnt curve, so what the user gave keeps its first slope too, once proven."""
        true, false = counts
        proven = max(separation(true, false) or 0, 0) ** 2 * self.from_user
        return np.asarray(learnt_curve(true, false, guess) + proven * (guess - guess @ true / max(true.sum(), 1)))

    def exploring(self, curve: Vector, progress: float) -> Vector:
        """The curve while a matching starts from nothing. No pair is then believed for its likeness alone."""
        return np.asarray(curve - curve[0])

    def refitted(self, run: Run, sure: SurePairs, scratch: Stage) -> Self:
        """A channel whose gaps themselves depend on the sure pairs makes them anew here, between passes of growth."""
        return self

    def worth(self, curves: Curves, gaps: Matrix) -> Scores:
        """The log-likelihood ratio of each pair, which is what the channel adds to its score."""
        return on_curves(np.array([curves[name] for name in self.names]), gaps)

    def gaps(self, nodes: NodeIds, images: NodeIds) -> Matrix:
        """For pairs in any order."""
        (mine, rows), (theirs, places) = (localise(side, int(side.max(initial=0)) + 1) for side in (nodes, images))
        return self.between(mine, theirs)(rows, places)

    def read_from(self, gathered: Mapping[Stage, RowBlocks]) -> Self:
        """The same, with gathered rows in place of the stored tables that they are from."""
        tables = {name: rows for name, rows in vars(self).items() if isinstance(rows, RowBlocks)}
        return replace(self, **{name: gathered.get(rows.stage, rows) for name, rows in tables.items()})
