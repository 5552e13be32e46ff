"""A record of a job's tasks, from which benchmarks/projection.py works out its time on other numbers of workers."""

import json
import os

from motifold.engine.calls import Cost
from motifold.engine.graphs import TaskGraph

TRACE = "MOTIFOLD_TRACE"  # names a file, which gets a line for each task graph


def record(graph: TaskGraph, costs: list[Cost], start: float, end: float) -> None:
    """The client began to wait for the graph at `start`, and had its results at `end`."""
    if path := os.environ.get(TRACE):
        tasks = [cost._asdict() | {"after": graph.tasks[cost.key].after} for cost in costs]
        with open(path, "a") as file:
            print(json.dumps({"round": graph.round.number, "start": start, "end": end, "tasks": tasks}), file=file)
