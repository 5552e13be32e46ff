"""Dense nodes x nodes matrices in the store, for the methods that are dense by definition."""

import numpy as np
import scipy.sparse as sp

from motifold.alignment.matching.neighbours import pruned
from motifold.alignment.problem import Problem
from motifold.engine.budget import LEAST_BLOCKS, format_size
from motifold.engine.run import Run
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Matrix, Scores
from motifold_storage.errors import InputError
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table

MOST_PAIRS = 2_500_000_000  # 20 GB for each matrix, and minutes for each pass over it
PANEL_BLOCKS = 2  # a panel holds this many blocks' worth of entries


def require_dense(run: Run, problem: Problem, name: str, matrices: int, instead: str, held: float = 0.0) -> None:
    """Refuse at once if `matrices` of them do not fit the disk, or `held` bytes for each pair do not fit a process."""
    pairs = problem.a.nodes * problem.b.nodes
    what, way_out = f"{name} on {problem.a.nodes:,} x {problem.b.nodes:,} nodes", f"Use --method {instead}."
    if pairs > MOST_PAIRS:
        raise InputError(f"{what} needs a matrix of {format_size(8 * pairs)}. {way_out}")
    run.budget.require(held * pairs, what, way_out)
    run.require_disk(8 * matrices * pairs, what, way_out)


def panel_table(run: Run, stage: Stage, rows: int, columns: int, tiled: bool = False) -> Table:
    """Row panels; if `tiled`, cut so that column panels can be read as well."""
    entries = PANEL_BLOCKS * min(
        run.budget.block, max(run.budget.share(rows * columns), rows * columns // LEAST_BLOCKS)
    )
    height, width = min(rows, max(entries // columns, 4)), min(columns, max(entries // rows, 4))
    return Table(stage, "X", rows, columns, height, width if tiled else columns).create()


def sparse_rows(rows: RowBlocks, span: slice, columns: int) -> sp.csr_array:
    found, (score,) = rows.take(np.arange(span.start, span.stop, dtype=np.int32), "score")
    return found.matrix(columns, score)


def strongest(panel: Matrix, count: int, first: int, salt: int) -> tuple[Csr, Scores]:
    """The highest positive entries of each row."""
    floor = np.partition(panel, -min(count, panel.shape[1]), axis=1)[:, -min(count, panel.shape[1]), None]
    kept = pruned(sp.csr_array(np.where((panel >= floor) & (panel > 0), panel, 0)), count, salt, first)
    return Csr.of(kept), kept.data


def store_candidates(run: Run, stage: Stage, matrix: sp.csr_array) -> RowBlocks:
    """Scored candidates, or any sparse matrix that a driver holds whole, as blocks of rows."""
    matrix = sp.csr_array(matrix)
    matrix.sort_indices()
    bounds = run.budget.cut(np.diff(matrix.indptr) + 1)
    for block in range(len(bounds) - 1):
        part = matrix[bounds[block] : bounds[block + 1]]
        stage.write(block, Csr.of(part)._asdict() | {"score": part.data})
    return RowBlocks(stage, bounds)
