"""An alignment's results as batches of named rows, for files and frames."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifold.alignment.problem import confidence_in
from motifold.engine.shared import Shared
from motifold.network.graph import SIDES, Graph
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Array, NodeIds, Scores
from motifold_storage.errors import InputError
from motifold_storage.store.stage import Stage
from motifold_storage.strings import Strings

BATCH_PAIRS = 1 << 20


def matched_pairs(a: Strings, b: Strings, confidence: Scores | None, bipartite: bool) -> pa.RecordBatch:
    """Rows of a matching, from names as they are stored."""
    values = np.full(len(a), np.nan) if confidence is None else confidence.astype(np.float64).round(4)
    names = {"a": _as_given(a, bipartite), "b": _as_given(b, bipartite)}
    return pa.record_batch(names | {"confidence": pa.array(values, from_pandas=True)})


def _as_given(names: Strings, bipartite: bool) -> Strings:
    return pc.replace_substring_regex(names, f"^({'|'.join(SIDES)})", "", max_replacements=1) if bipartite else names


class Tables:
    def __init__(self, stages: Mapping[str, Stage], bipartite: bool) -> None:
        self._stages, self._bipartite = stages, bipartite
        self.a, self.b = Graph.of(stages["a/graph"]), Graph.of(stages["b/graph"])

    def names(self, graph: Graph, nodes: NodeIds) -> Strings:
        return _as_given(graph.names.take(nodes), self._bipartite)

    def pairs(self, rows: NodeIds, columns: NodeIds, **values: Array) -> pa.RecordBatch:
        numbers = {name: pa.array(column, from_pandas=True) for name, column in values.items()}
        return pa.record_batch({"a": self.names(self.a, rows), "b": self.names(self.b, columns)} | numbers)

    @property
    def batches(self) -> int:
        return -(-self.a.nodes // BATCH_PAIRS)

    def matching_batch(self, batch: int, right: bool = False) -> pa.RecordBatch:
        stage, span = self._stages["matching"], slice(batch * BATCH_PAIRS, (batch + 1) * BATCH_PAIRS)
        partner, confidence = Shared.of_nodes(stage, "partner")[span], confidence_in(stage)
        rows = np.flatnonzero((partner >= 0) & (self.a.sides()[span] == right if self._bipartite else True))
        names = self.a.names.take(span.start + rows), self.b.names.take(partner[rows])
        return matched_pairs(*names, None if confidence is None else confidence[span][rows], self._bipartite)

    def matching(self, right: bool = False) -> Iterator[pa.RecordBatch]:
        return (self.matching_batch(batch, right) for batch in range(self.batches))

    def alternatives(self) -> Iterator[pa.RecordBatch]:
        """Each node's candidates, best first."""
        if (stage := self._stages.get("propagated") or self._stages.get("candidates")) is None:
            raise InputError("This method keeps factors, not candidates, so there are no alternatives to list.")
        candidates = RowBlocks(stage, stage.info["bounds"])
        for block in range(candidates.count):
            rows, score = candidates.block(block), stage.array(block, "score").astype(np.float64)
            owners = rows.owners(candidates.bounds[block])
            order = np.lexsort([-score, owners])
            yield self.pairs(owners[order], rows.indices[order], score=score[order])

    def conserved_nodes(self) -> Iterator[tuple[int, str, str, float | None]]:
        """The nodes of A that have a conserved edge: number, name, partner's name and confidence."""
        arrays, nodes = (
            self._stages["matching"].read_all("nodes"),
            np.flatnonzero(self._stages["score"].array("nodes", "degree")),
        )
        for rows in np.array_split(nodes, self.batches):
            names = self.names(self.a, rows).to_pylist(), self.names(self.b, arrays["partner"][rows]).to_pylist()
            sure = (
                [round(float(c), 4) for c in arrays["confidence"][rows]]
                if "confidence" in arrays
                else [None] * len(rows)
            )
            yield from zip(rows.tolist(), *names, sure, strict=True)

    def conserved_edges(self) -> Iterator[tuple[int, int]]:
        conserved = RowBlocks(self._stages["score"], self.a.rows.bounds)
        for block in range(conserved.count):
            rows = conserved.block(block)
            owners = rows.owners(conserved.bounds[block])
            yield from zip(
                owners[owners < rows.indices].tolist(), rows.indices[owners < rows.indices].tolist(), strict=True
            )
