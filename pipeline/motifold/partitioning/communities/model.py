"""How well a partition fits a network: its modularity, and its likelihood in the planted-partition model.

In that model (Newman 2016), two nodes are joined at a rate of the product of their volumes, times one factor if they
share a part and another if they do not.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import entr, rel_entr

from motifold.engine.shared import Shared
from motifold.partitioning.communities.levels import Level, Links, count_of, part_sums
from motifold_storage.arrays import Parts, Vector


class Fit(NamedTuple):
    """`inside` is the share of the weight that is within parts, and `expected` what chance would put there.

    `edges` is how many edges of weight 1 would tell as much as the network's do, and `naming` is the nats that it takes
    to say the part of each node that has an edge.
    """

    inside: float
    expected: float
    edges: float
    naming: float

    @staticmethod
    def of(level: Level, part: Parts, counted: bool = False) -> "Fit":
        """Weights are `counted` if each unit of them is an edge of its own, as between the nodes of a quotient."""
        inside, total, squares = np.sum(list(level.map(_weight_sums, part)), axis=0).tolist()
        if not total:
            return Fit(0.0, 0.0, 0.0, 0.0)
        # The variance of a pair's weight over its mean, with the pairs that have no edge. Counts have about 1.
        dispersion = 1.0 if counted else max(squares / total - total / level.nodes**2, 1e-9)
        shares, sizes = level.loads(part) / level.total, part_sums(part, np.sign(level.volume), count_of(part))
        naming = float(sizes.sum() * entr(sizes / sizes.sum()).sum())
        return Fit(inside / total, min(float(shares @ shares), 1.0), total / 2 / dispersion, naming)

    def modularity(self, resolution: float = 1.0) -> float:
        return self.inside - resolution * self.expected

    @property
    def resolution(self) -> float:
        """At which modularity ranks partitions as the likelihood does: the logarithmic mean of the two factors."""
        outside = max(1 - self.inside, 0.5 / max(self.edges, 1))  # half an edge, where none is seen
        if not 0 < self.expected < 1 - outside:
            return 1.0
        within, between = self.inside / self.expected, outside / (1 - self.expected)
        return (within - between) / math.log(within / between)

    @property
    def evidence(self) -> float:
        """The log-likelihood that the parts gain over a random network, less the cost of naming them.

        Among all partitions of a random network, hardly any gains what it costs, so above 0 the parts are no accident.
        """
        if self.inside <= self.expected:
            return -self.naming
        gain = rel_entr([self.inside, 1 - self.inside], [self.expected, max(1 - self.expected, 1e-12)]).sum()
        return self.edges * float(gain) - self.naming


def _weight_sums(links: Links, part: Shared) -> Vector:
    weight = links.weight
    return np.array([values.sum(dtype=np.float64) for values in (weight * links.inner(part), weight, weight * weight)])
