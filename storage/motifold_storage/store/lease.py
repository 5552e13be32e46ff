"""One job at a time in a folder: a lease that needs no file locks and no common clock, on any kind of store.

Leases are numbered, and the highest number holds. A job takes the next one by creating `N.holder`, which only one
of several rivals can do. It rewrites `N.renewed` while it runs, and leaves `N.released` when it ends. A rival that
sees no renewal for a whole term takes N + 1. The highest number is never removed, so none can hold twice.

Every process of a job writes only within `TRUST_SECONDS` of seeing that the job's number is the highest, and a job
that takes over a lapsed lease waits that long before it starts. So a job that was only stalled cannot write on.
"""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path

import psutil

from motifold_storage.errors import InputError, StoreError, printable
from motifold_storage.store import access
from motifold_storage.store.access import Terms, under
from motifold_storage.store.location import Location

LEASES = ".motifold.lease"
RENEW_SECONDS = 5.0
TERM_SECONDS = 60.0  # twelve missed renewals
TRUST_SECONDS = 5.0
S3_CLOCK_ERROR_SECONDS = 900  # S3 refuses a client whose clock is further off; a shared disk takes any

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Holder:
    """A process. `space` names the boot and the container within which `pid` means something; `born` its start."""

    host: str
    space: str
    pid: int
    born: float
    token: str

    @staticmethod
    def this_process() -> "Holder":
        return Holder(socket.gethostname(), _process_space(), os.getpid(), _birth(os.getpid()), uuid.uuid4().hex)

    @staticmethod
    def parsed(data: bytes | None) -> "Holder | None":
        try:
            return Holder(**json.loads(data or b""))
        except (ValueError, TypeError):
            return None

    def to_bytes(self) -> bytes:
        return json.dumps(asdict(self)).encode()

    def is_running(self) -> bool | None:
        """None if this process cannot tell."""
        if self.space != _process_space():
            return None
        try:
            if _birth(self.pid) != self.born or psutil.Process(self.pid).status() == psutil.STATUS_ZOMBIE:
                return False
        except (psutil.NoSuchProcess, FileNotFoundError):
            return False
        except (psutil.Error, OSError):
            return None
        return self.pid != os.getpid() or self.token in _held_here


_held_here: set[str] = set()


def _process_space() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip() + os.readlink("/proc/self/ns/pid")
    except OSError:
        return f"{socket.gethostname()} {uuid.getnode():x}"


def _birth(pid: int) -> float:
    """On Linux in ticks since the boot, which stay the same when the clock is set."""
    if psutil.LINUX:
        return float(Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[19])
    return float(psutil.Process(pid).create_time())


@dataclass(frozen=True)
class Lease:
    """A job's right to write in its folder. It is an address only, so that it travels with the job's tasks."""

    folder: Location
    number: int
    holder: Holder | None

    def file(self, kind: str) -> Location:
        return self.folder / LEASES / f"{self.number}.{kind}"

    def guarding(self) -> AbstractContextManager[None]:
        """Meanwhile this thread outwaits outages of the store, and writes only while the lease holds."""
        return under(_guard_of(self).terms)

    def is_visible(self) -> bool:
        return Holder.parsed(self.file("holder").read()) == self.holder

    def holds(self) -> bool:
        names = (self.folder / LEASES).names()
        return _highest(names) == self.number and f"{self.number}.released" not in names and self.is_visible()


class _Guard:
    """What one process knows of a lease."""

    def __init__(self, lease: Lease) -> None:
        self.lease, self.terms = lease, Terms(access.JOB_PATIENCE_SECONDS, self.check)
        self._seen_at = 0.0  # by the wall clock, as the monotonic one stands still while a machine sleeps

    def check(self) -> None:
        if not 0 <= (now := time.time()) - self._seen_at < TRUST_SECONDS:
            if not self.lease.holds():
                raise StoreError(
                    f"This job no longer holds {self.lease.folder}, and has stopped writing there: another job took "
                    "the folder over, or it was removed. When no job runs there, run the same command again."
                )
            self._seen_at = now


@lru_cache(maxsize=64)
def _guard_of(lease: Lease) -> _Guard:
    return _Guard(lease)


@contextmanager
def leased(folder: Location, warn: Warn) -> Iterator[Lease]:
    me, stop = Holder.this_process(), threading.Event()
    _held_here.add(me.token)
    try:
        with under(Terms(access.BRIEF_PATIENCE_SECONDS)):
            lease = _take(folder, me, warn)
        keeper = threading.Thread(target=_keep, args=(lease, stop, warn), daemon=True)
        keeper.start()
        try:
            with lease.guarding(), access.by_default(folder.url, _guard_of(lease).terms):
                yield lease
        finally:
            stop.set()
            keeper.join(TRUST_SECONDS)
            patience = min(_guard_of(lease).terms.patience, access.BRIEF_PATIENCE_SECONDS)
            with suppress(StoreError), under(Terms(patience)):  # if this fails, the lease lapses
                if lease.holds():
                    lease.file("released").write(b"")
    finally:
        _held_here.discard(me.token)


def _take(folder: Location, me: Holder, warn: Warn) -> Lease:
    try:
        if folder.local:
            os.makedirs((folder / LEASES).url, exist_ok=True)
        names = (folder / LEASES).names()
    except OSError as error:
        raise InputError(f"Cannot use {folder} as a folder: {error.strerror}. Choose another --out.") from None
    except StoreError as error:
        raise InputError(f"Cannot reach {folder}. {error}") from None
    last, waited = _highest(names), False
    if last and f"{last}.released" not in names:
        waited = _wait_for_end(
            Lease(folder, last, Holder.parsed(Lease(folder, last, None).file("holder").read())), warn
        )
    lease = Lease(folder, last + 1, me)
    if not (lease.file("holder").create(me.to_bytes()) and lease.holds()):
        raise _busy(folder, None)
    _renew(lease)
    for name in names:
        (folder / LEASES / name).remove()
    if waited:
        time.sleep(TRUST_SECONDS)
    return lease


def _wait_for_end(lease: Lease, warn: Warn) -> bool:
    """Return once another's lease has ended, or refuse if its job lives. True if that job may only be stalled."""
    running = lease.holder.is_running() if lease.holder else None
    if running is False:
        return False
    renewal = lease.file("renewed").read()
    try:
        age = time.time() - float(renewal or b"")
    except ValueError:  # not written yet, or being written
        age = 0.0
    if running and age < TERM_SECONDS:
        raise _busy(lease.folder, lease.holder)
    if lease.folder.on_s3 and age > TERM_SECONDS + S3_CLOCK_ERROR_SECONDS:
        return True
    warn(
        f"{lease.folder} is held by another job{_named(lease.holder)}, which may have died. Waiting up to "
        f"{TERM_SECONDS:g} seconds for its lease to lapse."
    )
    end = time.monotonic() + TERM_SECONDS
    while time.monotonic() < end:
        time.sleep(RENEW_SECONDS / 5)
        if lease.file("released").read() is not None:
            return False
        if lease.file("renewed").read() != renewal:
            raise _busy(lease.folder, lease.holder)
    return True


def _keep(lease: Lease, stop: threading.Event, warn: Warn) -> None:
    failing = False
    while not stop.wait(RENEW_SECONDS):
        try:
            with under(Terms(RENEW_SECONDS)):
                if not lease.holds():
                    return  # the job finds that out before its next write
                _renew(lease)
            failing = False
        except StoreError:
            if not failing and not lease.folder.local:
                warn(f"{lease.folder} does not answer. Trying for up to {access.JOB_PATIENCE_SECONDS:g} seconds.")
            failing = True


def _renew(lease: Lease) -> None:
    lease.file("renewed").write(repr(time.time()).encode())


def _highest(names: list[str]) -> int:
    """0 in a folder that was never leased."""
    return max((int(number) for name in names if (number := name.removesuffix(".holder")).isdecimal()), default=0)


def _named(holder: Holder | None) -> str:
    return f" (process {holder.pid} on {printable(holder.host)})" if holder else ""


def _busy(folder: Location, holder: Holder | None) -> InputError:
    return InputError(
        f"Another job is running in {folder}{_named(holder)}. Wait for it to end, or choose another --out."
    )
