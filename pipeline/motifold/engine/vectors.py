"""Making per-node vectors on the workers, without holding one.

A vector that is no longer than a block is no burden, and `summed` and `kept` leave it with the driver.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from motifold.engine.calls import only_writes_left
from motifold.engine.run import Run
from motifold.engine.shared import NODES, Inline, Shared, numbering
from motifold.engine.shuffle import deal
from motifold_storage.arrays import Array, NodeIds
from motifold_storage.store.chunked import Checksums, ChunkedBlock
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays, Stage

Share = tuple[NodeIds, Array]  # some nodes, and a value for each


class _Written(NamedTuple):
    """A task reports the types, since reading even one entry of a computed vector may build all of it."""

    checksums: Checksums
    dtypes: dict[str, str]


def store(run: Run, stage: Stage, vectors: Mapping[str, Shared], name: str = NODES, info: Json | None = None) -> None:
    """Write vectors of one length as a block of a stage, for `Shared.of_nodes` to read."""
    block = ChunkedBlock(stage, name, len(next(iter(vectors.values()))), run.budget.chunk)
    if block.count <= 1 or any(isinstance(vector, Inline) for vector in vectors.values()):
        store_here(stage, vectors, run.budget.chunk, name, info)
    else:
        _finish(block, run.each(_write_chunk, range(block.count), block, vectors), info)


def store_here(
    stage: Stage, vectors: Mapping[str, Shared], chunk: int, name: str = NODES, info: Json | None = None
) -> None:
    """The same within a task."""
    block = ChunkedBlock(stage, name, len(next(iter(vectors.values()))), chunk)
    if block.count <= 1:
        stage.write(name, {field: vector[:] for field, vector in vectors.items()}, info)
    else:
        written = stage.root.each(lambda number: _write_chunk(number, block, vectors), range(block.count), 4)
        _finish(block, written, info)


def _write_chunk(number: int, block: ChunkedBlock, vectors: Mapping[str, Shared]) -> _Written:
    arrays = {field: vector[block.span(number)] for field, vector in vectors.items()}
    return _Written(block.write_chunk(number, arrays), {field: array.dtype.name for field, array in arrays.items()})


def _finish(block: ChunkedBlock, written: list[_Written], info: Json | None) -> None:
    block.finish([chunk.checksums for chunk in written], written[0].dtypes, info=info)


def stored(run: Run, vector: Shared) -> Shared:
    """The same entries, worked out once and put in the store for as long as the driver has a use for them."""
    place = run.temporary()
    store(run, place, {"values": vector})
    return run.owning(place, Shared.of_nodes(place, "values"))


def opened(run: Run, stage: Stage, field: str, name: str = NODES) -> Shared:
    """A vector that `store` wrote."""
    vector = Shared.of_nodes(stage, field, name)
    return Inline(vector.read()) if len(vector) <= run.budget.block else vector


def numbers(run: Run, length: int) -> Shared:
    """Each node's own number."""
    vector = numbering([*range(0, length, run.budget.chunk), length])
    return Inline(vector.read()) if length <= run.budget.block else vector


def looked_up(run: Run, values: Shared, places: Shared) -> Shared:
    """`values[places]`, where `values` may be short and `places` long."""
    held = isinstance(values, Inline) and not isinstance(places, Inline)
    return kept(run, (stored(run, values) if held else values).at(places))


def by_blocks(run: Run, task: Callable[..., Array], bounds: Sequence[int], *args: Any) -> Shared:
    """The vector whose piece k is `task(k, *args)`, in the store for as long as the driver has a use for it."""
    place, graph = run.temporary(), run.graph()
    graph.map(_write_piece, range(len(bounds) - 1), place, task, args, name=task.__name__)
    run.compute(graph)
    return run.owning(place, Shared.stored(place, bounds, "values"))


def _write_piece(block: int, place: Stage, task: Callable[..., Array], args: tuple[Any, ...]) -> None:
    values = task(block, *args)
    only_writes_left(place)
    place.write(block, {"values": values})


def kept(run: Run, vector: Shared) -> Shared:
    """The same entries, worked out once."""
    return Inline(vector[:]) if len(vector) <= run.budget.block else stored(run, vector)


def summed(
    run: Run, task: Callable[..., Share], blocks: Sequence[Any], length: int, *args: Any, highest: bool = False
) -> Shared:
    """For each node, the sum of the values that `task(block, *args)` gives it, or else the `highest` of them and 0.

    A long vector is made by a shuffle. Either way the values are added in the order of the blocks.
    """
    with run.sharing(*(arg for arg in args if isinstance(arg, Shared))) as handles:
        given = iter(handles)
        args = tuple(next(given) if isinstance(arg, Shared) else arg for arg in args)
        if length <= run.budget.block or not blocks:
            return Inline(total_of(run.map(task, blocks, *args), length, highest))
        place, graph, chunk = run.temporary(), run.graph(), run.budget.chunk
        dealt, bounds = place.scratch("dealt"), [*range(0, length, chunk), length]
        dealing = blocks, task, args, chunk, len(bounds) - 1
        step = graph.fill(dealt, _deal_share, len(blocks), *dealing, name=task.__name__)
        graph.map(_sum_shares, range(len(bounds) - 1), place, dealt, len(blocks), bounds, highest, after=[step])
        run.compute(graph)
    run.clear(dealt)
    return run.owning(place, Shared.stored(place, bounds, "values"))


def _deal_share(
    number: int, blocks: Sequence[Any], task: Callable[..., Share], args: tuple[Any, ...], chunk: int, chunks: int
) -> list[Arrays]:
    nodes, values = task(blocks[number], *args)
    home, place = np.divmod(nodes.astype(np.int32, copy=False), chunk)
    return deal(home, chunks, place=place, value=values)


def _sum_shares(chunk: int, place: Stage, dealt: Stage, senders: int, bounds: list[int], highest: bool) -> None:
    batches = (dealt.each_part(range(senders)[first : first + 16], chunk) for first in range(0, senders, 16))
    shares = ((part["place"], part["value"]) for batch in batches for part in batch)
    place.write(chunk, {"values": total_of(shares, bounds[chunk + 1] - bounds[chunk], highest)})


def total_of(shares: Iterable[Share], length: int, highest: bool) -> Array:
    """What `summed` gives, in one process."""
    total = None
    for nodes, values in shares:
        total = np.zeros(length, values.dtype) if total is None else total
        (np.maximum if highest else np.add).at(total, nodes, values)
    return np.zeros(length) if total is None else total
