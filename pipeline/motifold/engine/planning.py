"""Choosing a job's budget: from the options, from the workers at hand, and from what the job began with.

The block size is part of every stage's key. A job therefore records it, and keeps it wherever it is run again.
"""

from collections.abc import Sequence
from dataclasses import replace

from motifold.engine.budget import Budget, default_limit, forced_block, format_size, parse_size
from motifold.engine.progress import Reporter
from motifold_storage.store import chunks
from motifold_storage.store.chunks import Json
from motifold_storage.store.folder import Folder
from motifold_storage.store.stage import MARKER

PLAN = f"record/plan/{MARKER}"


def asked_for(memory_limit: str | int | None) -> Budget:
    if memory_limit is None:
        return Budget.of(default_limit())
    return replace(Budget.of(parse_size(memory_limit)), stated=True)


def within_workers(asked: Budget, sizes: Sequence[tuple[int | None, int]], reporter: Reporter) -> Budget:
    """The budget on workers of the given memory and threads. Threads never make the blocks smaller."""
    limit = min((memory for memory, _ in sizes if memory), default=asked.limit)
    if limit < asked.limit:
        reporter.say(f"The smallest worker has {format_size(limit)}, so that is the memory limit.")
    threads = max((count for _, count in sizes), default=1)
    return replace(Budget.of(min(limit, asked.limit)), threads=threads, stated=asked.stated)


def budget_for(folder: Folder, inputs: Json, asked: Budget, available: Budget, reporter: Reporter) -> Budget:
    """The budget to run with. An earlier plan stands unless the inputs or the stated limit are different."""
    request = {"inputs": inputs, "stated": asked.limit if asked.stated else None, "forced": forced_block()}
    earlier, budget = chunks.read_marker(folder.store / PLAN), available
    if earlier and earlier["request"] == request:
        # Nor does the limit rise, as methods choose by it what they can afford.
        kept = replace(available, limit=min(earlier["limit"], available.limit), block=earlier["block"])
        if kept.block == available.block or kept.projected_peak(0) <= kept.limit:
            budget = kept
            if kept.limit < available.limit:
                reporter.say(
                    f"This job keeps its memory limit of {format_size(kept.limit)}. --memory-limit changes it."
                )
        else:
            reporter.warn(
                f"This job began with blocks that need {format_size(kept.projected_peak(0))} in each process, and "
                f"there is now {format_size(kept.limit)}. It starts again with smaller blocks."
            )
    plan = {"request": request, "limit": budget.limit, "block": budget.block}
    if plan != earlier:
        chunks.write_marker(folder.store / PLAN, plan)
    return budget
