"""Input files as streams of bytes: paths, URLs, folders and globs, compressed or not."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from typing import IO, Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa
import xxhash

from motifold_storage.errors import InputError, OutageError
from motifold_storage.formats import limits
from motifold_storage.formats.downloads import Download, download, is_web_address
from motifold_storage.store.access import PatientReader, patiently
from motifold_storage.store.location import BUCKET_PROTOCOLS, filesystem, is_url, redacted

PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zip")
HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
READ_BYTES = 1 << 20
CELL_BYTES, CELL_DIGEST_BYTES = 1 << 16, 8  # a worker checks what it reads of a file in cells of this size
PACKED_START = re.compile(rb"\x1f\x8b|BZh.(1AY&|\x17rE8)|\xfd7zXZ|\x28\xb5\x2f\xfd|PK\x03\x04", re.DOTALL)
READ_FAULTS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)


class Content(NamedTuple):
    """A file's stored size, a hash of its bytes, and one for each cell of them."""

    size: int
    digest: str
    cells: bytes


def cell_digests(data: bytes) -> bytes:
    view = memoryview(data)
    return b"".join(xxhash.xxh3_64_digest(view[at : at + CELL_BYTES]) for at in range(0, len(data), CELL_BYTES))


@dataclass(frozen=True)
class File:
    url: str
    partition: tuple[tuple[str, str], ...] = ()  # the columns that Hive's folders above it stand for, as `name=value`
    content: Content | None = field(default=None, compare=False, repr=False)
    label: str = ""  # how the user spelled it, if not as `url`

    def __str__(self) -> str:
        return self.label or redacted(self.url)

    @property
    def shareable(self) -> bool:
        """Whether workers may be asked for it. Only the client has its downloads, and credentials never travel."""
        return self.content is not None and not is_web_address(self.url) and redacted(self.url) == self.url

    @cached_property
    def _download(self) -> Download | None:
        return download(self.url) if is_web_address(self.url) else None

    def _place(self) -> tuple[Any, str]:
        """The filesystem and the path that have its bytes."""
        return filesystem(self._download.path if self._download else self.url)

    def portable(self) -> "File":
        """A small handle that means the same file in any working directory."""
        return File(self.url if is_url(self.url) else os.path.abspath(self.url), self.partition, label=str(self))

    @cached_property
    def name(self) -> str:
        """The file's own name in lower case, without a compression suffix. A zip archive may have its one member's."""
        name = str(self).replace("\\", "/").rpartition("/")[2].lower()
        if name.endswith(".zip"):
            with self.raw() as stream, suppress(*READ_FAULTS, NotImplementedError, ValueError):
                members = _members(zipfile.ZipFile(stream if stream.seekable() else self.seekable()))
                if (
                    len(members) == 1
                    and "." in (inner := members[0].rpartition("/")[2].lower())
                    and "." not in name[:-4]
                ):
                    return inner
        return name.rpartition(".")[0] if name.endswith(PACKED_SUFFIXES) else name

    @property
    def suffix(self) -> str:
        return os.path.splitext(self.name)[1]

    def fault(self, line: int | None, text: str) -> InputError:
        return InputError(f"{self}{f', line {line}' if line else ''}: {text}")

    @contextmanager
    def raw(self, read_ahead: bool = True) -> Iterator[IO[bytes]]:
        """The bytes as stored."""
        system, path = self._place()
        try:
            stream: IO[bytes]
            if self.url.partition("://")[0] in BUCKET_PROTOCOLS:
                options = {} if read_ahead else {"cache_type": "none"}
                stream = io.BufferedReader(PatientReader(str(self), lambda: system.open(path, "rb", **options)))
            else:
                stream = system.open(path, "rb")
        except OutageError:
            raise
        except Exception as error:  # each protocol has exceptions of its own, and their text may hold a credential
            cause = (
                "no such file" if isinstance(error, FileNotFoundError) else f"cannot open it ({type(error).__name__})"
            )
            raise self.fault(None, f"{cause}. Check the path and your access to it.") from None
        with stream:
            yield stream

    def size(self) -> int | None:
        """The stored size, where it is known without reading."""
        system, path = self._place()
        size: int | None = patiently(f"read {self}", lambda: system.size(path))
        return size

    def digest(self) -> Content:
        state, size, cells = xxhash.xxh3_128(), 0, []
        with self.raw() as stream:
            while data := stream.read(READ_BYTES):
                state.update(data)
                size += len(data)
                cells.append(cell_digests(data))
        return Content(size, state.hexdigest(), b"".join(cells))

    def blocks(self) -> Iterator[bytes]:
        """The content, decompressed, a piece at a time."""
        with self.raw() as stream:
            magic = stream.read(8)
        with self.raw() as stream, ExitStack() as stack:
            allowed = max(limits.EXPANSION_FLOOR, limits.EXPANSION * (self.size() or 1 << 60))
            try:
                plain = self._unpacked(stream, magic, stack)
                while data := plain.read(READ_BYTES):
                    allowed -= len(data)
                    if allowed < 0:
                        raise self.fault(
                            None,
                            f"expands more than {limits.EXPANSION} times, which is the limit for a compressed file. "
                            "If it is genuine, decompress it first.",
                        )
                    yield data
            except (*READ_FAULTS, NotImplementedError, RuntimeError) as error:
                raise self.fault(None, f"is cut off or damaged ({error}). Fetch or write it again.") from None

    def _unpacked(self, stream: IO[bytes], magic: bytes, stack: ExitStack) -> Any:
        if magic.startswith(b"\x1f\x8b"):
            return stack.enter_context(gzip.GzipFile(fileobj=stream))
        if magic[:3] == b"BZh" and magic[4:8] in (b"1AY&", b"\x17rE8"):
            return stack.enter_context(bz2.BZ2File(stream))
        if magic.startswith(b"\xfd7zXZ"):
            return stack.enter_context(lzma.LZMAFile(stream))
        if magic.startswith(b"\x28\xb5\x2f\xfd"):
            return stack.enter_context(pa.CompressedInputStream(stream, "zstd"))
        if magic.startswith(b"PK\x03\x04"):
            archive = stack.enter_context(zipfile.ZipFile(stream if stream.seekable() else self.seekable()))
            members = _members(archive)
            if len(members) != 1:
                raise self.fault(None, f"holds {len(members)} files. Unzip it and name the one to read.")
            return stack.enter_context(archive.open(members[0]))
        return stream

    def seekable(self) -> IO[bytes]:
        """The stored bytes in memory, for a container format that is parsed whole."""
        with self.raw() as stream:
            return io.BytesIO(self.within_limit(stream.read(limits.WHOLE_FILE_BYTES + 1)))

    def within_limit(self, data: bytes) -> bytes:
        self.require_small(len(data))
        return data

    def require_small(self, size: int) -> None:
        if size > limits.WHOLE_FILE_BYTES:
            raise self.fault(
                None,
                f"is over {limits.WHOLE_FILE_BYTES >> 20} MiB, the limit for a format that is parsed whole. "
                "Save it as a text list or Parquet, which stream.",
            )


def _members(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if not name.endswith("/") and not _hidden(name)]


def _partition(name: str, place: str) -> tuple[tuple[str, str], ...]:
    """The `name=value` folders between a folder, or the first wildcard of a glob, and one of its files."""
    fixed = len(list(takewhile(lambda part: not set(part) & set("*?["), place.rstrip("/").split("/"))))
    folders = [part.partition("=") for part in name.split("/")[fixed:-1]]
    return tuple((unquote(key), unquote(value).replace(HIVE_NULL, "")) for key, mark, value in folders if mark)


def _hidden(path: str) -> bool:
    return any(part.startswith((".", "_")) for part in path.split("/"))


def _is_by_product(name: str, pattern: str) -> bool:
    """Whether a wildcard met what Spark and others leave beside their parts, such as `.part-0.crc` and `_SUCCESS`."""
    own, wanted = name.rpartition("/")[2], pattern.rpartition("/")[2]
    if own.endswith(".crc"):
        return True
    return own[:1] != wanted[:1] and (own.startswith(".") or (own.startswith("_") and "." not in own))


def expand(place: str) -> list[File]:
    """The files that a path, URL, folder or glob stands for."""
    if is_web_address(place):
        return [File(place)]
    place = place if is_url(place) else os.path.expanduser(place)
    system, path = filesystem(place)
    try:
        if system.isfile(path):
            return [File(place)]
        if system.isdir(path):
            found = [name for name in system.find(path) if not _hidden(name[len(path) + 1 :])]
        elif system.exists(path):
            raise InputError(f"{redacted(place)} is a pipe or a device, and inputs are read twice. Save it as a file.")
        else:
            found = [name for name in system.glob(path) if not _is_by_product(name, path) and system.isfile(name)]
    except InputError:
        raise
    except Exception as error:  # as in File.raw
        raise InputError(f"{redacted(place)}: cannot open it ({type(error).__name__}). Check your access.") from None
    if not found:
        raise InputError(f"{redacted(place)}: no such file, or no files in it. Check the path.")
    return [
        File(system.unstrip_protocol(name) if is_url(place) else name, _partition(name, path)) for name in sorted(found)
    ]
