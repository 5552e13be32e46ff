"""A job from start to end: take the folder, start the workers, run, write the summary, clean up."""

import json
import platform
import shutil
import tempfile
import time
import weakref
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import IO, Any, TypeVar

from motifold.api import sources
from motifold.api.options import JobOptions, read_options, within
from motifold.api.results import Result
from motifold.api.sources import Input
from motifold.engine import cluster, memory
from motifold.engine.budget import Budget, default_limit, parse_size
from motifold.engine.progress import Reporter
from motifold.engine.run import Run
from motifold.network.graph import Graph
from motifold.network.stored import TEXT_BYTES_PER_EDGE
from motifold.version import __version__
from motifold_storage.errors import InputError
from motifold_storage.store.cache import CACHE
from motifold_storage.store.chunks import Json, to_json
from motifold_storage.store.folder import FORMAT_VERSION, SUMMARY, Folder
from motifold_storage.store.lease import leased
from motifold_storage.store.location import Location
from motifold_storage.store.stage import SCRATCH

Made = TypeVar("Made", bound=Result)

REPORT = "report.html"
PROCESS_BYTES = 64_000_000  # inputs from this size on repay the seconds that worker processes take to start
LIBRARIES = ("dask", "distributed", "numba", "numpy", "scipy", "zarr")


@cache
def _library_versions() -> Json:
    return {name: version(name) for name in LIBRARIES}


class Temporary:
    """The folder of a job without `out`, which lasts as long as its result does."""

    def __init__(self) -> None:
        self.path = tempfile.mkdtemp(prefix="motifold-")
        self.remove = weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (self.path,)  # a copy on a worker must not own the folder


@dataclass
class Job:
    run: Run
    identity: Json
    parameters: Json
    inputs: Mapping[str, Input]
    temporary: Temporary | None
    started: float
    files: list[str] = field(default_factory=list)

    def writing(self, name: str) -> AbstractContextManager[IO[bytes]]:
        self.files.append(name)
        self.run.folder.unsettle()
        return self.run.folder.writing(name)

    def finish(self, kind: type[Made], figures: Json) -> Made:
        run, folder = self.run, self.run.folder
        summary = {
            "command": self.identity["command"],
            **figures,
            "inputs": {name: given.source.label for name, given in self.inputs.items()},
            "fingerprints": {name: sources.content_of(given.source) for name, given in self.inputs.items()},
            "parameters": self.parameters,
            "warnings": [text for level, text in run.messages if level == "warning"],
            "notes": [text for level, text in run.messages if level == "note"],
            "workers": run.workers.description.partition(",")[0],
            "memory_limit_bytes": run.budget.limit,
            "versions": {"motifold": __version__, "store_format": FORMAT_VERSION, "python": platform.python_version()}
            | _library_versions(),
            "stages": run.figures,
        }
        if self.temporary is None:
            from motifold.report.page import page

            with run.measured("report"), self.writing(REPORT) as file:
                file.write(page(self._closed(summary), {stage.path: stage for stage in run.stages}).encode())
        summary = json.loads(to_json(self._closed(summary)))
        with self.writing(SUMMARY) as file:
            file.write(json.dumps(summary, indent=2).encode() + b"\n")
        folder.finish(self.identity, run.stages, self.files, summary)
        labels: dict[str, Hashable] = {}
        for given in self.inputs.values():
            labels |= getattr(given.source, "labels", {})
        return kind(summary, folder, labels, self.temporary)

    def _closed(self, summary: Json) -> Json:
        peak = max(memory.resident(), *(stage["peak_memory_bytes"] for stage in self.run.figures))
        return summary | {"seconds": round(time.perf_counter() - self.started, 3), "peak_memory_bytes": peak}


@contextmanager
def job(
    command: str, inputs: Mapping[str, Input | None], parameters: Json, outputs: Iterable[str], options: JobOptions
) -> Iterator[Job]:
    started, seed, out = time.perf_counter(), options.get("seed", 0), options.get("out")
    within("seed", seed, 0, whole=True)
    within("workers", options.get("workers"), 1, whole=True)
    given = {name: value for name, value in inputs.items() if value}
    stated = {**parameters, **vars(read_options(options)), "seed": seed}
    parameters = {name: value for name, value in stated.items() if value is not None and value is not False}
    parameters |= {name: False for name in ("header", "directed", "weighted") if options.get(name) is False}
    named = {name: sources.identity_of(value.source) for name, value in given.items() if name != "truth"}
    identity = {"command": command, "inputs": named, **parameters}
    reporter = Reporter(options.get("quiet", False))
    with ExitStack() as stack:
        client, budget = _connect(stack, options)
        temporary = None if out is not None else Temporary()
        folder = Folder(Location.of(temporary.path if temporary else out or "."))
        stack.enter_context(leased(folder.location, reporter.warn))
        before: Json = (folder.record() or {}).get("summary", {})
        folder.begin(identity, [*outputs, SUMMARY, REPORT], options.get("overwrite", False))
        for name, value in given.items() if before else ():
            if before["parameters"] != parameters or before["fingerprints"].get(name) != sources.content_of(
                value.source
            ):
                sources.rehearse(*value)
        workers = client or stack.enter_context(_local_workers(options, budget, list(given.values())))
        if client:
            cluster.check_workers(client.client, folder.store / SCRATCH / "probe")
        reporter.say(f"{command}: on {workers.description}")
        stack.callback(CACHE.clear)
        stack.enter_context(reporter.showing())
        try:
            yield Job(Run(folder, workers, budget, seed, reporter), identity, parameters, given, temporary, started)
        except BaseException as error:
            stack.close()
            if temporary:
                temporary.remove()
            elif isinstance(error, InputError):
                folder.remove_scratch()
            raise


def _connect(stack: ExitStack, options: JobOptions) -> tuple[cluster.Workers | None, Budget]:
    """The user's cluster, if the job runs on one, and the budget."""
    ways = [name for name in ("workers", "scheduler", "client") if options.get(name) is not None]
    if len(ways) > 1:
        raise InputError(f"--{ways[0]} and --{ways[1]} are two ways to run. Give one.")
    stated = options.get("memory_limit")
    budget = Budget.of(default_limit() if stated is None else parse_size(stated))
    client = options.get("client") if ways else cluster.active_client()
    if client is None and options.get("scheduler") is None:
        return None, budget
    workers = stack.enter_context(cluster.existing(client, options.get("scheduler")))
    return workers, Budget.of(min(budget.limit, cluster.smallest_limit(workers.client) or budget.limit))


def _local_workers(
    options: JobOptions, budget: Budget, inputs: Sequence[Input]
) -> AbstractContextManager[cluster.Workers]:
    size = sum(TEXT_BYTES_PER_EDGE * s.edges if isinstance(s, Graph) else s.size for s, _, _ in inputs)
    count: Any = options.get("workers")
    if count is None and size < PROCESS_BYTES and not options.get("dashboard"):
        return cluster.threads(budget, size)
    fitting = max(1, min(cluster.cores(), memory.total() // budget.limit - 1))
    return cluster.processes(count or fitting, budget, options.get("dashboard", False))
