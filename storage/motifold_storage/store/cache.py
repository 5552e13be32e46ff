"""The bounded cache of decoded chunks that each process keeps."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from motifold_storage.arrays import Array

_tally: ContextVar[list[int] | None] = ContextVar("tally", default=None)


class ChunkCache:
    """Keyed by checksum, so never stale.

    Tasks scan blocks in a cycle, where evicting the oldest would never hit. So a chunk that the current round of
    tasks has used stays, and a newcomer that finds no room is simply not kept. Callers must not change what they get.
    """

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[Array, int]] = OrderedDict()
        self._lock = threading.Lock()
        self._size = self._capacity = self._round = 0

    @contextmanager
    def tallying(self) -> Iterator[list[int]]:
        """Meanwhile the list gets the decoded size of each array that is read from a store."""
        token = _tally.set(sizes := list[int]())
        try:
            yield sizes
        finally:
            _tally.reset(token)

    def count(self, array: Array) -> Array:
        if (sizes := _tally.get()) is not None:
            sizes.append(array.nbytes)
        return array

    def begin(self, capacity: int, round_number: int) -> None:
        self._capacity, self._round = capacity, round_number

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self._size = self._capacity = 0

    def shrink(self, size: int) -> int:
        """Drop the oldest chunks, up to that many bytes, and give the size of what is left."""
        with self._lock:
            left = self._size - size
            while self._entries and self._size > left:
                self._size -= self._entries.popitem(last=False)[1][0].nbytes
            return self._size

    def get(self, key: Hashable, load: Callable[[], Array]) -> Array:
        array = self.peek(key)
        return self.keep(key, load()) if array is None else array

    def peek(self, key: Hashable) -> Array | None:
        with self._lock:
            if key not in self._entries:
                return None
            array = self._entries.pop(key)[0]
            self._entries[key] = array, self._round
            return array

    def keep(self, key: Hashable, array: Array) -> Array:
        """An array that was just read."""
        self.count(array)
        with self._lock:
            while self._entries and self._size + array.nbytes > self._capacity:
                oldest, (held, used) = next(iter(self._entries.items()))
                if used == self._round:
                    break
                del self._entries[oldest]
                self._size -= held.nbytes
            if key not in self._entries and self._size + array.nbytes <= self._capacity:
                self._entries[key] = array, self._round
                self._size += array.nbytes
        return array


CACHE = ChunkCache()
