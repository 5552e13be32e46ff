"""Motifs and hyperedges in the store: the blocks of a symmetric sparse tensor."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from motifold.network.hypergraph import Hyperedges
from motifold_storage.arrays import Members, NodeIds
from motifold_storage.store.stage import Stage


class MotifBlock(NamedTuple):
    """Row m of `members` is one motif, as places in `nodes`: so a task touches only the nodes that its block names."""

    nodes: NodeIds
    members: Members


@dataclass(frozen=True)
class MotifSet:
    """Each distinct node set once."""

    stage: Stage
    nodes: int
    order: int
    count: int
    blocks: list[str]

    @staticmethod
    def of(stage: Stage) -> "MotifSet":
        info = stage.info
        return MotifSet(stage, info["nodes"], info["order"], info["motifs"], info["blocks"])

    def block(self, name: str) -> MotifBlock:
        return MotifBlock(*self.stage.read(name, "nodes", "members"))

    def members(self, name: str) -> Members:
        """One block's motifs as rows of nodes."""
        nodes, members = self.block(name)
        return np.asarray(nodes[members])

    def whole(self) -> Members:
        """Every motif: for a caller that has checked the size against its budget."""
        return np.vstack([np.empty((0, self.order), np.int32), *map(self.members, self.blocks)])

    def as_hyperedges(self) -> Hyperedges:
        return Hyperedges(self.stage, self.nodes, self.blocks, self.count, self.count * self.order, self.order)
