"""Constrained TAME (Mohammadi, Gleich, Kolda and Grama 2017, Algorithm 3), as its authors' program runs it.

The algorithm drops the motifs of nodes that have no prior match. The program also computes each iterate only at the
prior's pairs, and the paper's figures rest on that. An iterate is therefore stored as the prior is, in blocks of rows.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from math import factorial

import numpy as np

from motifold.alignment.matching.completion import completed
from motifold.alignment.matching.neighbours import best_entries
from motifold.alignment.matching.shifted_search import PARTNERS, best_iterate, motif_figures, motif_tensors
from motifold.alignment.matching.sparse import match_candidates
from motifold.alignment.methods.options import ConstrainedTameOptions
from motifold.alignment.problem import Problem, Solution, taken_by
from motifold.alignment.scoring.conserved import conserved_counts
from motifold.engine.bits import NodeSet
from motifold.engine.run import Block, Run
from motifold.engine.shared import Inline, Shared
from motifold.engine.shuffle import group
from motifold.enumeration.motifs import MotifBlock, MotifSet
from motifold.network.graph import edges_within
from motifold.network.rows import Csr, RowBlocks, distinct, localise
from motifold.tensor.masked import add_masked_product
from motifold.tensor.power import AffineShift
from motifold_storage.arrays import Counts, Members, NodeIds, Partners, Scores
from motifold_storage.errors import InputError
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

SHIFT = AffineShift(alpha=1.0, beta=0.0)  # the paper's own for cTAME on NAPAbench


@dataclass(frozen=True)
class Masked:
    """The iterate is the `score` of `rows` times `scale`. It has an entry, perhaps zero, for each pair of the prior."""

    rows: RowBlocks
    scale: float

    def scores(self, block: int) -> Scores:
        return self.rows.stage.array(block, "score") * self.scale


def ctame(run: Run, problem: Problem, options: ConstrainedTameOptions) -> Solution:
    prior, tensors = problem.prior, motif_tensors(run, problem)
    assert prior is not None

    def build(stage: Stage) -> Json:
        kept, figures = constrain(run, problem, tensors, stage)
        best = best_iterate(
            run,
            stage,
            problem,
            options,
            lambda shift, scratch: iterates(run, kept, prior, shift, scratch),
            lambda iterate: match_candidates(run, iterate.rows, problem.b.nodes),
            SHIFT,
        )
        run.fill(stage, _strongest, prior.count, best.iterate, run.salt("strongest"))
        partner = _extended(run, problem, best.partner, stage.scratch("left-over"))
        stage.write("nodes", {"partner": partner})
        _, edges, triangles = conserved_counts(
            run, problem.a, problem.b, completed(run, problem, Inline(partner)), stage.scratch("conserved")
        )
        figures |= {"edges_before_refinement": edges, "triangles_before_refinement": triangles}
        return motif_figures(tensors) | figures | best.figures | {"bounds": prior.bounds}

    settings = options.alpha, options.beta, options.iterations
    stage = run.stage("candidates", build, "masked TAME", problem.identity, *(t.stage for t in tensors), settings)
    return Solution(stage, RowBlocks(stage, prior.bounds))


def constrain(run: Run, problem: Problem, tensors: list[MotifSet], stage: Stage) -> tuple[list[MotifSet], Json]:
    """Algorithm 3: keep the motifs whose nodes all have a prior match."""
    assert problem.prior is not None
    in_b = np.zeros(problem.b.nodes, np.bool_)
    for nodes in run.map(_columns_of, range(problem.prior.count), problem.prior, problem.b.nodes):
        in_b[nodes] = True
    kept, sizes, matched = [], [], (problem.prior.sizes.read() > 0, in_b)
    for side, graph, tensor, allowed in zip("ab", (problem.a, problem.b), tensors, matched, strict=True):
        scratch = stage.scratch(f"constrained-{side}")
        with run.sharing(allowed) as (shared,):
            counts = [info["count"] for info in run.fill(scratch, _allowed_motifs, len(tensor.blocks), tensor, shared)]
        if not sum(counts):
            raise InputError(f"No motif of {graph.label} has a prior match for all its nodes. Use --method tame.")
        kept.append(replace(tensor, stage=scratch, count=sum(counts), blocks=[str(k) for k in np.flatnonzero(counts)]))
        sizes.append(
            {"nodes": int(allowed.sum()), "edges": edges_within(run, graph, Inline(allowed)), "motifs": sum(counts)}
        )
    return kept, {"constrained": sizes}


def _columns_of(block: int, prior: RowBlocks, columns: int) -> NodeIds:
    return distinct(prior.block(block).indices, columns)


def _allowed_motifs(number: int, tensor: MotifSet, allowed: Shared) -> Block:
    members = tensor.members(tensor.blocks[number])
    members = members[allowed[members].all(axis=1)]
    return Block(MotifBlock(*localise(members, tensor.nodes))._asdict(), {"count": len(members)})


@dataclass(frozen=True)
class Step:
    """What every task of an iteration needs. `row_sizes` are the prior's, and a task holds `limit` pairs at a time."""

    tensors: list[MotifSet]
    start: Masked
    shift: AffineShift
    row_sizes: Shared
    limit: int


def iterates(
    run: Run, tensors: list[MotifSet], prior: RowBlocks, shift: AffineShift, scratch: Stage
) -> Iterator[tuple[Masked, float, Stage]]:
    """Algorithm 2 without its rounding, on the prior's pairs."""
    start = current = Masked(prior, sum(run.map(_squares, range(prior.count), prior)) ** -0.5)
    row_sizes = prior.sizes.read()
    for number in count():
        home = scratch.scratch(f"step-{number}")
        with run.sharing(row_sizes) as (shared,):
            step = Step(tensors, start, shift, shared, run.budget.block)
            infos = run.fill(home, _next_block, prior.count, step, current)
        value, squares = (sum(info[key] for info in infos) for key in ("value", "squares"))
        if not value and not number:
            run.warn("The prior's pairs align no two motifs, so cTAME has only the prior to go by. Try --method tame.")
        if not squares:  # without a shift, nothing is left
            yield current, 0.0, home
            return
        current = Masked(RowBlocks(home, prior.bounds), squares**-0.5)
        yield current, value, home


def _squares(block: int, prior: RowBlocks) -> float:
    return float(np.square(prior.stage.array(block, "score"), dtype=np.float64).sum())


def _next_block(block: int, step: Step, current: Masked) -> Block:
    (mine, theirs), span, own = step.tensors, current.rows.span(block), current.rows.block(block)
    product = np.zeros(len(own.indices))
    for name in mine.blocks:
        nodes, members = mine.block(name)
        members = nodes[members[((nodes >= span.start) & (nodes < span.stop))[members].any(axis=1)]]
        for rows, motifs in _within_limit(members, step.row_sizes.get(), step.limit):
            pairs, (x,) = current.rows.take(rows, "score")
            y = _product(motifs, pairs, x.astype(np.float64) * current.scale, theirs)
            first, end = np.searchsorted(rows, [span.start, span.stop])
            places = Csr(own.indptr, np.arange(len(product), dtype=np.int32)).take(rows[first:end] - span.start)
            product[places.indices] += y[pairs.indptr[first] : pairs.indptr[end]]
    product *= factorial(mine.order - 1)
    now = current.scores(block)
    mixed = step.shift.mix(product, now, step.start.scores(block))
    return Block(own._asdict() | {"score": mixed}, {"value": float(now @ product), "squares": float(mixed @ mixed)})


def _within_limit(members: Members, row_sizes: Counts, limit: int) -> Iterator[MotifBlock]:
    """The motifs in runs whose nodes have `limit` pairs between them at the most, or else singly."""
    run = MotifBlock(*localise(members, len(row_sizes)))
    if len(members) > 1 and row_sizes[run.nodes].sum() > limit:
        for half in np.array_split(members, 2):
            yield from _within_limit(half, row_sizes, limit)
    elif len(members):
        yield run


def _product(mine: Members, pairs: Csr, x: Scores, theirs: MotifSet) -> Scores:
    """The contraction with all of B's motifs. Those with a node that is in none of the pairs are passed over."""
    y, partners = np.zeros(len(x)), NodeSet.of(theirs.nodes, pairs.indices)
    pairs = Csr(pairs.indptr, partners.places(pairs.indices))
    for name in theirs.blocks:
        places = partners.places(theirs.stage.array(name, "nodes"))
        if (places >= 0).sum() >= theirs.order:
            members = places[theirs.block(name).members]
            members = members[(members >= 0).all(axis=1)]
            order, starts = group(members[:, 0].copy(), len(partners.nodes))
            add_masked_product(mine, pairs, x, members[order], starts, y)
    return y


def _extended(run: Run, problem: Problem, partner: Partners, scratch: Stage) -> Partners:
    """Match the nodes that `partner` leaves free, by the prior's scores.

    Without a shift, a pair that aligns no motif scores zero, so the iterate cannot match those nodes.
    """
    prior = problem.prior
    assert prior is not None
    with run.sharing(partner < 0, ~taken_by(Inline(partner), problem.b.nodes)) as shared:
        run.fill(scratch, _free_pairs, prior.count, prior, *shared)
    return np.where(partner < 0, match_candidates(run, RowBlocks(scratch, prior.bounds), problem.b.nodes), partner)


def _free_pairs(block: int, prior: RowBlocks, free_in_a: Shared, free_in_b: Shared) -> Block:
    rows = prior.block(block)
    free = free_in_a[rows.owners(prior.bounds[block])] & free_in_b[rows.indices]
    return Block(rows.where(free)._asdict() | {"score": prior.stage.array(block, "score")[free]})


def _strongest(block: int, iterate: Masked, salt: int) -> Block:
    rows, scores = iterate.rows.block(block), iterate.scores(block)
    keep = best_entries(rows, scores, PARTNERS, iterate.rows.bounds[block], salt)
    return Block(rows.where(keep)._asdict() | {"score": scores[keep]})
