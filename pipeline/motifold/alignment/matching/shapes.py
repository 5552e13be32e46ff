"""Pairing the components of two networks by their shapes, where these are small and nearly the same.

A node's *colour* at depth d is a hash of its surroundings up to d steps away (Weisfeiler and Leman). From the deepest
colours down, two free nodes of one colour are paired, and the pair is at once extended along its component. Equal
components are thus matched first, and a damaged one from whichever of its nodes is furthest from the damage.
"""

from typing import NamedTuple

import numpy as np

from motifold.alignment.matching.kept import kept_edges
from motifold.engine.hashing import mix
from motifold.network.components import labels_of
from motifold.network.rows import Csr, find
from motifold_storage.arrays import Counts, Hashes, Indices, Mask, NodeIds, Partners, Parts, kernel

DEPTHS = 12


class Shaped(NamedTuple):
    """A node may only match one on its own `side`."""

    rows: Csr
    side: Mask


class _Coloured(NamedTuple):
    """`colours` has a row for each depth, and `partner` is filled in."""

    rows: Csr
    colours: Hashes
    partner: Partners


def match_shapes(first: Shaped, second: Shaped, shunned: Partners, salt: int) -> tuple[Partners, Counts]:
    """Each node's partner or -1, and the edges that it conserves. A node keeps out of its `shunned` node's
    component, if another is as good.
    """
    a, b = (_Coloured(one.rows, colours(*one), np.full(one.rows.rows, -1, np.int32)) for one in (first, second))
    labels = labels_of(a.rows), labels_of(b.rows)
    for one, label in zip((a, b), labels, strict=True):
        one.colours[-1] += np.bincount(label)[label]  # no depth tells one ring from another of twice the length
    rng, component = np.random.default_rng(salt), np.append(labels[1], np.int32(-1))
    nodes, others = (rng.permutation(one.rows.rows).astype(np.int32) for one in (a, b))
    for depth in range(DEPTHS - 1, 0, -1):
        nodes, others = nodes[a.partner[nodes] < 0], others[b.partner[others] < 0]
        others = others[np.argsort(b.colours[depth, others], kind="stable")]
        firsts, ends = (
            np.searchsorted(b.colours[depth, others], a.colours[depth, nodes], s) for s in ("left", "right")
        )
        _pair_colours(a, b, nodes, others, firsts, ends, component, component[shunned])
    kept = kept_edges(a.rows.matrix(a.rows.rows), b.rows.matrix(b.rows.rows), a.partner)
    return a.partner, np.diff(kept.indptr)


@kernel
def colours(rows: Csr, side: Mask) -> Hashes:
    """At depth 0 a node has only its side, and at depth 1 its degree too."""
    found = np.zeros((DEPTHS, len(side)), np.int32)
    for depth in range(DEPTHS):
        for node in range(len(side)):
            total = int(side[node])
            for other in rows.indices[rows.indptr[node] : rows.indptr[node + 1] if depth else 0]:
                total += mix(found[depth - 1, other])
            found[depth, node] = mix(total + 2 * found[depth - 1, node]) >> 32
    return found


@kernel
def _pair_colours(
    a: _Coloured,
    b: _Coloured,
    nodes: NodeIds,
    others: NodeIds,
    firsts: Indices,
    ends: Indices,
    part: Parts,
    shun: Parts,
) -> None:
    """Node `nodes[k]` has the colour of `others[firsts[k]:ends[k]]`."""
    taken_up_to, queue = np.arange(len(others) + 1), np.empty(len(a.partner), np.int32)
    for k, i in enumerate(nodes):
        at = taken_up_to[firsts[k]]
        while at < ends[k] and b.partner[others[at]] >= 0:
            at += 1
        if at >= ends[k] or a.partner[i] >= 0:
            continue
        taken_up_to[firsts[k]], t = at, others[at]
        for other in others[at : ends[k]]:
            if b.partner[other] < 0 and part[other] != shun[i]:
                t = other
                break
        a.partner[i], b.partner[t], queue[0] = t, i, i
        _extend(a, b, queue)


@kernel
def _extend(a: _Coloured, b: _Coloured, queue: NodeIds) -> None:
    """Breadth first from the node in the queue, pair the free neighbours of partners: the most alike first."""
    done, size = 0, 1
    while done < size:
        i, done = queue[done], done + 1
        for depth in range(DEPTHS - 1, -1, -1):
            for j in a.rows.indices[a.rows.indptr[i] : a.rows.indptr[i + 1]]:
                s = _best_beside(a, b, j, a.partner[i], depth) if a.partner[j] < 0 else -1
                if s >= 0:
                    a.partner[j], b.partner[s], queue[size] = s, j, j
                    size += 1


@kernel
def _best_beside(a: _Coloured, b: _Coloured, j: int, t: int, depth: int) -> int:
    """Of the free neighbours of t that have j's colour, the one with which j conserves most edges; or -1."""
    best, most = -1, 0
    for s in b.rows.indices[b.rows.indptr[t] : b.rows.indptr[t + 1]]:
        if b.partner[s] < 0 and a.colours[depth, j] == b.colours[depth, s]:
            count = 0
            for k in a.rows.indices[a.rows.indptr[j] : a.rows.indptr[j + 1]]:
                count += find(b.rows.indices, b.rows.indptr[s], b.rows.indptr[s + 1], a.partner[k]) >= 0
            if count > most:
                best, most = s, count
    return best
