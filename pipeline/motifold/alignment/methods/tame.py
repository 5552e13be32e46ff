"""TAME (Mohammadi, Gleich, Kolda and Grama 2017), with the Λ-TAME paper's affine shift.

The iterate is a dense matrix, kept in the store as row panels.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import factorial

import numpy as np
import scipy.sparse as sp

from motifold.alignment.matching import panels
from motifold.alignment.matching.dense import BYTES_PER_PAIR, match_dense
from motifold.alignment.matching.greedy import b_matching
from motifold.alignment.matching.shifted_search import PARTNERS, best_iterate, motif_figures, motif_tensors
from motifold.alignment.matching.sparse import match_sparse
from motifold.alignment.methods.options import TameOptions
from motifold.alignment.problem import Problem, Solution
from motifold.engine.run import Block, Run
from motifold.enumeration.motifs import MotifSet
from motifold.network.rows import Csr, RowBlocks, incidence, localise
from motifold.tensor.fibers import Fibers, build_fibers
from motifold.tensor.mixed import add_product_rows
from motifold.tensor.power import AffineShift
from motifold_storage.arrays import Matrix, Partners
from motifold_storage.errors import InputError
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table
from motifold_storage.strings import starts_of

SPARSE_SHARE = 0.3  # up to this share of entries, the sparse matching fits the dense one's memory, and is far faster
MOST_WORK = 3e13  # steps of the implicit kernel for one dense iterate: about a day


@dataclass(frozen=True)
class Dense:
    """The iterate is `table` times `scale`."""

    table: Table
    scale: float


def tame(run: Run, problem: Problem, options: TameOptions) -> Solution:
    a, b = problem.a, problem.b
    panels.require_dense(run, problem, "TAME", 4, "auto or lambda-tame", BYTES_PER_PAIR)
    tensors = motif_tensors(run, problem)
    order = tensors[0].order
    if (work := tensors[0].count * tensors[1].count * order * 2**order / 8) > MOST_WORK:
        raise InputError(f"TAME would take {work:.1g} steps for each iteration. Use --method lambda-tame or auto.")

    def build(stage: Stage) -> Json:
        start = first_iterate(run, problem, stage.scratch("start"))
        best = best_iterate(
            run,
            stage,
            problem,
            options,
            lambda shift, scratch: iterates(run, tensors, start, shift, scratch),
            lambda x: run.one(_rounded, x.table),
        )
        strongest = sp.vstack(
            list(run.map(_strongest, range(best.iterate.table.bands), best.iterate, run.salt("b"))), format="csr"
        )
        pairs = b_matching(strongest, PARTNERS)
        if problem.prior:
            known = b_matching(panels.sparse_rows(problem.prior, slice(0, a.nodes), b.nodes), PARTNERS)
            pairs += known * (pairs.data.min(initial=1.0) / known.data.max())
        stage.write("nodes", {"partner": best.partner})
        return motif_figures(tensors) | best.figures | {"bounds": panels.store_candidates(run, stage, pairs).bounds}

    settings = options.alpha, options.beta, options.iterations
    stage = run.stage("candidates", build, "TAME", problem.identity, *(t.stage for t in tensors), settings)
    return Solution(stage, RowBlocks(stage, stage.info["bounds"]))


def first_iterate(run: Run, problem: Problem, stage: Stage) -> Dense:
    table = panels.panel_table(run, stage, problem.a.nodes, problem.b.nodes)
    return Dense(table, sum(run.map(_first_panel, range(table.bands), table, problem.prior)) ** -0.5)


def _first_panel(band: int, table: Table, prior: RowBlocks | None) -> float:
    span = table.span(band)
    panel = (
        panels.sparse_rows(prior, span, table.columns).toarray()
        if prior
        else np.ones((span.stop - span.start, table.columns))
    )
    table.write_band(band, panel)
    return float(np.vdot(panel, panel))


def iterates(
    run: Run, tensors: list[MotifSet], start: Dense, shift: AffineShift, scratch: Stage
) -> Iterator[tuple[Dense, float, Stage]]:
    """Algorithm 4.1 of the Λ-TAME paper, without its rounding."""
    fibers = Fibers.of(
        scratch.scratch("fibers"), build_fibers(run, tensors[0].as_hyperedges(), scratch.scratch("fibers"))
    )
    current = start
    for step in count():
        home = scratch.scratch(f"step-{step}")
        table = panels.panel_table(run, home, start.table.rows, start.table.columns)
        infos = run.fill(home, _next_panel, table.bands, table, fibers, tensors[1], current, start, shift)
        current = Dense(table, (sum(info["squares"] for info in infos) or 1.0) ** -0.5)
        yield current, sum(info["value"] for info in infos), home


def _next_panel(
    band: int, table: Table, fibers: Fibers, other: MotifSet, current: Dense, start: Dense, shift: AffineShift
) -> Block:
    span, members = table.span(band), other.whole()
    product, around = (
        np.zeros((span.stop - span.start, table.columns)),
        incidence(Csr(np.arange(len(members) + 1) * other.order, members.ravel()), other.nodes),
    )
    for block in fibers.blocks:
        nodes, tails, size, heads, _ = fibers.block(block)
        mine = Csr(starts_of(size), nodes[heads] - np.int32(span.start))
        mine = mine.where((mine.indices >= 0) & (mine.indices < len(product)))
        used = np.flatnonzero(mine.sizes)
        rows, local = localise(nodes[tails[used]], table.rows)
        add_product_rows(local, mine.take(used), current.table.take(rows), members, around, product)
    product *= factorial(other.order - 1) * current.scale ** (other.order - 1)
    now = current.table.tile(band, 0) * current.scale
    mixed = shift.mix(product, now, start.table.tile(band, 0) * start.scale if shift.alpha < 1 else 0.0)
    table.write_band(band, mixed)
    return Block({}, {"value": float(np.vdot(now, product)), "squares": float(np.vdot(mixed, mixed))})


def _rounded(table: Table) -> Partners:
    """The maximum-weight matching of an iterate.

    Subtracting the least score from all of them does not change the best matching. It often leaves so many zeros
    that the sparse matching, which is far faster, can be used.
    """

    def bands() -> Iterator[Matrix]:
        return (table.tile(band, 0) for band in range(table.bands))

    least, sizes, used = min(band.min() for band in bands()), [], np.zeros(table.columns, np.bool_)
    for band in bands():
        held = band > least
        sizes.append(np.count_nonzero(held, axis=1))
        used |= held.any(axis=0)
    indptr, columns = starts_of(np.concatenate(sizes)), np.flatnonzero(used).astype(np.int32)
    rows = np.flatnonzero(np.diff(indptr))
    partner = np.full(table.rows, -1, np.int32)
    if indptr[-1] > SPARSE_SHARE * len(rows) * len(columns):
        scores = np.vstack([band[np.ix_(size > 0, columns)] for band, size in zip(bands(), sizes, strict=True)])
        partner[rows] = np.append(columns, -1)[match_dense(scores)]
    elif len(rows):
        indices = np.concatenate([np.nonzero(band > least)[1].astype(np.int32) for band in bands()])
        weights = np.concatenate([band[band > least] - least for band in bands()])
        entries = match_sparse(Csr(indptr, indices), weights, table.columns)
        partner[entries >= 0] = indices[entries[entries >= 0]]
    return partner


def _strongest(band: int, iterate: Dense, salt: int) -> sp.csr_array:
    rows, scores = panels.strongest(
        iterate.table.band(band) * iterate.scale, 5 * PARTNERS, iterate.table.span(band).start, salt
    )
    return rows.matrix(iterate.table.columns, scores)
