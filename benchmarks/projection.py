"""A job's time on any number of workers, worked out from the tasks of one real run.

The trace has every task's seconds and dependencies. Each graph is replayed by giving the next ready task to the worker
that is free first. What the client does between graphs, and before and after them, takes as long as it did.
The store is taken to serve any number of workers as fast as it served those of the run.
"""

import heapq
import json
from collections import Counter, defaultdict

SCHEDULER_SECONDS = 0.001  # for each task, one after another; Dask's documentation gives 200 µs to 1 ms


class Trace:
    def __init__(self, path, wall, workers):
        rounds = defaultdict(list)
        for line in path.read_text().splitlines():
            rounds[(graph := json.loads(line))["round"]].append(graph)  # the waves of one map are one round
        self.graphs = [[task for wave in waves for task in wave["tasks"]] for waves in rounds.values()]
        waiting = sum(wave["end"] - wave["start"] for waves in rounds.values() for wave in waves)
        self.serial, self.tasks = wall - waiting, sum(map(len, self.graphs))
        # What the replay leaves unexplained is charged to every task alike, as the cost of handing it over.
        self.overhead, low, high = 0.0, 0.0, 0.1
        for _ in range(12):
            self.overhead = (low + high) / 2
            low, high = (self.overhead, high) if self.seconds(workers) < wall else (low, self.overhead)

    def seconds(self, workers):
        return self.serial + sum(self._replayed(tasks, workers) for tasks in self.graphs)

    def _replayed(self, tasks, workers):
        """Each worker reads the per-node vectors of a step for itself, before its first task there."""
        loading, waits_for, followers = defaultdict(float), {}, defaultdict(list)
        for number, task in enumerate(tasks):
            loading[task["key"][0]] = max(loading[task["key"][0]], task["loading"])
            waits_for[number] = len(task["after"])
            for key in task["after"]:
                followers[tuple(key)].append(number)
        ready = [(0.0, number) for number, count in waits_for.items() if not count]
        free, loaded, earliest = [(0.0, worker) for worker in range(workers)], set(), defaultdict(float)
        while ready:
            (since, number), (idle, worker) = heapq.heappop(ready), heapq.heappop(free)
            task, step = tasks[number], tasks[number]["key"][0]
            end = max(since, idle) + self.overhead + task["seconds"] - task["loading"]
            end += loading[step] * ((worker, step) not in loaded)
            loaded.add((worker, step))
            heapq.heappush(free, (end, worker))
            for later in followers[tuple(task["key"])]:
                earliest[later], waits_for[later] = max(earliest[later], end), waits_for[later] - 1
                if not waits_for[later]:
                    heapq.heappush(ready, (earliest[later], later))
        return max(max(free)[0], SCHEDULER_SECONDS * len(tasks))

    def steps(self):
        """For each step's name: its share of all the tasks' time, and the fewest tasks that it had at once."""
        seconds, fewest = Counter(), {}
        for tasks in self.graphs:
            names = [task["key"][0].rpartition("-")[0].removeprefix("a/").removeprefix("b/") for task in tasks]
            for name, task in zip(names, tasks, strict=True):
                seconds[name] += task["seconds"]
            fewest |= {name: min(count, fewest.get(name, count)) for name, count in Counter(names).items()}
        return {name: (total / seconds.total(), fewest[name]) for name, total in seconds.most_common()}
