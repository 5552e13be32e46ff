"""MOANA's Algorithm 1: solve between the coarsest networks, keep the largest entries, interpolate, and take one step.

Three things keep it linear. The four blocks (equations 11 to 15) are solved in closed form, in the eigenbases of the
cores. What is truncated and interpolated is S - (1 - α) H, so the prior itself loses nothing. And the interpolated
matrix, which is dense, is only ever read at candidate pairs.
"""

import itertools
from dataclasses import dataclass
from math import ceil, log2

import numpy as np
import scipy.sparse as sp

from motifold.alignment import final, panels
from motifold.alignment.matching.sparse import match_candidates
from motifold.alignment.moana.factorisation import Factorisation, factorise
from motifold.alignment.neighbours import best_entries
from motifold.alignment.priors import normalised, prior_of
from motifold.alignment.problem import Problem, Solution
from motifold.engine.budget import cut
from motifold.engine.run import Block, Run
from motifold.network.graph import Graph
from motifold.network.rows import Csr, RowBlocks, find
from motifold_storage.arrays import Array, kernel
from motifold_storage.errors import InputError
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

CORE_NODES, LARGEST_CORE = 400, 4000  # the paper finds a core of hundreds a good balance
TOP = 48  # the paper's K: entries kept for each retired index at the coarsest level
SPREAD = 16  # entries of a row that the last step spreads to the neighbours
NODE_BYTES, EDGE_BYTES = 3000, 200  # MOANA holds its sparse matrices whole


@dataclass(frozen=True)
class Coarsest:
    """One network at the coarsest level: a dense core on the `active` indices, and a diagonal on the others."""

    basis: sp.csr_array
    active: Array
    core: Array
    diagonal: Array

    @staticmethod
    def of(factors: Factorisation) -> "Coarsest":
        return Coarsest(factors.basis(), *factors.stage.read("core", "active", "matrix", "diagonal"))


def moana(run: Run, problem: Problem) -> Solution:
    a, b, options = problem.a, problem.b, problem.options
    nodes, alpha = max(a.nodes, b.nodes), final.DEFAULT_ALPHA if options.alpha is None else options.alpha
    levels = options.levels or 1 + max(ceil(log2(nodes / CORE_NODES)), int(nodes > 3))
    if not 0.5 <= nodes / 2 ** min(levels - 1, 64) <= LARGEST_CORE:
        least, most = 1 + max(ceil(log2(nodes / LARGEST_CORE)), 0), 1 + ceil(log2(nodes))
        raise InputError(
            f"--levels {levels} does not suit {nodes:,} nodes, which halve at each level. Give {least} to {most}."
        )
    need = NODE_BYTES * nodes + EDGE_BYTES * max(a.edges, b.edges)
    run.budget.require(need, f"MOANA on {nodes:,} nodes", "Give a higher --memory-limit, or use --method auto.")
    prior, factors = prior_of(run, problem), (factorise(run, a, levels), factorise(run, b, levels))

    def build(stage: Stage) -> Json:
        coarse, first = stage.scratch("coarsest"), stage.scratch("interpolated")
        bounds = cut(np.ones(a.nodes), max(run.budget.share(a.nodes * TOP) // TOP, 16))
        run.fill(coarse, _coarsest_block, len(bounds) - 1, bounds, factors, prior, alpha, run.budget.block)
        common = bounds, a, b, prior, alpha, run.budget.block, run.salt("strongest")
        run.fill(first, _interpolated_block, len(bounds) - 1, *common, factors, RowBlocks(coarse, bounds))
        run.fill(stage, _last_step_block, len(bounds) - 1, *common, RowBlocks(first, bounds))
        stage.write("nodes", {"partner": match_candidates(run, RowBlocks(stage, bounds), b.nodes)})
        return {"bounds": bounds, "levels": levels, "core": [len(f.stage.array("core", "active")) for f in factors]}

    stage = run.stage("candidates", build, "moana", prior.stage, *(f.stage for f in factors), alpha)
    return Solution(stage, RowBlocks(stage, stage.info["bounds"]))


def _whole(rows: RowBlocks, columns: int) -> sp.csr_array:
    return panels.sparse_rows(rows, slice(0, rows.rows), columns)


def _pruned(matrix: sp.csr_array, count: int, salt: int = 0) -> sp.csr_array:
    matrix = sp.csr_array(matrix)
    keep = best_entries(Csr.of(matrix), np.abs(matrix.data), count, 0, salt)
    return Csr.of(matrix).where(keep).matrix(matrix.shape[1], matrix.data[keep])


def _as_block(matrix: sp.csr_array) -> Block:
    matrix.sort_indices()
    return Block(Csr.of(matrix)._asdict() | {"score": matrix.data})


def _coarsest_block(
    block: int,
    bounds: list[int],
    factors: tuple[Factorisation, Factorisation],
    prior: RowBlocks,
    alpha: float,
    size: int,
) -> Block:
    a, b = map(Coarsest.of, factors)
    return _as_block(
        correction(a, b, _whole(prior, len(b.diagonal)), alpha, np.arange(bounds[block], bounds[block + 1]), TOP, size)
    )


def correction(
    a: Coarsest, b: Coarsest, prior: sp.csr_array, alpha: float, rows: Array, top: int, size: int
) -> sp.csr_array:
    """The given rows of S_L - (1 - α) H_L, where S_L = α Ã S_L B̃ + (1 - α) H_L."""
    (values_a, axes_a), (values_b, axes_b) = np.linalg.eigh(a.core), np.linalg.eigh(b.core)
    columns, outer_b = len(b.diagonal), np.delete(np.arange(len(b.diagonal)), b.active)

    def gain(products: Array) -> Array:
        return np.asarray((1 - alpha) * alpha * products / (1 - alpha * products))

    pieces, in_core = [], np.isin(rows, a.active)
    for part in np.array_split(rows[~in_core], len(rows) * len(b.active) // size + 1):
        rotated = sp.csr_array(a.basis[part] @ prior @ b.basis.T)
        core = (rotated[:, b.active] @ axes_b * gain(np.outer(a.diagonal[part], values_b))) @ axes_b.T
        rotated.data *= gain(
            a.diagonal[part].repeat(np.diff(rotated.indptr)) * b.diagonal[rotated.indices]
        )  # 0 on the core
        both = _pruned(
            rotated
            + _placed(_pruned(sp.csr_array(core), top).tocoo(), np.arange(len(part)), b.active, (len(part), columns)),
            top,
        )
        pieces.append(_placed(both.tocoo(), part - rows[0], np.arange(columns), (len(rows), columns)))
    if in_core.any():
        mine, rotated = (
            axes_a[np.searchsorted(a.active, rows[in_core])],
            sp.csc_array(a.basis[a.active] @ prior @ b.basis.T),
        )
        core = mine @ (axes_a.T @ (rotated[:, b.active] @ axes_b) * gain(np.outer(values_a, values_b))) @ axes_b.T
        pieces.append(_placed(sp.coo_array(core), np.flatnonzero(in_core), b.active, (len(rows), columns)))
        for part in np.array_split(outer_b, len(outer_b) * len(a.active) // size + 1):
            outer = mine @ ((rotated[:, part].T @ axes_a).T * gain(np.outer(values_a, b.diagonal[part])))
            kept = _pruned(sp.csr_array(outer), max(top, top * len(part) // len(a.active) // 4))
            pieces.append(_placed(kept.tocoo(), np.flatnonzero(in_core), part, (len(rows), columns)))
    return sp.csr_array(sum(pieces[1:], pieces[0]))


def _placed(entries: sp.coo_array, rows: Array, columns: Array, shape: tuple[int, int]) -> sp.csr_array:
    return sp.csr_array((entries.data, (rows[entries.row], columns[entries.col])), shape=shape)


def _step(
    rows: sp.csr_array, scores: sp.csr_array, other: sp.csr_array, size: int, count: int, salt: int, prior: sp.csr_array
) -> sp.csr_array:
    """The largest entries of rows · scores · other + prior, a few rows at a time."""
    work = Csr.of(rows).matrix(rows.shape[1]) @ (Csr.of(scores).matrix(scores.shape[1]) @ np.diff(other.indptr))
    bounds = cut(np.minimum(work, other.shape[1]), size)
    parts = [_pruned(rows[i:j] @ scores @ other + prior[i:j], count, salt) for i, j in itertools.pairwise(bounds)]
    return sp.vstack(parts, format="csr")


def _interpolated_block(
    block: int,
    bounds: list[int],
    a: Graph,
    b: Graph,
    prior: RowBlocks,
    alpha: float,
    size: int,
    salt: int,
    factors: tuple[Factorisation, Factorisation],
    coarse: RowBlocks,
) -> Block:
    """S at the finest level, on the prior's own pairs and those that one step from the prior favours most."""
    span, known = slice(bounds[block], bounds[block + 1]), _whole(prior, b.nodes)
    pairs = _step(
        alpha * normalised(a, 0.5, 0.5)[span],
        _pruned(known, SPREAD, salt),
        normalised(b, 0.5, 0.5),
        size,
        SPREAD,
        salt,
        known[span],
    )
    mine = sp.csr_array(factors[0].basis().T)[span]
    needed = np.unique(mine.indices).astype(np.int32)
    rows, (score,) = coarse.take(needed, "score")
    found = interpolate(pairs, mine[:, needed], rows.matrix(b.nodes, score), sp.csr_array(factors[1].basis().T))
    return _as_block(sp.csr_array(found + (1 - alpha) * known[span]))


def interpolate(pairs: sp.csr_array, mine: sp.csr_array, coarse: sp.csr_array, theirs: sp.csr_array) -> sp.csr_array:
    """mine · coarse · theirsᵀ, at the entries of `pairs` only."""
    coarse.sort_indices()
    values = _sampled(Csr.of(pairs), Csr.of(mine), mine.data, Csr.of(coarse), coarse.data, Csr.of(theirs), theirs.data)
    return Csr.of(pairs).matrix(pairs.shape[1], values)


@kernel
def _sampled(pairs: Csr, mine: Csr, left: Array, coarse: Csr, middle: Array, theirs: Csr, right: Array) -> Array:
    values = np.zeros(len(pairs.indices))
    for i in range(len(pairs.indptr) - 1):
        for pair in range(pairs.indptr[i], pairs.indptr[i + 1]):
            t = pairs.indices[pair]
            for p in range(mine.indptr[i], mine.indptr[i + 1]):
                first, end = coarse.indptr[mine.indices[p]], coarse.indptr[mine.indices[p] + 1]
                for q in range(theirs.indptr[t], theirs.indptr[t + 1]):
                    at = find(coarse.indices, first, end, theirs.indices[q])
                    if at >= 0:
                        values[pair] += left[p] * middle[at] * right[q]
    return values


def _last_step_block(
    block: int,
    bounds: list[int],
    a: Graph,
    b: Graph,
    prior: RowBlocks,
    alpha: float,
    size: int,
    salt: int,
    first: RowBlocks,
) -> Block:
    """The fixed-point step of the paper's section 4.1, kept sparse."""
    span, scores = slice(bounds[block], bounds[block + 1]), _pruned(_whole(first, b.nodes), SPREAD, salt)
    known = (1 - alpha) * panels.sparse_rows(prior, span, b.nodes)
    stepped = _step(
        alpha * normalised(a, 0.5, 0.5)[span], scores, normalised(b, 0.5, 0.5), size, final.KEPT, salt, known
    )
    return _as_block(sp.csr_array(stepped.maximum(0)))
