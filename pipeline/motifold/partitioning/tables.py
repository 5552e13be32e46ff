"""Parts and ranks as batches of named rows, for files and frames."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from motifold.engine.sorting import order_of
from motifold.network.graph import Nodes
from motifold_storage.arrays import Array
from motifold_storage.store.stage import Stage

BATCH_NODES = 1 << 20


class NodeTable:
    """A value for each node: `part` in the store's order, or `score` from the highest down."""

    def __init__(self, network: Nodes, stage: Stage, field: str) -> None:
        self._network, self._field = network, field
        self._values = stage.array("nodes", field)
        self._order: Array = (
            order_of(np.abs(self._values).view(np.int64))[::-1]
            if field == "score"
            else np.arange(network.nodes, dtype=np.int32)
        )

    @property
    def batches(self) -> int:
        return -(-self._network.nodes // BATCH_NODES)

    def batch(self, batch: int) -> pa.RecordBatch:
        nodes = self._order[batch * BATCH_NODES : (batch + 1) * BATCH_NODES]
        return pa.record_batch({"node": self._network.names.take(nodes), self._field: self._values[nodes]})

    def whole(self) -> Iterator[pa.RecordBatch]:
        return map(self.batch, range(self.batches))
