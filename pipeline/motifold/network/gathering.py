"""Reading rows that lie all over the store, in a time that grows with their number.

Stray edges and wrong beliefs lead anywhere, so every task wants a little of every block. While the rows fit a worker's
cache, tasks just read the blocks. Beyond that each task would scan the whole store. So two steps go before it: each
task *asks* the owners of the blocks for its rows, and each owner reads its blocks once and *answers* all who asked.
What a task reads, and so every result, is the same either way.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from motifold.engine.bits import NodeSet
from motifold.engine.budget import LEAST_BLOCKS
from motifold.engine.graphs import Block, Step, TaskGraph
from motifold.engine.run import Run
from motifold.network.graph import Graph
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Array, Counts, Indices, NodeIds
from motifold_storage.store.stage import Arrays, Stage
from motifold_storage.strings import cut_out, starts_of

GATHERED = "gathered"  # the working data, within the stage that a `Gathering` is given
CACHED_SHARE = 0.8  # rows that take more of the cache than this are asked for
WHOLE_BLOCK = 0.75  # a task that wants this share of a block's rows reads the block itself
OWNED_BLOCKS = 4  # at the most, for one task that answers
ANSWER_BYTES = 24  # for each entry of a block: an owner writes its answers whenever it holds this much


class Wanted(NamedTuple):
    """Fields of stored rows. With "indices" among them they go by entry, and else they have a line for each row."""

    rows: RowBlocks
    fields: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Excerpt(RowBlocks):
    """Answers as the stored rows do: from memory for the rows and fields that it holds, and else from the store."""

    held: NodeSet
    arrays: dict[str, Array]

    def _located(self, block: int, nodes: NodeIds, *fields: str) -> tuple[Indices, list[Array]]:
        places = self.held.places(nodes)
        if places.min(initial=0) < 0 or not set(fields) <= set(self.arrays):
            return super()._located(block, nodes, *fields)
        return places, [self.arrays[field] for field in fields]


@dataclass(frozen=True)
class Gathered:
    """Some tables with the same blocks. `owners` has the first block of each owner, and the end of the last."""

    tables: tuple[Wanted, ...]
    answers: Stage | None = None
    owners: tuple[int, ...] = ()

    def for_task(self, task: int) -> list[RowBlocks]:
        """The tables, from which that task can take what it asked for."""
        if (answers := self.answers) is None:
            return [table.rows for table in self.tables]

        def answer_of(owner: int) -> Arrays:
            firsts = answers.info_of(owner)["firsts"]
            first = firsts[bisect_right(firsts, task) - 1]
            return answers.each_part([f"{owner}-{first}"], task - first)[0]

        parts = answers.root.each(answer_of, range(len(self.owners) - 1))
        joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        held, found = NodeSet.of(self.tables[0].rows.rows, joined["nodes"]), list[RowBlocks]()
        for number, (rows, fields) in enumerate(self.tables):
            arrays = {field: joined[f"{number}-{field}"] for field in fields}
            arrays |= {"indptr": starts_of(joined[f"{number}-sizes"])} if "indices" in fields else {}
            found.append(Excerpt(**vars(rows), held=held, arrays=arrays))
        return found


@dataclass
class Gathering:
    """Adds to a graph the steps that bring its `tasks` their rows. Those tasks must come `after` them.

    `size` is the bytes of all the tables that the tasks read here and there.
    """

    run: Run
    graph: TaskGraph
    scratch: Stage
    tasks: int
    size: float
    after: Sequence[Step] = ()

    def of(self, tables: Sequence[Wanted], wanted: Callable[..., NodeIds], *args: Any) -> Gathered:
        """`wanted(task, *args)` gives a task's rows, ascending. It may use what was gathered before."""
        rows, name = tables[0].rows, wanted.__name__.strip("_")
        if min(self.tasks, rows.count) < 2 or fits_cache(self.run, self.size):
            return Gathered(tuple(tables))
        owners = (*range(0, rows.count, min(max(rows.count // LEAST_BLOCKS, 1), OWNED_BLOCKS)), rows.count)
        asks, answers = (self.scratch.scratch(f"{GATHERED}/{name}-{step}") for step in ("asked", "answered"))
        found = Gathered(tuple(tables), answers, owners)
        asking = found, wanted, args
        asked = self.graph.fill(asks, _ask, self.tasks, *asking, after=self.after, name=f"ask_{name}")
        answering = found, asks, self.tasks, ANSWER_BYTES * self.run.budget.block
        answered = self.graph.fill(answers, _answer, len(owners) - 1, *answering, after=[asked], name=f"answer_{name}")
        self.after = [answered]
        return found

    def compute(self) -> list[Any]:
        """Run the graph, once the tasks that use the rows have been added, and drop what was gathered."""
        results = self.run.compute(self.graph)
        if not fits_cache(self.run, self.size):
            self.run.clear(self.scratch.scratch(GATHERED))
        return results


def size_of(graph: Graph, entry_bytes: int = 4) -> int:
    """The bytes of its rows, once they are decoded."""
    return 8 * graph.nodes + 2 * entry_bytes * graph.edges


def fits_cache(run: Run, size: float) -> bool:
    return size <= CACHED_SHARE * run.budget.cache_bytes(run.nodes)


def passed_over_often(run: Run, size: float, *stages: Stage) -> AbstractContextManager[None]:
    """For many rounds over the blocks of some stages, where any task that wants rows of that `size` asks for them."""
    return run.packing(*([] if fits_cache(run, size) else stages))


def _ask(task: int, found: Gathered, wanted: Callable[..., NodeIds], args: tuple[Any, ...]) -> list[Arrays]:
    nodes, bounds = wanted(task, *args).astype(np.int32, copy=False), np.array(found.tables[0].rows.bounds, np.int32)
    counts = np.diff(np.searchsorted(nodes, bounds))
    nodes = nodes[np.repeat(counts < WHOLE_BLOCK * np.diff(bounds), counts)]
    return [{"nodes": nodes[i:j]} for i, j in pairwise(np.searchsorted(nodes, bounds[list(found.owners)]))]


def _answer(owner: int, found: Gathered, asks: Stage, tasks: int, most_bytes: int) -> Block:
    """The answers go into files of bounded size. Each is named for the first task that it answers."""
    assert found.answers is not None
    asked = [part["nodes"] for part in asks.each_part(range(tasks), owner)]
    owned = NodeSet.of(found.tables[0].rows.rows, *asked)
    tables, firsts, parts, size = [_arrays_of(table, owned.nodes) for table in found.tables], [0], [], 0
    for task, nodes in enumerate(asked):
        parts.append({"nodes": nodes} | _cut_from(tables, owned.places(nodes)))
        size += sum(array.nbytes for array in parts[-1].values())
        if size > most_bytes or task == tasks - 1:
            found.answers.write_parts(f"{owner}-{firsts[-1]}", parts, packed=True)
            firsts, parts, size = [*firsts, task + 1], [], 0
    return Block({}, {"firsts": firsts})


def _arrays_of(table: Wanted, nodes: NodeIds) -> dict[str, Array]:
    if "indices" not in table.fields:
        return {field: table.rows.dense(nodes, field) for field in table.fields}
    others = [field for field in table.fields if field != "indices"]
    rows, values = table.rows.take(nodes, *others)
    return rows._asdict() | dict(zip(others, values, strict=True))


def _cut_from(tables: list[dict[str, Array]], places: Indices) -> dict[str, Array]:
    part: dict[str, Array] = {}
    for number, arrays in enumerate(tables):
        if "indptr" not in arrays:
            part |= {f"{number}-{field}": array.take(places, axis=0) for field, array in arrays.items()}
            continue
        begins, ends = arrays["indptr"][places], arrays["indptr"][places + 1]
        part[f"{number}-sizes"] = (ends - begins).astype(np.int32)
        part |= {f"{number}-{f}": cut_out(array, begins, ends)[1] for f, array in arrays.items() if f != "indptr"}
    return part


def within(nodes: NodeIds, sizes: Counts, entries: int) -> NodeIds:
    """As many of the nodes as have so many entries between them. A task reads the rest from the store."""
    return nodes[: np.searchsorted(np.cumsum(sizes, dtype=np.int64), entries, "right")]
