"""The Markov chains that the paper's three methods make of a latent graph."""

from dataclasses import dataclass

import numpy as np

from motifold.engine.run import Run
from motifold.partitioning.latent.graph import Latent
from motifold_storage.arrays import Vector


@dataclass(frozen=True)
class Chain:
    """The column-stochastic matrix P = Â diag(scale) + e slackᵀ / n, whose second term is never formed."""

    latent: Latent
    scale: Vector
    slack: Vector

    def step(self, run: Run, vector: Vector) -> Vector:
        following = self.latent.times(run, self.scale * vector)
        following += self.slack @ vector / len(vector)
        return following


def walk(run: Run, latent: Latent, alpha: float = 1.0) -> Chain:
    """Follow Â's normalised columns with probability α; otherwise, and from an empty column, jump anywhere."""
    degree = latent.column_sums(run)
    leads = degree > 1e-290
    return Chain(latent, np.divide(alpha, degree, out=np.zeros_like(degree), where=leads), 1 - alpha * leads)


def corrected(run: Run, latent: Latent) -> Chain:
    """P x^(k-2) of MPR: Â as it is, with what its columns lack sent to the uniform vector."""
    return Chain(latent, np.ones(latent.nodes), np.maximum(1 - latent.column_sums(run), 0))
