"""The Markov chains that the paper's three methods make of a latent graph."""

from dataclasses import dataclass

import numpy as np

from motifold.engine.run import Run
from motifold.engine.shared import Constant, Shared, elementwise
from motifold.partitioning.latent.graph import Latent

EMPTY = 1e-290  # a column of this sum leads nowhere


@dataclass(frozen=True)
class Chain:
    """The column-stochastic matrix P = Â diag(scale) + e slackᵀ / n, whose second term is never formed."""

    latent: Latent
    scale: Shared
    slack: Shared

    def step(self, run: Run, vector: Shared) -> Shared:
        return self.latent.times(run, self.scale * vector) + self.slack @ vector / len(vector)


def walk(run: Run, latent: Latent, alpha: float = 1.0) -> Chain:
    """Follow Â's normalised columns with probability α; otherwise, and from an empty column, jump anywhere."""
    degree = latent.column_sums(run)
    leads = degree > EMPTY
    return Chain(latent, alpha * leads / elementwise(np.maximum, degree, EMPTY), 1 - alpha * leads)


def corrected(run: Run, latent: Latent) -> Chain:
    """P x^(k-2) of MPR: Â as it is, with what its columns lack sent to the uniform vector."""
    lacking = elementwise(np.maximum, 1 - latent.column_sums(run), 0)
    return Chain(latent, Constant(latent.nodes, np.float64(1)), lacking)
