"""Parts and ranks as batches of named rows, for files and frames."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from motifold.engine.regrouping import Order
from motifold.engine.shared import Shared
from motifold.network.graph import Nodes
from motifold_storage.store.stage import Stage

BATCH_NODES = 1 << 20


class NodeTable:
    """A value for each node: `part` in the store's order, or `score` from the highest down."""

    def __init__(self, network: Nodes, stage: Stage, field: str) -> None:
        self._network, self._field, self._values = network, field, Shared.of_nodes(stage, field)
        self._order = Order.of(-self._values, BATCH_NODES) if field == "score" else None

    @property
    def batches(self) -> int:
        return -(-self._network.nodes // BATCH_NODES)

    def batch(self, batch: int) -> pa.RecordBatch:
        span = range(self._network.nodes)[batch * BATCH_NODES : (batch + 1) * BATCH_NODES]
        nodes = self._order.batch(batch)[1] if self._order else np.arange(span.start, span.stop, dtype=np.int32)
        return pa.record_batch({"node": self._network.names.take(nodes), self._field: self._values[nodes]})

    def whole(self) -> Iterator[pa.RecordBatch]:
        return map(self.batch, range(self.batches))
