"""One round of soft propagation on local arrays: score each node's candidates, then share out the contested ones.

A candidate t of node i conserves the edge (i, j) if j's partner is a neighbour of t. So each belief "j is s", of
probability p, sends p x that edge's gain to every neighbour t of s. The sum of these is t's *support*.
"""

from typing import NamedTuple

import numpy as np

from motifold.alignment.auto.model.gains import ArcScores, edge_gain, edge_loss, entry_at, rarity
from motifold.alignment.auto.model.slots import PLAIN
from motifold.alignment.auto.schedule import Search
from motifold.engine.hashing import mix, unit
from motifold.network.rows import Csr, find
from motifold_storage.arrays import Counts, Entries, Indices, Mask, NodeIds, Offsets, Scores, inlined, kernel, lean

KEPT = 8  # candidates that a node keeps
FEWEST_HUBS = 3
CERTAIN = 25.0  # scores above this are all equally certain
TOUCHED = np.float32(1e-20)  # the least support, which tells a node that has been met from one that has not
TIES = 1e-3  # the size of the seeded noise that orders equal scores


class Beliefs(NamedTuple):
    rows: Csr
    logit: Scores
    chance: Scores
    claim: Scores


class Rows(NamedTuple):
    """A block of A. `edges` point to rows of `Messages`, and `first` to nodes of B.

    `entries` are as the neighbours see them, like those of `reach`.
    """

    edges: Csr
    entries: Entries
    first: Csr


class Messages(NamedTuple):
    """The neighbours' beliefs. An entry is a row of `reach`, which lists the neighbours of that node of B."""

    beliefs: Csr
    chance: Scores
    reach: Csr
    entries: Entries


class Candidates(NamedTuple):
    """A row for each node that was `due`. A `value` is what the arcs and the vacancy say of a candidate."""

    due: Indices
    rows: Csr
    value: Scores


class Known(NamedTuple):
    """What else speaks for candidates: the `worth` that the channels give each, and the `demand` for each node of B.

    `avoided` is a candidate for each row, or -1, that loses the share `avoidance` of its score.
    """

    worth: Scores
    slack: float
    demand: Scores
    own_claim: float
    avoided: Indices
    avoidance: float


def vacancies(demand: Scores) -> Scores:
    """These rank candidates, but are no part of their score: lower for a node that others claim, -inf for a seed."""
    return np.where(demand < 0, np.float32(-np.inf), np.float32(-0.5) * np.log1p(np.abs(demand)))


@inlined
def _insert(items: Indices, values: Scores, size: int, item: int, value: float) -> int:
    """Keep the highest values in order; the last place is spare."""
    place = size
    while place and values[place - 1] < value:
        items[place], values[place] = items[place - 1], values[place - 1]
        place -= 1
    items[place], values[place] = item, value
    return min(size + 1, len(items) - 1)


@inlined
def _cavity(messages: Messages, j: int, own: Beliefs, i: int, strength: float, chances: Scores) -> None:
    """What neighbour j would believe without the support that it had from i, at `strength` for each edge."""
    first, end, reach = messages.beliefs.indptr[j], messages.beliefs.indptr[j + 1], messages.reach
    total = 1.0
    for at in range(first, end):
        s, chance, from_i = messages.beliefs.indices[at], messages.chance[at], 0.0
        for mine in range(own.rows.indptr[i], own.rows.indptr[i + 1] if strength and chance < 0.9999 else 0):
            if find(reach.indices, reach.indptr[s], reach.indptr[s + 1], own.rows.indices[mine]) >= 0:
                from_i += own.chance[mine]
        chances[at - first] = chance * np.exp(-strength * from_i) if from_i else chance
        total += chances[at - first] - chance
    for k in range(end - first):
        chances[k] /= max(total, chances[k])


class _Work(NamedTuple):
    """Space for one row. A hub has a row of `reach` and an entry of `edges` in `hubs`, and a probability."""

    support: Scores
    touched: Indices
    hubs: Indices
    hub_chance: Scores
    chances: Scores


@inlined
def _add(support: Scores, touched: Indices, size: int, node: int, gain: np.float32) -> int:
    """Add to a node's support, and list the node if it is new. There is no branch, as none could be predicted."""
    touched[np.uint64(size)] = target = np.uint32(node)
    is_new = int(support[target] == 0)
    support[target] += gain
    return size + is_new


@inlined
def _spread(
    rows: Rows,
    own: Beliefs,
    i: int,
    messages: Messages,
    arcs: ArcScores,
    cavity: float,
    search: Search,
    work: _Work,
    size: int,
) -> tuple[int, int, float]:
    """Add up the support of row i's targets. Gives how many are touched, the hubs put aside, and the row's own loss."""
    reach, support, touched = messages.reach, work.support, work.touched
    degree, hubs, loss = rows.edges.indptr[i + 1] - rows.edges.indptr[i], 0, 0.0
    most_hubs = min(search.hubs, max(degree // 4, FEWEST_HUBS)) if search.hub_chance else search.hubs
    for edge in range(rows.edges.indptr[i + 1] - 1, rows.edges.indptr[i] - 1, -1):  # the largest hubs last
        j, mine = rows.edges.indices[edge], entry_at(rows.entries, edge)
        first, end = messages.beliefs.indptr[j], messages.beliefs.indptr[j + 1]
        if first == end:
            continue
        _cavity(messages, j, own, i, cavity, work.chances)
        for at in range(first, end):
            s, chance = messages.beliefs.indices[at], work.chances[at - first]
            width = reach.indptr[s + 1] - reach.indptr[s]
            if width > max(search.hub_degree, search.hub_ratio * degree):
                if chance >= search.hub_chance and hubs < most_hubs:
                    work.hubs[hubs, 0], work.hubs[hubs, 1], work.hub_chance[hubs] = s, edge, chance
                    hubs, loss = hubs + 1, loss + chance * edge_loss(arcs.loss_a, mine)
                continue
            loss += chance * edge_loss(arcs.loss_a, mine)
            rare = rarity(arcs, degree * width)
            if len(messages.entries):
                for entry in range(np.uint64(reach.indptr[s]), np.uint64(reach.indptr[s + 1])):
                    gain = np.float32(chance * edge_gain(arcs, mine, messages.entries[entry], rare, False))
                    size = _add(support, touched, size, reach.indices[entry], gain + TOUCHED)
            else:
                gain = np.float32(chance * edge_gain(arcs, PLAIN, PLAIN, rare, False)) + TOUCHED
                for entry in range(np.uint64(reach.indptr[s]), np.uint64(reach.indptr[s + 1])):
                    size = _add(support, touched, size, reach.indices[entry], gain)
    return size, hubs, loss


@inlined
def _from_hubs(rows: Rows, i: int, t: int, messages: Messages, arcs: ArcScores, work: _Work, hubs: int) -> float:
    reach, degree, support = messages.reach, rows.edges.indptr[i + 1] - rows.edges.indptr[i], 0.0
    for hub in range(hubs):
        first, end = reach.indptr[work.hubs[hub, 0]], reach.indptr[work.hubs[hub, 0] + 1]
        entry = find(reach.indices, first, end, t)
        if entry >= 0:
            mine, theirs = entry_at(rows.entries, work.hubs[hub, 1]), entry_at(messages.entries, entry)
            rare = rarity(arcs, degree * (end - first))
            support += work.hub_chance[hub] * edge_gain(arcs, mine, theirs, rare, False)
    return support


@inlined
def _best_supported(
    work: _Work, first: int, end: int, obstacle: Scores, floor: float, salt: int, short: Indices, rough: Scores
) -> int:
    """Put the most promising of the touched nodes `first` to `end` in `short`, and give how many there are."""
    kept, most, full = 0, np.float32(0), len(short) - 1
    for place in range(end if floor else 0):
        most = max(most, work.support[np.uint32(work.touched[place])])
    least = np.float32(floor) * most
    for place in range(first, end):
        t = np.uint32(work.touched[place])
        if work.support[t] >= least and (kept < full or work.support[t] - obstacle[t] + TIES > rough[kept - 1]):
            kept = _insert(short, rough, kept, int(t), work.support[t] - obstacle[t] + TIES * unit(mix(salt + int(t))))
    return kept


def shortlist(
    due: Indices,
    rows: Rows,
    own: Beliefs,
    messages: Messages,
    obstacle: Scores,
    support: Scores,
    arcs: ArcScores,
    cavity: float,
    search: Search,
    salt: int,
) -> tuple[Offsets, NodeIds, Scores]:
    """The `Candidates` of the rows that are due: their own, their first ones, and those with most support.

    `support` is working space: a zero for each node of B, before and after.
    """
    heard, most = len(messages.chance) + 1, len(own.chance) + len(rows.first.indices) + len(due) * search.shortlist
    starts, nodes, values = np.zeros(len(due) + 1, np.int64), np.empty(most, np.int32), np.empty(most, np.float32)
    touched = np.empty(min(len(obstacle), len(messages.reach.indices) + most) + 1, np.int32)
    work = _Work(support, touched, np.empty((heard, 2), np.int64), np.empty(heard), np.empty(KEPT))
    best = np.empty(search.shortlist + 1, np.int32), np.empty(search.shortlist + 1, np.float32)
    found = Candidates(due, Csr(starts, nodes), values)
    _shortlist(found, rows, own, messages, obstacle, arcs, cavity, search, salt, work, best)
    return starts, nodes[: starts[-1]], values[: starts[-1]]


@lean
def _shortlist(
    found: Candidates,
    rows: Rows,
    own: Beliefs,
    messages: Messages,
    obstacle: Scores,
    arcs: ArcScores,
    cavity: float,
    search: Search,
    salt: int,
    work: _Work,
    best: tuple[NodeIds, Scores],
) -> None:
    """Fill `found`. `best` is space for one row's new candidates and their rough scores."""
    due, (starts, nodes), values = found
    support, touched, (short, rough) = work.support, work.touched, best
    for row in range(len(due)):
        i, listed, end = due[row], 0, starts[row]
        for at in range(own.rows.indptr[i], own.rows.indptr[i + 1]):
            listed = _add(support, touched, listed, own.rows.indices[at], TOUCHED)
        for at in range(rows.first.indptr[i], rows.first.indptr[i + 1]):
            listed = _add(support, touched, listed, rows.first.indices[at], TOUCHED)
        size, hubs, loss = _spread(rows, own, i, messages, arcs, cavity, search, work, listed)
        for place in range(listed + _best_supported(work, listed, size, obstacle, search.floor, salt, short, rough)):
            t = touched[place] if place < listed else short[place - listed]
            nodes[end] = t
            values[end] = support[t] + _from_hubs(rows, i, t, messages, arcs, work, hubs) - loss - obstacle[t]
            end += obstacle[t] < np.inf
        starts[row + 1] = end
        for place in range(size):
            support[np.uint32(touched[place])] = 0


def ranked(old: Beliefs, found: Candidates, known: Known, salt: int) -> tuple[Offsets, Indices, Scores]:
    """The rows and logits of `old`, in which each row that was due has its best candidates instead."""
    count, most = len(old.rows.indptr) - 1, len(old.logit) + KEPT * len(found.due)
    indptr, indices, logit = np.zeros(count + 1, np.int64), np.empty(most, np.int32), np.empty(most, np.float32)
    space = np.empty(KEPT + 1, np.int64), np.empty(KEPT + 1, np.float32), np.empty_like(found.value)
    _rank(old, found, known, salt, Csr(indptr, indices), logit, space)
    return indptr, indices[: indptr[-1]], logit[: indptr[-1]]


@lean
def _rank(
    old: Beliefs,
    found: Candidates,
    known: Known,
    salt: int,
    new: Csr,
    logit: Scores,
    space: tuple[Indices, Scores, Scores],
) -> None:
    """Fill `new` and `logit`. `space` is for `_best_of`."""
    (indptr, indices), (chosen, ranks, scores) = new, space
    row = size = 0
    for i in range(len(indptr) - 1):
        if row < len(found.due) and found.due[row] == i:
            for k in range(_best_of(row, old, found, known, salt, chosen, ranks, scores)):
                indices[size], logit[size], size = found.rows.indices[chosen[k]], scores[chosen[k]], size + 1
            row += 1
        else:
            for at in range(old.rows.indptr[i], old.rows.indptr[i + 1]):
                indices[size], logit[size], size = old.rows.indices[at], old.logit[at], size + 1
        indptr[i + 1] = size


@inlined
def _best_of(
    row: int,
    old: Beliefs,
    found: Candidates,
    known: Known,
    salt: int,
    chosen: Indices,
    ranks: Scores,
    scores: Scores,
) -> int:
    """Complete the scores of one row of candidates. The best entries go to `chosen`; gives how many."""
    i, best = found.due[row], 0
    for at in range(found.rows.indptr[row], found.rows.indptr[row + 1]):
        t = found.rows.indices[at]
        vacancy = -0.5 * np.log(np.float32(1 + known.demand[t])) if known.demand[t] else 0.0
        value = found.value[at] - vacancy - known.slack + known.worth[at]
        if t == known.avoided[i]:
            value -= known.avoidance * max(value + known.slack, 0.0) if known.avoidance < 1 else np.inf
        for mine in range(old.rows.indptr[i], old.rows.indptr[i + 1]):
            vacancy = 0.0 if old.rows.indices[mine] == t and old.chance[mine] >= known.own_claim else vacancy
        scores[at] = value
        if value > -np.inf:
            best = _insert(chosen, ranks, best, at, value + vacancy + TIES * unit(mix(salt + at)))
    return best


@kernel
def share_out(indptr: Offsets, indices: Indices, scores: Scores, outside: Scores, passes: int) -> tuple[Scores, Scores]:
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
def summarise(beliefs: Beliefs) -> tuple[Indices, Scores, Scores]:
    """Each row's likeliest candidate or -1, its probability, and how far its score is ahead of any other."""
    (indptr, indices), scores, chance = beliefs.rows, beliefs.logit, beliefs.chance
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


@kernel
def likelier(beliefs: Beliefs, least: float, always: int) -> tuple[Offsets, Indices, Scores, Scores, Scores]:
    old, size = beliefs.rows.indptr, 0
    indptr, indices = np.zeros_like(old), np.empty_like(beliefs.rows.indices)
    logit, chance, claim = np.empty_like(beliefs.logit), np.empty_like(beliefs.chance), np.empty_like(beliefs.claim)
    for row in range(len(old) - 1):
        for at in range(old[row], old[row + 1]):
            indices[size], logit[size] = beliefs.rows.indices[at], beliefs.logit[at]
            chance[size], claim[size] = beliefs.chance[at], beliefs.claim[at]
            size += (beliefs.chance[at] > least) | (at - old[row] < always)
        indptr[row + 1] = size
    return indptr, indices[:size], logit[:size], chance[:size], claim[:size]


@kernel
def changed_neighbours(edges: Csr, first: int, here: Mask, elsewhere: Mask) -> Counts:
    """For each row of the block that starts at node `first`. If `elsewhere` is empty, nothing has changed there."""
    (indptr, indices), counts = edges, np.zeros(len(here), np.int32)
    for row in range(len(here)):
        count = 0
        for node in indices[indptr[row] : indptr[row + 1]]:
            if first <= node < first + len(here):
                count += here[np.uint32(node - first)]
            elif len(elsewhere):
                count += elsewhere[np.uint32(node)]
        counts[row] = count
    return counts
