"""One round of soft propagation on local arrays: score each node's candidates, then share out the contested ones.

A candidate t of node i conserves the edge (i, j) if j's partner is a neighbour of t. So each belief "j is s", of
probability p, sends p x that edge's gain to every neighbour t of s. The sum of these is t's *support*.
"""

from typing import NamedTuple

import numpy as np

from motifold.alignment.model.curves import PRIOR, WIDEST, Points, likeness, on_curve
from motifold.alignment.model.gains import edge_gain, edge_loss, entry_at, rarity
from motifold.alignment.model.model import Scoring
from motifold.alignment.model.slots import PLAIN
from motifold.engine.hashing import mix, unit
from motifold.network.rows import Csr, find
from motifold_storage.arrays import Array, inlined, kernel

KEPT = 8  # candidates that a node keeps
HUB_DEGREE = 100  # the neighbours of a larger hub are not all tried
FEWEST_HUBS = 3
CERTAIN = 25.0  # scores above this are all equally certain
SUPPORT, LISTED = range(2)  # the columns of a node's working state; LISTED is 1 + its own belief, once it is touched


class Search(NamedTuple):
    """How widely a node looks for new candidates."""

    floor: float  # the share of the best support that a new candidate needs
    shortlist: int  # new candidates that are scored in full
    hub_ratio: float  # a node does try all the neighbours of a hub up to this many times its own degree
    hub_chance: float  # a less likely hub is not asked whether it borders on a candidate
    hubs: int  # nor are more hubs than this, or than a quarter of the node's degree


class Rows(NamedTuple):
    """The nodes to rescore. `edges` point to rows of `Messages`, and `own` and `first` to `Targets`.

    `entries` are as the neighbours see them, like those of `reach`. `prior` has B's own numbers.
    `avoided` is a target for each row, or -1, that loses a share of its score.
    """

    edges: Csr
    entries: Array
    own: Csr
    own_chance: Array
    first: Csr
    prior: Csr
    prior_gap: Array
    points: Points
    avoided: Array


class Messages(NamedTuple):
    """Their neighbours' beliefs. An entry is a row of `reach`, which lists the neighbours of that node of B."""

    beliefs: Csr
    chance: Array
    reach: Csr
    entries: Array


class Targets(NamedTuple):
    """The nodes of B in play. `loss` is what their arcs cost.

    `vacancy` ranks the candidates, but is no part of their score: it is lower for a node that others claim, and -inf
    for a seed.
    """

    nodes: Array
    loss: Array
    vacancy: Array
    points: Points


@inlined
def _insert(items: Array, values: Array, size: int, item: int, value: float) -> int:
    """Keep the highest values in order; the last place is spare."""
    place = size
    while place and values[place - 1] < value:
        items[place], values[place] = items[place - 1], values[place - 1]
        place -= 1
    items[place], values[place] = item, value
    return min(size + 1, len(items) - 1)


@inlined
def _cavity(messages: Messages, j: int, rows: Rows, i: int, strength: float, chances: Array) -> None:
    """What neighbour j would believe without the support that it had from i, at `strength` for each edge."""
    first, end, reach = messages.beliefs.indptr[j], messages.beliefs.indptr[j + 1], messages.reach
    total = 1.0
    for at in range(first, end):
        s, chance, from_i = messages.beliefs.indices[at], messages.chance[at], 0.0
        for own in range(rows.own.indptr[i], rows.own.indptr[i + 1] if strength and chance < 0.9999 else 0):
            if find(reach.indices, reach.indptr[s], reach.indptr[s + 1], rows.own.indices[own]) >= 0:
                from_i += rows.own_chance[own]
        chances[at - first] = chance * np.exp(-strength * from_i) if from_i else chance
        total += chances[at - first] - chance
    for k in range(end - first):
        chances[k] /= max(total, chances[k])


class _Work(NamedTuple):
    """Space for one row. A hub has a row of `reach` and an entry of `edges` in `hubs`, and a probability."""

    state: Array
    touched: Array
    hubs: Array
    hub_chance: Array
    chances: Array


@inlined
def _spread(
    rows: Rows, i: int, messages: Messages, scoring: Scoring, cavity: float, search: Search, work: _Work, size: int
) -> tuple[int, int, float]:
    """Add up the support of row i's targets. Gives how many are touched, the hubs put aside, and the row's own loss."""
    reach, arcs, state, touched = messages.reach, scoring.arcs, work.state, work.touched
    degree, hubs, loss = rows.edges.indptr[i + 1] - rows.edges.indptr[i], 0, 0.0
    most_hubs = min(search.hubs, max(degree // 4, FEWEST_HUBS)) if search.hub_chance else search.hubs
    for edge in range(rows.edges.indptr[i + 1] - 1, rows.edges.indptr[i] - 1, -1):  # the largest hubs last
        j, mine = rows.edges.indices[edge], entry_at(rows.entries, edge)
        first, end = messages.beliefs.indptr[j], messages.beliefs.indptr[j + 1]
        if first == end:
            continue
        _cavity(messages, j, rows, i, cavity * scoring.typical, work.chances)
        for at in range(first, end):
            s, chance = messages.beliefs.indices[at], work.chances[at - first]
            width = reach.indptr[s + 1] - reach.indptr[s]
            if width > max(HUB_DEGREE, search.hub_ratio * degree):
                if chance >= search.hub_chance and hubs < most_hubs:
                    work.hubs[hubs, 0], work.hubs[hubs, 1], work.hub_chance[hubs] = s, edge, chance
                    hubs, loss = hubs + 1, loss + chance * edge_loss(arcs.loss_a, mine)
                continue
            loss += chance * edge_loss(arcs.loss_a, mine)
            rare = rarity(arcs, degree * width)
            support = np.float32(0 if len(messages.entries) else chance * edge_gain(arcs, PLAIN, PLAIN, rare, False))
            for entry in range(np.uint64(reach.indptr[s]), np.uint64(reach.indptr[s + 1])):
                if len(messages.entries):
                    support = np.float32(chance * edge_gain(arcs, mine, messages.entries[entry], rare, False))
                touched[np.uint64(size)] = target = np.uint32(reach.indices[entry])
                size += state[target, LISTED] == 0
                state[target, SUPPORT] += support
                state[target, LISTED] = max(state[target, LISTED], np.float32(1))
    return size, hubs, loss


@inlined
def _from_hubs(rows: Rows, i: int, t: int, messages: Messages, scoring: Scoring, work: _Work, hubs: int) -> float:
    reach, degree, support = messages.reach, rows.edges.indptr[i + 1] - rows.edges.indptr[i], 0.0
    for hub in range(hubs):
        first, end = reach.indptr[work.hubs[hub, 0]], reach.indptr[work.hubs[hub, 0] + 1]
        entry = find(reach.indices, first, end, t)
        if entry >= 0:
            mine, theirs = entry_at(rows.entries, work.hubs[hub, 1]), entry_at(messages.entries, entry)
            rare = rarity(scoring.arcs, degree * (end - first))
            support += work.hub_chance[hub] * edge_gain(scoring.arcs, mine, theirs, rare, False)
    return support


@kernel
def rescore(
    rows: Rows,
    messages: Messages,
    targets: Targets,
    scoring: Scoring,
    cavity: float,
    avoidance: float,
    search: Search,
    salt: int,
) -> tuple[Array, Array]:
    """Each row's best candidates, or -1, and their scores."""
    count, columns, heard = len(rows.edges.indptr) - 1, len(targets.nodes), len(messages.chance) + 1
    chosen, scores = np.full((count, KEPT + 1), -1, np.int32), np.full((count, KEPT + 1), -1e3, np.float32)
    state, touched = np.zeros((columns, 2), np.float32), np.empty(columns + 1, np.int32)
    work = _Work(state, touched, np.empty((heard, 2), np.int64), np.empty(heard), np.empty(KEPT))
    short, rough = np.empty(search.shortlist + 1, np.int32), np.empty(search.shortlist + 1, np.float32)
    ranked, most_alike = np.empty(KEPT + 1, np.float32), 0.0
    for which in range(PRIOR):
        most_alike += max(scoring.curves[which, 0], 0.0)
    for i in range(count):
        degree, listed = rows.edges.indptr[i + 1] - rows.edges.indptr[i], 0
        for at in range(rows.own.indptr[i], rows.own.indptr[i + 1]):
            touched[listed] = t = rows.own.indices[at]
            state[t, LISTED], listed = 1 + rows.own_chance[at], listed + 1
        for at in range(rows.first.indptr[i], rows.first.indptr[i + 1]):
            touched[listed] = t = rows.first.indices[at]
            state[t, LISTED], listed = max(state[t, LISTED], np.float32(1)), listed + (state[t, LISTED] == 0)
        size, hubs, loss = _spread(rows, i, messages, scoring, cavity, search, work, listed)

        kept, most = 0, np.float32(0)
        for t in touched[: size if search.floor else 0]:
            most = max(most, state[np.uint32(t), SUPPORT])
        for t in touched[listed:size]:
            if state[np.uint32(t), SUPPORT] >= search.floor * most:
                value = state[t, SUPPORT] - targets.loss[t] + targets.vacancy[t]
                if kept < search.shortlist or value > rough[kept - 1]:
                    kept = _insert(short, rough, kept, t, value)

        best = 0
        for place in range(listed + kept):
            t = touched[place] if place < listed else short[place - listed]
            if targets.vacancy[t] == -np.inf:
                continue
            at = find(rows.prior.indices, rows.prior.indptr[i], rows.prior.indptr[i + 1], targets.nodes[t])
            value = on_curve(scoring.curves, PRIOR, rows.prior_gap[at] if at >= 0 else WIDEST) - scoring.slack
            value += state[t, SUPPORT] + _from_hubs(rows, i, t, messages, scoring, work, hubs) - loss - targets.loss[t]
            if best == KEPT and value + most_alike < ranked[KEPT - 1]:
                continue
            value += likeness(scoring.curves, rows.points, i, targets.points, t, degree)
            if t == rows.avoided[i]:
                value -= avoidance * max(value + scoring.slack, 0.0) if avoidance < 1 else np.inf
            vacancy = targets.vacancy[t] if state[t, LISTED] < 1.3 else 0.0  # its own claim does not put a node off
            state[t, SUPPORT] = value
            if value > -np.inf:
                best = _insert(chosen[i], ranked, best, t, value + vacancy + 1e-3 * unit(mix(salt + 1024 * i + place)))
        for k in range(best):
            scores[i, k] = state[chosen[i, k], SUPPORT]
        chosen[i, best] = -1
        for t in touched[:size]:
            state[np.uint32(t), SUPPORT] = state[np.uint32(t), LISTED] = 0
    return chosen, scores


@kernel
def share_out(indptr: Array, indices: Array, scores: Array, outside: Array, passes: int) -> tuple[Array, Array]:
    """Belief propagation for "at most one partner each": every entry's probability, and its claim on its column.

    `outside` is what the rows of other blocks claim. Unlike Sinkhorn's scaling, this lets the stronger of two claims
    win in a pass or two.
    """
    odds, chance = np.empty(len(scores)), np.empty(len(scores), np.float32)
    claim, demand, pull = np.zeros(len(scores), np.float32), outside.copy(), np.empty(KEPT)
    for row in range(len(indptr) - 1):
        floor = 0.0
        for at in range(indptr[row], indptr[row + 1]):
            floor = max(floor, scores[at] - CERTAIN)
        for at in range(indptr[row], indptr[row + 1]):
            odds[at] = np.exp(scores[at] - floor)
    for _ in range(passes):
        for row in range(len(indptr) - 1):
            first, total = indptr[row], 1.0
            for at in range(first, indptr[row + 1]):
                pull[at - first] = odds[at] / (1 + max(demand[indices[at]] - claim[at], 0.0))
                total += pull[at - first]
            for at in range(first, indptr[row + 1]):
                demand[indices[at]] -= claim[at]
                claim[at], chance[at] = odds[at] / max(total - pull[at - first], 1.0), pull[at - first] / total
                demand[indices[at]] += claim[at]
    return chance, claim


@kernel
def summarise(indptr: Array, indices: Array, scores: Array, chance: Array) -> tuple[Array, Array, Array]:
    """Each row's likeliest candidate or -1, its probability, and how far its score is ahead of any other."""
    rows = len(indptr) - 1
    best, sure, lead = np.full(rows, -1, np.int32), np.zeros(rows, np.float32), np.zeros(rows, np.float32)
    for row in range(rows):
        top, rival = -1, -CERTAIN
        for at in range(indptr[row], indptr[row + 1]):
            top = at if top < 0 or chance[at] > chance[top] else top
        for at in range(indptr[row], indptr[row + 1]):
            rival = rival if at == top else max(rival, scores[at])
        if top >= 0:
            best[row], sure[row], lead[row] = indices[top], chance[top], scores[top] - max(rival, 0.0)
    return best, sure, lead
