"""The latent directed graph Â of Algorithm 2, step 4.

It is kept as a sum: each block of fibers leaves one term, a sparse matrix on that block's own nodes. So nothing is
regrouped, and a hub's row is spread over the blocks as its fibers are. Small terms are stored side by side as one,
since a pass over them costs less than starting a task.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from motifold.engine import vectors
from motifold.engine.budget import cut
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.engine.shuffle import group
from motifold.network.hypergraph import Hyperedges
from motifold.tensor.fibers import FiberBlock, Fibers
from motifold_storage.arrays import Indices, NodeIds, Offsets, Vector, kernel
from motifold_storage.store.stage import Stage
from motifold_storage.strings import starts_of

Entries = dict[str, int]  # of each stored term, by its name


class Term(NamedTuple):
    """Node j leads to `heads[indptr[j]:indptr[j + 1]]` with their `weight`. All are places in `nodes`.

    A node may have several places.
    """

    nodes: NodeIds
    indptr: Offsets
    heads: Indices
    weight: Vector


@dataclass(frozen=True)
class Latent:
    """Â(i, j) leads from j to i."""

    stage: Stage
    nodes: int
    terms: list[str]

    def term(self, name: str) -> Term:
        return Term(*self.stage.read(name, *Term._fields))

    def times(self, run: Run, x: Shared) -> Shared:
        """Â x."""
        return vectors.summed(run, _times, self.terms, self.nodes, self, x)

    def column_sums(self, run: Run) -> Shared:
        return vectors.summed(run, _column_sums, self.terms, self.nodes, self)

    def symmetric_times(self, run: Run, x: Shared, flow: Shared) -> Shared:
        """(F + Fᵀ) x, where F = Â diag(flow)."""
        return vectors.summed(run, _symmetric_times, self.terms, self.nodes, self, x, flow)

    def between(self, run: Run, aggregate: Shared, flow: Shared) -> sp.csr_array:
        """Â diag(flow), summed over aggregates."""
        total = sp.csr_array((int(aggregate.max()) + 1,) * 2)
        with run.sharing(aggregate, flow) as shared:
            for part in run.map(_between, self.terms, self, *shared, total.shape):
                total += part
        return total


def _times(name: str, latent: Latent, x: Shared) -> tuple[NodeIds, Vector]:
    term = latent.term(name)
    return term.nodes, _forward(term, x[term.nodes])


def _column_sums(name: str, latent: Latent) -> tuple[NodeIds, Vector]:
    term = latent.term(name)
    return term.nodes, _backward(term, np.ones(len(term.nodes)))


def _symmetric_times(name: str, latent: Latent, x: Shared, flow: Shared) -> tuple[NodeIds, Vector]:
    term = latent.term(name)
    here, scale = x[term.nodes], flow[term.nodes]
    return term.nodes, _forward(term, scale * here) + scale * _backward(term, here)


def _between(name: str, latent: Latent, aggregate: Shared, flow: Shared, shape: tuple[int, int]) -> sp.csr_array:
    term = latent.term(name)
    label, by_node = aggregate[term.nodes], (len(term.nodes), shape[0])
    sends = sp.csr_array((flow[term.nodes], label, np.arange(len(label) + 1, dtype=np.int32)), by_node)
    leads = sp.csr_array((term.weight, label.take(term.heads), term.indptr.astype(np.int32)), by_node)
    return sp.csr_array((sends.T.tocsr() @ leads).T)


@kernel
def _forward(term: Term, x: Vector) -> Vector:
    result = np.zeros(len(x))
    for tail in range(len(x)):
        for at in range(np.uint64(term.indptr[tail]), np.uint64(term.indptr[tail + 1])):
            result[np.uint32(term.heads[at])] += term.weight[at] * x[tail]
    return result


@kernel
def _backward(term: Term, x: Vector) -> Vector:
    result = np.empty(len(x))
    for tail in range(len(x)):
        total = 0.0
        for at in range(np.uint64(term.indptr[tail]), np.uint64(term.indptr[tail + 1])):
            total += term.weight[at] * x[np.uint32(term.heads[at])]
        result[tail] = total
    return result


def of_tensor(run: Run, fibers: Fibers, vector: Shared, scratch: Stage) -> Latent:
    """Â = P̄ y^(k-2)."""
    with run.sharing(vector) as (shared,):
        found = run.map(_tensor_terms, fibers.blocks, fibers, shared, scratch)
        return _gathered(run, found, fibers.nodes, scratch)


def of_cliques(run: Run, edges: Hyperedges, scratch: Stage) -> Latent:
    """The graph approximation: each hyperedge joins its tails to its head, or all its members to each other."""
    found = run.map(_clique_terms, edges.blocks, edges, run.budget.block, scratch)
    return _gathered(run, found, edges.nodes, scratch)


def _gathered(run: Run, found: Iterable[Entries], nodes: int, scratch: Stage) -> Latent:
    entries = {name: count for terms in found for name, count in terms.items()}
    names, bounds = list(entries), cut(np.array(list(entries.values())), run.budget.block)
    runs = [names[first:end] for first, end in pairwise(bounds)]
    return Latent(scratch, nodes, list(run.map(_side_by_side, runs, scratch)))


def _side_by_side(names: list[str], scratch: Stage) -> str:
    if len(names) == 1:
        return names[0]
    terms = [Term(**scratch.read_all(name)) for name in names]
    firsts = starts_of(np.array([len(term.nodes) for term in terms])).tolist()
    joined = Term(
        np.concatenate([term.nodes for term in terms]),
        starts_of(np.concatenate([np.diff(term.indptr) for term in terms])),
        np.concatenate([term.heads + first for term, first in zip(terms, firsts, strict=False)]),
        np.concatenate([term.weight for term in terms]),
    )
    scratch.write(f"from-{names[0]}", joined._asdict())
    return f"from-{names[0]}"


def _tensor_terms(block: int, fibers: Fibers, vector: Shared, scratch: Stage) -> Entries:
    arcs = fibers.block(block)
    return _stored(scratch, str(block), arcs, vector[arcs.nodes], fibers.orderings / (fibers.order - 1))


def _clique_terms(name: str, edges: Hyperedges, limit: int, scratch: Stage) -> Entries:
    block, order, entries = edges.block(name), edges.order or 0, Entries()
    proper = block.rows.sizes > 1
    members, weight = block.rows.take(np.flatnonzero(proper)).indices.reshape(-1, order), block.weight[proper]
    heads = [order - 1] if edges.directed else range(order)
    turns, step = np.array([[*range(head), *range(head + 1, order), head] for head in heads]), 3 * limit // order**2 + 1
    for first in range(0, len(members), step):
        rows, share = members[first : first + step][:, turns].reshape(-1, order), weight[first : first + step]
        sizes = np.ones(len(rows), np.int32)
        arcs = FiberBlock(block.nodes, rows[:, :-1].copy(), sizes, rows[:, -1].copy(), share.repeat(len(turns)))
        entries |= _stored(scratch, f"{name}-{first}", arcs, np.ones(len(block.nodes)), 1.0)
    return entries


def _stored(scratch: Stage, name: str, arcs: FiberBlock, y: Vector, factor: float) -> Entries:
    if not len(arcs.heads):
        return {}
    term = Term(arcs.nodes, *_contracted(arcs, *group(arcs.tails.ravel(), len(y)), y, factor))
    scratch.write(name, term._asdict())
    return {name: len(term.heads)}


@kernel
def _contracted(
    arcs: FiberBlock, order: Indices, starts: Offsets, y: Vector, factor: float
) -> tuple[Offsets, Indices, Vector]:
    """Each tail leads to its fibers' heads, with their shares times y on the fibers' other tails.

    The entries of `arcs.tails` that hold node j are `order[starts[j]:starts[j + 1]]`.
    """
    width, ends = arcs.tails.shape[1], arcs.size.astype(np.int64).cumsum()
    indptr, entry = np.zeros(len(y) + 1, np.int64), np.full(len(y), -1, np.int64)
    heads, weight, count = np.empty(width * len(arcs.heads), np.int32), np.empty(width * len(arcs.heads)), 0
    for tail in range(len(y)):
        for at in order[starts[tail] : starts[tail + 1]]:
            fiber = at // width
            mass = factor if len(arcs.share) else factor / arcs.size[fiber]
            for place in range(width):
                mass *= y[arcs.tails[fiber, place]] if place != at % width else 1.0
            for arc in range(ends[fiber] - arcs.size[fiber], ends[fiber]):
                head = arcs.heads[arc]
                if entry[head] < indptr[tail]:
                    entry[head], heads[count], weight[count] = count, head, 0.0
                    count += 1
                weight[entry[head]] += mass * arcs.share[arc] if len(arcs.share) else mass
        indptr[tail + 1] = count
    return indptr, heads[:count], weight[:count]
