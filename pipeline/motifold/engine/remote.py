"""Running tasks through a Dask client, on workers that may come and go.

The scheduler need not have Motifold: it sees a task only as bytes, and as the name of the function that a worker is to
call with them. That function compares the worker's versions with the client's before it unpacks any code.
"""

import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from operator import call
from pkgutil import resolve_name
from typing import Any

import cloudpickle
from dask.highlevelgraph import HighLevelGraph
from distributed import Client, KilledWorker

from motifold.engine import on_worker
from motifold.engine.budget import LEAST_LIMIT, SMALLEST_BLOCK, Budget
from motifold.engine.calls import Call, Key, Outcome, Round
from motifold.engine.cluster import Workers, one_blas_thread
from motifold.engine.graphs import TaskGraph
from motifold.engine.progress import Reporter
from motifold.engine.versions import Versions, check_cluster
from motifold_storage.errors import InputError, MotifoldError
from motifold_storage.store.lease import Lease
from motifold_storage.store.location import redacted

CONNECT_SECONDS = 20
WATCH_SECONDS = 2.0  # how often the scheduler is asked who is there
REMIND_SECONDS = 300  # how often a log hears that the job is still waiting
CALL_SECONDS = 10  # a worker that is slower to unpause or to tidy up is left to do it by itself
PROGRESS_SECONDS = 0.5
RESTART_SECONDS = 60  # a worker process on this machine comes back within a few, if it ever does
SERVE = "motifold.engine.on_worker:serve"


@contextmanager
def connected(client: Any, address: str | None) -> Iterator[Any]:
    """The user's client, or a new one to a scheduler. TLS follows Dask's configuration."""
    if address is None:
        if client.status != "running":
            raise InputError(f"The Dask client is not running (its status is {client.status}). Connect a new one.")
        yield client
        return
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"Cannot connect to a Dask scheduler at {redacted(address)} ({type(error).__name__}). Check that it runs, "
            "the address, and the TLS settings in Dask's configuration."
        ) from None
    with client:
        yield client


class Pending:
    """A graph on the cluster. The futures `watched` serve only to count the tasks that have ended."""

    def __init__(self, cluster: "Cluster", wanted: list[Any], watched: list[Any]) -> None:
        self._cluster, self._wanted, self._watched = cluster, wanted, watched

    def close(self) -> None:
        for future in [*self._wanted, *self._watched]:
            future.release()
        self._wanted, self._watched = [], []

    def outcomes(self, advance: Callable[[], None]) -> list[Outcome]:
        try:
            for future in self._wanted:
                while not _ends_within(future, PROGRESS_SECONDS):
                    self._count(advance)
                    self._cluster.check_alive()
            self._count(advance)
            return [Outcome(*answer) for answer in self._wanted[0].client.gather(self._wanted)]
        except KilledWorker:
            raise MotifoldError(
                "Workers kept dying in one task, most likely for want of memory. Give a higher --memory-limit, or "
                "larger workers, and run the command again."
            ) from None
        except CancelledError:
            raise _lost_cluster() from None
        except ImportError:  # most likely from a worker that has joined since the job began
            self._cluster.check_versions()
            raise

    def _count(self, advance: Callable[[], None]) -> None:
        """A result that is let go of can be dropped by its worker, once the tree has taken it in."""
        watched, self._watched, needed = self._watched, [], {future.key for future in self._wanted}
        for future in watched:
            if not future.done():
                self._watched.append(future)
                continue
            advance()
            if future.key not in needed:
                future.release()


def _ends_within(future: Any, seconds: float) -> bool:
    with suppress(TimeoutError):
        if not future.done():
            future.exception(timeout=seconds)
        return True
    return False


class Cluster:
    """One job's use of a cluster. If the job has `started_workers` itself, no others will come to replace them."""

    def __init__(self, client: Any, reporter: Reporter, started_workers: bool = False) -> None:
        self._client, self._reporter, self._started_workers = client, reporter, started_workers
        self._present: dict[str, dict[str, Any]] = {}
        self._empty_since: float | None = None
        self._versions = Versions.here()
        self._anchor = Pending(self, [], [])
        self._next_reminder = 0.0

    def start(self, graph: TaskGraph, wanted: list[Key]) -> Pending:
        packed = {id(task.call): task.call for task in graph.tasks.values()}
        calls = {number: cloudpickle.dumps(each) for number, each in packed.items()}  # once for each step
        tasks = {
            key: self._task(calls[id(task.call)], key, task.block, task.after) for key, task in graph.tasks.items()
        }
        watched = [key for key, task in graph.tasks.items() if not task.call.joins]
        futures = self._submit(tasks, [*watched, *wanted])
        return Pending(self, futures[len(watched) :], futures[: len(watched)])

    def _task(self, packed_call: bytes, key: Key, block: Any, after: Sequence[Key]) -> tuple[Any, ...]:
        """In Dask's notation: look up `serve` on the worker, and call it."""
        return call, (resolve_name, SERVE), *self._versions, packed_call, cloudpickle.dumps((key, block)), *after

    def _submit(self, tasks: dict[Key, Any], keys: list[Key], **placement: Any) -> list[Any]:
        layers = HighLevelGraph.from_collections(keys[-1][0], tasks)  # a plain dict would be pickled twice, for a token
        return list(self._client.get(layers, keys, sync=False, **placement))

    def check_versions(self) -> None:
        check_cluster(self._client, self._versions)

    def check_alive(self) -> None:
        since = self._empty_since
        if self._started_workers and since is not None and time.monotonic() - since > RESTART_SECONDS:
            raise MotifoldError(
                f"All worker processes have died, and none came back in {RESTART_SECONDS:g} seconds. The machine may "
                "be out of memory: give fewer --workers, and run the same command again; finished work is kept."
            )

    def workers(self) -> Workers:
        count = len(self._present)
        return Workers(self.start, self._threads, f"{count} worker process{'es' * (count != 1)}", self._client)

    def sizes(self) -> list[tuple[int | None, int]]:
        """Each worker's memory limit, if it has one, and its threads."""
        return [(info["memory_limit"], info["nthreads"]) for info in self._present.values()]

    @contextmanager
    def in_use(self, lease: Lease) -> Iterator[None]:
        """Starts once a worker has shown that it is fit, however long that takes, and tidies the workers after."""
        stop = threading.Event()
        with one_blas_thread():
            try:
                self.check_versions()
                self._look()
                threading.Thread(target=self._watch, args=(stop,), daemon=True).start()
                self._greet(Call(bool, (), Round(lease, Budget(LEAST_LIMIT, SMALLEST_BLOCK))))
                yield
            except Exception as error:
                if self._client.status != "running" and not isinstance(error, MotifoldError):
                    raise _lost_cluster() from None
                raise
            finally:
                stop.set()
                self._anchor.close()
                self._call_on_workers(on_worker.end_job, lease)
                on_worker.end_job(lease)  # for workers that were threads of this process, and have closed

    def _greet(self, nothing: Call) -> None:
        """Give each worker a task, or leave one for the first to come: an adaptive cluster starts none without."""
        places = [{"workers": [address], "allow_other_workers": True} for address in self._present] or [{}]
        packed, greetings = cloudpickle.dumps(nothing), []
        for place in places:
            key = f"greeting-{uuid.uuid4().hex}", 0
            greetings += self._submit({key: self._task(packed, key, None, ())}, [key], **place)
        # Dask does not retire the last worker that holds a result, so the job keeps its place in a batch queue.
        self._anchor = Pending(self, greetings[:1], [])
        try:
            Pending(self, greetings, []).outcomes(lambda: None)
        finally:
            Pending(self, greetings[1:], []).close()
        self._look()

    def _threads(self) -> int:
        return max(1, sum(threads for _, threads in self.sizes()))

    def _look(self) -> None:
        self._present = dict(self._client.scheduler_info(n_workers=-1)["workers"])
        if self._present:
            self._next_reminder, self._empty_since = 0.0, None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()

    def _watch(self, stop: threading.Event) -> None:
        while not stop.is_set():
            if paused := [address for address, info in self._present.items() if info.get("status") == "paused"]:
                self._call_on_workers(on_worker.unpause, workers=paused)
            if not self._present and time.time() >= self._next_reminder:
                self._next_reminder = time.time() + REMIND_SECONDS
                self._reporter.say("Waiting for a worker: the cluster has none. The job waits until it is interrupted.")
            if not stop.wait(WATCH_SECONDS):
                with suppress(Exception):  # if the scheduler is gone, the job learns that from its tasks
                    self._look()

    def _call_on_workers(self, function: Callable[..., None], *args: Any, workers: list[str] | None = None) -> None:
        """Call it at once, past the workers' queues. Nothing depends on its success."""
        if self._client.status == "running":
            with suppress(Exception):
                self._client.run(function, *args, workers=workers, on_error="ignore", callback_timeout=CALL_SECONDS)


def _lost_cluster() -> MotifoldError:
    return MotifoldError(
        "The connection to the Dask scheduler was lost, or the job's tasks were cancelled there. Run the same command "
        "again, on this cluster or another; finished work is kept."
    )
