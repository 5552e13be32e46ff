"""A folder on a local disk or an object store, through fsspec."""

import errno
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from http import HTTPStatus
from typing import IO, Any, TypeVar

import fsspec

from motifold_storage.errors import InputError, MotifoldError, StoreError, missing_extra
from motifold_storage.store.access import cause_of, check_may_write, is_passing, patiently, refusal_in

Answer = TypeVar("Answer")
Item = TypeVar("Item")

REQUESTS_AT_ONCE = 16
CONNECTIONS = 16 * REQUESTS_AT_ONCE  # enough for 16 threads; each is opened only when a request finds no idle one
REMOVALS_AT_ONCE = 1000  # S3's limit for one request
LOCAL = fsspec.filesystem("file")
S3_PROTOCOLS = ("s3", "s3a")
BUCKET_PROTOCOLS = (*S3_PROTOCOLS, "gs", "gcs")  # their addresses have no port
AZURE_PROTOCOLS = ("abfs", "abfss", "az")  # their addresses read container@account


def is_url(text: str) -> bool:
    return re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+://", text) is not None


def redacted(text: str) -> str:
    """A path or URL without the user, password and query, any of which may be a credential."""
    if not is_url(text):
        return text
    protocol, _, whole = text.partition("://")
    address = whole.partition("?")[0]
    if "@" in whole and _starts_with_user(protocol, address.partition("/")[0]):
        address = address.rpartition("@")[2] if "@" in address else ""
    return f"{protocol}://{address}"


def _starts_with_user(protocol: str, first: str) -> bool:
    """Whether what precedes a URL's first slash is more than a host. A password may itself hold a slash."""
    if "@" in first and protocol not in AZURE_PROTOCOLS:
        return True
    is_host_and_port = protocol not in BUCKET_PROTOCOLS and re.fullmatch(r"[^:]+:\d+|\[[\w:]+\](:\d+)?", first)
    return ":" in first and not is_host_and_port


def filesystem(url: str, *, retrying: bool = True) -> tuple[Any, str]:
    """The fsspec filesystem of a path or URL, and the path within it.

    A caller that retries by itself turns `retrying` off: one request to a silent S3 server would take six minutes.
    """
    if not is_url(url):
        return LOCAL, os.path.abspath(url)
    protocol = url.split("://")[0]
    is_s3 = protocol in S3_PROTOCOLS
    # Before each read s3fs would ask for the size, to see whether to read in parallel. That doubles the requests.
    options: dict[str, Any] = {"max_concurrency": 1} if is_s3 else {}
    if is_s3:
        users = fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
        attempts = {} if retrying else {"retries": {"total_max_attempts": 1}}
        options["config_kwargs"] = {"max_pool_connections": CONNECTIONS} | attempts | users
    try:
        system, path = fsspec.core.url_to_fs(url, use_listings_cache=False, **options)
    except (ImportError, ValueError) as error:
        if isinstance(error, ImportError) and is_s3:
            raise missing_extra(f"A {protocol}:// address", "s3") from None
        raise InputError(f"{redacted(url)}: cannot open {protocol}:// addresses ({error}).") from None
    if is_s3 and not retrying:
        system.retries = 1
    return system, path


@dataclass(frozen=True)
class Location:
    """An address only, so that it travels to workers; each process brings its own credentials."""

    url: str

    @staticmethod
    def of(place: str | os.PathLike[str]) -> "Location":
        text = os.fspath(place).removeprefix("file://")
        if not is_url(text):
            return Location(os.path.abspath(os.path.expanduser(text)))
        if redacted(text) != text:
            raise InputError(
                f"{redacted(text)}: a job's address must not hold credentials. Give them in the environment instead."
            )
        return Location(text.rstrip("/"))

    def __truediv__(self, name: str) -> "Location":
        return Location(f"{self.url}/{name}")

    def __str__(self) -> str:
        return self.url

    @property
    def local(self) -> bool:
        return self.url[0] == "/" or not is_url(self.url)

    @property
    def on_s3(self) -> bool:
        return self.url.partition("://")[0] in S3_PROTOCOLS

    def read(self, start: int | None = None, end: int | None = None) -> bytes | None:
        """The file's bytes, or None if there is no such file."""
        try:
            if not self.local:
                return bytes(self._request("read", lambda system, path: system.cat_file(path, start=start, end=end)))
            with open(self.url, "rb") as file:  # a job reads thousands of small files, and fsspec would triple the time
                file.seek(start or 0)
                return file.read(-1 if end is None else end - (start or 0))
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None
        except OSError as error:
            raise self._failure("read", error) from None

    def first_line(self) -> bytes | None:
        """Of a local file, or None if there is no such file."""
        try:
            with open(self.url, "rb") as file:
                return file.readline()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise self._failure("read", error) from None

    def write(self, data: bytes | memoryview) -> None:
        if self.local:
            with self.writing() as file:
                file.write(data)
        else:
            with self._changing("write"):
                self._request("write", lambda system, path: system.pipe_file(path, bytes(data)))

    @contextmanager
    def writing(self) -> Iterator[IO[bytes]]:
        """For an object store the content goes to a temporary file first, so that its upload can be tried again."""
        with self._changing("write"):
            if self.local:
                with self._open("wb") as file:
                    yield file
                return
            with tempfile.TemporaryDirectory(prefix="motifold-") as folder:
                with open(spool := os.path.join(folder, "upload"), "wb") as file:
                    yield file
                self._request("write", lambda system, path: system.put_file(spool, path))

    def create(self, data: bytes) -> bool:
        """Write the file unless it exists, in one step that only one of several rivals can win."""
        with self._changing("write"):
            try:
                if self.local:
                    with self._open("xb") as file:
                        file.write(data)
                else:
                    self._request("write", lambda system, path: _put_new(system, path, data))
            except FileExistsError:
                pass  # perhaps by an earlier attempt of ours, whose answer was lost
        return self.read() == data

    def exists(self) -> bool:
        return bool(self._request("read", lambda system, path: system.exists(path)))

    def remove(self) -> None:
        """Remove the file or the whole folder, if it is there."""
        with self._changing("remove"), suppress(FileNotFoundError):
            if not self.local:
                # Listed first, as fsspec's recursive removal would read * and [ in the address as a pattern.
                names = self._request("read", lambda system, path: system.find(path))
                for first in range(0, len(names), REMOVALS_AT_ONCE):
                    left = self._request("remove", partial(_remove_together, names[first : first + REMOVALS_AT_ONCE]))
                    self.each(lambda name: self._request("remove", partial(_remove_alone, name)), left)
            elif os.path.isdir(self.url):
                shutil.rmtree(self.url)
            else:
                os.remove(self.url)

    def files(self) -> dict[str, int]:
        """The size of every file below this folder, by relative path."""
        path, found = self._request("read", lambda system, path: (path, system.find(path, detail=True)))
        return {name[len(path) + 1 :]: int(found[name]["size"]) for name in sorted(found)}

    def names(self) -> list[str]:
        """The files of a folder that has no subfolders. Unlike `files`, this is safe while others remove some."""
        try:
            return os.listdir(self.url) if self.local else list(self.files())
        except (FileNotFoundError, NotADirectoryError):
            return []
        except OSError as error:
            raise self._failure("read", error) from None

    def local_files(self) -> list["Location"]:
        """All that lie below this folder, or none if it is on an object store."""
        folders = os.walk(self.url) if self.local else []
        return [Location(f"{path}/{name}") for path, _, names in folders for name in names]

    def free_bytes(self) -> int | None:
        """The room left on a local disk; None for an object store."""
        return shutil.disk_usage(self.url).free if self.local else None

    def each(
        self, request: Callable[[Item], Answer], items: Iterable[Item], at_once: int = REQUESTS_AT_ONCE
    ) -> list[Answer]:
        """`request(item)` for each item. An object store answers slowly, so it is asked for several at once."""
        items = list(items)
        if self.local or len(items) < 2:
            return [request(item) for item in items]
        with ThreadPoolExecutor(min(len(items), at_once)) as pool:
            return [answer.result() for answer in [pool.submit(copy_context().run, request, item) for item in items]]

    def _open(self, mode: str) -> IO[bytes]:
        with suppress(FileNotFoundError):
            return open(self.url, mode)
        os.makedirs(os.path.dirname(self.url), exist_ok=True)
        return open(self.url, mode)

    def _request(self, verb: str, call: Callable[[Any, str], Answer]) -> Answer:
        system, path = filesystem(self.url, retrying=False)

        def attempt() -> Answer:
            if verb != "read":
                check_may_write(self.url)  # an outage may have outlasted the job's lease
            return call(system, path)

        try:
            return patiently(f"{verb} {self}", attempt, self.url)
        except (MotifoldError, FileNotFoundError, FileExistsError):
            raise
        except Exception as error:
            raise StoreError(
                f"Cannot {verb} {self} ({cause_of(error)}). Check the address and credentials, and run the same "
                "command again."
            ) from None

    @contextmanager
    def _changing(self, verb: str) -> Iterator[None]:
        check_may_write(self.url)
        try:
            yield
        except OSError as error:
            raise self._failure(verb, error) from None

    def _failure(self, verb: str, error: OSError) -> StoreError:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cause = "the disk is full. Make room" if full else f"{error.strerror or error}. Put that right"
        return StoreError(f"Cannot {verb} {self}: {cause} and run the same command again; finished work is kept.")


def _put_new(system: Any, path: str, data: bytes) -> None:
    try:
        system.pipe_file(path, data, mode="create")
    except OSError as error:
        status, code = refusal_in(error)
        if status == HTTPStatus.PRECONDITION_FAILED:
            raise FileExistsError(path) from None
        if status != HTTPStatus.NOT_IMPLEMENTED and code != "NotImplemented":  # some servers send that code with 400
            raise
        if not system.exists(path):  # the best that a server without conditional writes allows
            system.pipe_file(path, data)


def _remove_together(names: list[str], system: Any, _folder: str) -> list[str]:
    """Remove objects in one request to S3, and give those that are left. Tried alone, they go or give their errors."""
    if not hasattr(system, "call_s3") or len(names) == 1:
        return names
    keys = [{"Key": system.split_path(name)[1]} for name in names]
    try:
        answer = system.call_s3("delete_objects", Bucket=system.split_path(names[0])[0], Delete={"Objects": keys})
    except OSError as error:
        if is_passing(error):
            raise
        return names  # MinIO and CubeFS want a Content-MD5 header, which botocore no longer sends
    failed = {error["Key"] for error in answer.get("Errors", [])}
    return [name for name in names if system.split_path(name)[1] in failed]


def _remove_alone(name: str, system: Any, _folder: str) -> None:
    with suppress(FileNotFoundError):
        system.rm_file(name)
