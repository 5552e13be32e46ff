"""One round of soft propagation on local arrays: score each node's candidates, then share out the contested ones."""

from typing import NamedTuple

import numpy as np

from motifold.alignment.evidence.sketches import STEPS
from motifold.engine.hashing import mix, unit
from motifold.network.rows import Csr, find
from motifold_storage.arrays import Array, inlined, kernel

KEPT = 8  # candidates that a node keeps
HUB_DEGREE = 100  # the neighbours of a larger hub are not all tried
FEWEST_HUBS = 3
LOUDEST = 25.0  # scores further above the slack than this are all equally certain
SUPPORT, OWN, BONUS, STAMP = range(4)


class Weights(NamedTuple):
    """score = edge c - mismatch (masses of both neighbourhoods - 2c) - sketch log(1 + √degree d²) - feature log(1 + f²)
    + prior bonus x edge. c is the expected number of conserved edges, and staying unmatched scores `slack`.

    `echo` is how much of a node's own past support is taken back out of its neighbours' beliefs, and `rarity` how much
    more an edge counts for being unlikely between nodes of those degrees.
    """

    edge: float
    mismatch: float
    sketch: float
    feature: float
    slack: float
    echo: float
    rarity: float


class Search(NamedTuple):
    """How widely a node looks for new candidates."""

    floor: float  # the share of the best support that a new candidate needs
    shortlist: int  # new candidates that are scored in full
    hub_ratio: float  # a node does try all the neighbours of a hub up to this many times its own degree
    hub_chance: float  # a less likely hub is not asked whether it borders on a candidate
    hubs: int  # nor are more hubs than this, or than a quarter of the node's degree


class Rows(NamedTuple):
    """The nodes to rescore: their edges, as rows of `Heard`; their own beliefs; their first candidates; sketches.

    Here and in `Targets`, `structure` is on the scale of the stored sketches of B.
    """

    edges: Csr
    own: Csr
    own_chance: Array
    first: Csr
    bonus: Array
    structure: Array
    features: Array


class Heard(NamedTuple):
    """Their neighbours' beliefs. An entry is a row of `reach`, which lists the neighbours of that node of B."""

    beliefs: Csr
    chance: Array
    degree: Array
    reach: Csr


class Targets(NamedTuple):
    """The nodes of B in play. `appeal` is lower for one that others already claim, and -inf for one that is fixed."""

    mass: Array
    appeal: Array
    structure: Array
    features: Array
    noise: Array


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
def _distance(mine: Array, row: int, theirs: Array, column: int) -> float:
    total = np.float32(0)
    for k in range(mine.shape[1]):
        total += (mine[row, k] - np.float32(theirs[column, k])) ** 2
    return total  # type: ignore[return-value]


@inlined
def _without_echo(heard: Heard, j: int, rows: Rows, i: int, strength: float, chances: Array) -> None:
    """What neighbour j would believe had it not heard from i."""
    first, end = heard.beliefs.indptr[j], heard.beliefs.indptr[j + 1]
    total = 1.0
    for at in range(first, end):
        u, echo = heard.beliefs.indices[at], 0.0
        for own in range(rows.own.indptr[i], rows.own.indptr[i + 1] if strength and heard.chance[at] < 0.9999 else 0):
            if find(heard.reach.indices, heard.reach.indptr[u], heard.reach.indptr[u + 1], rows.own.indices[own]) >= 0:
                echo += rows.own_chance[own]
        chances[at - first] = heard.chance[at] * np.exp(-strength * echo) if echo else heard.chance[at]
        total += chances[at - first] - heard.chance[at]
    for k in range(end - first):
        chances[k] /= max(total, chances[k])


@kernel
def rescore(
    rows: Rows,
    heard: Heard,
    targets: Targets,
    weights: Weights,
    arcs: float,
    mean_degree: float,
    search: Search,
    salt: int,
) -> tuple[Array, Array]:
    """Each row's best candidates, or -1, and their scores."""
    count, reach = len(rows.edges.indptr) - 1, heard.reach
    chosen, scores = np.full((count, KEPT + 1), -1, np.int32), np.full((count, KEPT + 1), -1e3, np.float32)
    state, touched = np.zeros((len(targets.mass), 4), np.float32), np.empty(len(targets.mass) + 1, np.int32)
    hubs, hub_support = np.empty(len(heard.chance) + 1, np.int32), np.empty(len(heard.chance) + 1, np.float32)
    short, rough = np.empty(search.shortlist + 1, np.int32), np.empty(search.shortlist + 1, np.float32)
    chances, ranked = np.empty(KEPT), np.empty(KEPT + 1, np.float32)
    gain, usual = weights.edge + 2 * weights.mismatch, np.log1p(arcs / mean_degree**2)
    for i in range(count):
        degree = rows.edges.indptr[i + 1] - rows.edges.indptr[i]
        size = hub_count = 0
        for at in range(rows.own.indptr[i], rows.own.indptr[i + 1]):
            touched[size] = t = rows.own.indices[at]
            state[t, OWN], state[t, STAMP], size = rows.own_chance[at], 1, size + 1
        for at in range(rows.first.indptr[i], rows.first.indptr[i + 1]):
            touched[size] = t = rows.first.indices[at]
            state[t, BONUS], state[t, STAMP], size = weights.edge * rows.bonus[at], 1, size + (state[t, STAMP] == 0)
        listed, mass = size, 0.0
        most_hubs = min(search.hubs, max(degree // 4, FEWEST_HUBS)) if search.hub_chance else search.hubs
        for j in rows.edges.indices[rows.edges.indptr[i] : rows.edges.indptr[i + 1]][::-1]:  # the largest hubs last
            first, end = heard.beliefs.indptr[j], heard.beliefs.indptr[j + 1]
            if first == end:
                continue
            _without_echo(heard, j, rows, i, weights.echo * weights.edge, chances)
            worth = (
                1 + weights.rarity * (np.log1p(arcs / (degree * np.float64(heard.degree[j]))) / usual - 1)
                if weights.rarity
                else 1.0
            )
            for at in range(first, end):
                u, support = heard.beliefs.indices[at], np.float32(worth * chances[at - first])
                if reach.indptr[u + 1] - reach.indptr[u] > max(HUB_DEGREE, search.hub_ratio * degree):
                    if support >= search.hub_chance and hub_count < most_hubs:
                        hubs[hub_count], hub_support[hub_count] = u, support
                        hub_count, mass = hub_count + 1, mass + float(support)
                    continue
                mass += float(support)
                for entry in range(np.uint64(reach.indptr[u]), np.uint64(reach.indptr[u + 1])):
                    touched[np.uint64(size)] = target = np.uint32(reach.indices[entry])
                    size += state[target, STAMP] == 0
                    state[target, SUPPORT] += support
                    state[target, STAMP] = 1
        kept, most = 0, np.float32(0)
        for t in touched[: size if search.floor else 0]:
            most = max(most, state[np.uint32(t), SUPPORT])
        for place in range(listed, size):
            t = touched[place]
            if state[np.uint32(t), SUPPORT] < search.floor * most:
                continue
            value = gain * state[t, SUPPORT] - weights.mismatch * targets.mass[t] + targets.appeal[t] + targets.noise[t]
            if kept < search.shortlist or value > rough[kept - 1]:
                kept = _insert(short, rough, kept, t, value)
        best = 0
        for place in range(listed + kept):
            t = touched[place] if place < listed else short[place - listed]
            if targets.appeal[t] == -np.inf:
                continue
            support = state[t, SUPPORT]
            for hub in range(hub_count):
                if find(reach.indices, reach.indptr[hubs[hub]], reach.indptr[hubs[hub] + 1], t) >= 0:
                    support += hub_support[hub]
            value = (
                weights.edge * support
                - weights.mismatch * max(mass + targets.mass[t] - 2 * support, 0)
                + state[t, BONUS]
            )
            if best == KEPT and value < ranked[KEPT - 1]:
                continue
            value -= weights.sketch * np.log1p(
                np.float32(np.sqrt(degree) * _distance(rows.structure, i, targets.structure, t) / STEPS**2)
            )
            if rows.features.shape[1]:
                value -= weights.feature * np.log1p(_distance(rows.features, i, targets.features, t))
            appeal = targets.appeal[t] if state[t, OWN] < 0.3 else 0.0  # its own claim does not put a node off
            state[t, BONUS] = value
            best = _insert(chosen[i], ranked, best, t, value + appeal + 1e-3 * unit(mix(salt + 1024 * i + place)))
        for k in range(best):
            scores[i, k] = state[chosen[i, k], BONUS]
        chosen[i, best] = -1
        for t in touched[:size]:
            for column in range(4):
                state[np.uint32(t), column] = 0
    return chosen, scores


@kernel
def share_out(
    indptr: Array, indices: Array, scores: Array, slack: float, outside: Array, passes: int
) -> tuple[Array, Array]:
    """Belief propagation for "at most one partner each": every entry's probability, and its claim on its column.

    `outside` is what the rows of other blocks claim. Unlike Sinkhorn's scaling, this lets the stronger of two claims
    win in a pass or two.
    """
    odds, chance = np.empty(len(scores)), np.empty(len(scores), np.float32)
    claim, demand, pull = np.zeros(len(scores), np.float32), outside.copy(), np.empty(KEPT)
    for row in range(len(indptr) - 1):
        floor = slack
        for at in range(indptr[row], indptr[row + 1]):
            floor = max(floor, scores[at] - LOUDEST)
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
        top, rival = -1, -LOUDEST
        for at in range(indptr[row], indptr[row + 1]):
            top = at if top < 0 or chance[at] > chance[top] else top
        for at in range(indptr[row], indptr[row + 1]):
            rival = rival if at == top else max(rival, scores[at])
        if top >= 0:
            best[row], sure[row], lead[row] = indices[top], chance[top], scores[top] - max(rival, 0.0)
    return best, sure, lead
