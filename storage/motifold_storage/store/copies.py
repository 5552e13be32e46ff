"""Copies of an object store's chunks on this machine's disk, so that a process asks for each only once."""

import tempfile
import threading
from collections import OrderedDict
from contextlib import suppress
from typing import IO


class Copies:
    """A ring buffer of chunks in one unnamed temporary file. They are found by checksum, so none is ever stale.

    Nothing is kept until a task gives a `capacity`, or if there is no room on the disk. `read_ahead` is how many bytes
    of a file are worth fetching together with its start.
    """

    def __init__(self) -> None:
        self._spans: OrderedDict[str, tuple[int, int]] = OrderedDict()  # the oldest first, counted over all laps
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()
        self._capacity = self._written = self.read_ahead = 0

    def begin(self, capacity: int, read_ahead: int) -> None:
        self._capacity, self.read_ahead = self._capacity or capacity, read_ahead

    def clear(self) -> None:
        with self._lock:
            if self._file:
                self._file.close()
            self._spans.clear()
            self._file, self._capacity, self._written, self.read_ahead = None, 0, 0, 0

    def keep(self, checksum: str, data: bytes) -> None:
        """A copy that has gone half a lap is written again, so that those in use are never lost."""
        with self._lock, suppress(OSError):
            is_recent = checksum in self._spans and self._written - self._spans[checksum][0] < self._capacity / 2
            if is_recent or not 0 < len(data) <= self._capacity:
                return
            self._spans.pop(checksum, None)
            room = self._capacity - self._written % self._capacity
            start = self._written + room * (len(data) > room)
            self._written = start + len(data)
            while self._spans and next(iter(self._spans.values()))[0] < self._written - self._capacity:
                self._spans.popitem(last=False)
            self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - `clear` closes it
            self._file.seek(start % self._capacity)
            if self._file.write(data) == len(data):
                self._spans[checksum] = start, len(data)

    def find(self, checksum: str) -> bytes | None:
        with self._lock, suppress(OSError):
            if self._file and checksum in self._spans:
                start, size = self._spans[checksum]
                self._file.seek(start % self._capacity)
                return self._file.read(size)
        return None


COPIES = Copies()
