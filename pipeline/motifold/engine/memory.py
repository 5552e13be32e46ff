"""Measuring how much memory a process holds."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from motifold.engine.repeating import every

SAMPLE_SECONDS = 0.05
M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # from the GNU allocator's malloc.h
LEAST_KEPT, MOST_KEPT = 1 << 25, 1 << 27  # bytes of freed memory that a thread keeps for its next arrays
KEPT_ARRAYS = 8  # an array that is larger than one of so many in that room is mapped afresh each time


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
    mark = high_water()
    try:
        with every(SAMPLE_SECONDS, lambda: peak.see(resident())):
            yield
    finally:
        peak.see(peak_since(mark))


def give_back() -> None:
    """Return freed memory to the system. Allocators otherwise keep it, where it counts against the limit."""
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


@contextmanager
def keeping_freed_memory(size: int) -> Iterator[None]:
    """Dask's workers return freed memory at once, and so have to map and fault in every temporary afresh."""
    dasks = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None) if sys.platform == "linux" and dasks.isdigit() else None
    if mallopt:
        kept = min(max(size, LEAST_KEPT), MOST_KEPT)
        mallopt(M_TRIM_THRESHOLD, kept)
        mallopt(M_MMAP_THRESHOLD, kept // KEPT_ARRAYS)
    try:
        yield
    finally:
        if mallopt:
            mallopt(M_TRIM_THRESHOLD, int(dasks))
            mallopt(M_MMAP_THRESHOLD, int(os.environ.get("MALLOC_MMAP_THRESHOLD_", 1 << 17)))


def total() -> int:
    """The machine's memory, or what a container or a batch job is allowed."""
    return min([int(psutil.virtual_memory().total), *cgroup_limits(Path("/"))])


def cgroup_limits(root: Path) -> Iterator[int]:
    """The limits of this process's control groups, v1 and v2, and of all above them, where Slurm sets a job's.

    A container may see its own group as the top one, under a path that does not exist for it. The walk ends there too.
    """
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in memberships):
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, name = (controllers, "memory.limit_in_bytes") if controllers else ("", "memory.max")
        group = Path(path.lstrip("/"))
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):  # no such group, or "max"
                yield int((root / "sys/fs/cgroup" / mount / level / name).read_text())
