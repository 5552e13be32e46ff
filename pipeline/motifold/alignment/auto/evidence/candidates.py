"""What speaks for a pair before any neighbour is matched: alike sketches, alike features, and the prior."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto.evidence.prior import ScoredPairs
from motifold.alignment.auto.evidence.profiles import COLUMNS as PROFILE_COLUMNS
from motifold.alignment.auto.evidence.sketches import FEATURE_COLUMNS, WEIGHTS, Sketches, sketches
from motifold.alignment.auto.model.curves import PRIOR, Points, gaps
from motifold.alignment.auto.model.kinds import Kinds, kinds_of
from motifold.alignment.matching.neighbours import best_entries, nearest
from motifold.alignment.problem import Problem
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.engine.surveys import largest
from motifold.network.gathering import Wanted, size_of
from motifold.network.rows import Csr, RowBlocks, localise
from motifold_storage.arrays import Array, Codes, Matrix, NodeIds
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

CANDIDATES = 12  # nearest sketches for each node
PRIOR_CANDIDATES = 32  # the best prior pairs for each node; the others count too, but must be reached by growth
DISTINCTIVE, DISTINCTIVE_SHARE = 20_000, 0.01  # only nodes of high degree need first candidates: at least this many
SIDE_DISTANCE = 1000.0  # keeps the two sides of a bipartite network apart
QUERIES = 1250  # for one task


@dataclass(frozen=True)
class Described:
    """One network as the model sees it.

    `clustering` is the mean share of a node's neighbours that are joined, and `locality` that of edges within a block.
    """

    kinds: Kinds
    sketches: Sketches
    clustering: float
    locality: float
    profiles: RowBlocks | None = None

    def profile(self, nodes: NodeIds) -> Array:
        return self.profiles.dense(nodes, "profile") if self.profiles else np.zeros((len(nodes), 0), np.int8)

    def points(self) -> list[Wanted]:
        """The tables that `Evidence.points` reads."""
        profiles = [Wanted(self.profiles, ("profile",))] if self.profiles else []
        return [Wanted(self.sketches.rows, ("structure", "features")), *profiles]

    def read_from(self, tables: list[RowBlocks]) -> "Described":
        """The same, with gathered rows in place of the stored tables that they are from."""
        found = {(rows.stage, rows.prefix): rows for rows in tables}

        def of(rows: RowBlocks) -> RowBlocks:
            return found.get((rows.stage, rows.prefix), rows)

        kinds = replace(self.kinds, rows=of(self.kinds.rows))
        sketches = replace(self.sketches, rows=of(self.sketches.rows))
        return replace(self, kinds=kinds, sketches=sketches, profiles=self.profiles and of(self.profiles))


@dataclass(frozen=True)
class Evidence:
    """`first` has each node's first candidates, which another method may have `proposed`. `alike` always has
    those with the nearest sketches, where the network is large enough to be tested for repeated structure.

    `same_names` has the pairs of classes whose types have one name.
    """

    problem: Problem
    a: Described
    b: Described
    first: RowBlocks
    same_names: Codes
    prior: ScoredPairs | None
    has_features: bool
    proposed: bool
    alike: RowBlocks

    def points(self, nodes: NodeIds, columns: NodeIds, sketched: bool = True) -> tuple[Points, Points]:
        """For nodes of A and of B, which must ascend. A's sketches are put on the scale on which B's are stored."""
        a, b = self.a.sketches, self.b.sketches
        features = [
            side.features(some) if self.has_features else np.zeros((len(some), 0), np.float32)
            for side, some in ((a, nodes), (b, columns))
        ]
        mine = b.on_packed_scale(a.structure(nodes)) if sketched else np.zeros((len(nodes), 0), np.float32)
        theirs = b.packed(columns) if sketched else np.zeros((len(columns), 0), np.int16)
        return Points(mine, features[0], self.a.profile(nodes)), Points(theirs, features[1], self.b.profile(columns))

    @property
    def bytes_of_b(self) -> int:
        """Of its rows, kinds and points, once they are decoded."""
        b, columns = self.problem.b, len(WEIGHTS) + FEATURE_COLUMNS * self.has_features
        return size_of(b, self.b.kinds.entry_bytes) + b.nodes * (2 * columns + PROFILE_COLUMNS * bool(self.b.profiles))

    def listed(self, nodes: NodeIds) -> tuple[Csr, Matrix]:
        """The prior's pairs for the given nodes, and their gaps."""
        if self.prior:
            return self.prior.take(nodes)
        return Csr.of_matching(np.full(len(nodes), -1, np.int32)), np.zeros((0, 2), np.float32)

    def without_profiles(self) -> "Evidence":
        return replace(self, a=replace(self.a, profiles=None), b=replace(self.b, profiles=None))

    def gaps(self, nodes: NodeIds, images: NodeIds) -> Matrix:
        """A row of gaps for each pair. The `nodes` must ascend."""
        columns, places = localise(images, self.problem.b.nodes)
        (mine, theirs), (rows, listed) = self.points(nodes, columns), self.listed(nodes)
        widths = gaps(mine, theirs, places, self.problem.a.degree[nodes])
        chosen = rows.indices == images[rows.owners()]
        widths[rows.owners()[chosen], PRIOR:] = listed[chosen]
        return widths


def distinctive_nodes(problem: Problem) -> int:
    """How many nodes get first candidates."""
    return int(max(DISTINCTIVE, DISTINCTIVE_SHARE * problem.a.nodes) * max(problem.options.effort, 1))


def gather_evidence(run: Run, problem: Problem, proposals: RowBlocks | None = None) -> Evidence:
    """Another method's scored `proposals` take the place of the nearest sketches as first candidates."""
    a, b = sketches(run, problem)

    def build_proposed(stage: Stage) -> Json:
        run.fill(
            stage, _first_block, problem.a.rows.count, problem, stage, [], [problem.prior, proposals], run.salt("prior")
        )
        return {"feature_unit": 1.0, "least_degree": 0}

    def build(stage: Stage) -> Json:
        count = distinctive_nodes(problem)
        share = min(1.0, count / problem.a.nodes)
        rows = np.sort(largest(problem.a.degree, count))
        columns = np.sort(largest(problem.b.degree, int(1.25 * share * problem.b.nodes) + 1))
        near, (side_a, side_b) = stage.scratch("near"), problem.sides
        with run.sharing(rows, side_a[rows], columns, side_b[columns]) as shared:
            graph, pools = run.graph(), stage.scratch("pools")
            pooled = graph.fill(pools, _pool, 2, [(a, *shared[:2]), (b, *shared[2:])])
            graph.fill(near, _nearest_block, -(-len(rows) // QUERIES), pools, run.salt("nearest"), after=[pooled])
            infos = run.compute(graph)[-1]
        spans = [(int(rows[k]), int(rows[k : k + QUERIES][-1])) for k in range(0, len(rows), QUERIES)]
        run.fill(stage, _first_block, problem.a.rows.count, problem, near, spans, [problem.prior], run.salt("prior"))
        # Features count by how unlike they are beside the nearest ones, so noisy features do not rule every pair out.
        unit = max(1.0, float(np.median([info["gap"] for info in infos])))
        return {"feature_unit": unit, "least_degree": int(problem.a.degree[rows].min())}

    if proposals:
        stage = run.stage("proposed-candidates", build_proposed, problem.identity, proposals.stage)
    else:
        stage = run.stage("first-candidates", build, problem.identity, max(problem.options.effort, 1))
    sides = [
        Described(
            kinds_of(run, graph, problem.directed, problem.classes),
            replace(side, feature_unit=stage.info["feature_unit"]),
            side.rows.stage.info["clustering"],
            side.rows.stage.info["locality"],
        )
        for graph, side in ((problem.a, a), (problem.b, b))
    ]
    prior = ScoredPairs.of(run, problem.prior, problem.b.nodes) if problem.prior else None
    first, same = RowBlocks(stage, problem.a.rows.bounds), _same_names(problem, sides[0].kinds, sides[1].kinds)
    alike = gather_evidence(run, problem).first if proposals and problem.a.nodes > DISTINCTIVE else first
    has_features, proposed = problem.features is not None, proposals is not None
    return Evidence(problem, sides[0], sides[1], first, same, prior, has_features, proposed, alike)


def _same_names(problem: Problem, a: Kinds, b: Kinds) -> Codes:
    if a.by != "type":
        return np.zeros((0, 2), np.int32)
    names = np.array(problem.a.type_names())[a.classes()], np.array(problem.b.type_names())[b.classes()]
    return np.column_stack(np.intersect1d(*names, return_indices=True)[1:]).astype(np.int32)


def _pool(which: int, networks: list[tuple[Sketches, Shared, Shared]]) -> Block:
    """The distinctive nodes of one network, with their sides, sketches and features."""
    sketched, nodes, side = networks[which][0], networks[which][1].get(), networks[which][2].get()
    points = np.column_stack([sketched.structure(nodes), SIDE_DISTANCE * side])
    return Block({"nodes": nodes, "side": side, "points": points, "features": sketched.features(nodes)})


def _nearest_block(block: int, pools: Stage, salt: int) -> Block:
    span, fields = slice(block * QUERIES, (block + 1) * QUERIES), ("nodes", "side", "points", "features")
    queries = (array[span] for array in pools.read(0, *fields))
    nodes, sides, points, (mine, theirs) = zip(queries, pools.read(1, *fields), strict=True)
    found, gap = nearest(points[0], points[1], CANDIDATES, salt, thin=True)[1], 0.0
    if mine.shape[1]:
        alike = nearest(np.hstack([points[0], mine]), np.hstack([points[1], theirs]), CANDIDATES, salt)[1]
        found, gap = np.hstack([found, alike]), float(np.median(np.linalg.norm(mine - theirs[alike[:, 0]], axis=1)))
    return Block(
        {"nodes": nodes[0], "found": np.where(sides[0][:, None] == sides[1][found], nodes[1][found], -1)}, {"gap": gap}
    )


def _first_block(
    block: int, problem: Problem, near: Stage, spans: list[tuple[int, int]], scored: list[RowBlocks | None], salt: int
) -> Block:
    span = problem.a.rows.span(block)
    total = sp.csr_array((span.stop - span.start, problem.b.nodes))
    for number in (k for k, (low, high) in enumerate(spans) if low < span.stop and high >= span.start):
        nodes, found = near.read(number, "nodes", "found")
        row, column = np.nonzero(((nodes >= span.start) & (nodes < span.stop))[:, None] & (found >= 0))
        total += sp.csr_array((np.ones(len(row)), (nodes[row] - span.start, found[row, column])), shape=total.shape)
    for prior in filter(None, scored):
        cuts = [span.start, *(bound for bound in prior.bounds if span.start < bound < span.stop), span.stop]
        parts = []
        for first, end in itertools.pairwise(cuts):
            rows, (score,) = prior.take(np.arange(first, end, dtype=np.int32), "score")
            keep = best_entries(rows, score, PRIOR_CANDIDATES, first, salt)
            parts.append(rows.where(keep).matrix(problem.b.nodes))
        total += sp.vstack(parts, format="csr")
    total.sort_indices()
    return Block(Csr.of(total)._asdict())
