"""A run: stages that resume, and rounds of block tasks within them."""

import time
import uuid
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from operator import add
from typing import Any, TypeVar, cast

import numpy as np

from motifold.engine import holding, memory, trace
from motifold.engine.budget import LEAST_BLOCKS, WHOLE_VECTOR_BYTES, Budget, format_size
from motifold.engine.calls import Round
from motifold.engine.cluster import INLINE, Started, Workers
from motifold.engine.graphs import Block, Filled, Maker, TaskGraph
from motifold.engine.progress import Reporter
from motifold.engine.shared import Inline, Shared
from motifold.version import __version__
from motifold_storage.arrays import Array
from motifold_storage.errors import InputError
from motifold_storage.store import chunks, markers
from motifold_storage.store.chunks import Json
from motifold_storage.store.copies import COPIES
from motifold_storage.store.folder import Folder
from motifold_storage.store.lease import Lease
from motifold_storage.store.location import Location
from motifold_storage.store.stage import SCRATCH, Stage

__all__ = ["Block", "Run"]

Result = TypeVar("Result")

LIGHT_ENTRIES = 1 << 17
INLINE_BYTES = 1 << 16  # a vector this small costs less inside the task's message than in the store
FEW_FILES = 300  # the client removes so many in less time than a round of tasks takes
WAVE_TASKS = 4  # for each thread: enough to keep it busy, few enough to bound the results that wait


@dataclass
class Run:
    folder: Folder
    workers: Workers
    budget: Budget
    seed: int
    reporter: Reporter
    lease: Lease
    stages: list[Stage] = field(default_factory=list)
    figures: list[Json] = field(default_factory=list)
    messages: list[tuple[str, str]] = field(default_factory=list)
    nodes: int = 0
    _label: str = ""
    _building: bool = False
    _peak: memory.Peak = field(default_factory=memory.Peak)
    _rounds: int = 0
    _bytes_read: int = 0
    _vectors: set[str] = field(default_factory=set)
    _packed: frozenset[str] = frozenset()
    _finished: set[str] = field(default_factory=set)
    _filled: Filled = field(default_factory=Filled)
    _spent: list[Stage] = field(default_factory=list)

    def stage(self, path: str, build: Callable[[Stage], Json], *identity: object) -> Stage:
        """The stage at `path` for the given parameters and input stages: reused if it is whole, else built."""
        parts = [part.key if isinstance(part, Stage) else part for part in identity]
        key = chunks.checksum(chunks.to_json([__version__, path, self.budget.block, parts]))
        stage = Stage(self.folder.store, path, key)
        if stage in self.stages:
            return stage
        with self.measured(path) as figures:
            record = stage.finished()
            faults = [f for found in self.each(_faults, (record or {}).get("blocks", []), stage) for f in found]
            if record and not faults:
                figures["reused"] = True
                for kind, text in record["messages"]:
                    self._tell(kind, text)
            else:
                for fault in faults[:3]:
                    self.reporter.warn(fault.removesuffix(chunks.REBUILD_ADVICE) + "; rebuilding it.")
                told = len(self.messages)
                self.folder.mark_unfinished()
                self._filled.resumed |= stage.begin()
                stage.finish(self._built(stage, build), self.messages[told:])
                self.clear(stage.working_data)
        self.stages.append(stage)
        self._finished.add(key)
        return stage

    def _built(self, stage: Stage, build: Callable[[Stage], Json]) -> Json:
        self._building = True
        try:
            return build(stage)
        finally:
            self._building = False

    def affordable(self, count: float, size: float) -> int:
        """How many things of `size` bytes one process can hold: `count`, or else a power of two.

        This is the one way for a method to choose by the memory limit. The limit is in no stage's key, so the question
        cannot be asked while a stage is built: ask before, and put the answer in the key.
        """
        if self._building:
            raise RuntimeError(f"The stage {self._label} asks about the memory limit, which is not in its key.")
        most = int(self.budget.spare // size)
        return int(count) if count <= most else 1 << most.bit_length() >> 1

    def affords(self, size: float) -> bool:
        return bool(self.affordable(1, max(size, 1)))

    @contextmanager
    def measured(self, name: str) -> Iterator[Json]:
        """Time a step, and put it in the summary's list of stages."""
        figures: Json = {"name": name, "seconds": 0.0, "reused": False}
        self._label, self._peak, self._bytes_read = name, memory.Peak(), 0
        start, rounds = time.perf_counter(), self._rounds
        with (
            self.reporter.stage(name, figures),
            memory.watching(self._peak),
        ):
            yield figures
        holding.keep_only(frozenset(self._vectors))
        memory.give_back()
        figures["seconds"] = round(time.perf_counter() - start, 3)
        figures |= {"peak_memory_bytes": self._peak.size, "rounds": self._rounds - rounds}
        self.figures.append(figures | {"bytes_read": self._bytes_read})

    def graph(self) -> TaskGraph:
        """An empty graph, for a driver whose steps may overlap. `compute` runs it."""
        return TaskGraph(self._label, self._next_round(), self._filled)

    def _next_round(self) -> Round:
        self._rounds += 1
        while self._spent:
            self._filled.forget(place := self._spent.pop())
            place.clear()
        return Round(
            self.lease,
            self.budget,
            self._rounds,
            self.nodes,
            vectors=frozenset(self._vectors),
            finished=frozenset(self._finished),
            packed=self._packed,
            filled=self._filled.rounds,
            threads=max(self.workers.slots(), 1),
        )

    def driving(self) -> AbstractContextManager[None]:
        """Meanwhile the driver keeps the markers and chunks that it reads, as a task does, to save requests."""
        COPIES.begin(self.budget.limit, self.budget.read_ahead(1))
        return markers.in_driver(self.lease, self._finished)

    def compute(self, graph: TaskGraph) -> list[Any]:
        """The result of each step."""
        if not (wanted := [step.root for step in graph.steps]):
            return []
        with (
            self.reporter.counting(self._label, sum(len(step.tasks) for step in graph.steps)) as advance,
            closing(self.workers.start(graph, wanted)) as started,
        ):
            results = self._finish(graph, started, advance)
        return [[result] if step.bare else result for step, result in zip(graph.steps, results, strict=True)]

    def _finish(self, graph: TaskGraph, started: Started, advance: Callable[[], None]) -> list[Any]:
        start, outcomes = time.time(), started.outcomes(advance)
        costs = [cost for outcome in outcomes for cost in outcome.costs]
        self._peak.see(max(cost.peak for cost in costs))
        self._bytes_read += sum(cost.bytes_read for cost in costs)
        trace.record(graph, costs, start, time.time())
        return [outcome.result for outcome in outcomes]

    def map(self, task: Callable[..., Result], blocks: Iterable[Any], *args: Any) -> Iterator[Result]:
        """`task(block, *args)` for each block, in order, for results that may be too large to hold all at once.

        They are made in waves, and a cluster works on the next wave while the driver takes in the last.
        """
        blocks, this, waves = list(blocks), self._next_round(), deque[tuple[TaskGraph, Started]]()
        size = WAVE_TASKS * max(self.workers.slots(), 1)
        pending = (blocks[first : first + size] for first in range(0, len(blocks), size))
        with self.reporter.counting(self._label, len(blocks)) as advance, ExitStack() as stack:
            while True:
                for wave in islice(pending, 2 - len(waves)):
                    graph = TaskGraph(self._label, this, self._filled)
                    started = self.workers.start(graph, graph.loose(task, wave, *args))
                    waves.append((graph, stack.enter_context(closing(started))))
                if not waves:
                    return
                yield from self._finish(*waves.popleft(), advance)

    @contextmanager
    def lightly(self, entries: int) -> Iterator[None]:
        """Meanwhile tasks run in the driver's own thread, if a pass has only a few `entries` to go over.

        It is for thousands of small passes: a round on a cluster takes tens of milliseconds, however little it does.
        """
        workers = self.workers
        if entries <= min(LIGHT_ENTRIES, self.budget.block):
            self.workers = INLINE
        try:
            yield
        finally:
            self.workers = workers

    @contextmanager
    def packing(self, *stages: Stage) -> Iterator[None]:
        """Meanwhile workers cache only these stages, and as they are stored, so that more of their blocks fit."""
        before, self._packed = self._packed, frozenset(stage.path for stage in stages)
        try:
            yield
        finally:
            self._packed = before

    def write_once(self, stage: Stage) -> Stage:
        """Promise that this stage's numbered blocks will not change once written, so workers may keep their markers."""
        self._filled.note(stage, self._rounds)
        return stage

    def clear(self, stage: Stage) -> None:
        """Remove working data. A disk takes its time over many files, so those are shared out among the workers."""
        self._filled.forget(stage)
        files = stage.location.local_files() if self.workers.client else []
        if len(files) > FEW_FILES:
            self.each(_remove, [files[first::LEAST_BLOCKS] for first in range(LEAST_BLOCKS)])
        stage.clear()

    def each(self, task: Callable[..., Result], blocks: Iterable[Any], *args: Any) -> list[Result]:
        """For tasks whose results are small, or which write their own."""
        graph = self.graph()
        return self.compute(graph)[0] if graph.map(task, blocks, *args).tasks else []

    def total(self, task: Callable[..., Result], blocks: Iterable[Any], *args: Any) -> Result:
        """The sum of the tasks' results, which workers add up in a tree."""
        graph = self.graph()
        return cast(Result, self.compute(graph)[0] if graph.map(task, blocks, *args, combine=add).tasks else 0)

    def one(self, task: Callable[..., Result], *args: Any) -> Result:
        """Run a single heavy task on a worker instead of in the client."""
        return self.total(task, args[:1], *args[1:])

    def fill(self, stage: Stage, task: Maker, count: int, *args: Any) -> list[Json]:
        """Make blocks 0 to count - 1 of a stage, skipping finished ones, and return their infos."""
        graph = self.graph()
        return self.compute(graph)[0] if graph.fill(stage, task, count, *args).tasks else []

    @contextmanager
    def sharing(self, *vectors: Array | Shared) -> Iterator[list[Shared]]:
        """Make the driver's own arrays readable by tasks, for as long as the context lasts."""
        handles = [self._within_reach(v if isinstance(v, Shared) else Inline(v)) for v in vectors]
        del vectors
        names = {handle.name for handle in handles if not isinstance(handle, Inline)} - self._vectors
        self._vectors |= names
        try:
            yield handles
        finally:
            self._vectors -= names

    def _within_reach(self, vector: Shared) -> Shared:
        if not isinstance(vector, Inline) or self.workers.client is None or vector.array.nbytes <= INLINE_BYTES:
            return vector
        place = self.temporary()
        place.write(0, {"values": vector.array})
        return self.owning(place, Shared.stored(place, vector.bounds, "values"))

    def temporary(self) -> Stage:
        """A place for working data that no other attempt at the job will use."""
        return self.write_once(Stage(self.folder.store, f"{SCRATCH}/vectors/{uuid.uuid4().hex}", ""))

    def owning(self, place: Stage, vector: Shared) -> Shared:
        """The place is cleared soon after the driver has let go of the vector, and of all that are computed from it."""
        weakref.finalize(vector, self._spent.append, place)
        return vector

    def random(self, *purpose: object) -> np.random.Generator:
        return np.random.default_rng(self.salt(*purpose))

    def salt(self, *purpose: object) -> int:
        """A 63-bit number that the seed and the purpose decide."""
        return int(chunks.checksum(chunks.to_json([self.seed, purpose])), 16) >> 1

    def hold_whole_vectors(self, what: str) -> None:
        """Say that from here on a driver holds several per-node vectors. It is refused if they will not fit."""
        self.budget = replace(self.budget, node_bytes=WHOLE_VECTOR_BYTES)
        self.budget.require_nodes(self.nodes, what)

    def expect_nodes(self, nodes: int, label: str) -> None:
        self.budget.require_nodes(nodes, label)
        self.nodes = max(self.nodes, nodes)

    def require_disk(self, size: float, what: str, way_out: str = "Make room, or choose another --out.") -> None:
        free = self.folder.location.free_bytes()
        if free is not None and size > free:
            raise InputError(
                f"{what} needs about {format_size(size)} in {self.folder.location}, and {format_size(free)} is free. "
                + way_out
            )

    def note(self, text: str) -> None:
        self._tell("note", text)

    def warn(self, text: str) -> None:
        self._tell("warning", text)

    def _tell(self, kind: str, text: str) -> None:
        if (kind, text) not in self.messages:
            self.messages.append((kind, text))
            self.reporter.say(text, warning=kind == "warning")


def _remove(files: list[Location]) -> None:
    for file in files:
        file.remove()


def _faults(marker: str, stage: Stage) -> list[str]:
    return stage.faults(marker)
