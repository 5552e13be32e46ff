"""TAME and constrained TAME (Mohammadi, Gleich, Kolda and Grama 2017), with the Λ-TAME paper's affine shift.

The iterate is a dense matrix, kept in the store as row panels.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from math import factorial

import numpy as np
import scipy.sparse as sp

from motifold.alignment.matching import panels
from motifold.alignment.matching.dense import BYTES_PER_PAIR, match_dense
from motifold.alignment.matching.greedy import b_matching
from motifold.alignment.matching.shifted_search import best_iterate
from motifold.alignment.matching.sparse import match_sparse
from motifold.alignment.methods.lambda_tame import motif_figures, motif_tensors
from motifold.alignment.problem import Problem, Solution
from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.enumeration.motifs import MotifBlock, MotifSet
from motifold.network.graph import edges_within
from motifold.network.rows import Csr, RowBlocks, incidence, localise
from motifold.tensor.fibers import Fibers, build_fibers
from motifold.tensor.mixed import add_product_rows
from motifold.tensor.power import AffineShift
from motifold_storage.arrays import Array
from motifold_storage.errors import InputError
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table
from motifold_storage.strings import starts_of

PARTNERS = 20  # the b of the b-matching
SPARSE_SHARE = 0.05  # an iterate with fewer entries than this share is matched as a sparse matrix
MOST_WORK = 3e13  # steps of the implicit kernel for one dense iterate: about a day


@dataclass(frozen=True)
class Dense:
    """The iterate is `table` times `scale`."""

    table: Table
    scale: float


def tame(run: Run, problem: Problem, constrained: bool = False) -> Solution:
    a, b, name = problem.a, problem.b, "cTAME" if constrained else "TAME"
    panels.require_dense(run, problem, name, 4, "auto or lambda-tame", BYTES_PER_PAIR)
    tensors = motif_tensors(run, problem)

    def build(stage: Stage) -> Json:
        kept, figures = constrain(run, problem, tensors, stage) if constrained else (tensors, {})
        order = kept[0].order
        if (work := kept[0].count * kept[1].count * order * 2**order / 8) > MOST_WORK:
            raise InputError(
                f"{name} would take {work:.1g} steps for each iteration. Use --method lambda-tame or auto."
            )
        start = first_iterate(run, problem, stage.scratch("start"))
        best = best_iterate(
            run,
            stage,
            problem,
            lambda shift, scratch: iterates(run, kept, start, shift, scratch),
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
        return (
            motif_figures(tensors)
            | figures
            | best.figures
            | {"bounds": panels.store_candidates(run, stage, pairs).bounds}
        )

    options = problem.options
    stage = run.stage(
        "candidates",
        build,
        name,
        problem.identity,
        *(t.stage for t in tensors),
        options.alpha,
        options.beta,
        options.sweep,
        options.iterations,
    )
    return Solution(stage, RowBlocks(stage, stage.info["bounds"]))


def ctame(run: Run, problem: Problem) -> Solution:
    return tame(run, problem, constrained=True)


def constrain(run: Run, problem: Problem, tensors: list[MotifSet], stage: Stage) -> tuple[list[MotifSet], Json]:
    """Algorithm 3: keep the motifs whose nodes all have a prior match."""
    assert problem.prior is not None
    prior = problem.prior.whole()[0]
    kept, sizes = [], []
    for side, graph, tensor, allowed in zip(
        "ab",
        (problem.a, problem.b),
        tensors,
        (prior.sizes > 0, np.bincount(prior.indices, minlength=problem.b.nodes) > 0),
        strict=True,
    ):
        scratch = stage.scratch(f"constrained-{side}")
        with run.sharing(allowed) as (shared,):
            total = sum(
                info["count"] for info in run.fill(scratch, _allowed_motifs, len(tensor.blocks), tensor, shared)
            )
        if not total:
            raise InputError(f"No motif of {graph.label} has a prior match for all its nodes. Use --method tame.")
        kept.append(
            replace(
                tensor,
                stage=scratch,
                count=total,
                blocks=[str(k) for k in range(len(tensor.blocks)) if (scratch.done(k) or {})["count"]],
            )
        )
        sizes.append({"nodes": int(allowed.sum()), "edges": edges_within(run, graph, allowed), "motifs": total})
    return kept, {"constrained": sizes}


def _allowed_motifs(number: int, tensor: MotifSet, allowed: Shared) -> Block:
    members = tensor.members(tensor.blocks[number])
    members = members[allowed.get()[members].all(axis=1)]
    return Block(MotifBlock(*localise(members, tensor.nodes))._asdict(), {"count": len(members)})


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
    for block in range(fibers.blocks):
        nodes, tails, size, heads, _ = fibers.block(block)
        mine = Csr(starts_of(size), nodes[heads] - np.int32(span.start))
        mine = mine.where((mine.indices >= 0) & (mine.indices < len(product)))
        used = np.flatnonzero(mine.sizes)
        rows, local = localise(nodes[tails[used]], table.rows)
        add_product_rows(local, *mine.take(used), current.table.take(rows), members, *around, product)
    product *= factorial(other.order - 1) * current.scale ** (other.order - 1)
    now = current.table.band(band) * current.scale
    mixed = shift.mix(product, now, start.table.band(band) * start.scale if shift.alpha < 1 else 0.0)
    table.write_band(band, mixed)
    return Block({}, {"value": float(np.vdot(now, product)), "squares": float(np.vdot(mixed, mixed))})


def _rounded(table: Table) -> Array:
    scores = table.whole()
    if np.count_nonzero(scores) > SPARSE_SHARE * scores.size:
        return match_dense(scores)
    matrix = sp.csr_array(scores)
    return np.asarray(np.append(matrix.indices, -1)[match_sparse(Csr.of(matrix), matrix.data, table.columns)], np.int32)


def _strongest(band: int, iterate: Dense, salt: int) -> sp.csr_array:
    rows, scores = panels.strongest(
        iterate.table.band(band) * iterate.scale, 5 * PARTNERS, iterate.table.span(band).start, salt
    )
    return rows.matrix(iterate.table.columns, scores)
