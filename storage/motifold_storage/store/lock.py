"""One job at a time in a folder, without a dead job's lock getting in the way."""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import filelock
import psutil

from motifold_storage.errors import InputError, StoreError
from motifold_storage.store.location import Location

LOCK = ".motifold.lock"
RENEW_SECONDS = 10
LEASE_SECONDS = 60  # six missed renewals


@contextmanager
def locked(folder: Location) -> Iterator[None]:
    with _file_lock(folder) if folder.local else _lease(folder):
        yield


def _busy(folder: Location, advice: str = "") -> InputError:
    return InputError(f"Another job is running in {folder}. Wait for it to end{advice}, or choose another --out.")


@contextmanager
def _file_lock(folder: Location) -> Iterator[None]:
    """The operating system releases this lock when its holder dies."""
    lock = filelock.FileLock((folder / LOCK).url, timeout=0)
    try:
        os.makedirs(folder.url, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise _busy(folder) from None
    except OSError as error:
        raise InputError(f"Cannot use {folder} as a folder: {error.strerror}. Choose another --out.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _lease(folder: Location) -> Iterator[None]:
    """An object store has no locks, so the holder keeps rewriting a small file."""
    file, stop = folder / LOCK, threading.Event()
    me = {"host": socket.gethostname(), "pid": os.getpid(), "token": uuid.uuid4().hex}

    def renew() -> None:
        file.write(json.dumps(me | {"time": time.time()}).encode())

    def keep() -> None:
        while not stop.wait(RENEW_SECONDS):
            with suppress(StoreError):
                renew()

    try:
        holder = json.loads(file.read() or b"null")
    except Exception as error:  # each object store's client has exceptions of its own
        raise InputError(
            f"Cannot reach {folder} ({type(error).__name__}). Check the address and credentials."
        ) from None
    if (
        holder
        and time.time() - holder["time"] < LEASE_SECONDS
        and (holder["host"] != me["host"] or psutil.pid_exists(holder["pid"]))
    ):
        raise _busy(folder, f" (a dead job's lock lapses in {LEASE_SECONDS} seconds)")
    renew()
    if json.loads(file.read() or b"{}").get("token") != me["token"]:
        raise _busy(folder)
    keeper = threading.Thread(target=keep, daemon=True)
    keeper.start()
    try:
        yield
    finally:
        stop.set()
        keeper.join()
        file.remove()
