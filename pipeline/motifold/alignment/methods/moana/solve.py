"""MOANA's Algorithm 1: solve between the coarsest networks, keep the largest entries, interpolate, and take one step.

Three things keep it linear. The four blocks (equations 11 to 15) are solved in closed form, in the eigenbases of the
cores. What is truncated and interpolated is S - (1 - α) H, so the prior itself loses nothing. And the interpolated
matrix, which is dense, is only ever read at candidate pairs.
"""

from dataclasses import dataclass
from math import ceil, log2

import numpy as np
import scipy.sparse as sp

from motifold.alignment.matching import panels
from motifold.alignment.matching.neighbours import pruned
from motifold.alignment.matching.products import largest_of_product, needed_rows
from motifold.alignment.matching.sparse import match_candidates
from motifold.alignment.methods import final
from motifold.alignment.methods.default_prior import prior_of
from motifold.alignment.methods.moana.coarsest import Coarsest, core_rows, retired_rows
from motifold.alignment.methods.moana.factorisation import factorise
from motifold.alignment.methods.options import MoanaOptions
from motifold.alignment.methods.scaling import normalised
from motifold.alignment.problem import Problem, Solution
from motifold.engine.budget import cut
from motifold.engine.run import Block, Run
from motifold.network.rows import Csr, RowBlocks, find
from motifold_storage.arrays import Scores, Vector, kernel
from motifold_storage.errors import InputError
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

CORE_NODES, LARGEST_CORE = 400, 4000  # the paper finds a core of hundreds a good balance
# How many entries of each row of S are read, and spread to the neighbours by the last step: as many as fit the budget.
# On its authors' ACM-DBLP data, MOANA is 13 points behind FINAL with 16, and level with it with 128.
LEAST_READ, MOST_READ, READ_BYTES = 16, 128, 40
NODE_BYTES, EDGE_BYTES = 3000, 200  # MOANA holds its sparse matrices whole


def moana(run: Run, problem: Problem, options: MoanaOptions) -> Solution:
    a, b, alpha, top = problem.a, problem.b, options.alpha, options.top_k
    nodes = max(a.nodes, b.nodes)
    levels = options.levels or 1 + max(ceil(log2(nodes / CORE_NODES)), int(nodes > 3))
    if not 0.5 <= nodes / 2 ** min(levels - 1, 64) <= LARGEST_CORE:
        least, most = 1 + max(ceil(log2(nodes / LARGEST_CORE)), 0), 1 + ceil(log2(nodes))
        raise InputError(
            f"--levels {levels} does not suit {nodes:,} nodes, which halve at each level. Give {least} to {most}."
        )
    need = NODE_BYTES * nodes + EDGE_BYTES * max(a.edges, b.edges)
    run.budget.require(need, f"MOANA on {nodes:,} nodes", "Give a higher --memory-limit, or use --method auto.")
    read = next((k for k in range(MOST_READ, LEAST_READ, -1) if run.affords(need + READ_BYTES * nodes * k)), LEAST_READ)
    prior, factors = prior_of(run, problem), (factorise(run, a, levels), factorise(run, b, levels))

    def build(stage: Stage) -> Json:
        coarse, first, size = stage.scratch("coarsest"), stage.scratch("interpolated"), run.budget.block
        width, salt = max(min(top, b.nodes), read), run.salt("strongest")
        bounds = cut(np.ones(a.nodes), max(run.budget.share(a.nodes * width) // width, 16))

        def stored(name: str, matrix: sp.csr_array) -> RowBlocks:
            return panels.store_candidates(run, stage.scratch(name), matrix)

        sides = [Coarsest.of(f.basis(), *f.stage.read("core", "active", "matrix", "diagonal")) for f in factors]
        for name, side in zip("ab", sides, strict=True):
            coarse.write(name, side.arrays())
        known = _whole(prior, b.nodes)
        core = stored("core", core_rows(sides[0], sides[1], known, alpha, top, size))
        strongest = stored("strongest-prior", pruned(known, read, salt))
        run.fill(coarse, _coarsest_block, len(bounds) - 1, bounds, coarse, core, prior, alpha, top, size)
        bases = [stored(f"basis-{name}", side.basis.T) for name, side in zip("ab", sides, strict=True)]
        del sides, known
        network_a = stored("network-a", normalised(a))
        network_b = stored("network-b", normalised(b))
        step = Step(bounds, network_a, network_b, prior, alpha, read, salt)
        run.fill(first, _interpolated_block, len(bounds) - 1, step, strongest, *bases, RowBlocks(coarse, bounds))
        run.fill(stage, _last_step_block, len(bounds) - 1, step, RowBlocks(first, bounds))
        stage.write("nodes", {"partner": match_candidates(run, RowBlocks(stage, bounds), b.nodes)})
        cores = [len(f.stage.array("core", "active")) for f in factors]
        return {"bounds": bounds, "levels": levels, "core": cores, "pairs_read": read}

    stage = run.stage("candidates", build, "moana", prior.stage, *(f.stage for f in factors), alpha, top, read)
    return Solution(stage, RowBlocks(stage, stage.info["bounds"]))


@dataclass(frozen=True)
class Step:
    """The fixed-point step of the paper's section 4.1, kept sparse. `a` and `b` are the normalised networks."""

    bounds: list[int]
    a: RowBlocks
    b: RowBlocks
    prior: RowBlocks
    alpha: float
    read: int
    salt: int

    def rows(self, matrix: RowBlocks, block: int, columns: int) -> sp.csr_array:
        return panels.sparse_rows(matrix, slice(self.bounds[block], self.bounds[block + 1]), columns)

    def largest(self, block: int, scores: RowBlocks, share: float, count: int) -> sp.csr_array:
        """For a block's rows, the `count` highest positive entries of α A · scores · B + share · H."""
        columns = self.b.rows
        rows, middle = needed_rows(self.alpha * self.rows(self.a, block, self.a.rows), scores, columns)
        known = share * self.rows(self.prior, block, columns)
        return largest_of_product((rows, middle, _whole(self.b, columns)), known, count, self.bounds[block], self.salt)


def _whole(rows: RowBlocks, columns: int) -> sp.csr_array:
    return panels.sparse_rows(rows, slice(0, rows.rows), columns)


def _as_block(matrix: sp.csr_array) -> Block:
    matrix.sort_indices()
    return Block(Csr.of(matrix)._asdict() | {"score": matrix.data})


def _coarsest_block(
    block: int, bounds: list[int], sides: Stage, core: RowBlocks, prior: RowBlocks, alpha: float, top: int, size: int
) -> Block:
    a, b = (Coarsest.from_arrays(sides.read_all(name)) for name in "ab")
    span, columns = slice(bounds[block], bounds[block + 1]), len(b.diagonal)
    retired = retired_rows(a, b, _whole(prior, columns), alpha, span, top, size)
    return _as_block(retired + panels.sparse_rows(core, span, columns))


def _interpolated_block(
    block: int, step: Step, strongest: RowBlocks, basis_a: RowBlocks, basis_b: RowBlocks, coarse: RowBlocks
) -> Block:
    """The largest entries of S at the finest level, among the prior's pairs and those that one step from it favours."""
    pairs, columns = step.largest(block, strongest, 1.0, step.read), basis_b.rows
    found = interpolate(
        pairs, *needed_rows(step.rows(basis_a, block, basis_a.rows), coarse, columns), _whole(basis_b, columns)
    )
    return _as_block(pruned(found + (1 - step.alpha) * step.rows(step.prior, block, columns), step.read, step.salt))


def _last_step_block(block: int, step: Step, first: RowBlocks) -> Block:
    return _as_block(step.largest(block, first, 1 - step.alpha, final.KEPT))


def interpolate(pairs: sp.csr_array, mine: sp.csr_array, coarse: sp.csr_array, theirs: sp.csr_array) -> sp.csr_array:
    """mine · coarse · theirsᵀ, at the entries of `pairs` only."""
    coarse.sort_indices()
    values = _sampled(Csr.of(pairs), Csr.of(mine), mine.data, Csr.of(coarse), coarse.data, Csr.of(theirs), theirs.data)
    return Csr.of(pairs).matrix(pairs.shape[1], values)


@kernel
def _sampled(pairs: Csr, mine: Csr, left: Vector, coarse: Csr, middle: Vector, theirs: Csr, right: Vector) -> Scores:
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
