"""The latent directed graph of Algorithm 2, step 4, and the Markov chains of the paper's three methods."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.network import arcs
from motifold.network.hypergraph import Hyperedges
from motifold.network.rows import RowBlocks
from motifold.tensor.fibers import Fibers
from motifold_storage.arrays import Array
from motifold_storage.store.stage import Stage


@dataclass(frozen=True)
class Latent:
    """Row i holds `weight`, Â(i, j), which leads from j to i, and `back`, Â(j, i)."""

    rows: RowBlocks

    def matrix(self, block: int, field: str) -> sp.csr_array:
        return self.rows.block(block).matrix(self.rows.rows, self.rows.stage.array(block, field))

    def times(self, run: Run, field: str, vector: Array) -> Array:
        """Â x for "weight", and Âᵀ x for "back"."""
        with run.sharing(vector) as (shared,):
            return np.concatenate(list(run.map(_times, range(self.rows.count), self, field, shared)))


def _times(block: int, latent: Latent, field: str, vector: Shared) -> Array:
    return np.asarray(latent.matrix(block, field) @ vector.get())


@dataclass(frozen=True)
class Chain:
    """The column-stochastic matrix P = Â diag(scale) + e slackᵀ / n, whose second term is never formed."""

    latent: Latent
    scale: Array
    slack: Array

    def step(self, run: Run, vector: Array) -> Array:
        return np.asarray(self.latent.times(run, "weight", self.scale * vector) + self.slack @ vector / len(vector))


def walk(run: Run, latent: Latent, alpha: float = 1.0) -> Chain:
    """Follow Â's normalised columns with probability α; otherwise, and from an empty column, jump anywhere."""
    degree = latent.times(run, "back", np.ones(latent.rows.rows))
    leads = degree > 1e-290
    return Chain(latent, np.divide(alpha, degree, out=np.zeros_like(degree), where=leads), 1 - alpha * leads)


def corrected(run: Run, latent: Latent) -> Chain:
    """P x^(k-2) of MPR: Â as it is, with what its columns lack sent to the uniform vector."""
    ones = np.ones(latent.rows.rows)
    return Chain(latent, ones, np.maximum(1 - latent.times(run, "back", ones), 0))


def of_tensor(run: Run, fibers: Fibers, vector: Array, bounds: list[int], scratch: Stage) -> Latent:
    """Â = P̄ y^(k-2)."""
    with run.sharing(vector) as (shared,):
        return _assemble(run, _tensor_terms, list(range(fibers.blocks)), (fibers, shared), bounds, scratch)


def of_cliques(run: Run, edges: Hyperedges, bounds: list[int], scratch: Stage) -> Latent:
    """The graph approximation: each hyperedge joins its tails to its head, or all its members to each other."""
    return _assemble(run, _clique_terms, edges.blocks, (edges,), bounds, scratch)


Terms = Iterator[tuple[Array, Array, Array, Array]]  # a block's nodes; then heads, tails and weights as places in them


def _tensor_terms(block: int, fibers: Fibers, vector: Shared) -> Terms:
    nodes, tails, size, heads, share = fibers.block(block)
    y = vector.get()[nodes][tails]
    share = share if len(share) else (1 / size).repeat(size)
    for place in range(fibers.order - 1):
        others = np.delete(y, place, axis=1).prod(axis=1) * (fibers.orderings / (fibers.order - 1))
        yield nodes, heads, tails[:, place].repeat(size), share * others.repeat(size)


def _clique_terms(name: str, edges: Hyperedges) -> Terms:
    block, order = edges.block(name), edges.order or 0
    proper = block.rows.sizes > 1
    members, weight = block.rows.take(np.flatnonzero(proper)).indices.reshape(-1, order), block.weight[proper]
    for head in [order - 1] if edges.directed else range(order):
        yield (
            block.nodes,
            members[:, head].repeat(order - 1),
            np.delete(members, head, axis=1).ravel(),
            weight.repeat(order - 1),
        )


def _assemble(
    run: Run, terms: Callable[..., Terms], blocks: list[Any], args: tuple[Any, ...], bounds: list[int], scratch: Stage
) -> Latent:
    dealt = scratch.scratch("dealt")
    senders = [name for names in run.map(_deal_terms, blocks, terms, args, bounds, dealt) for name in names]
    run.fill(scratch, _sum_terms, len(bounds) - 1, dealt, senders, bounds)
    dealt.clear()
    return Latent(RowBlocks(scratch, bounds))


def _deal_terms(
    block: Any, terms: Callable[..., Terms], args: tuple[Any, ...], bounds: list[int], dealt: Stage
) -> list[str]:
    names: list[str] = []
    for nodes, heads, tails, weights in terms(block, *args):
        summed = sp.csr_array((weights, (heads, tails)), shape=(len(nodes),) * 2).tocoo()
        i, j, nothing = nodes[summed.row], nodes[summed.col], np.zeros(summed.nnz)
        keys = arcs.pack(np.concatenate([i, j]), np.concatenate([j, i]), np.zeros(2 * summed.nnz, np.uint8))
        values = {"weight": np.concatenate([summed.data, nothing]), "back": np.concatenate([nothing, summed.data])}
        names.append(f"{block}-{len(names)}")
        dealt.write_parts(names[-1], arcs.deal_arcs(keys, values, bounds))
    return names


def _sum_terms(block: int, dealt: Stage, senders: list[str], bounds: list[int]) -> Block:
    return arcs.merged(dealt.read_parts(senders, block), bounds[block], bounds[block + 1], np.add)
