"""A folder on a local disk or an object store, through fsspec."""

import errno
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO, Any

import fsspec

from motifold_storage.errors import InputError, StoreError, missing_extra

LOCAL = fsspec.filesystem("file")
EXTRAS = {"s3": "s3", "s3a": "s3", "http": "http", "https": "http"}


def is_url(text: str) -> bool:
    return re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+://", text) is not None


def redacted(text: str) -> str:
    """A path or URL without the user, password and query, any of which may be a credential."""
    return re.sub(r"://.*@", "://", text.split("?")[0]) if is_url(text) else text


def filesystem(url: str) -> tuple[Any, str]:
    """The fsspec filesystem of a path or URL, and the path within it."""
    if not is_url(url):
        return LOCAL, os.path.abspath(url)
    protocol = url.split("://")[0]
    # Before each read s3fs would ask for the size, to see whether to read in parallel. That doubles the requests.
    options = {"max_concurrency": 1} if EXTRAS.get(protocol) == "s3" else {}
    try:
        system, path = fsspec.core.url_to_fs(url, use_listings_cache=False, **options)
    except (ImportError, ValueError) as error:
        if isinstance(error, ImportError) and protocol in EXTRAS:
            raise missing_extra(f"A {protocol}:// address", EXTRAS[protocol]) from None
        raise InputError(f"{redacted(url)}: cannot open {protocol}:// addresses ({error}).") from None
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

    def read(self, start: int | None = None, end: int | None = None) -> bytes | None:
        """The file's bytes, or None if there is no such file."""
        try:
            if not self.local:
                system, path = filesystem(self.url)
                return bytes(system.cat_file(path, start=start, end=end))
            with open(self.url, "rb") as file:  # a job reads thousands of small files, and fsspec would triple the time
                file.seek(start or 0)
                return file.read(-1 if end is None else end - (start or 0))
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def write(self, data: bytes | memoryview) -> None:
        with self.writing() as file:
            file.write(data)

    @contextmanager
    def writing(self) -> Iterator[IO[bytes]]:
        system, path = filesystem(self.url)
        try:
            if self.local:
                os.makedirs(os.path.dirname(path), exist_ok=True)
            with open(path, "wb") if self.local else system.open(path, "wb") as file:
                yield file
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            cause = "the disk is full. Make room" if full else f"{error.strerror or error}. Put that right"
            raise StoreError(
                f"Cannot write {self}: {cause} and run the same command again; finished work is kept."
            ) from None

    def exists(self) -> bool:
        system, path = filesystem(self.url)
        return bool(system.exists(path))

    def remove(self) -> None:
        """Remove the file or the whole folder, if it is there."""
        system, path = filesystem(self.url)
        with suppress(FileNotFoundError):
            if not self.local:
                # Listed first, as fsspec's recursive removal would read * and [ in the address as a pattern.
                for name in system.find(path):
                    system.rm_file(name)
            elif os.path.isdir(path):
                shutil.rmtree(path)
            else:
                os.remove(path)

    def files(self) -> dict[str, int]:
        """The size of every file below this folder, by relative path."""
        system, path = filesystem(self.url)
        found = system.find(path, detail=True)
        return {name[len(path) + 1 :]: int(found[name]["size"]) for name in sorted(found)}

    def free_bytes(self) -> int | None:
        """The room left on a local disk; None for an object store."""
        return shutil.disk_usage(self.url).free if self.local else None
