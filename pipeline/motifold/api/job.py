"""A job from start to end: take the folder, start the workers, run, write the summary, clean up."""

import json
import platform
import shutil
import tempfile
import time
import weakref
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import version
from operator import itemgetter
from typing import IO, Any, ClassVar, TypeVar

from motifold.api import sources
from motifold.api.options import JobOptions, read_options
from motifold.api.results import Result
from motifold.api.sources import Input
from motifold.engine import cluster, memory, planning, shared
from motifold.engine.budget import BASE_BYTES, Budget, format_size
from motifold.engine.calls import using_caches
from motifold.engine.progress import Reporter
from motifold.engine.run import Run
from motifold.network.graph import Graph
from motifold.network.stored import TEXT_BYTES_PER_EDGE
from motifold.options import within
from motifold.version import __version__
from motifold_storage.errors import InputError, StoreError
from motifold_storage.store.chunks import Json, to_json
from motifold_storage.store.folder import FORMAT_VERSION, SUMMARY, Folder
from motifold_storage.store.lease import Lease, leased
from motifold_storage.store.location import Location

Made = TypeVar("Made", bound=Result)

REPORT = "report.html"
WAITING_THREADS = 4  # of a worker, most of which wait for an object store while one works
PROCESS_BYTES = 64_000_000  # inputs from this size on repay the seconds that worker processes take to start
LIBRARIES = ("dask", "distributed", "numba", "numpy", "scipy", "zarr")


@cache
def _library_versions() -> Json:
    return {name: version(name) for name in LIBRARIES}


class Temporary:
    """The folder of a job without `out`, which lasts as long as its result does."""

    PATHS: ClassVar[set[str]] = set()  # of those in use, which messages leave out

    def __init__(self) -> None:
        self.path = tempfile.mkdtemp(prefix="motifold-")
        Temporary.PATHS.add(self.path)
        weakref.finalize(self, Temporary.PATHS.discard, self.path)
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
    callers_bytes: int  # what the process held before the job, beyond its libraries
    files: list[str] = field(default_factory=list)

    def writing(self, name: str) -> AbstractContextManager[IO[bytes]]:
        self.files.append(name)
        self.run.folder.mark_unfinished()
        return self.run.folder.writing(name)

    def finish(self, kind: type[Made], figures: Json) -> Made:
        run, folder = self.run, self.run.folder
        summary = {
            "command": self.identity["command"],
            **figures,
            "inputs": {name: given.source.label for name, given in self.inputs.items()},
            "fingerprints": {name: sources.content_of(given.source) for name, given in self.inputs.items()},
            "parameters": self.parameters,
            **self._messages(),
            "workers": run.workers.description,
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
        """The summary with the job's time, peak and messages until now."""
        self._warn_of_peak()
        peak = max(memory.resident(), *(stage["peak_memory_bytes"] for stage in self.run.figures))
        seconds = round(time.perf_counter() - self.started, 3)
        return summary | self._messages() | {"seconds": seconds, "peak_memory_bytes": peak}

    def _messages(self) -> Json:
        return {
            "warnings": [text for level, text in self.run.messages if level == "warning"],
            "notes": [text for level, text in self.run.messages if level == "note"],
        }

    def _warn_of_peak(self) -> None:
        """Data that the caller's process held already is not the job's doing."""
        budget = self.run.budget
        limit = budget.on_worker(None, budget.threads).limit
        worst = max(self.run.figures, key=itemgetter("peak_memory_bytes"))
        if (peak := worst["peak_memory_bytes"]) > limit + self.callers_bytes:
            self.run.warn(
                f"A process took {format_size(peak)} in the stage {worst['name']}, which is over the memory limit of "
                f"{format_size(limit)}. The result is not affected. Where the limit is enforced, leave that much room."
            )


@contextmanager
def job(
    command: str, inputs: Mapping[str, Input | None], parameters: Json, outputs: Iterable[str], options: JobOptions
) -> Iterator[Job]:
    started, seed, out = time.perf_counter(), options.get("seed", 0), options.get("out")
    callers_bytes = max(0, memory.resident() - BASE_BYTES)
    within("seed", seed, 0, whole=True)
    within("workers", options.get("workers"), 1, whole=True)
    given = {name: value for name, value in inputs.items() if value}
    stated = {**parameters, **vars(read_options(options)), "seed": seed}
    parameters = {name: value for name, value in stated.items() if value is not None and value is not False}
    parameters |= {name: False for name in ("header", "directed", "weighted") if options.get(name) is False}
    named = {name: sources.identity_of(value.source) for name, value in given.items() if name != "truth"}
    identity = {"command": command, "inputs": named, **parameters}
    reporter = Reporter(options.get("quiet", False), options.get("verbose", False), Temporary.PATHS)
    with ExitStack() as stack:
        asked = planning.asked_for(options.get("memory_limit"))
        client = _users_client(stack, options, reporter)
        temporary = None if out is not None else Temporary()
        folder = Folder(Location.of(temporary.path if temporary else out or "."))
        stack.enter_context(_removed_on_failure(temporary))
        lease = stack.enter_context(leased(folder.location, reporter.warn))
        before: Json = (folder.record() or {}).get("summary", {})
        folder.begin(identity, [*outputs, SUMMARY, REPORT], options.get("overwrite", False))
        for name, value in given.items() if before else ():
            if before["parameters"] != parameters or before["fingerprints"].get(name) != sources.content_of(
                value.source
            ):
                sources.rehearse(*value)
        stack.enter_context(_scratch_removed_on_bad_input(folder))
        stack.enter_context(using_caches())
        if client:
            workers, available = _on_cluster(stack, client, lease, asked, reporter)
        else:
            workers, available = _on_this_machine(stack, options, list(given.values()), lease, asked), asked
        budget = planning.budget_for(folder, named, asked, available, reporter)
        dashboard = f", dashboard at {workers.dashboard}" if workers.dashboard else ""
        reporter.say(f"Running on {workers.description}{dashboard}")
        stack.enter_context(reporter.showing())
        run = Run(folder, workers, budget, seed, reporter, lease)
        stack.enter_context(run.driving())
        stack.enter_context(shared.reduced_by(run.each, budget.block))
        yield Job(run, identity, parameters, given, temporary, started, callers_bytes)


@contextmanager
def _removed_on_failure(temporary: Temporary | None) -> Iterator[None]:
    try:
        yield
    except BaseException:
        if temporary:
            temporary.remove()
        raise


@contextmanager
def _scratch_removed_on_bad_input(folder: Folder) -> Iterator[None]:
    try:
        yield
    except cluster.UnfitWorkerError:
        raise
    except InputError:
        with suppress(StoreError):  # the input's fault is the one to report
            folder.remove_scratch()
        raise


def _users_client(stack: ExitStack, options: JobOptions, reporter: Reporter) -> Any:
    """A client of the user's cluster, if the job runs on one."""
    ways = [name for name in ("workers", "scheduler", "client") if options.get(name) is not None]
    if len(ways) > 1:
        raise InputError(f"--{ways[0]} and --{ways[1]} are two ways to run. Give one.")
    client = options.get("client") if ways else cluster.active_client()
    if client is not None and client.asynchronous:  # waiting for its tasks would stop the loop that runs them
        remedy = "To use it, run the job in a thread, as in `await asyncio.to_thread(motifold.align, a, b)`."
        if ways:
            raise InputError(f"A job cannot wait for an asynchronous Dask client in its own event loop. {remedy}")
        reporter.warn(f"The active Dask client is asynchronous, so this job runs on this machine instead. {remedy}")
        client = None
    if client is None and options.get("scheduler") is None:
        return None
    from motifold.engine import remote

    return stack.enter_context(remote.connected(client, options.get("scheduler")))


def _on_cluster(
    stack: ExitStack, client: Any, lease: Lease, asked: Budget, reporter: Reporter, started_workers: bool = False
) -> tuple[cluster.Workers, Budget]:
    """A cluster's workers, and the budget that they can meet."""
    from motifold.engine import remote

    dask_cluster = remote.Cluster(client, reporter, started_workers)
    stack.enter_context(dask_cluster.in_use(lease))
    return dask_cluster.workers(), planning.within_workers(asked, dask_cluster.sizes(), reporter)


def _on_this_machine(
    stack: ExitStack, options: JobOptions, inputs: Sequence[Input], lease: Lease, budget: Budget
) -> cluster.Workers:
    size = sum(TEXT_BYTES_PER_EDGE * s.edges if isinstance(s, Graph) else s.size for s, _, _ in inputs)
    count, dashboard = options.get("workers"), options.get("dashboard", False)
    if count is None and size < PROCESS_BYTES and not dashboard:
        return stack.enter_context(cluster.threads(budget, size))
    fitting = max(1, min(cluster.cores(), memory.total() // budget.limit - 1))
    threads_each = 1 if lease.folder.local else WAITING_THREADS
    client = stack.enter_context(cluster.processes(count or fitting, threads_each, budget, dashboard))
    workers, _ = _on_cluster(stack, client, lease, budget, Reporter(quiet=True), started_workers=True)
    return replace(workers, dashboard=client.dashboard_link) if dashboard else workers
