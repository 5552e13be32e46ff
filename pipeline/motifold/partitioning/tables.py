"""Parts and ranks as batches of named rows, for files and frames."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from motifold.engine.regrouping import Order
from motifold.engine.shared import Shared
from motifold.network.graph import Nodes
from motifold_storage import strings
from motifold_storage.store.stage import Stage

BATCH_NODES = 1 << 20


class NodeTable:
    """Values for each node: its parts in the store's order, or its `score` from the highest down."""

    def __init__(self, network: Nodes, stage: Stage, *fields: str) -> None:
        self._network, self._values = network, {field: Shared.of_nodes(stage, field) for field in fields}
        self._order = Order.of(-self._values["score"], BATCH_NODES) if "score" in fields else None

    @property
    def batches(self) -> int:
        return -(-self._network.nodes // BATCH_NODES)

    def batch(self, batch: int) -> pa.RecordBatch:
        span = range(self._network.nodes)[batch * BATCH_NODES : (batch + 1) * BATCH_NODES]
        nodes = self._order.batch(batch)[1] if self._order else np.arange(span.start, span.stop, dtype=np.int32)
        values = {field: vector[nodes] for field, vector in self._values.items()}
        return pa.record_batch({"node": self._network.names.take(nodes)} | values)

    def whole(self) -> Iterator[pa.RecordBatch]:
        return map(self.batch, range(self.batches))


class MemberTable:
    """The members of one community, as part 0."""

    batches = 1

    def __init__(self, stage: Stage) -> None:
        self._stage = stage

    def batch(self, batch: int) -> pa.RecordBatch:
        names = strings.join(*self._stage.read("members", "offsets", "text"))
        return pa.record_batch({"node": names, "part": np.zeros(len(names), np.int32)})

    def whole(self) -> Iterator[pa.RecordBatch]:
        yield self.batch(0)


def level_table(network: Nodes, stage: Stage) -> NodeTable:
    """Each node's part at each scale, the broadest first."""
    return NodeTable(network, stage, *(f"level_{k + 1}" for k in range(len(stage.info["level_parts"]))))
