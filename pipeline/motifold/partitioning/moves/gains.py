"""What moving a node would take off the cut or off km1, kept up to date as other nodes move.

With Φ(e, p) the members of hyperedge e in part p, moving v from s to t gains `base[v] + pull[v, t]`:

    objective   base: less the weight of v's hyperedges with   pull: the weight of those with
    km1         Φ(e, s) > 1                                    Φ(e, t) > 0
    cut         Φ(e, s) = |e|                                  Φ(e, t) = |e| - 1

These only steer a search. What a move really gains is counted as it is made, so the tables may leave things out.
"""

from typing import NamedTuple

import numpy as np

from motifold_storage.arrays import (
    Counts,
    Indices,
    Mask,
    NodeIds,
    Offsets,
    Parts,
    Vector,
    Weights,
    inlined,
    lean,
)

TARGETS = 8  # parts whose pull a node remembers, so that memory does not grow with the number of parts
HUGE_EDGE = 1000  # members; a larger hyperedge steers nothing, as one move would stir them all (KaHyPar's threshold)
WIDE_EDGE = 50  # members; a search does not spread to all those of a larger hyperedge that it merely reaches
KM1_IN_CUT = 1 / 16  # the cut is flat until a hyperedge is all but whole, so a little of km1 shows the way there


class Pins(NamedTuple):
    """A hypergraph both ways round, without repeated members and without hyperedges of one node."""

    indptr: Offsets
    members: NodeIds
    weight: Weights
    starts: Offsets
    incident: Indices


class Spans(NamedTuple):
    """Hyperedge e touches `width[e]` parts. From row `indptr[e]` on, `shares` has each of them and its Φ."""

    part: Parts
    width: Counts
    shares: Counts


class Gains(NamedTuple):
    """Where a node is `known`, it has `filled` entries of `target` and `pull`. The rest is working space."""

    of_cut: bool
    known: Mask
    base: Vector
    filled: Counts
    target: Parts
    pull: Vector
    tie: Vector
    tied: Parts
    stirred: NodeIds
    is_stirred: Mask

    @staticmethod
    def unknown(nodes: int, parts: int, of_cut: bool) -> "Gains":
        width = max(1, min(TARGETS, parts - 1))
        return Gains(
            of_cut=of_cut,
            known=np.zeros(nodes, np.bool_),
            base=np.empty(nodes),
            filled=np.empty(nodes, np.int32),
            target=np.empty((nodes, width), np.int32),
            pull=np.empty((nodes, width)),
            tie=np.zeros(parts),
            tied=np.empty(parts + 1, np.int32),
            stirred=np.empty(nodes, np.int32),
            is_stirred=np.zeros(nodes, np.bool_),
        )


@inlined
def _add_member(spans: Spans, edge: int, first: int, part: int, change: int) -> int:
    """Change Φ(edge, part), and give what it was."""
    at, end = first, first + spans.width[edge]
    while at < end and spans.shares[at, 0] != part:
        at += 1
    if at == end:
        spans.shares[at, 0], spans.shares[at, 1] = part, 0
        spans.width[edge] += 1
    before: int = spans.shares[at, 1]
    spans.shares[at, 1] += change
    if before + change == 0:
        spans.shares[at, 0], spans.shares[at, 1] = spans.shares[end - 1, 0], spans.shares[end - 1, 1]
        spans.width[edge] -= 1
    return before


@lean
def count_spans(pins: Pins, spans: Spans) -> None:
    for edge in range(len(pins.weight)):
        spans.width[edge] = 0
        for at in range(pins.indptr[edge], pins.indptr[edge + 1]):
            _add_member(spans, edge, pins.indptr[edge], spans.part[pins.members[at]], 1)


@inlined
def _add_pull(gains: Gains, node: int, part: int, amount: float) -> None:
    """In a full row, a new part takes the place of the weakest, if it is stronger."""
    count, weakest = gains.filled[node], 0
    for at in range(count):
        if gains.target[node, at] == part:
            gains.pull[node, at] += amount
            if gains.pull[node, at] <= -1e-9 * amount:
                gains.target[node, at] = gains.target[node, count - 1]
                gains.pull[node, at] = gains.pull[node, count - 1]
                gains.filled[node] -= 1
            return
        if gains.pull[node, at] < gains.pull[node, weakest]:
            weakest = at
    if amount > 0 and count < gains.target.shape[1]:
        gains.target[node, count], gains.pull[node, count] = part, amount
        gains.filled[node] += 1
    elif amount > 0 and amount > gains.pull[node, weakest]:
        gains.target[node, weakest], gains.pull[node, weakest] = part, amount


@inlined
def _mixture(gains: Gains) -> tuple[float, float]:
    """How much km1 and the cut count in the tables."""
    return (KM1_IN_CUT, 1.0) if gains.of_cut else (1.0, 0.0)


@lean
def learn(pins: Pins, spans: Spans, gains: Gains, node: int) -> None:
    """Work out a node's row afresh."""
    km1, cut = _mixture(gains)
    own, base, count = spans.part[node], 0.0, 0
    for entry in range(pins.starts[node], pins.starts[node + 1]):
        edge = pins.incident[entry]
        first, weight = pins.indptr[edge], pins.weight[edge]
        size = pins.indptr[edge + 1] - first
        for at in range(first, first + spans.width[edge] if size <= HUGE_EDGE else first):
            part, present = spans.shares[at, 0], spans.shares[at, 1]
            if part == own:
                base -= weight * (km1 * (present > 1) + cut * (present == size))
            else:
                gains.tied[count] = part
                count += gains.tie[part] == 0
                gains.tie[part] += weight * (km1 + cut * (present == size - 1)) + 1e-300
    gains.known[node], gains.base[node], gains.filled[node] = True, base, 0
    for part in gains.tied[:count]:
        _add_pull(gains, node, part, gains.tie[part])
        gains.tie[part] = 0


@lean
def move(pins: Pins, spans: Spans, gains: Gains, node: int, target: int) -> tuple[float, int]:
    """Move a node. Gives the true gain, and how many nodes are listed in `stirred` because their gains rose."""
    km1, cut = _mixture(gains)
    source, gained, stirred = spans.part[node], 0.0, 0
    spans.part[node], gains.known[node] = target, False
    for entry in range(pins.starts[node], pins.starts[node + 1]):
        edge = pins.incident[entry]
        first, weight = pins.indptr[edge], pins.weight[edge]
        size = pins.indptr[edge + 1] - first
        behind, ahead = _add_member(spans, edge, first, source, -1), _add_member(spans, edge, first, target, 1)
        if gains.of_cut:
            gained += weight * ((ahead == size - 1) * 1 - (behind == size) * 1)
        else:
            gained += weight * ((behind == 1) * 1 - (ahead == 0) * 1)
        freed = weight * (km1 * (behind == 2) + cut * (behind == size))
        held = weight * (km1 * (ahead == 1) + cut * (ahead == size - 1))
        released = weight * (km1 * (behind == 1) + cut * (behind == size - 1))
        drawn = weight * (km1 * (ahead == 0) + cut * (ahead == size - 2))
        if size > HUGE_EDGE or freed + held + released + drawn == 0:
            continue
        spreads = drawn > 0 and (size <= WIDE_EDGE or ahead > 0)
        for at in range(first, first + size):
            other = pins.members[at]
            part = spans.part[other]
            if gains.known[other]:
                gains.base[other] += freed * (part == source) - held * (part == target)
                if released and part != source:
                    _add_pull(gains, other, source, -released)
                if drawn and part != target:
                    _add_pull(gains, other, target, drawn)
            if part != target and (spreads or (freed and part == source)) and not gains.is_stirred[other]:
                gains.is_stirred[other], gains.stirred[stirred] = True, other
                stirred += 1
    for other in gains.stirred[:stirred]:
        gains.is_stirred[other] = False
    return gained, stirred
