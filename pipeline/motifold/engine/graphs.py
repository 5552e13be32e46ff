"""Task graphs: steps of block tasks, the dependencies between them, and a tree that joins each step's results.

Tasks pass their data through the store. So a dependency says only that one task must wait for another, and what
travels between workers, or to the client, is a few numbers.
"""

import uuid
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple

from motifold.engine.calls import Call, Key, Round, only_writes_left
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays, Name, Stage

LIST_FAN_IN = 64  # results that one task strings together
LATEST_FILLED = 32  # stages whose markers workers remember
SUM_FAN_IN = 8  # or combines; the tree depends only on the number of blocks, so sums round alike on any cluster


class Block(NamedTuple):
    """What a task made: arrays for the store, and a few figures for its driver."""

    arrays: Arrays
    info: Json | None = None


class Parts(NamedTuple):
    """One side of a shuffle, with figures for the driver. A plain list will do where there are none."""

    parts: list[Arrays]
    info: Json


Maker = Callable[..., Block | Parts | list[Arrays]]


class Task(NamedTuple):
    call: Call
    block: Any
    after: Sequence[Key]


class Step(NamedTuple):
    """`tasks` has a key for each block. The task `root` ends after all of them, and has their results."""

    tasks: list[Key]
    root: Key
    bare: bool  # the root is the only task, whose result has yet to be put in a list


class Filled:
    """Which stages may have blocks already, so that a task asks an object store about its block only where it must.

    `rounds` has, for the path of each stage that was filled lately, the round in which it was. `resumed` says that an
    earlier attempt at the job may have left blocks in any stage.
    """

    def __init__(self) -> None:
        self.rounds: dict[str, int] = {}
        self.resumed = False

    def note(self, stage: Stage, round_number: int) -> bool:
        """Record that the stage is filled in this round, and give whether it may have blocks already."""
        again = self.rounds.pop(stage.path, None) is not None
        self.rounds[stage.path] = round_number
        if len(self.rounds) > LATEST_FILLED:
            del self.rounds[next(iter(self.rounds))]
        return again or self.resumed

    def forget(self, cleared: Stage) -> None:
        for path in [path for path in self.rounds if f"{path}/".startswith(f"{cleared.path}/")]:
            del self.rounds[path]


class TaskGraph:
    """Dask's dashboard shows each step as `stage:task`."""

    def __init__(self, stage: str, this: Round, filled: Filled) -> None:
        self.tasks: dict[Key, Task] = {}
        self.steps: list[Step] = []
        self._stage, self.round, self._filled = stage, this, filled

    def map(
        self,
        task: Callable[..., Any],
        blocks: Iterable[Any],
        *args: Any,
        after: Sequence[Step] = (),
        each_after: Step | None = None,
        combine: Callable[[Any, Any], Any] | None = None,
        name: str | None = None,
    ) -> Step:
        """Add `task(block, *args)` for each block. The step's result is the list of theirs, or their combination.

        Every task waits for all tasks of the steps `after`, and for the task of its own number in `each_after`.
        """
        name = name or _name_of(task)
        keys = self._added(name, Call(task, args, self.round), blocks, after, each_after)
        root = keys[0] if len(keys) == 1 else self._joined(keys, self._named(f"{name}_joined"), combine)
        self.steps.append(Step(keys, root, bare=len(keys) == 1 and not combine))
        return self.steps[-1]

    def fill(
        self,
        stage: Stage,
        task: Maker,
        count: int,
        *args: Any,
        after: Sequence[Step] = (),
        each_after: Step | None = None,
        name: str | None = None,
    ) -> Step:
        """A step that makes blocks 0 to count - 1 of a stage, skips finished ones, and gives their infos.

        Nothing else may change those blocks until `Run.clear` has cleared the stage.
        """
        may_exist = self._filled.note(stage, self.round.number)
        made = stage, task, args, may_exist or stage.root.local  # to ask a disk costs next to nothing
        return self.map(_fill, range(count), *made, after=after, each_after=each_after, name=name or _name_of(task))

    def loose(self, task: Callable[..., Any], blocks: Iterable[Any], *args: Any) -> list[Key]:
        """Add tasks whose results go to the client one by one."""
        return self._added(_name_of(task), Call(task, args, self.round), blocks, (), None)

    def _added(
        self, name: str, call: Call, blocks: Iterable[Any], after: Sequence[Step], each_after: Step | None
    ) -> list[Key]:
        step, keys = self._named(name), []
        for number, block in enumerate(blocks):
            before = [earlier.root for earlier in after] + ([each_after.tasks[number]] if each_after else [])
            keys.append((step, number))
            self.tasks[step, number] = Task(call, block, before)
        return keys

    def _joined(self, level: list[Key], step: str, combine: Callable[[Any, Any], Any] | None) -> Key:
        fan_in, count = SUM_FAN_IN if combine else LIST_FAN_IN, 0
        while not count or len(level) > 1:
            join: Callable[..., Any] = _combined if combine else _chained if count else list
            call = Call(join, (combine,) if combine else (), self.round, joins=True)
            groups = [level[first : first + fan_in] for first in range(0, len(level) or 1, fan_in)]
            level = [(step, count + number) for number in range(len(groups))]
            self.tasks |= {key: Task(call, None, group) for key, group in zip(level, groups, strict=True)}
            count += len(groups)
        return level[0]

    def _named(self, name: str) -> str:
        """Dask groups tasks by what precedes the first hyphen."""
        return f"{self._stage}:{name.strip('_')}".replace("-", "_") + f"-{uuid.uuid4().hex}"


def _name_of(task: Callable[..., Any]) -> str:
    return getattr(task, "__name__", "task")


def _fill(block: Name, stage: Stage, task: Maker, args: tuple[Any, ...], asks: bool) -> Json:
    if asks and (info := stage.done(block)) is not None:
        return info
    made = task(block, *args)
    only_writes_left(stage)
    if isinstance(made, list):
        made = Parts(made, {})
    if isinstance(made, Parts):
        stage.write_parts(block, *made)
    else:
        stage.write(block, *made)
    return made.info or {}


def _combined(results: list[Any], combine: Callable[[Any, Any], Any]) -> Any:
    return reduce(combine, results)


def _chained(lists: list[list[Any]]) -> list[Any]:
    return [result for results in lists for result in results]
