"""Annealing a matching, patch by patch: the temperatures, and the order of single swaps and cluster moves."""

from dataclasses import dataclass

import numpy as np

from motifold.alignment.auto.model.gains import ArcScores
from motifold.alignment.refinement import anneal_kernels as kernels
from motifold.alignment.refinement.anneal_kernels import Terms
from motifold.alignment.refinement.patches import Patch
from motifold.alignment.refinement.swaps import State, side_of, state_of
from motifold_storage.arrays import NodeIds, Partners, Scores
from motifold_storage.store.chunks import Json

# Temperatures are in conserved edges; all of these were fitted to the cases of docs/benchmarks.md.
WARM, COLD = 0.6, 0.12
HOT = 3.0, 1.2  # for networks with no true matching: the first suits dense cores, the second sparse networks
HOT_SWEEPS = 200, 14_000  # a hot run makes between these, as many as come to so many proposals:
HOT_PROPOSALS = 7e7
CLUSTER_PROPOSALS = 1500  # for one round of cluster moves at effort 1: so many a node, up to a thousand nodes
CLUSTER_GAIN = 3e-4  # a round that gains less than this share, twice running, is the last
EDGES_PER_TRIANGLE = 2.0  # under --objective triangles; edges still count, as they lead the way to new triangles
TRIANGLE_HEAT, TRIANGLE_HASTE = 8.0, 6.0  # triangles need higher temperatures, and cost more for each proposal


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

    def move_clusters(self, effort: float, rounds: int, evenly: float = 0.02) -> None:
        """Rounds of cluster moves, started mostly from nodes that lose edges, for as long as they gain."""
        degree, history = np.maximum(self.patch.a.rows.sizes[: len(self.everyone)], 1), [self.objective()]
        budget = int(effort * CLUSTER_PROPOSALS * min(len(degree), 1000))
        budget //= 8 if len(self.a.entries) else 1  # a proposal takes so much longer where arcs have kinds
        for turn in range(rounds if len(self.patch.nodes_b) and not self.triangle else 0):
            need = 1 - self._conserved()[: len(degree)] / degree + evenly
            pool = self.rng.choice(self.everyone, 4 * len(degree), p=need / need.sum())
            cooling, proposals = np.geomspace(WARM, 0.2, 40), budget >> max(2 - turn, 0)
            kernels.move_clusters(self.a, self.b, self.state, self.terms, pool, cooling, 0.2, proposals, self._salt())
            self.cool(0.3, 0.15, 10)
            history.append(self.objective())
            if len(history) > 2 and history[-1] - history[-3] <= CLUSTER_GAIN * self.state.worth.sum():
                break

    def settle(self, sweeps: float, effort: float, rounds: int) -> None:
        """A warm run with rounds of cluster moves, which is undone if it ends lower than it began."""
        before = self.objective(), self.partner
        self.cool(WARM, 0.15, sweeps)
        self.move_clusters(effort, rounds)
        self.cool(COLD, COLD / 4, sweeps / 12)
        self._at_least(*before)

    def search(self, effort: float, hot: float) -> None:
        """Settle, and then try a run from the temperature `hot`."""
        self.settle(60 * effort, effort, rounds=2)
        before = self.objective(), self.partner
        # A node of high degree has more to gain, and more places to try.
        turns = np.rint(np.sqrt(self.patch.a.rows.sizes[: len(self.everyone)].clip(1, 100))).astype(int)
        sweeps = effort * float(np.clip(HOT_PROPOSALS / turns.sum(), *HOT_SWEEPS))
        heat, haste = (TRIANGLE_HEAT, TRIANGLE_HASTE) if self.triangle else (1.0, 1.0)
        self.cool(hot * heat, COLD * heat, sweeps / haste, self.everyone.repeat(turns))
        self.cool(COLD * heat, COLD, sweeps / haste / 10)
        self.cool(COLD, COLD / 4, 20)
        self._at_least(*before)

    def _at_least(self, objective: float, partner: Partners) -> None:
        if self.objective() < objective:
            self.restart(partner)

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
