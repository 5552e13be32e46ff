"""The memory budget, and the block plans that follow from it.

Plans depend on the limit but never on the number of workers, which is what makes results the same on any cluster.
"""

import os
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from motifold.engine import memory
from motifold_storage.arrays import Array
from motifold_storage.errors import InputError, shown

if TYPE_CHECKING:
    from motifold.engine.shared import Shared

DEFAULT_LIMIT = 4_000_000_000  # or half the machine, if that is less
BASE_BYTES = 330_000_000  # a process with numba, SciPy, Arrow and Dask loaded, as measured
NODE_BYTES = 8  # for the per-node vectors that a process keeps whole; it reads any others in pieces
WHOLE_VECTOR_BYTES = 48  # for each node, with temporaries, in the methods whose drivers hold their vectors
VECTOR_SHARE = 16  # vectors may also take one part in so many of a limit, so that small jobs never read one twice
ENTRY_BYTES = 120  # a task's peak for each entry of its block
LARGEST_BLOCK = 1 << 21  # larger blocks are no faster, and every limit from 1 GB up then shares one plan
SMALLEST_BLOCK = 1 << 17  # below this, a task's overhead shows
LEAST_LIMIT = BASE_BYTES + 2 * ENTRY_BYTES * SMALLEST_BLOCK
LEAST_BLOCKS = 32  # so that a middling input still feeds as many workers
CUT_ITEMS = 1 << 16  # whose work is added up at a time
READ_AHEAD_BYTES = 1 << 25  # over all threads; an object store sends some megabytes in the time of one delay
UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12, "ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}


def parse_size(size: str | int) -> int:
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e\d+)?)\s*([kmgt]i?)?b?\s*", str(size).lower())
    if not match:
        raise InputError(f"--memory-limit {shown(str(size))} is not a size. Write it like 2GB or 1500MB.")
    return int(float(match[1]) * UNITS[match[2] or ""])


def format_size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.0f} PB"


def default_limit() -> int:
    return min(DEFAULT_LIMIT, memory.total() // 2)


def forced_block() -> int | None:
    forced = os.environ.get("MOTIFOLD_BLOCK_SIZE", "")
    return max(int(forced), 1) if forced.isdigit() else None


@dataclass(frozen=True)
class Budget:
    """`limit` is bytes for each process; `block` is the most entries (arcs, motif members) that a block holds.

    `threads` are those of a cluster's worker, which share its limit. `stated` says that the user gave the limit.
    """

    limit: int
    block: int
    threads: int = 1
    stated: bool = False
    node_bytes: int = NODE_BYTES

    @staticmethod
    def of(limit: int) -> "Budget":
        if limit < LEAST_LIMIT:
            raise InputError(
                f"A memory limit of {format_size(limit)} is too small: a process needs {format_size(LEAST_LIMIT)} "
                f"before it holds any data. Give --memory-limit {-(-LEAST_LIMIT // 10**8) * 100}MB or more."
            )
        fitting = 1 << ((limit - BASE_BYTES) // (2 * ENTRY_BYTES)).bit_length() - 1
        return Budget(limit, forced_block() or min(LARGEST_BLOCK, fitting))

    def on_worker(self, memory_limit: int | None, threads: int) -> "Budget":
        """The same blocks on a worker of a given size. A limit that the user did not state is for each thread."""
        allowed = self.limit * (1 if self.stated else threads)
        return replace(self, limit=min(allowed, memory_limit or allowed), threads=threads)

    @property
    def spare(self) -> int:
        """What a process may spend on data."""
        return self.limit - BASE_BYTES

    def crowded(self, tasks: float) -> int:
        """The size from which a worker has no room for so many more tasks. Dask kills one at 95% of its limit."""
        return int(0.95 * self.limit - tasks * ENTRY_BYTES * self.block)

    def tasks_at_once(self, nodes: int) -> int:
        """How many of a worker's threads may run a task, each with the room that `of` leaves for a block."""
        return max(1, min(self.threads, self.spare // (self.node_bytes * nodes + 2 * ENTRY_BYTES * self.block)))

    def cache_bytes(self, nodes: int) -> int:
        """For each running task, half of what its share of the limit has left."""
        share = BASE_BYTES + self.spare // self.tasks_at_once(nodes)
        return max(0, (share - self.projected_peak(nodes)) // 2)

    def vector_bytes(self, nodes: int) -> int:
        """For the vectors that the tasks of a process share."""
        return self.node_bytes * nodes + self.spare // VECTOR_SHARE

    @property
    def kept_free(self) -> int:
        """The freed memory that each thread of a worker may keep, until the worker is `crowded`."""
        return self.spare // (4 * self.threads)

    def read_ahead(self, threads: int) -> int:
        """The bytes of a file to fetch with its marker. The more threads a job has, the less of it each will want."""
        return min(2 * self.block, READ_AHEAD_BYTES // threads)

    @property
    def chunk(self) -> int:
        """The entries in one piece of a long vector. A task may work on dozens of such pieces at once."""
        return max(self.block // 8, 16)

    def projected_peak(self, nodes: int) -> int:
        return BASE_BYTES + self.node_bytes * nodes + ENTRY_BYTES * self.block

    def require_nodes(self, nodes: int, label: str) -> None:
        need = self.projected_peak(nodes)
        if need > self.limit:
            enough = max(need, BASE_BYTES + self.node_bytes * nodes + ENTRY_BYTES * LARGEST_BLOCK)
            raise InputError(
                f"{label} has {nodes:,} nodes, which need {format_size(need)} in each process, and the limit is "
                f"{format_size(self.limit)}. Give --memory-limit {-(-enough // 10**8) * 100}MB or more."
            )

    def require(self, size: float, what: str, way_out: str) -> None:
        """Refuse something that one process would have to hold whole and cannot."""
        if size > self.spare:
            raise InputError(
                f"{what} needs {format_size(size)} in one process, and the limit of {format_size(self.limit)} leaves "
                f"{format_size(self.spare)}. {way_out}"
            )

    def share(self, total: float) -> int:
        """How much of a total amount of work goes to one block."""
        return int(min(self.block, max(SMALLEST_BLOCK, -(-total // LEAST_BLOCKS))))

    def count(self, total: float) -> int:
        return max(1, int(-(-total // self.share(total))))

    def cut(self, work: "Array | Shared") -> list[int]:
        """Bounds of consecutive ranges of about equal work."""
        return cut(work, self.share(float(work.sum())))


def cut(work: "Array | Shared", size: float) -> list[int]:
    """Bounds of ranges of about `size` work. A range exceeds it by one item at the most."""
    total = float(work.sum()) if len(work) else 0.0
    count = int(-(-total // size))
    goals, ends, done = np.arange(1, count) * (total / max(count, 1)), {0, len(work)}, 0.0
    for first in range(0, len(work) if count > 1 else 0, CUT_ITEMS):
        sums = done + np.cumsum(work[first : first + CUT_ITEMS], dtype=np.float64)
        ends.update((first + 1 + np.searchsorted(sums, goals[(goals > done) & (goals <= sums[-1])])).tolist())
        done = sums[-1]
    return sorted(ends) if len(work) else [0, 0]
