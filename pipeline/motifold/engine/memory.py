"""Measuring how much memory a process holds."""

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil

SAMPLE_SECONDS = 0.05


def resident() -> int:
    return int(psutil.Process().memory_info().rss)


def high_water() -> int:
    """The largest resident size of this process so far where Linux keeps it, else the present one."""
    with suppress(OSError, StopIteration), open("/proc/self/status") as status:
        return 1024 * int(next(line for line in status if line.startswith("VmHWM")).split()[1])
    return resident()


def peak_since(mark: int) -> int:
    """The peak since `high_water` gave `mark`: exact if the mark has risen, else the present size."""
    now = high_water()
    return now if now > mark else resident()


@dataclass
class Peak:
    size: int = 0

    def see(self, size: int) -> None:
        self.size = max(self.size, size)


@contextmanager
def watching(peak: Peak) -> Iterator[None]:
    """Sample this process meanwhile, to catch peaks that stay below an earlier one."""
    stop, mark = threading.Event(), high_water()

    def sample() -> None:
        while not stop.wait(SAMPLE_SECONDS):
            peak.see(resident())

    threading.Thread(target=sample, daemon=True).start()
    try:
        yield
    finally:
        stop.set()
        peak.see(peak_since(mark))


def give_back() -> None:
    """Return freed memory to the system. The GNU allocator otherwise keeps it, where it counts against the limit."""
    if sys.platform == "linux":
        with suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


def total() -> int:
    """The machine's memory, or the container's."""
    size = int(psutil.virtual_memory().total)
    with suppress(OSError, ValueError), open("/sys/fs/cgroup/memory.max") as limit:
        return min(size, int(limit.read()))
    return size
