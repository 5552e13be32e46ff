"""What the annealer maximises in a patch: the model's score, or else a count of edges and triangles."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto import tuning
from motifold.alignment.auto.model.channel import Curves, Trust
from motifold.alignment.auto.model.model import Scoring
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.auto.model.tally import Tally
from motifold.alignment.refinement.anneal_kernels import Nearness, Terms
from motifold.alignment.refinement.annealing import EDGES_PER_TRIANGLE, Annealer
from motifold.alignment.refinement.patches import Patch, Patches
from motifold.engine.shared import Shared
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.store.stage import Stage


class Likelihood(NamedTuple):
    """`scored` holds the model's scoring, and the losses are what each node's arcs cost.

    A pair needs `ease` less to be matched than in growth, where wrong ones would spread.
    """

    scored: Stage
    loss_a: Shared
    loss_b: Shared
    ease: float


def by_model(
    patches: Patches, which: tuple[int, int], setting: Setting, likely: RowBlocks, salt: int, likelihood: Likelihood
) -> Annealer:
    """The unit is a typical edge. Once all edges are placed, the channels derived from them have nothing to add."""
    problem, scoring, rng = setting.problem, Scoring.read(likelihood.scored), np.random.default_rng([salt, *which])
    patch, unit = patches.load(which[0], (setting.a.kinds, setting.b.kinds)), np.float32(scoring.typical)

    curves = {name: curve / unit for name, curve in scoring.curves.items()}
    terms = _terms(patch, setting, likely, curves, rng)
    slack = np.float32(scoring.slack - scoring.curves["sketches"][0] - likelihood.ease)
    cost_a, cost_b = (likelihood.loss_a[patch.nodes_a] + slack) / unit, likelihood.loss_b[patch.nodes_b] / unit
    terms = terms._replace(cost_a=terms.cost_a + cost_a, cost_b=cost_b, partial=True)
    # Weighing edges by their degrees found no more pairs, and is slower. So plain edges are just counted.
    arcs, degrees = scoring.arcs, 4 * problem.a.edges * problem.b.edges / problem.a.nodes / problem.b.nodes
    scores = arcs._replace(temper=arcs.temper / scoring.typical, local=arcs.local + arcs.by_degree * degrees)
    return Annealer(patch, terms, 0.0, None if setting.a.kinds.plain else scores, rng)


def by_counting(
    patches: Patches, which: tuple[int, int], setting: Setting, likely: RowBlocks | None, salt: int
) -> Annealer:
    """An edge counts 1. The user's evidence counts by its first guess, so that a strong prior pair is two edges."""
    patch, rng, unit = patches.load(which[0]), np.random.default_rng([salt, *which]), tuning.MOST_PRIOR / 2
    guesses = (one.curves(Tally.none(setting).gaps, Trust(True, unit)) for one in setting.channels if one.from_user)
    terms = _terms(patch, setting, likely, {name: curve / unit for one in guesses for name, curve in one.items()}, rng)
    return Annealer(patch, terms, EDGES_PER_TRIANGLE * (setting.problem.options.objective == "triangles"), None, rng)


def _terms(patch: Patch, setting: Setting, likely: RowBlocks | None, curves: Curves, rng: np.random.Generator) -> Terms:
    """A channel without points is asked about the first and the `likely` candidates. Other pairs count as random."""
    problem, nodes, columns = setting.problem, patch.nodes_a, patch.nodes_b
    matrix = sp.csr_array((len(nodes), len(columns)))
    for rows in (source.take(nodes)[0] for source in (setting.first, likely) if source):
        matrix += patch.within(rows, rows.indices, problem.b.nodes)[0].matrix(len(columns)).sorted_indices()
    costs = np.zeros(len(nodes), np.float32), np.zeros(len(columns), np.float32)
    sides = problem.sides[0][nodes], problem.sides[1][columns]
    terms = Terms(Csr.of(matrix), np.zeros(0), Nearness.none(), *costs, False, *sides)
    for channel in (one for one in setting.channels if one.from_user and len(columns)):
        if not len(terms.nearness.curve) and (points := channel.points(nodes, columns)):
            terms = terms._replace(nearness=Nearness(*points, curves[channel.names[0]]))
            continue
        gaps, strangers = channel.between(nodes, columns), rng.integers(len(columns), size=len(nodes), dtype=np.int32)
        otherwise = np.median(channel.worth(curves, gaps(np.arange(len(nodes), dtype=np.int32), strangers)))
        worth = channel.worth(curves, gaps(terms.options.owners(), terms.options.indices)) - otherwise
        total = worth + terms.worth if len(terms.worth) else worth.astype(np.float64)
        terms = terms._replace(worth=total, cost_a=terms.cost_a - np.float32(otherwise))
    return terms
