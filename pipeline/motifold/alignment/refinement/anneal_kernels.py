"""Simulated annealing of one patch: single swaps, and moves of whole neighbourhoods."""

from typing import NamedTuple

import numpy as np

from motifold.alignment.auto.model.curves import on_curve
from motifold.alignment.refinement.swaps import Side, State, degree, gains, gather_common, linked, swap
from motifold.engine.hashing import below, mix, unit
from motifold.network.rows import Csr, find
from motifold_storage.arrays import (
    Counts,
    Mask,
    Matrix,
    NodeIds,
    Partners,
    Scores,
    Vector,
    inlined,
    kernel,
    lean,
    subroutine,
)

REGION = 400  # nodes that one cluster move may stir
LOG = 1 << 14  # swaps that it may make


class Nearness(NamedTuple):
    """A pair is worth the `curve` at log(1 + the squared distance of its points), if the points have any columns."""

    a: Matrix
    b: Matrix
    curve: Vector

    @staticmethod
    def none() -> "Nearness":
        return Nearness(np.zeros((0, 0), np.float32), np.zeros((0, 0), np.float32), np.zeros(0))


class Terms(NamedTuple):
    """What a pair of movable nodes is worth apart from its conserved edges.

    `options` are the pairs worth proposing outright, and each may have a `worth` besides its `nearness`. Each node has
    a `cost` of being matched, and with `partial` it may stay alone. It may only match a node on its own `side`.
    """

    options: Csr
    worth: Scores
    nearness: Nearness
    cost_a: Vector
    cost_b: Vector
    partial: bool
    side_a: Mask
    side_b: Mask


@inlined
def _has_evidence(terms: Terms) -> bool:
    return len(terms.worth) + len(terms.nearness.curve) > 0


@inlined
def _evidence(terms: Terms, i: int, t: int) -> float:
    if i < 0 or t < 0:
        return 0.0
    (indptr, options), (a, b, curve), squared = terms.options, terms.nearness, np.float32(0)
    at = find(options, indptr[i], indptr[i + 1], t) if len(terms.worth) else -1
    for k in range(a.shape[1]):
        squared += (a[i, k] - b[t, k]) ** 2
    return (terms.worth[at] if at >= 0 else 0.0) + (on_curve(curve, np.log1p(squared)) if len(curve) else 0.0)


@subroutine
def _evidence_gain(terms: Terms, i: int, t: int, k: int, s: int) -> float:
    """For the pairs (i, t) and (k, s) in place of (i, s) and (k, t)."""
    total = 0.0
    for step in range(4):
        total += (1 if step < 2 else -1) * _evidence(terms, k if step & 1 else i, s if step in (1, 2) else t)
    return total


@inlined
def _cost(terms: Terms, i: int, t: int) -> float:
    return 0.0 if i < 0 or t < 0 else terms.cost_a[i] + terms.cost_b[t]


@inlined
def _propose(a: Side, b: Side, state: State, terms: Terms, i: int, draw: int) -> int:
    """Mostly a neighbour of a neighbour's partner, which conserves that edge; else an option, any node, or none."""
    way, second = draw >> 32 & 15, mix(draw)
    if way == 4 and terms.partial:
        return -1
    if way == 0 or not degree(a, i):
        return below(draw, len(terms.side_b))
    options = terms.options.indptr[i + 1] - terms.options.indptr[i]
    if way <= 3 and options:
        return terms.options.indices[terms.options.indptr[i] + below(draw, options)]  # type: ignore[no-any-return]
    u = state.partner[a.indices[a.indptr[i] + below(draw, degree(a, i))]]
    other = state.partner[a.indices[a.indptr[i] + below(second >> 32, degree(a, i))]]
    if way >= 8 and other >= 0 and (u < 0 or degree(b, other) < degree(b, u)):  # a hub's neighbours are poor guesses
        u = other
    if u < 0 or not degree(b, u):
        return below(second, len(terms.side_b))
    return b.indices[b.indptr[u] + below(second, degree(b, u))]  # type: ignore[no-any-return]


@inlined
def _term_gain(state: State, terms: Terms, i: int, t: int) -> float:
    s, k = state.partner[i], state.inverse[t]
    gain = _evidence_gain(terms, i, t, k, s) if _has_evidence(terms) else 0.0
    if terms.partial and (s < 0 or k < 0):
        gain += _cost(terms, i, s) + _cost(terms, k, t) - _cost(terms, i, t) - _cost(terms, k, s)
    return gain


@inlined
def _accepted(a: Side, b: Side, state: State, terms: Terms, i: int, t: int, temperature: float, draw: int) -> bool:
    """The Metropolis rule."""
    if t >= len(terms.side_b) or t == state.partner[i] or (t >= 0 and terms.side_a[i] != terms.side_b[t]):
        return False
    least = temperature * np.log(np.float32(unit(draw))) - _term_gain(state, terms, i, t)
    return gains(a, b, state, i, t, least) if t >= 0 else -state.worth[i] > least


@subroutine
def _logged_swap(a: Side, b: Side, state: State, terms: Terms, i: int, t: int, log: NodeIds, at: int) -> float:
    """Swap, note the move that undoes it, and return the gain."""
    log[at, 0], log[at, 1] = i, state.partner[i]
    if state.partner[i] < 0 <= state.inverse[t]:
        log[at, 0], log[at, 1] = state.inverse[t], t
    return _term_gain(state, terms, i, t) + swap(a, b, state, i, t)


@lean
def anneal(a: Side, b: Side, state: State, terms: Terms, pool: NodeIds, temperatures: Vector, salt: int) -> None:
    """One sweep over `pool` at each temperature."""
    counter = mix(salt)
    for temperature in temperatures:
        for i in pool:
            counter += 2
            t = _propose(a, b, state, terms, i, mix(counter))
            if _accepted(a, b, state, terms, i, t, temperature, mix(counter + 1)):
                swap(a, b, state, i, t)


@kernel
def pair_terms(terms: Terms, partner: Partners) -> Scores:
    values = np.empty(len(terms.side_a))
    for i in range(len(values)):
        values[i] = (_evidence(terms, i, partner[i]) if _has_evidence(terms) else 0.0) - _cost(terms, i, partner[i])
    return values


@inlined
def _enlist(node: int, stamp: Counts, trial: int, region: NodeIds, size: int) -> int:
    if 0 <= node < len(stamp) and stamp[node] != trial and size < len(region):
        stamp[node], region[size] = trial, node
        size += 1
    return size


def move_clusters(
    a: Side,
    b: Side,
    state: State,
    terms: Terms,
    pool: NodeIds,
    temperatures: Vector,
    accept: float,
    budget: int,
    salt: int,
) -> None:
    """Move whole neighbourhoods, which single swaps cannot: two alike clusters may be matched crosswise.

    A trial forces a node onto a new partner and its neighbours onto that partner's, anneals the nodes that moved,
    and is undone unless the objective has about held. Trials go on until they have made `budget` proposals.
    """
    space = np.full(len(terms.side_a), -1, np.int64), np.empty(REGION, np.int32), np.empty((LOG, 2), np.int32)
    _move_clusters(a, b, state, terms, pool, temperatures, accept, budget, salt, space)


@lean
def _move_clusters(
    a: Side,
    b: Side,
    state: State,
    terms: Terms,
    pool: NodeIds,
    temperatures: Vector,
    accept: float,
    budget: int,
    salt: int,
    space: tuple[Counts, NodeIds, NodeIds],
) -> None:
    """`space` is for each node's last trial, the nodes that this trial has moved, and the moves that undo it."""
    rows, columns = len(terms.side_a), len(terms.side_b)
    (stamp, region, log), counter, trial = space, mix(salt), 0
    while budget > 0:
        counter, trial, budget = counter + 4, trial + 1, budget - 4
        i = pool[below(mix(counter), len(pool))]
        options = terms.options.indptr[i + 1] - terms.options.indptr[i]
        t = _propose(a, b, state, terms, i, mix(counter + 1))
        if options and mix(counter + 2) & 1:
            t = terms.options.indices[terms.options.indptr[i] + below(mix(counter + 1), options)]
        if (
            not 0 <= t < columns
            or t == state.partner[i]
            or terms.side_a[i] != terms.side_b[t]
            or degree(a, i) > REGION // 3
        ):
            continue
        if not gather_common(a, b, state, i, state.partner[i]) <= degree(b, t) <= 2 * degree(a, i) + 2:
            continue
        size = _enlist(state.inverse[t], stamp, trial, region, _enlist(i, stamp, trial, region, 0))
        gain, moves = _logged_swap(a, b, state, terms, i, t, log, 0), 1
        start, scanned = below(mix(counter + 3), degree(b, t)), 0
        for j in a.indices[a.indptr[i] : a.indptr[i + 1]]:
            size = _enlist(j, stamp, trial, region, size)
            if j >= rows or (state.partner[j] >= 0 and linked(b, t, state.partner[j])):
                continue
            while scanned < degree(b, t):
                u = b.indices[b.indptr[t] + (start + scanned) % degree(b, t)]
                k = state.inverse[u]
                scanned += 1
                if u < columns and terms.side_a[j] == terms.side_b[u] and (k < 0 or not linked(a, i, k)):
                    size = _enlist(k, stamp, trial, region, size)
                    gain, moves = gain + _logged_swap(a, b, state, terms, j, u, log, moves), moves + 1
                    break
        for temperature in temperatures:
            budget -= size
            for place in range(size):
                counter, j = counter + 2, region[place]
                u = _propose(a, b, state, terms, j, mix(counter))
                if moves < LOG and _accepted(a, b, state, terms, j, u, temperature, mix(counter + 1)):
                    size = _enlist(state.inverse[u], stamp, trial, region, size)
                    gain, moves = gain + _logged_swap(a, b, state, terms, j, u, log, moves), moves + 1
        if gain < accept * np.log(unit(mix(counter + 3))):
            for move in range(moves - 1, -1, -1):
                swap(a, b, state, log[move, 0], log[move, 1])
