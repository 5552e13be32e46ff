"""Annealing a matching, patch by patch: the schedules, and `--refine anneal`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto.evidence.channels import setting_of
from motifold.alignment.auto.evidence.numbers import Numbers, _points
from motifold.alignment.auto.evidence.prior import Prior
from motifold.alignment.auto.evidence.profiles import Profiles, without_profiles
from motifold.alignment.auto.model.channel import Curves
from motifold.alignment.auto.model.curves import GAPS
from motifold.alignment.auto.model.gains import ArcScores
from motifold.alignment.auto.model.model import Scoring
from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.problem import Factors, Problem
from motifold.alignment.refinement import anneal_kernels as kernels
from motifold.alignment.refinement.anneal_kernels import Points, Terms
from motifold.alignment.refinement.patches import Patch, Patches, over_patches
from motifold.alignment.refinement.swaps import State, side_of, state_of
from motifold.alignment.scoring.conserved import conserved_counts
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import NodeIds, Partners, Scores, Vector
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

# Temperatures are in conserved edges; all of these were fitted to the cases of docs/benchmarks.md.
WARM, COLD = 0.6, 0.12
HOT = 3.0, 1.2  # for networks with no true matching: the first suits dense cores, the second sparse networks
HOT_SWEEPS, HOT_PROPOSALS = 14_000, 7e7  # a hot run makes this many sweeps, or fewer if that many proposals come first
LEAST_HOT_SWEEPS = 200
SETTLE_SWEEPS = 60
POLISH_SWEEPS, POLISH_PROPOSALS = 10, 30  # the latter for each node
TRANSPLANT_ROUNDS, TRANSPLANT_SWEEPS = 12, 40
TRANSPLANT_PROPOSALS, TRANSPLANT_PER_NODE = 1.5e6, 1500  # for one round: the lesser of the two
KINDS_COST = 8  # a proposal takes about this many times longer where arcs have kinds
TRANSPLANT_GAIN = 3e-4  # a round that gains less than this share, twice running, is the last
FEATURE_WEIGHT = 0.6
PRIOR_WEIGHT = 2.0  # conserved edges that a prior pair of typical score is worth, where edges are merely counted
EDGES_PER_TRIANGLE = 2.0  # under --objective triangles; edges still count, as they lead the way to new triangles
TRIANGLE_HEAT, TRIANGLE_HASTE = 8.0, 6.0  # triangles need higher temperatures, and cost more for each proposal


class Likelihood(NamedTuple):
    """The model as the objective. `scored` holds its scoring; the losses are what each node's arcs cost.

    A pair needs `ease` less to be matched than in growth, where wrong ones would spread.
    """

    scored: Stage
    loss_a: Shared
    loss_b: Shared
    ease: float


@dataclass
class Annealer:
    """A patch, ready for annealing. Its objective counts edges and triangles, or is the model's in typical edges."""

    patch: Patch
    terms: Terms
    triangle: float
    scores: ArcScores | None
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self.a, self.b = side_of(self.patch.a), side_of(self.patch.b)
        self.everyone = np.arange(len(self.patch.nodes_a), dtype=np.int32)
        self.restart(self.patch.partner)

    @staticmethod
    def of(
        patches: Patches,
        which: tuple[int, int],
        setting: Setting,
        likely: RowBlocks | None,
        salt: int,
        likelihood: Likelihood | None = None,
    ) -> "Annealer":
        """`likely` are more pairs that are worth proposing."""
        problem, rng = patches.problem, np.random.default_rng([salt, *which])
        patch = patches.load(which[0], (setting.a.kinds, setting.b.kinds) if likelihood else None)
        if likelihood is None:
            triangle = EDGES_PER_TRIANGLE if problem.options.objective == "triangles" else 0.0
            costs = np.zeros(len(patch.nodes_a), np.float32), np.zeros(len(patch.nodes_b), np.float32)
            terms = _terms(patch, without_profiles(setting), likely, _counting_curves(setting), costs)
            return Annealer(patch, terms, triangle, None, rng)
        scoring = Scoring.read(likelihood.scored)
        unit = np.float32(scoring.typical)
        curves = {name: curve / unit for name, curve in scoring.curves.items()}
        # Sketches say nothing that the edges do not, once all are placed. So every pair gets the best that they give.
        slack = np.float32(scoring.slack - scoring.curves["sketches"][0] - likelihood.ease)
        cost_a, cost_b = likelihood.loss_a[patch.nodes_a] + slack, likelihood.loss_b[patch.nodes_b]
        terms = _terms(patch, setting, likely, curves, (cost_a / unit, cost_b / unit))._replace(partial=True)
        # Weighing edges by their degrees found no more pairs, and is slower. So plain edges are just counted.
        arcs, degrees = scoring.arcs, 4 * problem.a.edges * problem.b.edges / problem.a.nodes / problem.b.nodes
        scores = arcs._replace(temper=arcs.temper / scoring.typical, local=arcs.local + arcs.by_degree * degrees)
        return Annealer(patch, terms, 0.0, None if setting.a.kinds.plain else scores, rng)

    def restart(self, partner: Partners) -> None:
        self.state: State = state_of(self.a, self.b, partner, self.triangle, self.scores)

    @property
    def partner(self) -> Partners:
        return self.state.partner[:-1].copy()

    def _conserved(self) -> Scores:
        """How many edges each node conserves."""
        counted = self.state if not (self.triangle or self.scores) else state_of(self.a, self.b, self.partner, 0.0)
        return counted.worth[:-1]

    def objective(self) -> float:
        """An edge is in the worth of two nodes, and a triangle in that of three."""
        worth = self.state.worth[:-1].sum()
        edges = self._conserved().sum() if self.triangle else worth
        return float(edges / 2 + (worth - edges) / 3 + kernels.pair_terms(self.terms, self.state.partner).sum())

    def summary(self, which: tuple[int, int]) -> Json:
        """The run's name, its objective, and the first and last of its nodes."""
        return {"name": run_name(which), "objective": self.objective(), "span": self.patch.nodes_a[[0, -1]].tolist()}

    def cool(self, first: float, last: float, sweeps: float, pool: NodeIds | None = None) -> None:
        if len(self.patch.nodes_b):
            temperatures = np.geomspace(first, last, max(round(sweeps), 2))
            kernels.anneal(
                self.a,
                self.b,
                self.state,
                self.terms,
                self.everyone if pool is None else pool,
                temperatures,
                self._salt(),
            )

    def transplant(self, effort: float, rounds: int = TRANSPLANT_ROUNDS, evenly: float = 0.02) -> None:
        """Rounds of cluster moves, started mostly from nodes that lose edges, for as long as they gain."""
        degree, history = np.maximum(self.patch.a.rows.sizes[: len(self.everyone)], 1), [self.objective()]
        budget = int(effort * min(TRANSPLANT_PROPOSALS, TRANSPLANT_PER_NODE * len(degree)))
        budget //= KINDS_COST if len(self.a.entries) else 1
        for turn in range(rounds if len(self.patch.nodes_b) and not self.triangle else 0):
            need = 1 - self._conserved()[: len(degree)] / degree + evenly
            pool = self.rng.choice(self.everyone, 4 * len(degree), p=need / need.sum())
            temperatures = np.geomspace(WARM, 0.2, TRANSPLANT_SWEEPS)
            kernels.transplant(
                self.a,
                self.b,
                self.state,
                self.terms,
                pool,
                temperatures,
                0.2,
                budget >> max(2 - turn, 0),
                self._salt(),
            )
            self.cool(0.3, 0.15, 10)
            history.append(self.objective())
            if len(history) > 2 and history[-1] - history[-3] <= 2 * TRANSPLANT_GAIN * self.state.worth.sum() / 2:
                break

    def polish(self, effort: float) -> None:
        """A brief warm run and one round of cluster moves, at a fixed cost for each node."""
        self.cool(WARM, 0.15, POLISH_SWEEPS * effort)
        self.transplant(effort * POLISH_PROPOSALS * len(self.everyone) / TRANSPLANT_PROPOSALS, rounds=1)

    def search(self, effort: float, hot: float, stirring: float = 1.0) -> None:
        """End on the best of the start, a warm run, and a run from the temperature `hot` unless that is zero.

        `stirring` scales the effort of the cluster moves.
        """
        found = [(self.objective(), self.partner)]
        self.cool(WARM, 0.15, SETTLE_SWEEPS * effort)
        self.transplant(stirring * effort, 2 if hot else TRANSPLANT_ROUNDS)
        self.cool(COLD, COLD / 4, 5)
        found.append((self.objective(), self.partner))
        if hot:
            # A node of high degree has more to gain, and more places to try.
            pool = self.everyone.repeat(
                np.rint(np.sqrt(self.patch.a.rows.sizes[: len(self.everyone)].clip(1, 100))).astype(int)
            )
            sweeps = effort * min(HOT_SWEEPS, max(HOT_PROPOSALS / len(pool), LEAST_HOT_SWEEPS))
            heat, haste = (TRIANGLE_HEAT, TRIANGLE_HASTE) if self.triangle else (1.0, 1.0)
            self.cool(hot * heat, COLD * heat, sweeps / haste, pool)
            self.cool(COLD * heat, COLD, sweeps / haste / 10)
            self.cool(COLD, COLD / 4, 20)
            found.append((self.objective(), self.partner))
        self.restart(max(reversed(found), key=lambda pair: pair[0])[1])

    def _salt(self) -> int:
        return int(self.rng.integers(1 << 62))


def run_name(which: tuple[int, int]) -> str:
    """From the numbers of the patch and of the repeat."""
    return f"{which[0]}-{which[1]}"


def best_of_each(runs: list[Json], repeats: int) -> list[Json]:
    """Of the summaries of each patch's runs, that of the highest objective."""
    return [max(runs[k : k + repeats], key=lambda run: run["objective"]) for k in range(0, len(runs), repeats)]


def runs_within(span: slice, runs: list[Json]) -> list[str]:
    """The names of the runs that may have moved a node of that range."""
    return [run["name"] for run in runs if run["span"][0] < span.stop and run["span"][1] >= span.start]


def _counting_curves(setting: Setting) -> Curves:
    """What the prior and the features are worth beside edges that count 1."""
    curves: dict[str, Vector] = {"features": -FEATURE_WEIGHT * GAPS, "prior order": 0 * GAPS}
    weight = setting.problem.options.prior_weight
    for channel in setting.channels:
        if isinstance(channel, Prior):
            curves["prior"] = (PRIOR_WEIGHT if weight is None else weight) * channel.guess()
    return curves


def _terms(
    patch: Patch, setting: Setting, likely: RowBlocks | None, curves: Curves, costs: tuple[Vector, Vector]
) -> Terms:
    problem, nodes, count = setting.problem, patch.nodes_a, len(patch.nodes_b)
    options = sp.csr_array((len(nodes), count))
    for rows in (source.take(nodes)[0] for source in (setting.first, likely) if source):
        options += patch.within(rows, rows.indices, problem.b.nodes)[0].matrix(count)
    points = [Points(np.zeros((0, 0), np.float32), np.zeros((0, 0), np.int8))] * 2
    listed = Csr.of_matching(np.full(len(nodes), -1, np.int32))
    worth: Scores = np.zeros(0)
    for channel in setting.channels:
        if isinstance(channel, Prior):
            listed, gaps = channel.take(nodes)
            worth = channel.worth(curves, gaps)
        elif isinstance(channel, Numbers | Profiles) and channel.a and channel.b:
            for side, (table, some) in enumerate([(channel.a, nodes), (channel.b, patch.nodes_b)]):
                if isinstance(channel, Numbers):
                    points[side] = points[side]._replace(features=_points(table, some, channel.unit))
                else:
                    points[side] = points[side]._replace(profile=table.dense(some, "profile"))
    used = problem.prior or any(part.shape[1] for part in points[0])
    prior, sides = patch.within(listed, worth, problem.b.nodes), problem.sides
    stacked = np.array([curves.get(name, 0 * GAPS) for name in ("features", "profiles", "prior")])
    return Terms(
        stacked if used else stacked[:0],
        points[0],
        points[1],
        *prior,
        *costs,
        False,
        *Csr.of(options),
        sides[0][nodes],
        sides[1][patch.nodes_b],
    )


def anneal(
    run: Run, stage: Stage, problem: Problem, partner: Partners, suggestions: Factors | RowBlocks
) -> tuple[Partners, Json]:
    """Patches improve at the same time, and could spoil each other's gains, so the whole is checked."""
    setting, likely = setting_of(run, problem), suggestions if isinstance(suggestions, RowBlocks) else None
    conserved, edges, triangles = conserved_counts(run, problem.a, problem.b, partner, stage.scratch("before"))
    trial, count = partner.copy(), 0
    for nodes, images in over_patches(
        run,
        problem,
        partner,
        problem.seeded < 0,
        _search_patch,
        setting,
        likely,
        run.salt("anneal"),
        conserved=conserved,
    ):
        trial[nodes], count = images, count + 1
    if count > 1 and not problem.prior and not problem.features:
        _, *after = conserved_counts(run, problem.a, problem.b, trial, stage.scratch("after"))
        goal = problem.options.objective == "triangles"
        trial = trial if after[goal] >= (edges, triangles)[goal] else partner
    return trial, {"triangles_before_refinement": triangles, "edges_before_refinement": edges}


def _search_patch(
    which: tuple[int, int], patches: Patches, setting: Setting, likely: RowBlocks | None, salt: int
) -> tuple[NodeIds, Partners]:
    annealer = Annealer.of(patches, which, setting, likely, salt)
    annealer.search(patches.problem.options.effort, HOT[1])
    return annealer.patch.nodes_a, annealer.patch.image(annealer.partner)
