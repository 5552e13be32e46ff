"""LowRankTAME (Colley, Nassar and Gleich 2023, Algorithm 4.2): TAME's iterates, kept as factors U Vᵀ.

By Lemma 3.2 the next iterate has a column for each choice of k - 1 columns. The tensors are symmetric, so each multiset
of columns is contracted once and weighted by its number of orderings.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement, count
from math import comb

import numpy as np
from scipy.sparse.linalg import svds

from motifold.alignment.matching.lowrank import match_factors, rounds_exactly
from motifold.alignment.matching.panels import sparse_rows
from motifold.alignment.matching.shifted_search import best_iterate, motif_figures, motif_tensors
from motifold.alignment.methods.options import LowRankTameOptions
from motifold.alignment.problem import Factors, Problem, Solution
from motifold.engine.run import Run
from motifold.enumeration.motifs import MotifSet
from motifold.network.rows import distinct
from motifold.tensor import tall
from motifold.tensor.mixed import mixed_contractions, orderings
from motifold.tensor.power import AffineShift, factor_table
from motifold_storage.arrays import Indices, Matrix, NodeIds
from motifold_storage.errors import InputError
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table

NEGLIGIBLE = 1e-13  # singular values below this share of the largest are rounding error
PRIOR_RANK = 64  # the cap with a prior, whose full rank would make millions of columns
# The sparse rounding aligns next to no motifs, so it cannot tell the best iterate. The first knows only each node's
# count of motifs; the second, of rank 4 for triangles, holds as good a start as later ones, which cost far more.
SPARSE_ITERATE = 2
MOST_COLUMNS = 300_000
WAY_OUT = "Give a lower --rank, or use --method lambda-tame."


@dataclass(frozen=True)
class LowRank(Factors):
    """`discarded` is the largest share of an iterate's norm that the rank cap has cut off so far."""

    discarded: float = 0.0


def lowrank_tame(run: Run, problem: Problem, options: LowRankTameOptions) -> Solution:
    tensors = motif_tensors(run, problem)
    cap = options.rank or (PRIOR_RANK if problem.prior else None)
    exact = rounds_exactly(run, problem.a.nodes * problem.b.nodes, options.rounding)
    only = None if exact or problem.prior or options.iterations else SPARSE_ITERATE

    def build(stage: Stage) -> Json:
        start = first_iterate(run, problem, cap, stage.scratch("start"))
        best = best_iterate(
            run,
            stage,
            problem,
            options,
            lambda shift, scratch: iterates(run, tensors, start, shift, cap, scratch),
            lambda factors: match_factors(run, factors, exact),
            only=only,
        )
        if best.iterate.discarded > 1e-9:
            run.warn(
                f"The rank cap of {cap} discarded up to {best.iterate.discarded:.1%} of an iterate's norm. See --rank."
            )
        for name, table in ("U", best.iterate.u), ("V", best.iterate.v):
            tall.copy(run, table, Table(stage, name, table.rows, table.columns, table.height, table.columns).create())
        stage.write("nodes", {"partner": best.partner})
        kept = {
            "rank": best.iterate.u.columns,
            "rank_discarded": best.iterate.discarded,
            "rounding": "exact" if exact else "sparse",
        }
        return motif_figures(tensors) | best.figures | kept

    settings = options.alpha, options.beta, options.iterations, cap, exact
    stage = run.stage("rounding", build, "lowrank", problem.identity, *(tensor.stage for tensor in tensors), settings)
    return Solution(stage, Factors(*(_published(run, side, Table.open(stage, name)) for side, name in ("aU", "bV"))))


def _published(run: Run, side: str, source: Table) -> Table:
    """Copy a factor to the stage `a/factor` or `b/factor`, where results and users look for it."""

    def build(stage: Stage) -> Json:
        return {
            "table": tall.copy(run, source, factor_table(run, stage, source.rows, source.columns, source.columns)).name
        }

    return Table.open(run.stage(f"{side}/factor", build, source.stage), source.name)


def first_iterate(run: Run, problem: Problem, cap: int | None, stage: Stage) -> LowRank:
    """The start as factors of unit norm: uniform, or the prior's singular vectors up to the rank `cap`."""
    rows, columns = problem.a.nodes, problem.b.nodes
    if problem.prior is None:
        first, second = (np.full((count, 1), count**-0.5) for count in (rows, columns))
        return LowRank(tall.from_array(stage, "U", first), tall.from_array(stage, "V", second))
    prior, rank = sparse_rows(problem.prior, slice(0, rows), columns), min(cap or rows, rows, columns)
    run.budget.require(40 * rank * max(rows, columns), f"Factoring the prior to rank {rank}", WAY_OUT)
    if 2 * rank < min(rows, columns):
        u, values, vt = svds(prior, rank, v0=run.random("prior").normal(size=min(rows, columns)))
    else:
        u, values, vt = np.linalg.svd(prior.toarray(), full_matrices=False)
    keep = np.argsort(-values)[: min(rank, int((values > NEGLIGIBLE * values.max()).sum()))]
    norm = float(np.linalg.norm(values[keep]))
    lost = np.sqrt(max(1 - norm**2 / (prior.data @ prior.data), 0)) if len(keep) == rank < min(rows, columns) else 0.0
    return LowRank(
        tall.from_array(stage, "U", u[:, keep]),
        tall.from_array(stage, "V", vt[keep].T * values[keep] / norm),
        float(lost),
    )


def iterates(
    run: Run, tensors: list[MotifSet], start: LowRank, shift: AffineShift, cap: int | None, scratch: Stage
) -> Iterator[tuple[LowRank, float, Stage]]:
    """Each iterate with its λ and its stage. A step contracts, mixes in the shift, and cuts the rank by an SVD."""
    current = start
    for step in count():
        home = scratch.scratch(f"step-{step}")
        if (info := home.done("step")) is None:
            product = contraction(run, tensors, current, home.scratch("product"))
            value = float((tall.gram(run, current.u, product.u) * tall.gram(run, current.v, product.v)).sum())
            terms = [
                (factors, weight**0.5)
                for factors, weight in zip((product, current, start), shift.weights, strict=True)
                if weight
            ]
            u, v = (
                tall.qr(run, [(getattr(f, side), scale) for f, scale in terms], home.scratch(f"qr-{side}"))
                for side in "uv"
            )
            left, values, right = np.linalg.svd(u.r @ v.r.T, full_matrices=False)
            rank = max(1, min(cap or len(values), int((values > NEGLIGIBLE * values[0]).sum())))
            norm = float(np.linalg.norm(values[:rank])) or 1.0
            tall.times(run, u, left[:, :rank], home, "U", current.u.rows)
            tall.times(run, v, right[:rank].T * values[:rank] / norm, home, "V", current.v.rows)
            info = {
                "value": value,
                "discarded": max(
                    current.discarded, float(np.linalg.norm(values[rank:]) / (np.linalg.norm(values) or 1))
                ),
            }
            home.write("step", {}, info)
        current = LowRank(Table.open(home, "U"), Table.open(home, "V"), info["discarded"])
        yield current, info["value"], home


def contraction(run: Run, tensors: list[MotifSet], factors: Factors, stage: Stage) -> Factors:
    """Factors of (T_B ⊗ T_A) vec(U Vᵀ)^(k-1). Where they would be wider than tall, their product is accumulated."""
    rank, order, tables = factors.u.columns, tensors[0].order, (factors.u, factors.v)
    columns, rows = comb(rank + order - 2, order - 1), max(factors.u.rows, factors.v.rows)
    if columns > MOST_COLUMNS:
        raise InputError(f"At rank {rank}, LowRankTAME's next iterate would have {columns:,} columns. {WAY_OUT}")
    run.budget.require(24 * rank * rows, f"A factor of rank {rank}", WAY_OUT)
    choices = np.array(list(combinations_with_replacement(range(rank), order - 1)), np.int32)
    width = min(columns, max(run.budget.block // rows, 1))
    stripes = [choices[first : first + width] for first in range(0, columns, width)]
    covered = [distinct(np.concatenate([t.stage.array(name, "nodes") for name in t.blocks]), t.nodes) for t in tensors]
    if columns <= min(map(len, covered)):
        run.budget.require(200 * columns**2, f"Reducing {columns:,} columns", WAY_OUT)
        made = [
            Table(
                stage, name, t.rows, columns, min(t.rows, max(4 * columns, run.budget.block // columns)), width
            ).create()
            for name, t in zip("UV", tables, strict=True)
        ]
        for tensor, table, target in zip(tensors, tables, made, strict=True):
            run.each(_write_stripe, enumerate(stripes), tensor, table, target)
        return Factors(*made)
    run.budget.require(60 * len(covered[0]) * len(covered[1]), "The accumulation form of LowRankTAME", WAY_OUT)
    groups = [stripes[k::8] for k in range(min(8, len(stripes)))]
    left, values, right = np.linalg.svd(
        sum(run.map(_accumulate, groups, tensors, tables, covered)), full_matrices=False
    )
    rank = max(1, int((values > NEGLIGIBLE / 100 * values[0]).sum()))
    u, v = np.zeros((factors.u.rows, rank)), np.zeros((factors.v.rows, rank))
    u[covered[0]], v[covered[1]] = left[:, :rank], right[:rank].T * values[:rank]
    return Factors(tall.from_array(stage, "U", u), tall.from_array(stage, "V", v))


def _columns(choices: Indices, tensor: MotifSet, factor: Matrix) -> Matrix:
    out = np.zeros((tensor.nodes, len(choices)))
    for name in tensor.blocks:
        nodes, members = tensor.block(name)
        out[nodes] += mixed_contractions(members, np.ascontiguousarray(factor[nodes].T), choices).T
    return np.asarray(out * np.sqrt(orderings(choices)))


def _write_stripe(which: tuple[int, Indices], tensor: MotifSet, factor: Table, target: Table) -> None:
    target.write_stripe(which[0], _columns(which[1], tensor, factor.whole()))


def _accumulate(
    stripes: list[Indices], tensors: list[MotifSet], tables: tuple[Table, Table], covered: list[NodeIds]
) -> Matrix:
    u, v = (table.whole() for table in tables)
    return np.asarray(
        sum(_columns(c, tensors[0], u)[covered[0]] @ _columns(c, tensors[1], v)[covered[1]].T for c in stripes)
    )
