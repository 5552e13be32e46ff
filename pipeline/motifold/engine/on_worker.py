"""What happens on a Dask worker while jobs use it, and how it is left as it was found.

Workers come and go, and may be of any size. So each one checks itself before its first task of a job, and works out
from its own memory how many tasks it can run at once.
"""

import math
import pickle
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

from distributed import get_client, get_worker

from motifold.engine import memory
from motifold.engine.budget import LEAST_LIMIT, Budget, format_size
from motifold.engine.calls import END_TURN, Call, Outcome, Round, using_caches
from motifold.engine.cluster import UnfitWorkerError, one_blas_thread
from motifold.engine.versions import Versions
from motifold_storage.errors import MotifoldError
from motifold_storage.store.lease import LEASES, Lease

IDLE_SECONDS = 300  # a killed client cannot say that it has left; a live one that was only slow just comes back


class _WorkerState:
    """The jobs and tasks that use a worker, and how to `undo` their settings. `_changed` guards every field."""

    def __init__(self, worker: Any) -> None:
        self.jobs: set[Lease] = set()
        self.running = 0  # tasks that are computing
        self.writing = 0  # tasks that only wait for their last write
        self.last_task = time.monotonic()
        self.undo = ExitStack()
        self.undo.enter_context(using_caches())
        self.undo.enter_context(one_blas_thread())
        with suppress(AttributeError):  # these names are private; without them, Dask's configuration decides
            self.undo.enter_context(_never_pausing(worker.memory_manager))

    @property
    def busy(self) -> bool:
        return bool(self.running or self.writing)


_states: dict[str, _WorkerState] = {}  # by the worker's address, as one process may hold several
_changed = threading.Condition()


def serve(python: str, motifold: str, packed_call: bytes, packed_block: bytes, *earlier: Any) -> tuple[Any, ...]:
    """Run a task on this worker, once there is room for it, and give its `Outcome` as a plain tuple.

    Clients of every release call this, so it must keep its name and its first two arguments: the client's versions.
    """
    if (python, motifold) != Versions.here():
        raise ImportError(f"A task for Python {python} and Motifold {motifold} reached a worker with other versions.")
    call: Call = pickle.loads(packed_call)
    key, block = pickle.loads(packed_block)
    worker, this = get_worker(), call.round
    budget = this.budget.on_worker(*_size_of(worker))
    _check_size(worker.address, budget, this)
    with _changed:
        is_new = this.lease not in _state_of(worker).jobs
    if is_new:
        _check_store(worker.address, this.lease)
    with _turn(worker, this, budget):
        return tuple(call.on_worker(budget, key, block, *(Outcome(*outcome) for outcome in earlier)))


def unpause(dask_worker: Any) -> None:
    """Set a worker going that had paused before a job's first task could reach it."""
    with _changed:
        _state_of(dask_worker)


def end_job(lease: Lease) -> None:
    with _changed:
        for address, state in list(_states.items()):
            state.jobs.discard(lease)
            _restore_if_unused(address)


def _size_of(worker: Any) -> tuple[int | None, int]:
    """Its memory limit and its threads. It keeps them under private names; the public way is to ask the scheduler."""
    try:
        return worker.memory_manager.memory_limit, worker.state.nthreads
    except AttributeError:
        return _registered_size(worker.address)


@cache
def _registered_size(address: str) -> tuple[int | None, int]:
    info = get_client().scheduler_info(n_workers=-1)["workers"][address]
    return info["memory_limit"], info["nthreads"]


def _state_of(worker: Any) -> _WorkerState:
    if worker.address not in _states:
        state = _states[worker.address] = _WorkerState(worker)
        threading.Thread(target=_restore_when_idle, args=(worker.address, state), daemon=True).start()
    return _states[worker.address]


@contextmanager
def _turn(worker: Any, this: Round, budget: Budget) -> Iterator[None]:
    """Wait until the worker has room for one more task, and count this one as running meanwhile.

    Tasks spend much time waiting for an object store, so there more may run while the process has memory to spare.
    A task that only waits for its last write may give its turn to the next. It still holds its block, so once as many
    are writing as may run, that too takes spare memory.
    """
    at_once = budget.tasks_at_once(this.nodes)

    def may_begin() -> bool:
        running = _state_of(worker).running
        return running < at_once or (not this.lease.folder.local and memory.resident() < budget.crowded(running + 1))

    with _changed:
        _changed.wait_for(may_begin)
        state = _state_of(worker)
        if this.lease not in state.jobs:
            state.undo.enter_context(memory.keeping_freed_memory(budget.kept_free))
        state.jobs.add(this.lease)
        state.running += 1
    ended = False

    def end_turn() -> None:
        nonlocal ended
        with _changed:
            if not ended and (state.writing < at_once or memory.resident() < budget.crowded(at_once)):
                ended, state.running, state.writing = True, state.running - 1, state.writing + 1
                _changed.notify_all()

    token = END_TURN.set(end_turn)
    try:
        yield
    finally:
        END_TURN.reset(token)
        with _changed:
            state.running, state.writing = state.running - (not ended), state.writing - ended
            state.last_task = time.monotonic()
            _restore_if_unused(worker.address)  # an interrupted job leaves while its last tasks still run
            _changed.notify_all()


def _restore_if_unused(address: str) -> None:
    if not _states[address].jobs and not _states[address].busy:
        _states.pop(address).undo.close()
        _changed.notify_all()


def _restore_when_idle(address: str, state: _WorkerState) -> None:
    with _changed:
        while _states.get(address) is state:
            if not state.busy and time.monotonic() - state.last_task >= IDLE_SECONDS:
                state.jobs.clear()
                _restore_if_unused(address)
            else:
                _changed.wait(IDLE_SECONDS)


@contextmanager
def _never_pausing(manager: Any) -> Iterator[None]:
    """Dask pauses a full worker until it has spilled. Tasks keep their data in the store, so it would never resume.

    The threshold is put out of reach. Turning it off would leave a worker paused that already is.
    """
    fraction, manager.memory_pause_fraction = manager.memory_pause_fraction, math.inf
    try:
        yield
    finally:
        manager.memory_pause_fraction = fraction


def _check_size(address: str, budget: Budget, this: Round) -> None:
    need = max(budget.projected_peak(this.nodes), LEAST_LIMIT)
    if budget.limit < min(need, this.budget.limit):
        raise UnfitWorkerError(
            f"Worker {address} has {format_size(budget.limit)} of memory, and a task of this job needs "
            f"{format_size(need)}. Remove it or give it more, and run the same command again."
        )


def _check_store(address: str, lease: Lease) -> None:
    way_out = "Put --out on a shared disk or an object store, and give the workers its credentials."
    try:
        with lease.guarding():
            visible = lease.is_visible()
            if visible:
                probe = lease.folder / LEASES / f"probe-{uuid.uuid4().hex}"
                probe.write(b"")
                probe.remove()
    except MotifoldError as error:
        raise UnfitWorkerError(f"Worker {address} cannot use {lease.folder}. {error}") from None
    if not visible:
        raise UnfitWorkerError(f"Worker {address} cannot read {lease.folder}. {way_out}")
