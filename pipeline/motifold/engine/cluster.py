"""Where tasks run on this machine: threads of this process, or worker processes. `remote` drives any Dask cluster."""

import logging
import os
import signal
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from multiprocessing import resource_tracker
from typing import Any, Protocol

from motifold.engine.budget import ENTRY_BYTES, Budget
from motifold.engine.calls import Key, Outcome
from motifold.engine.graphs import TaskGraph
from motifold_storage.errors import InputError, missing_extra
from motifold_storage.overlapping import Overlapping


class UnfitWorkerError(InputError):
    """A worker cannot take part. Unlike after other bad input, the job's unfinished work is worth keeping."""


class Started(Protocol):
    """A graph that has been handed to Dask."""

    def outcomes(self, advance: Callable[[], None]) -> list[Outcome]:
        """Wait for the tasks that were asked for. `advance` is called for each block task that ends."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Workers:
    """`slots` counts the threads that there are now. `client` is None where they are threads of this process."""

    start: Callable[[TaskGraph, list[Key]], Started]
    slots: Callable[[], int]
    description: str
    client: Any = None
    dashboard: str | None = None  # the address of one that the job started


@dataclass(frozen=True)
class _InProcess:
    """A graph for Dask's local scheduler, which runs it once its outcomes are wanted."""

    pool: ThreadPoolExecutor | None
    graph: TaskGraph
    wanted: list[Key]

    def outcomes(self, advance: Callable[[], None]) -> list[Outcome]:
        tasks = self.graph.tasks
        calls = {key: partial(task.call.in_client, key, task.block) for key, task in tasks.items()}
        if not any(number for _, number in calls):  # steps of one task each, of which a small job has thousands

            def in_turn() -> list[Outcome]:
                ended = {key: call() for key, call in calls.items()}
                return [ended[key] for key in self.wanted]

            return self.pool.submit(in_turn).result() if self.pool else in_turn()
        import dask.threaded

        def ended(key: Key, *_: object) -> None:
            if not tasks[key].call.joins:
                advance()

        graph = {key: (call, *tasks[key].after) for key, call in calls.items()}
        get = partial(dask.threaded.get, pool=self.pool) if self.pool else dask.get
        return list(get(graph, self.wanted, callbacks=[(None, None, None, ended, None)]))

    def close(self) -> None:
        """Nothing runs but within `outcomes`."""


INLINE = Workers(partial(_InProcess, None), lambda: 0, "this thread")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 - SciPy has a BLAS of its own, which must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@Overlapping
def one_blas_thread() -> Any:
    """As on a worker, so that sums round the same way everywhere."""
    return _thread_pools().limit(limits=1, user_api="blas")


def active_client() -> Any:
    """The user's `distributed.Client`, if there is one; found without importing distributed."""
    if "distributed" not in sys.modules:
        return None
    try:
        return sys.modules["distributed"].default_client()
    except ValueError:
        return None


@contextmanager
def threads(budget: Budget, input_bytes: int) -> Iterator[Workers]:
    """As many threads as the cores and the budget, which they share, allow."""
    count = max(1, min(cores(), budget.spare // (2 * ENTRY_BYTES * min(budget.block, input_bytes + 1))))
    pool = ThreadPoolExecutor(count)
    try:
        with one_blas_thread():
            yield Workers(partial(_InProcess, pool), lambda: count, f"{count} thread{'s' * (count > 1)}")
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def processes(count: int, threads_each: int, budget: Budget, dashboard: bool) -> Iterator[Any]:
    """A client of worker processes that listen on loopback only."""
    import dask
    from distributed import Client, LocalCluster, Security

    if dashboard and not find_spec("bokeh"):
        raise missing_extra("--dashboard", "dashboard")
    settings = {
        # Tasks keep their data in the store, so Dask has nothing to spill, and a paused worker would never resume.
        **{f"distributed.worker.memory.{measure}": False for measure in ("target", "spill", "pause")},
        "distributed.worker.memory.terminate": 0.99,
        "distributed.worker.profile.enabled": False,
        "distributed.nanny.pre-spawn-environ.ARROW_DEFAULT_MEMORY_POOL": "system",
    }
    logger = logging.getLogger("distributed")
    level = logger.level
    with dask.config.set(settings), _main_not_rerun(), tempfile.TemporaryDirectory(prefix="motifold-") as local:
        security = Security()
        with _children_ignoring_interrupts():
            cluster = LocalCluster(
                n_workers=count,
                threads_per_worker=threads_each,
                memory_limit=budget.limit,
                host="127.0.0.1",
                security=security if security.require_encryption else None,
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address=None,
                scheduler_kwargs={"dashboard": dashboard},
                silence_logs=logging.CRITICAL,
                local_directory=local,
            )
        try:
            with cluster, Client(cluster, set_as_default=False) as client:
                yield client
        finally:
            logger.setLevel(level)


@contextmanager
def _children_ignoring_interrupts() -> Iterator[None]:
    """Ctrl-C reaches every process of a terminal's job. Processes started here leave it to us to end them."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it later would unblock the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _main_not_rerun() -> Iterator[None]:
    """Keep new processes from running the user's script again, which would otherwise need a `__main__` guard."""
    main = sys.modules["__main__"]
    spec, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
