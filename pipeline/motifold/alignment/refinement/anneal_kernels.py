"""Simulated annealing of one patch: single swaps, and moves of whole neighbourhoods."""

from typing import NamedTuple

import numpy as np

from motifold.alignment.refinement.swaps import Side, State, degree, gains, linked, swap
from motifold.engine.hashing import below, mix, unit
from motifold.network.rows import find
from motifold_storage.arrays import Array, inlined, kernel, lean

REGION = 400  # nodes that one cluster move may stir
LOG = 1 << 14  # swaps that it may make


class Terms(NamedTuple):
    """What a pair of movable nodes is worth apart from topology: a sparse `bonus`, less a loss for unlike features.

    `options` are the pairs worth proposing outright. A node may only match one of the same `kind`.
    """

    indptr: Array
    indices: Array
    bonus: Array
    features_a: Array
    features_b: Array
    feature_weight: float
    option_indptr: Array
    options: Array
    kind_a: Array
    kind_b: Array


@inlined
def pair_term(terms: Terms, i: int, t: int) -> float:
    if i < 0 or t < 0:
        return 0.0
    at = find(terms.indices, terms.indptr[i], terms.indptr[i + 1], t)
    value = terms.bonus[at] if at >= 0 else 0.0
    if terms.features_a.shape[1]:
        distance = np.float32(0)
        for k in range(terms.features_a.shape[1]):
            distance += (terms.features_a[i, k] - terms.features_b[t, k]) ** 2
        value -= terms.feature_weight * np.log1p(distance)
    return value


@inlined
def _propose(a: Side, b: Side, state: State, terms: Terms, i: int, draw: int) -> int:
    """Mostly a neighbour of a neighbour's partner, which conserves that edge; sometimes an option, or any node."""
    way, second = draw >> 32 & 15, mix(draw)
    if way == 0 or not degree(a, i):
        return below(draw, len(terms.kind_b))
    options = terms.option_indptr[i + 1] - terms.option_indptr[i]
    if way <= 3 and options:
        return terms.options[terms.option_indptr[i] + below(draw, options)]  # type: ignore[no-any-return]
    u = state.partner[a.indices[a.indptr[i] + below(draw, degree(a, i))]]
    other = state.partner[a.indices[a.indptr[i] + below(second >> 32, degree(a, i))]]
    if way >= 8 and other >= 0 and (u < 0 or degree(b, other) < degree(b, u)):  # a hub's neighbours are poor guesses
        u = other
    if u < 0 or not degree(b, u):
        return below(second, len(terms.kind_b))
    return b.indices[b.indptr[u] + below(second, degree(b, u))]  # type: ignore[no-any-return]


@inlined
def _term_gain(state: State, terms: Terms, i: int, t: int) -> float:
    if not len(terms.indices) and not terms.features_a.shape[1]:
        return 0.0
    s, k = state.partner[i], state.inverse[t]
    return pair_term(terms, i, t) + pair_term(terms, k, s) - pair_term(terms, i, s) - pair_term(terms, k, t)


@inlined
def _accepted(a: Side, b: Side, state: State, terms: Terms, i: int, t: int, temperature: float, draw: int) -> bool:
    """The Metropolis rule."""
    if t >= len(terms.kind_b) or t == state.partner[i] or terms.kind_a[i] != terms.kind_b[t]:
        return False
    return gains(a, b, state, i, t, temperature * np.log(np.float32(unit(draw))) - _term_gain(state, terms, i, t))


@lean
def _logged(a: Side, b: Side, state: State, terms: Terms, i: int, t: int, log: Array, at: int) -> float:
    """Swap, note the move that undoes it, and return the gain."""
    log[at, 0], log[at, 1] = i, state.partner[i]
    if state.partner[i] < 0 <= state.inverse[t]:
        log[at, 0], log[at, 1] = state.inverse[t], t
    return _term_gain(state, terms, i, t) + swap(a, b, state, i, t)


@lean
def anneal(a: Side, b: Side, state: State, terms: Terms, pool: Array, temperatures: Array, salt: int) -> None:
    """One sweep over `pool` at each temperature."""
    counter = mix(salt)
    for temperature in temperatures:
        for i in pool:
            counter += 2
            t = _propose(a, b, state, terms, i, mix(counter))
            if _accepted(a, b, state, terms, i, t, temperature, mix(counter + 1)):
                swap(a, b, state, i, t)


@kernel
def pair_terms(terms: Terms, partner: Array) -> Array:
    values = np.empty(len(terms.kind_a))
    for i in range(len(values)):
        values[i] = pair_term(terms, i, partner[i])
    return values


@inlined
def _enlist(node: int, stamp: Array, trial: int, region: Array, size: int) -> int:
    if 0 <= node < len(stamp) and stamp[node] != trial and size < len(region):
        stamp[node], region[size] = trial, node
        size += 1
    return size


@kernel
def transplant(
    a: Side,
    b: Side,
    state: State,
    terms: Terms,
    pool: Array,
    temperatures: Array,
    accept: float,
    budget: int,
    salt: int,
) -> None:
    """Move whole neighbourhoods, which single swaps cannot: two alike clusters may be matched crosswise.

    A trial forces a node onto a new partner and its neighbours onto that partner's, anneals the nodes that moved,
    and is undone unless the objective has about held. Trials go on until they have made `budget` proposals.
    """
    rows, columns = len(terms.kind_a), len(terms.kind_b)
    stamp, region = np.full(rows, -1, np.int64), np.empty(REGION, np.int32)
    log, counter, trial = np.empty((LOG, 2), np.int32), mix(salt), 0
    while budget > 0:
        counter, trial, budget = counter + 4, trial + 1, budget - 4
        i = pool[below(mix(counter), len(pool))]
        options = terms.option_indptr[i + 1] - terms.option_indptr[i]
        t = _propose(a, b, state, terms, i, mix(counter + 1))
        if options and mix(counter + 2) & 1:
            t = terms.options[terms.option_indptr[i] + below(mix(counter + 1), options)]
        if t >= columns or t == state.partner[i] or terms.kind_a[i] != terms.kind_b[t] or degree(a, i) > REGION // 3:
            continue
        if (min(degree(a, i), degree(b, t)) < state.worth[i] and not state.triangle) or degree(b, t) > 2 * degree(
            a, i
        ) + 2:
            continue
        size = _enlist(state.inverse[t], stamp, trial, region, _enlist(i, stamp, trial, region, 0))
        gain, moves = _logged(a, b, state, terms, i, t, log, 0), 1
        start, scanned = below(mix(counter + 3), degree(b, t)), 0
        for j in a.indices[a.indptr[i] : a.indptr[i + 1]]:
            size = _enlist(j, stamp, trial, region, size)
            if j >= rows or (state.partner[j] >= 0 and linked(b, t, state.partner[j])):
                continue
            while scanned < degree(b, t):
                u = b.indices[b.indptr[t] + (start + scanned) % degree(b, t)]
                k = state.inverse[u]
                scanned += 1
                if u < columns and terms.kind_a[j] == terms.kind_b[u] and (k < 0 or not linked(a, i, k)):
                    size = _enlist(k, stamp, trial, region, size)
                    gain, moves = gain + _logged(a, b, state, terms, j, u, log, moves), moves + 1
                    break
        for temperature in temperatures:
            budget -= size
            for place in range(size):
                counter, j = counter + 2, region[place]
                u = _propose(a, b, state, terms, j, mix(counter))
                if moves < LOG and _accepted(a, b, state, terms, j, u, temperature, mix(counter + 1)):
                    size = _enlist(state.inverse[u], stamp, trial, region, size)
                    gain, moves = gain + _logged(a, b, state, terms, j, u, log, moves), moves + 1
        if gain < accept * np.log(unit(mix(counter + 3))):
            for move in range(moves - 1, -1, -1):
                swap(a, b, state, log[move, 0], log[move, 1])
