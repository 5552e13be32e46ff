"""What all steps share: the two networks as the model sees them, the channels of evidence, and the first candidates."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from motifold.alignment.auto.model.channel import Channel, Curves
from motifold.alignment.auto.model.kinds import Kinds
from motifold.alignment.auto.schedule import Schedule
from motifold.alignment.problem import Problem
from motifold.network.gathering import Wanted, size_of
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Codes, Indices, NodeIds, Scores


@dataclass(frozen=True)
class Network:
    """`clustering` is the mean share of a node's neighbours that are joined, and `locality` that of the edges that
    stay within a block.
    """

    kinds: Kinds
    clustering: float
    locality: float


@dataclass(frozen=True)
class Setting:
    """`first` has each node's first candidates. `same_names` has the pairs of classes whose types have one name."""

    problem: Problem
    schedule: Schedule
    a: Network
    b: Network
    channels: tuple[Channel, ...]
    first: RowBlocks
    same_names: Codes

    @property
    def curve_names(self) -> list[str]:
        return [name for channel in self.channels for name in channel.names]

    def worth_between(self, curves: Curves, nodes: NodeIds, columns: NodeIds) -> Callable[[Indices, Indices], Scores]:
        """What the channels that have `curves` add to pairs, which are given as places among `nodes` and `columns`."""
        read = [(channel, channel.between(nodes, columns)) for channel in self.channels if channel.names[0] in curves]
        return lambda rows, places: sum(
            (channel.worth(curves, gaps(rows, places)) for channel, gaps in read), np.zeros(len(rows))
        )

    def channel_tables(self) -> list[Wanted]:
        return [table for channel in self.channels for table in channel.tables_of_b()[0]]

    @property
    def bytes_of_b(self) -> int:
        """Of its rows, its kinds and what the channels read, once they are decoded."""
        for_each_node = sum(channel.tables_of_b()[1] for channel in self.channels)
        return size_of(self.problem.b, self.b.kinds.entry_bytes) + self.problem.b.nodes * for_each_node

    def read_from(self, tables: list[RowBlocks]) -> "Setting":
        """The same, with gathered rows of B in place of the stored tables that they are from."""
        gathered, kinds = {rows.stage: rows for rows in tables}, self.b.kinds
        b = replace(self.b, kinds=replace(kinds, rows=gathered.get(kinds.rows.stage, kinds.rows)))
        return replace(self, b=b, channels=tuple(channel.read_from(gathered) for channel in self.channels))
