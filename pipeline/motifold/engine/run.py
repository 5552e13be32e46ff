"""A run: stages that resume, and rounds of block tasks within them."""

import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from motifold.engine import memory
from motifold.engine.budget import Budget, format_size
from motifold.engine.calls import Call, Outcome, Round
from motifold.engine.cluster import INLINE, Submitted, Workers
from motifold.engine.progress import Reporter
from motifold.engine.shared import INLINE_BYTES, Shared
from motifold.version import __version__
from motifold_storage.arrays import Array
from motifold_storage.errors import InputError
from motifold_storage.store import chunks
from motifold_storage.store.chunks import Json
from motifold_storage.store.folder import Folder
from motifold_storage.store.lease import Lease
from motifold_storage.store.stage import SCRATCH, Arrays, Name, Stage

Result = TypeVar("Result")

LIGHT_ENTRIES = 1 << 17
TASKS_AHEAD = 2  # for each worker: enough to hide the scheduler's latency, few enough to bound waiting results


class Block(NamedTuple):
    """What a task made: arrays for the store, and a few figures for its driver."""

    arrays: Arrays
    info: Json | None = None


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
    _peak: memory.Peak = field(default_factory=memory.Peak)
    _rounds: int = 0
    _bytes_read: int = 0
    _vectors: set[str] = field(default_factory=set)

    def stage(self, path: str, build: Callable[[Stage], Json], *identity: object) -> Stage:
        """The stage at `path` for the given parameters and input stages: reused if it is whole, else built."""
        parts = [part.key if isinstance(part, Stage) else part for part in identity]
        key = chunks.checksum(chunks.to_json([__version__, path, self.budget.block, parts]))
        stage = Stage(self.folder.store, path, key)
        if stage in self.stages:
            return stage
        with self.measured(path) as figures:
            record = stage.finished()
            faults = [f for found in self.map(_faults, (record or {}).get("blocks", []), stage) for f in found]
            if record and not faults:
                figures["reused"] = True
                for kind, text in record["messages"]:
                    self._tell(kind, text)
            else:
                for fault in faults[:3]:
                    self.reporter.say(fault.partition(". Run")[0] + "; rebuilding it.", warning=True)
                told = len(self.messages)
                self.folder.unsettle()
                stage.begin()
                stage.finish(build(stage), self.messages[told:])
        self.stages.append(stage)
        return stage

    @contextmanager
    def measured(self, name: str) -> Iterator[Json]:
        """Time a step, and put it in the summary's list of stages."""
        figures: Json = {"name": name, "seconds": 0.0, "reused": False}
        self._label, self._peak, self._bytes_read = name, memory.Peak(), 0
        start, rounds = time.perf_counter(), self._rounds
        with self.reporter.stage(name, figures), memory.watching(self._peak):
            yield figures
        memory.give_back()
        figures["seconds"] = round(time.perf_counter() - start, 3)
        figures |= {"peak_memory_bytes": self._peak.size, "rounds": self._rounds - rounds}
        self.figures.append(figures | {"bytes_read": self._bytes_read})

    def map(self, task: Callable[..., Result], blocks: Iterable[Any], *args: Any) -> Iterator[Result]:
        """`task(block, *args)` for each block. Results come in order, so sums do not depend on who finishes first."""
        return self._map(task, list(blocks), args)

    def _map(
        self, task: Callable[..., Result], blocks: list[Any], args: tuple[Any, ...], backlog: int = 0
    ) -> Iterator[Result]:
        if not blocks:
            return
        self._rounds += 1
        this = Round(self.lease, self.budget, self._rounds, self.nodes, frozenset(self._vectors))
        waiting: deque[Submitted] = deque()
        try:
            with self.reporter.counting(self._label, len(blocks)) as advance:
                for index in range(len(blocks)):
                    ahead = max(TASKS_AHEAD * self.workers.slots(), backlog)
                    for block in blocks[index + len(waiting) : index + ahead + 1]:
                        waiting.append(self.workers.submit(Call(task, (block, *args), this)))
                    yield self._unwrap(waiting.popleft().result())
                    advance()
        finally:
            for submitted in waiting:
                submitted.cancel()

    def _unwrap(self, outcome: Outcome) -> Any:
        self._peak.see(outcome.peak)
        self._bytes_read += outcome.bytes_read
        return outcome.result

    @contextmanager
    def lightly(self, entries: int) -> Iterator[None]:
        """For thousands of passes over so many entries: if they are few, run the tasks in this very thread.

        A round on a cluster takes tens of milliseconds, however little there is to do.
        """
        workers = self.workers
        if entries <= min(LIGHT_ENTRIES, self.budget.block):
            self.workers = INLINE
        try:
            yield
        finally:
            self.workers = workers

    def each(self, task: Callable[..., object], blocks: Iterable[Any], *args: Any) -> None:
        """Run tasks that write their own results."""
        deque(self._map(task, list(blocks), args, self.workers.backlog), maxlen=0)

    def total(self, task: Callable[..., Array], blocks: Iterable[Any], *args: Any) -> Array:
        """The sum of the tasks' arrays."""
        return np.asarray(sum(self.map(task, blocks, *args)))

    def one(self, task: Callable[..., Result], *args: Any) -> Result:
        """Run a single heavy task on a worker instead of in the client."""
        return next(self.map(task, args[:1], *args[1:]))

    def fill(self, stage: Stage, task: Callable[..., Block | list[Arrays]], count: int, *args: Any) -> list[Json]:
        """Make blocks 0 to count - 1 of a stage, skipping finished ones, and return their infos.

        A task that returns a list has made the parts of a shuffle.
        """
        return list(self._map(_fill, list(range(count)), (stage, task, args), self.workers.backlog))

    @contextmanager
    def sharing(self, *arrays: Array) -> Iterator[list[Shared]]:
        """Make per-node vectors readable by tasks, for as long as the context lasts."""
        place = Stage(self.folder.store, f"{SCRATCH}/vectors", "")
        handles = []
        for array in arrays:
            if self.workers.client is None or array.nbytes <= INLINE_BYTES:
                handles.append(Shared(array))
            else:
                handles.append(Shared(None, place, uuid.uuid4().hex))
                place.write(handles[-1].name, {"values": array})
        del arrays
        names = {handle.name for handle in handles if handle.stage}
        self._vectors |= names
        try:
            yield handles
        finally:
            self._vectors -= names
            for name in names:
                (place.location / name).remove()

    def random(self, *purpose: object) -> np.random.Generator:
        return np.random.default_rng(self.salt(*purpose))

    def salt(self, *purpose: object) -> int:
        """A 63-bit number that the seed and the purpose decide."""
        return int(chunks.checksum(chunks.to_json([self.seed, purpose])), 16) >> 1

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


def _faults(marker: str, stage: Stage) -> list[str]:
    return stage.faults(marker)


def _fill(block: Name, stage: Stage, task: Callable[..., Block | list[Arrays]], args: tuple[Any, ...]) -> Json:
    info = stage.done(block)
    if info is not None:
        return info
    made = task(block, *args)
    if isinstance(made, list):
        stage.write_parts(block, made)
        return {}
    stage.write(block, made.arrays, made.info)
    return made.info or {}
