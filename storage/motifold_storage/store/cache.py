"""The bounded cache of decoded chunks that each process keeps."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import cast

import numpy as np

from motifold_storage.arrays import Array

_tally: ContextVar[list[int] | None] = ContextVar("tally", default=None)


class ChunkCache:
    """Arrays by the checksums of their chunks, so that none is ever stale. Callers must not change what they get.

    Tasks scan blocks in a cycle, where evicting the oldest would never hit. So a chunk that the current round of
    tasks has used stays, and a newcomer that finds no room is simply not kept.

    A network that outgrows the cache is scanned many times, with rounds of other work between. For that, `packs` names
    the paths of its stages. The cache then holds only those, still compressed to under half the size, and evicts none.
    """

    def __init__(self) -> None:
        self._entries: OrderedDict[Hashable, tuple[Array, int]] = OrderedDict()
        self._lock = threading.Lock()
        self._size = self._capacity = self._round = 0
        self.packs = frozenset[str]()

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

    def begin(self, capacity: int, round_number: int, packs: frozenset[str] = frozenset()) -> None:
        if packs != self.packs:
            self.clear()
        self._capacity, self._round, self.packs = capacity, round_number, packs

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self._size = self._capacity = 0

    def shrink(self, size: int) -> int:
        """Drop the oldest chunks, up to that many bytes, and give the size left. It cannot grow until `begin`."""
        with self._lock:
            left = self._size - size
            while self._entries and self._size > left:
                self._size -= self._entries.popitem(last=False)[1][0].nbytes
            self._capacity = self._size
            return self._size

    def get(self, key: Hashable, load: Callable[[], Array]) -> Array:
        array = self.peek(key)
        return self.keep(key, load()) if array is None else array

    def packed(self, checksum: str, read: Callable[[], bytes]) -> bytes:
        """A chunk as it is stored."""
        if (held := self.peek(checksum)) is None:
            self._admit(checksum, held := np.frombuffer(read(), np.uint8))
        return cast(bytes, held.base)

    def peek(self, key: Hashable) -> Array | None:
        with self._lock:
            if key not in self._entries:
                return None
            array = self._entries.pop(key)[0]
            self._entries[key] = array, self._round
            return array

    def keep(self, key: Hashable, array: Array) -> Array:
        """An array that was just read."""
        if not self.packs:
            self._admit(key, array)
        return self.count(array)

    def _admit(self, key: Hashable, array: Array) -> None:
        with self._lock:
            while self._entries and self._size + array.nbytes > self._capacity:
                oldest, (held, used) = next(iter(self._entries.items()))
                if self.packs or used == self._round:
                    break
                del self._entries[oldest]
                self._size -= held.nbytes
            if key not in self._entries and self._size + array.nbytes <= self._capacity:
                self._entries[key] = array, self._round
                self._size += array.nbytes


CACHE = ChunkCache()
