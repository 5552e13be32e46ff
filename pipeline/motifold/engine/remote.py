"""Running tasks through a Dask client, on workers that may come and go.

The scheduler need not have Motifold: it sees a task only as bytes and a function that travels by value. Such a
function also runs on a worker that has no Motifold, or another version, and can say so.
"""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from dask.highlevelgraph import HighLevelGraph
from distributed import Client, KilledWorker
from distributed.protocol import pickle

from motifold.engine.budget import LEAST_LIMIT, SMALLEST_BLOCK, Budget
from motifold.engine.calls import Call, Key, Outcome, Round
from motifold.engine.cluster import UnfitWorkerError, Workers, one_blas_thread
from motifold.engine.graphs import TaskGraph
from motifold.engine.progress import Reporter
from motifold.version import __version__
from motifold_storage.errors import InputError, MotifoldError
from motifold_storage.store.lease import Lease
from motifold_storage.store.location import redacted

CONNECT_SECONDS = 20
WATCH_SECONDS = 2.0  # how often the scheduler is asked who is there
REMIND_SECONDS = 300  # how often a log hears that the job is still waiting
CALL_SECONDS = 10  # a worker that is slower to wake or to tidy up is left to do it by itself
PROGRESS_SECONDS = 0.5
WRONG_VERSION = "wrong version"  # marks the error of a worker that cannot raise one of ours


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

    def __init__(self, wanted: list[Any], watched: list[Any]) -> None:
        self._wanted, self._watched = wanted, watched

    def close(self) -> None:
        for future in [*self._wanted, *self._watched]:
            future.release()
        self._wanted, self._watched = [], []

    def outcomes(self, advance: Callable[[], None]) -> list[Outcome]:
        try:
            for future in self._wanted:
                while not _ends_within(future, PROGRESS_SECONDS):
                    self._count(advance)
            self._count(advance)
            return [Outcome(*answer) for answer in self._wanted[0].client.gather(self._wanted)]
        except KilledWorker:
            raise MotifoldError(
                "Workers kept dying in one task, most likely for want of memory. Give a higher --memory-limit, or "
                "larger workers, and run the command again."
            ) from None
        except CancelledError:
            raise _lost_cluster() from None
        except ImportError as error:
            if error.args[1:] != (WRONG_VERSION,):
                raise
            raise UnfitWorkerError(error.args[0]) from None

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
    """One job's use of a cluster."""

    def __init__(self, client: Any, reporter: Reporter) -> None:
        self._client, self._reporter = client, reporter
        self._present: dict[str, dict[str, Any]] = {}
        self._serve = _serving(__version__, WRONG_VERSION)
        self._anchor = Pending([], [])
        self._next_reminder = 0.0

    def start(self, graph: TaskGraph, wanted: list[Key]) -> Pending:
        packed = {id(call): call for call, _, _ in graph.tasks.values()}
        calls = {number: pickle.dumps(call) for number, call in packed.items()}  # once for each step
        tasks = {
            key: (self._serve, calls[id(task.call)], pickle.dumps((key, task.block)), *task.after)
            for key, task in graph.tasks.items()
        }
        watched = [key for key, task in graph.tasks.items() if not task.call.joins]
        layers = HighLevelGraph.from_collections(
            wanted[0][0], tasks
        )  # a plain dict would be pickled twice, for a token
        futures = self._client.get(layers, [*watched, *wanted], sync=False)
        return Pending(futures[len(watched) :], futures[: len(watched)])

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
                self._call_on_workers("end_job", lease)

    def _greet(self, nothing: Call) -> None:
        """Give each worker a task, or leave one for the first to come: an adaptive cluster starts none without."""
        places = [{"workers": [address], "allow_other_workers": True} for address in self._present] or [{}]
        packed = pickle.dumps(nothing), pickle.dumps((("greeting", 0), None))
        greetings = [self._client.submit(self._serve, *packed, key=f"greeting-{uuid.uuid4().hex}", **p) for p in places]
        # Dask does not retire the last worker that holds a result, so the job keeps its place in a batch queue.
        self._anchor = Pending(greetings[:1], [])
        try:
            Pending(greetings, []).outcomes(lambda: None)
        finally:
            Pending(greetings[1:], []).close()
        self._look()

    def _threads(self) -> int:
        return max(1, sum(threads for _, threads in self.sizes()))

    def _look(self) -> None:
        self._present = dict(self._client.scheduler_info(n_workers=-1)["workers"])
        if self._present:
            self._next_reminder = 0.0

    def _watch(self, stop: threading.Event) -> None:
        while not stop.is_set():
            if paused := [address for address, info in self._present.items() if info.get("status") == "paused"]:
                self._call_on_workers("unpause", workers=paused)
            if not self._present and time.time() >= self._next_reminder:
                self._next_reminder = time.time() + REMIND_SECONDS
                self._reporter.say("Waiting for a worker: the cluster has none. The job waits until it is interrupted.")
            if not stop.wait(WATCH_SECONDS):
                with suppress(Exception):  # if the scheduler is gone, the job learns that from its tasks
                    self._look()

    def _call_on_workers(self, name: str, *args: Any, workers: list[str] | None = None) -> None:
        """Call a function of `on_worker` on workers, past their queues. Nothing depends on its success."""

        def run(dask_worker: Any) -> None:
            import sys

            if name == "unpause" or "motifold.engine.on_worker" in sys.modules:
                from pickle import loads

                from motifold.engine import on_worker

                getattr(on_worker, name)(dask_worker, *loads(packed))

        packed = pickle.dumps(args)
        if self._client.status == "running":
            with suppress(Exception):
                self._client.run(run, workers=workers, on_error="ignore", callback_timeout=CALL_SECONDS)


def _serving(wanted: str, mark: str) -> Callable[..., Any]:
    def motifold(call: bytes, block: bytes, *earlier: Any) -> Any:
        """The outcome as a plain tuple. This must use none of this module's names."""
        from pickle import loads

        from distributed import get_worker

        try:
            from motifold.version import __version__ as version
        except ImportError:
            version = ""
        if version != wanted:
            raise ImportError(
                f"Worker {get_worker().address} has {f'Motifold {version}' if version else 'no Motifold'}, and this "
                f"client has {wanted}. Install the same version on every worker.",
                mark,
            )
        from motifold.engine.on_worker import serve

        key, argument = loads(block)
        return tuple(serve(loads(call), key, argument, earlier))

    return motifold


def _lost_cluster() -> MotifoldError:
    return MotifoldError(
        "The connection to the Dask scheduler was lost, or the job's tasks were cancelled there. Run the same command "
        "again, on this cluster or another; finished work is kept."
    )
