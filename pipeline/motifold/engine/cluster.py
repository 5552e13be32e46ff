"""The three ways to run tasks: threads in this process, local worker processes, or somebody's cluster."""

import logging
import os
import signal
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from multiprocessing import resource_tracker
from typing import Any

from motifold.engine.budget import BASE_BYTES, ENTRY_BYTES, Budget
from motifold.version import __version__
from motifold_storage.errors import InputError, missing_extra
from motifold_storage.store.location import Location, redacted

CONNECT_SECONDS = 20
WORKER_WAIT_SECONDS = 600  # a batch queue may take a while to start the first worker


@dataclass(frozen=True)
class Workers:
    """`submit` gives a future; `client` is None where tasks run on threads of this process."""

    submit: Callable[..., Any]
    slots: Callable[[], int]
    description: str
    client: Any = None


def _at_once(task: Callable[[], Any]) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(task())
    return future


INLINE = Workers(_at_once, lambda: 0, "this thread")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 - SciPy has a BLAS of its own, which must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _one_blas_thread() -> Any:
    """As on a worker, so that sums round the same way everywhere."""
    return _thread_pools().limit(limits=1)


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
    """As many threads as the cores and the budget, which they share, allow. Dask's threaded scheduler is this pool."""
    count = max(1, min(cores(), budget.spare // (2 * ENTRY_BYTES * min(budget.block, input_bytes + 1))))
    pool = ThreadPoolExecutor(count)
    try:
        with _one_blas_thread():
            yield Workers(pool.submit, lambda: count, f"{count} thread{'s' * (count > 1)}")
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def processes(count: int, budget: Budget, dashboard: bool) -> Iterator[Workers]:
    """Worker processes that listen on loopback only."""
    import dask
    from distributed import Client, LocalCluster, Security

    if dashboard and not find_spec("bokeh"):
        raise missing_extra("--dashboard", "dashboard")
    settings = {
        # Tasks keep their data in the store, so Dask has nothing to spill, and a paused worker would never resume.
        **{f"distributed.worker.memory.{measure}": False for measure in ("target", "spill", "pause")},
        "distributed.worker.memory.terminate": 0.99,
        "distributed.worker.profile.enabled": False,
        # Dask's default makes the allocator map and fault in every temporary afresh.
        "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 1 << 25,
        "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 1 << 22,
        "distributed.nanny.pre-spawn-environ.ARROW_DEFAULT_MEMORY_POOL": "system",
    }
    logger = logging.getLogger("distributed")
    level = logger.level
    with dask.config.set(settings), _main_not_rerun(), tempfile.TemporaryDirectory(prefix="motifold-") as local:
        security = Security()
        with _deaf_children():
            cluster = LocalCluster(
                n_workers=count,
                threads_per_worker=1,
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
            with cluster, Client(cluster, set_as_default=False) as client, _on(client) as workers:
                link = f", dashboard at {cluster.dashboard_link}" if dashboard else ""
                yield Workers(workers.submit, lambda: count, workers.description + link, client)
        finally:
            logger.setLevel(level)


@contextmanager
def _deaf_children() -> Iterator[None]:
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


@contextmanager
def existing(client: Any, address: str | None) -> Iterator[Workers]:
    """The user's client, or a new one to a scheduler. TLS follows Dask's configuration."""
    if address is None:
        with _on(client) as workers:
            yield workers
        return
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot connect to a Dask scheduler at {redacted(address)} ({type(error).__name__}). Check that it runs, "
            "the address, and the TLS settings in Dask's configuration."
        ) from None
    with client, _on(client) as workers:
        yield workers


@contextmanager
def _on(client: Any) -> Iterator[Workers]:

    try:
        client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
    except TimeoutError:
        raise InputError(f"The cluster has had no worker for {WORKER_WAIT_SECONDS} seconds. Start one.") from None

    def submit(task: Callable[..., Any], *args: Any) -> Any:
        return client.submit(task, *args, key=f"motifold-{uuid.uuid4().hex}")

    count = len(client.nthreads())
    with _one_blas_thread():
        description = f"{count} worker process{'es' * (count > 1)}"
        yield Workers(submit, lambda: max(1, sum(client.nthreads().values())), description, client)


def smallest_limit(client: Any) -> int | None:
    """The least memory that any task of a cluster may count on."""
    limits = client.run(lambda dask_worker: (dask_worker.memory_manager.memory_limit or 0, dask_worker.state.nthreads))
    shares = [BASE_BYTES + (limit - BASE_BYTES) // count for limit, count in limits.values() if limit]
    return min(shares, default=None)


def check_workers(client: Any, probe: Location) -> None:
    """Refuse workers that run another Motifold, or none, or that cannot see the store."""
    token, url = uuid.uuid4().hex.encode(), probe.url
    probe.write(token)

    def inspect() -> tuple[str | None, bool]:  # a closure travels by value, so it runs where Motifold is missing
        try:
            from motifold.version import __version__ as version
        except ImportError:
            return None, False
        try:
            from motifold_storage.store.location import Location

            return version, Location(url).read() == token
        except Exception:
            return version, False

    try:
        answers = client.run(inspect)
    finally:
        probe.remove()
    for worker, (version, sees) in sorted(answers.items()):
        if version != __version__:
            raise InputError(
                f"Worker {worker} has {f'Motifold {version}' if version else 'no Motifold'}, and this client has "
                f"{__version__}. Install the same version on every worker."
            )
        if not sees:
            raise InputError(
                f"Worker {worker} cannot read {url.rpartition('/store.zarr')[0]}. Put --out on a shared disk or an "
                "object store, and give the workers its credentials."
            )
