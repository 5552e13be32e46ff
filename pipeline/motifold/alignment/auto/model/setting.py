"""What all steps share: the two networks as the model sees them, the channels of evidence, and the first candidates."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from motifold.alignment.auto.model.channel import Channel, Curves
from motifold.alignment.auto.model.kinds import Kinds
from motifold.alignment.auto.schedule import Schedule
from motifold.alignment.problem import Problem
from motifold.engine.shared import Shared
from motifold.network.gathering import Wanted, size_of
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Codes, Indices, NodeIds, Scores


@dataclass(frozen=True)
class Network:
    """`component_size` has that of each node's connected component."""

    kinds: Kinds
    sketches: RowBlocks
    component_size: Shared

    @property
    def clustering(self) -> float:
        """The mean share of a node's neighbours that are joined."""
        return float(self.sketches.stage.info["clustering"])

    @property
    def locality(self) -> float:
        """The share of the edges that stay within a block."""
        return float(self.sketches.stage.info["locality"])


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
    def identity(self) -> list[object]:
        """Stands for all of this in a stage's key."""
        inputs = [self.problem.identity, self.first.stage, self.curve_names]
        return [*inputs, self.problem.options.tuning, self.schedule.as_json()]

    @property
    def curve_names(self) -> list[str]:
        return [name for channel in self.channels for name in channel.names]

    def worth_between(self, curves: Curves, nodes: NodeIds, columns: NodeIds) -> Callable[[Indices, Indices], Scores]:
        """What the channels add to pairs, which are given as places among `nodes` and `columns`."""
        read = [(channel, channel.between(nodes, columns)) for channel in self.channels]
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
