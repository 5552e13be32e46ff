"""Inputs at web addresses. Each is fetched once into a temporary file, which is then read like any other.

An input is read several times, and some formats are read from the end. A web server need not allow either.
"""

import base64
import os
import socket
import ssl
import tempfile
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse, IncompleteRead, InvalidURL, responses
from typing import IO, NamedTuple
from urllib.error import HTTPError, URLError
from urllib.parse import quote, unquote, urlsplit
from urllib.request import BaseHandler, Request, build_opener

from motifold_storage.errors import InputError, OutageError, StoreError
from motifold_storage.store.access import PASSING_STATUSES
from motifold_storage.store.location import redacted

SILENCE_SECONDS = 30.0  # without a byte, after which a connection is given up; a download as a whole has no limit
PAUSES_SECONDS = (0.5, 1.0, 2.0, 4.0, 8.0)  # before each further attempt; one that gets new bytes starts them afresh
LONGEST_PAUSE_SECONDS = 60  # that a server may ask for with Retry-After
PIECE_BYTES = 1 << 20
KEPT_AS_TYPED = "%/:?#[]@!$&'()*+,;="  # so that a signed address reaches its server unchanged

# Given an address that is safe to print and its number of pieces, if known: a function to call after each piece.
Progress = Callable[[str, int | None], AbstractContextManager[Callable[[], None]]]


def is_web_address(place: str) -> bool:
    return place.lower().startswith(("http://", "https://"))


class Download:
    """A temporary file with an address's content. It lasts as long as this object, or until `remove` is called."""

    def __init__(self, url: str, progress: Progress = lambda name, pieces: nullcontext(lambda: None)) -> None:
        try:
            descriptor, self.path = tempfile.mkstemp(prefix="motifold-download-")
            self.remove = weakref.finalize(self, os.remove, self.path)
            try:
                with open(descriptor, "wb") as file:
                    _Transfer(url, file, progress).complete()
            except BaseException:
                self.remove()
                raise
        except OSError as error:
            raise StoreError(
                f"Cannot keep a copy of {redacted(url)} in {tempfile.gettempdir()}: {error.strerror}. Set TMPDIR to "
                "a folder with room for it."
            ) from None


class _Session(NamedTuple):
    progress: Progress
    downloads: dict[str, Download]


_session: ContextVar[_Session | None] = ContextVar("downloads", default=None)


@contextmanager
def session(progress: Progress) -> Iterator[None]:
    """Meanwhile each address is fetched only once. The copies are removed at the end, so none is ever stale."""
    token = _session.set(this := _Session(progress, {}))
    try:
        yield
    finally:
        _session.reset(token)
        for each in this.downloads.values():
            each.remove()


def download(url: str) -> Download:
    if (this := _session.get()) is None:
        return Download(url)
    if url not in this.downloads:
        this.downloads[url] = Download(url, this.progress)
    return this.downloads[url]


class _PassingError(Exception):
    """An attempt failed in a way that the next may not. `pause` is how long the server asks to be left alone."""

    def __init__(self, cause: str, pause: float = 0) -> None:
        self.cause, self.pause = cause, pause


class _Login(BaseHandler):
    """Sends the user and password of an address to its own server, and to none that it redirects to."""

    def __init__(self, origin: str, user_and_password: str) -> None:
        self._origin, self._secret = origin, base64.b64encode(unquote(user_and_password).encode()).decode()

    def http_request(self, request: Request) -> Request:
        if self._secret and request.full_url.startswith(f"{self._origin}/"):
            request.add_unredirected_header("Authorization", f"Basic {self._secret}")
        return request

    https_request = http_request


class _Transfer:
    """One address into one file, over as many connections as it takes. Proxies follow the environment."""

    def __init__(self, url: str, file: IO[bytes], progress: Progress) -> None:
        self._name, self._file, self._progress = redacted(url), file, progress
        self._edition: str | None = None  # the server's mark for the content of which the file has the beginning
        with self._faults_explained():
            parts = urlsplit(url)
        login, _, host = parts.netloc.rpartition("@")
        origin = f"{parts.scheme}://{host}"
        self._url = origin + quote((parts.path or "/") + f"?{parts.query}" * bool(parts.query), KEPT_AS_TYPED)
        self._opener = build_opener(_Login(origin, login))

    def complete(self) -> None:
        furthest, pauses = 0, iter(PAUSES_SECONDS)
        while True:
            try:
                return self._attempt()
            except _PassingError as error:
                if self._file.tell() > furthest:
                    furthest, pauses = self._file.tell(), iter(PAUSES_SECONDS)
                if (pause := next(pauses, None)) is None:
                    raise OutageError(
                        f"{self._name}: cannot download it in {len(PAUSES_SECONDS) + 1} attempts ({error.cause}). "
                        "Check the address, or run the same command again later."
                    ) from None
                time.sleep(max(pause, min(error.pause, LONGEST_PAUSE_SECONDS)))

    def _attempt(self) -> None:
        """Ask for what is missing. The server sends all of it if it has changed, or if it knows no ranges."""
        start = self._file.tell()
        rest = {"Range": f"bytes={start}-", "If-Range": self._edition} if start and self._edition else {}
        with self._faults_explained():
            request = Request(self._url, headers={"User-Agent": "motifold"} | rest)
            response: HTTPResponse = self._opener.open(request, timeout=SILENCE_SECONDS)
        with response:
            if response.status != HTTPStatus.PARTIAL_CONTENT:
                self._file.seek(0)
                self._file.truncate()
            elif not response.headers.get("Content-Range", "").startswith(f"bytes {start}-"):
                raise self._starting_again()
            tag = response.headers.get("ETag")
            self._edition = tag if tag and not tag.startswith("W/") else response.headers.get("Last-Modified")
            self._receive(response)

    def _starting_again(self) -> _PassingError:
        self._edition = None
        return _PassingError("the server did not send the part that was asked for")

    def _receive(self, response: HTTPResponse) -> None:
        with self._progress(self._name, response.length and -(-response.length // PIECE_BYTES)) as advance:
            while True:
                with self._faults_explained():
                    if not (data := response.read1(PIECE_BYTES - self._file.tell() % PIECE_BYTES)):
                        if response.length:  # what the server announced and has not sent
                            raise IncompleteRead(b"")
                        return
                self._file.write(data)
                if self._file.tell() % PIECE_BYTES == 0:
                    advance()

    @contextmanager
    def _faults_explained(self) -> Iterator[None]:
        """No error's own text is shown, as it may hold the address's credentials."""
        try:
            yield
        except HTTPError as error:
            error.close()
            answer = f"the server answers {error.code} {responses.get(error.code, '')}".strip()
            if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                raise self._starting_again() from None
            if error.code in PASSING_STATUSES:
                pause = error.headers.get("Retry-After", "")
                raise _PassingError(answer, int(pause) if pause.isdecimal() else 0) from None
            is_denied = error.code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
            advice = "Check your access, and that the link has not expired" if is_denied else "Check the address"
            raise InputError(f"{self._name}: {answer}. {advice}.") from None
        except (OSError, HTTPException, ValueError) as error:
            cause = error.reason if isinstance(error, URLError) else error
            if isinstance(cause, ssl.SSLCertVerificationError):
                raise InputError(
                    f"{self._name}: the server's certificate is not trusted ({cause.verify_message}). Check the "
                    "address, or name your authority's certificate in SSL_CERT_FILE."
                ) from None
            is_unknown_host = isinstance(cause, socket.gaierror) and cause.errno != socket.EAI_AGAIN
            if is_unknown_host or isinstance(cause, InvalidURL | ValueError | str):
                raise InputError(f"{self._name}: there is no such server. Check the address.") from None
            raise _PassingError(_in_words(cause)) from None


def _in_words(cause: object) -> str:
    if isinstance(cause, TimeoutError):
        return f"the server was silent for {SILENCE_SECONDS:g} seconds"
    return str(getattr(cause, "strerror", None) or "the connection broke off").lower()
