"""Sets of nodes as bits. Ten million nodes then fit the processor's cache, where a vector of places would not."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import int64
from numba.extending import intrinsic

from motifold_storage.arrays import Bits, Indices, NodeIds, kernel


def _ones(_context: Any, word: Any) -> Any:
    return int64(int64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


ones: Callable[[Any], int] = intrinsic(_ones)  # how many bits of a 64-bit integer are set


class NodeSet(NamedTuple):
    """`nodes` are its members, ascending. Row w of `words` has the bits of 64 nodes, and how many members precede."""

    nodes: NodeIds
    words: Bits

    @staticmethod
    def of(count: int, *members: NodeIds) -> "NodeSet":
        """The nodes below `count` that occur in any of the arrays."""
        words = np.zeros((count // 64 + 1, 2), np.int64)
        for some in members:
            _mark(words, _flat(some))
        return NodeSet(_listed(words), words)

    def places(self, nodes: NodeIds) -> Indices:
        """Each node's place among the members, or -1. The node -1 is no member."""
        return _places(self.words, _flat(nodes)).reshape(nodes.shape)


def _flat(nodes: NodeIds) -> NodeIds:
    return np.require(nodes, np.int32, ["C", "W"]).reshape(-1)


@kernel
def _mark(words: Bits, nodes: NodeIds) -> None:
    for node in nodes:
        words[node >> 6, 0] |= 1 << (node & 63)


@kernel
def _listed(words: Bits) -> NodeIds:
    count = 0
    for w in range(len(words)):
        words[w, 1] = count
        count += ones(words[w, 0])
    nodes = np.empty(count, np.int32)
    for w in range(len(words)):
        rest, at = words[w, 0], words[w, 1]
        while rest:
            nodes[at] = 64 * w + ones((rest & -rest) - 1)
            rest, at = rest & (rest - 1), at + 1
    return nodes


@kernel
def _places(words: Bits, nodes: NodeIds) -> Indices:
    places = np.empty(len(nodes), np.int32)
    for i in range(len(nodes)):
        bits, bit = words[nodes[i] >> 6, 0], 1 << (nodes[i] & 63)  # -1 falls on the last bit, which is beyond `count`
        places[i] = words[nodes[i] >> 6, 1] + ones(bits & (bit - 1)) if bits & bit else -1
    return places
