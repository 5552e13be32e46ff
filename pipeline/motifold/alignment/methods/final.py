"""FINAL (equation 2 of the MOANA paper) and IsoRank: the fixed point of S = α A S Bᵀ + (1 - α) H.

They differ in how the adjacency matrices are normalised. S is dense. It is stored in tiles, so that a pass over row
panels multiplies by B and a pass over column panels by A.
"""

from dataclasses import dataclass
from math import ceil, log

import numpy as np

from motifold.alignment.matching import panels
from motifold.alignment.matching.sparse import match_candidates
from motifold.alignment.methods.default_prior import prior_of
from motifold.alignment.methods.options import FinalOptions
from motifold.alignment.methods.scaling import scaled_block, strengths
from motifold.alignment.problem import Problem, Solution
from motifold.engine.checkpoint import Checkpoint
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.network.graph import Graph
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Matrix, Vector
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table

TOLERANCE = 1e-4  # on the change of S, relative to S; --iterations runs exactly that many instead
KEPT = 32  # entries of each row that the matching chooses among
SYMMETRIC, STOCHASTIC = (0.5, 0.5), (0.0, 1.0)  # the powers of the degrees in FINAL and in IsoRank


@dataclass(frozen=True)
class Normalised:
    """D^-left A D^-right for the two `powers`, of which a task holds one block at a time."""

    graph: Graph
    strength: Shared
    powers: tuple[float, float]

    def times(self, dense: Matrix) -> Matrix:
        dense, product = np.ascontiguousarray(dense), np.empty(dense.shape)
        for block in range(self.graph.rows.count):
            rows = scaled_block(self.graph, block, self.strength.get(), *self.powers)
            product[self.graph.rows.span(block)] = rows @ dense
        return product


def final(run: Run, problem: Problem, options: FinalOptions, powers: tuple[float, float] = SYMMETRIC) -> Solution:
    name = "FINAL" if powers == SYMMETRIC else "IsoRank"
    panels.require_dense(run, problem, name, 3, "moana or auto")
    prior = prior_of(run, problem)

    def build(stage: Stage) -> Json:
        scores, changes = fixed_point(run, problem, options, prior, powers, stage)
        converged = changes[-1] <= TOLERANCE
        if not converged:
            run.warn(
                f"{name} did not converge in {len(changes)} iterations: the last change was {changes[-1]:.2g}. "
                "See --iterations."
            )
        run.fill(stage, _strongest, scores.bands, scores, run.salt("strongest"))
        bounds = [*range(0, scores.rows, scores.height), scores.rows]
        stage.write("nodes", {"partner": match_candidates(run, RowBlocks(stage, bounds), scores.columns)})
        return {
            "bounds": bounds,
            "iterations": len(changes),
            "residual": changes[-1],
            "converged": converged,
            "changes": changes,
        }

    stage = run.stage("candidates", build, name, problem.identity, prior.stage, options.alpha, options.iterations)
    return Solution(stage, RowBlocks(stage, stage.info["bounds"]))


def isorank(run: Run, problem: Problem, options: FinalOptions) -> Solution:
    return final(run, problem, options, STOCHASTIC)


def fixed_point(
    run: Run, problem: Problem, options: FinalOptions, prior: RowBlocks, powers: tuple[float, float], stage: Stage
) -> tuple[Table, list[float]]:
    """S, and its relative change in each iteration."""
    a, b, alpha = problem.a, problem.b, options.alpha
    most = options.iterations or 10 + 2 * ceil(log(TOLERANCE) / log(min(max(alpha, 0.01), 0.99)))

    def table(name: str) -> Table:
        return panels.panel_table(run, stage.scratch(name), a.nodes, b.nodes, tiled=True)

    checkpoint = Checkpoint(stage)
    changes: list[float] = (checkpoint.latest() or ({}, {"changes": []}))[1]["changes"]
    current = table(f"step-{len(changes)}")
    with run.sharing(strengths(a), strengths(b)) as shared:
        left, right = Normalised(a, shared[0], powers), Normalised(b, shared[1], powers)
        if not changes:
            run.each(_first_band, range(current.bands), current, prior)
        while len(changes) < most and (options.iterations or not changes or changes[-1] > TOLERANCE):
            half, following = table("half"), table(f"step-{len(changes) + 1}")
            run.each(_column_pass, range(-(-half.columns // half.width)), half, current, left)
            moved, size = run.total(_row_pass, range(half.bands), following, half, current, right, prior, alpha)
            changes.append(float(np.sqrt(moved / (size or 1.0))))
            checkpoint.save({}, {"changes": changes}, always=True)
            run.clear(current.stage)
            current = following
    return current, changes


def _first_band(band: int, target: Table, prior: RowBlocks) -> None:
    target.write_band(band, panels.sparse_rows(prior, target.span(band), target.columns).toarray())


def _column_pass(stripe: int, target: Table, source: Table, a: Normalised) -> None:
    target.write_stripe(stripe, a.times(source.stripe(stripe)))


def _row_pass(
    band: int, target: Table, half: Table, before: Table, b: Normalised, prior: RowBlocks, alpha: float
) -> Vector:
    """The squared norms of the band's change, and of the band."""
    panel = np.multiply(b.times(half.band(band).T).T, alpha, order="C")
    known = panels.sparse_rows(prior, target.span(band), target.columns).tocoo()
    panel[known.row, known.col] += (1 - alpha) * known.data
    target.write_band(band, panel)
    moved = before.band(band)
    moved -= panel
    return np.array([np.vdot(moved, moved), np.vdot(panel, panel)])


def _strongest(band: int, scores: Table, salt: int) -> Block:
    rows, values = panels.strongest(scores.band(band), KEPT, scores.span(band).start, salt)
    return Block(rows._asdict() | {"score": values})
