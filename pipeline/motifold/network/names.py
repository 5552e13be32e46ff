"""Storing a network's names in their final order, with the lookup that finds a node by its name."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.engine.shuffle import deal
from motifold.engine.sorting import order_of
from motifold_storage import strings
from motifold_storage.arrays import Array, Bytes, Indices, Offsets, kernel
from motifold_storage.store.chunked import Checksums, ChunkedBlock, range_of_blocks
from motifold_storage.store.stage import Arrays, Stage
from motifold_storage.store.table import NameTable
from motifold_storage.strings import Strings

ENTRIES_PER_NAME = 8  # of a block, as a name and its temporaries take several times the room of an arc
LEAST_BAND = 16


@dataclass(frozen=True)
class _Buckets:
    """Block b of the stage has the names `firsts[b]:firsts[b + 1]`, and `position` is the final number of each."""

    stage: Stage
    firsts: list[int]
    position: Shared


def deal_names(
    target: Indices, count: int, offsets: Offsets, data: Bytes, which: Indices, **columns: Array
) -> list[Arrays]:
    """The names `which` as the parts of a shuffle, with a row of the columns for each. `dealt_names` reads them."""
    begins, ends, target = offsets.take(which), offsets[1:].take(which), target.astype(np.int32, copy=False)
    bounds, text = _text_by_target(data, begins, ends, target, count)
    lengths = ends - begins
    parts = deal(
        target, count, **columns, length=lengths.astype(np.uint8 if lengths.max(initial=0) < 256 else np.int32)
    )
    return [{**part, "text": text[first:end]} for part, (first, end) in zip(parts, pairwise(bounds), strict=True)]


@kernel
def _text_by_target(data: Bytes, begins: Offsets, ends: Offsets, target: Indices, count: int) -> tuple[Offsets, Bytes]:
    """Where each target's text starts, and all of it. The names are read in order, as a gather misses the cache."""
    bounds = np.zeros(count + 1, np.int64)
    for name in range(len(target)):
        bounds[target[name] + 1] += ends[name] - begins[name]
    for part in range(count):
        bounds[part + 1] += bounds[part]
    text, filled = np.empty(bounds[count], np.uint8), bounds.copy()
    for name in range(len(target)):
        first, at, length = np.uint64(begins[name]), np.uint64(filled[target[name]]), ends[name] - begins[name]
        for k in range(np.uint64(length)):
            text[at + k] = data[first + k]
        filled[target[name]] += length
    return bounds, text


def dealt_names(got: Arrays) -> Strings:
    return strings.join(strings.starts_of(got["length"]), got["text"])


def store_names(run: Run, stage: Stage, names: Stage, firsts: list[int], position: Shared) -> None:
    """From buckets of names in ascending order of hash."""
    buckets, nodes, count = _Buckets(names, firsts, position), firsts[-1], len(firsts) - 1
    height = max(min(run.budget.share(nodes), run.budget.block // ENTRIES_PER_NAME), LEAST_BAND)
    table, moved = NameTable(stage, nodes, min(nodes, height)).create(), stage.scratch("moved-names")
    lookup, graph = ChunkedBlock.of(stage, "lookup", nodes, run.budget.count(nodes)), run.graph()
    graph.map(_write_lookup, range(lookup.count), buckets, lookup)
    dealt = graph.fill(moved, _move_names, count, buckets, table)
    graph.map(_write_names, range(table.bands), moved, count, table, after=[dealt])
    lookup.finish(run.compute(graph)[0], {"hash": "int64", "node": "int32"}, {"directory": np.array(firsts, np.int32)})


def _write_lookup(chunk: int, buckets: _Buckets, lookup: ChunkedBlock) -> Checksums:
    hashes = range_of_blocks(buckets.stage, buckets.firsts, "hash", lookup.span(chunk))
    return lookup.write_chunk(chunk, {"hash": hashes, "node": buckets.position[lookup.span(chunk)]})


def _move_names(bucket: int, buckets: _Buckets, table: NameTable) -> list[Arrays]:
    offsets, text = buckets.stage.read(bucket, "offsets", "text")
    nodes = buckets.position[buckets.firsts[bucket] : buckets.firsts[bucket + 1]]
    return deal_names(nodes // table.height, table.bands, offsets, text, np.arange(len(nodes)), node=nodes)


def _write_names(band: int, moved: Stage, buckets: int, table: NameTable) -> None:
    got = moved.read_parts(range(buckets), band)
    table.write_band(band, strings.take(dealt_names(got), order_of(got["node"])))
