"""The terms on which a thread uses a store: how long it outwaits an outage, and whether it may still write."""

import io
import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import IO, Any, NamedTuple, TypeVar

from motifold_storage.errors import MotifoldError, OutageError

Answer = TypeVar("Answer")

JOB_PATIENCE_SECONDS = 120.0  # enough for a storage server to restart or fail over
BRIEF_PATIENCE_SECONDS = 15.0  # outside a running job, where silence more often means a mistyped address
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.1, 4.0

# By name, as the clients (botocore, aiohttp, fsspec) are optional. These are bases of their errors in transport.
TRANSPORT_ERRORS = frozenset(
    {"ConnectionError", "TimeoutError", "HTTPClientError", "ClientConnectionError", "ClientPayloadError"}
    | {"IncompleteRead", "IncompleteReadError", "ResponseParserError"}
)
PASSING_STATUSES = frozenset({408, 429, 500, 502, 503, 504})
PASSING_CODES = frozenset({"RequestTimeout", "ConditionalRequestConflict"})  # S3 sends these with 400 and 409


@dataclass
class Terms:
    """`check` raises if writing is no longer allowed. Threads that share terms give up together."""

    patience: float
    check: Callable[[], None] = lambda: None


_terms: ContextVar[Terms | None] = ContextVar("terms", default=None)
_folders: dict[str, Terms] = {}


@contextmanager
def under(terms: Terms) -> Iterator[None]:
    token = _terms.set(terms)
    try:
        yield
    finally:
        _terms.reset(token)


@contextmanager
def by_default(folder: str, terms: Terms) -> Iterator[None]:
    """Meanwhile these terms hold within a folder for every thread that has none, such as a driver's helpers."""
    _folders[folder + "/"] = terms
    try:
        yield
    finally:
        _folders.pop(folder + "/", None)


def _terms_at(url: str) -> Terms:
    defaults = (terms for folder, terms in _folders.copy().items() if url.startswith(folder))
    return _terms.get() or next(defaults, None) or Terms(BRIEF_PATIENCE_SECONDS)


def check_may_write(url: str) -> None:
    _terms_at(url).check()


def patiently(action: str, attempt: Callable[[], Answer], url: str = "") -> Answer:
    """Repeat a request through passing faults, with growing pauses. `action` completes "Cannot ..." in a message."""
    terms, start, pause = _terms_at(url), time.monotonic(), FIRST_PAUSE_SECONDS
    patience = terms.patience
    while True:
        try:
            return attempt()
        except Exception as error:
            if not is_passing(error):
                raise
            cause = cause_of(error)
        if time.monotonic() - start >= terms.patience:
            terms.patience = 0
            tried = f" in {patience:g} seconds of trying" if patience else ""
            raise OutageError(
                f"Cannot {action}: the store has not served it{tried} ({cause}). Once the store is back, run the "
                "same command again; finished work is kept."
            )
        time.sleep(pause * random.uniform(0.5, 1))  # so that a cluster's workers do not all return at once
        pause = min(2 * pause, LONGEST_PAUSE_SECONDS)


class PatientReader(io.RawIOBase):
    """A remote file whose reads outwait an outage. `name` must be safe to print."""

    def __init__(self, name: str, open_file: Callable[[], IO[bytes]]) -> None:
        self._action = f"read {name}"
        self._file = patiently(self._action, open_file)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        data = patiently(self._action, lambda: self._file.read(len(buffer)))
        buffer[: len(data)] = data
        return len(data)


class Refusal(NamedTuple):
    status: int | None = None
    code: str | None = None


def refusal_in(error: BaseException) -> Refusal:
    """What an S3 server said, if an error came from one. s3fs keeps that in the cause of the error it raises."""
    for link in (error, error.__cause__, error.__context__):
        if isinstance(response := getattr(link, "response", None), dict):
            return Refusal(
                response.get("ResponseMetadata", {}).get("HTTPStatusCode"), response.get("Error", {}).get("Code")
            )
    return Refusal()


def cause_of(error: Exception) -> str:
    """A word for a message. Each client has exceptions of its own, and their text may hold a credential."""
    return refusal_in(error).code or type(error).__name__


def is_passing(error: Exception) -> bool:
    """Whether the same request may succeed later."""
    if isinstance(error, MotifoldError):
        return False
    status, code = refusal_in(error)
    if status is not None:
        return status in PASSING_STATUSES or code in PASSING_CODES
    return any(kind.__name__ in TRANSPORT_ERRORS for kind in type(error).__mro__)
