"""Making a matching honour the seeds and cover the smaller network."""

from collections.abc import Callable, Iterator

import numpy as np

from motifold.alignment.problem import NOBODY, Problem, taken_by
from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Inline, Shared
from motifold.engine.surveys import places_by_key
from motifold_storage.arrays import Counts, Indices, Mask, NodeIds, Partners
from motifold_storage.store.stage import Stage

HIGHEST_DEGREE = 4095  # larger hubs count as equal, which keeps the counting sort small


def completed(run: Run, problem: Problem, partner: Shared) -> Shared:
    """Seeds are put in, and the nodes left over are paired in order of degree, on their own side."""
    place = run.temporary()
    with run.sharing(partner) as (shared,):
        run.one(_complete, problem, shared, place, run.budget.chunk)
    return run.owning(place, Shared.of_nodes(place, "partner"))


def _complete(problem: Problem, given: Shared, place: Stage, chunk: int) -> None:
    partner, (sides_a, sides_b) = _allowed(problem, given), problem.sides
    taken = taken_by(Inline(partner), problem.b.nodes)
    for side in (False, True) if problem.options.bipartite else (False,):

        def free_in_a(span: slice, side: bool = side) -> Mask:
            return np.asarray((partner[span] < 0) & (sides_a[span] == side))

        def free_in_b(span: slice, side: bool = side) -> Mask:
            return np.asarray(~taken[span] & (sides_b[span] == side))

        rows, columns = _Queue(problem.a.degree, free_in_a), _Queue(problem.b.degree, free_in_b)
        waiting = np.empty(min(rows.length, columns.length), np.int32)
        for nodes, places in columns.first(len(waiting)):
            waiting[places] = nodes
        for nodes, places in rows.first(len(waiting)):
            partner[nodes] = waiting[places]
    vectors.store_here(place, {"partner": Inline(partner)}, chunk)


def _allowed(problem: Problem, given: Shared) -> Partners:
    """With the seeds, and without the pairs that take a seed's partner or cross from one side to the other."""
    partner, (sides_a, sides_b) = np.empty(len(given), np.int32), problem.sides
    for span, images in given.pieces():
        if problem.seeds:
            claimed, seeded = taken_by(problem.seeded, problem.b.nodes)[images], problem.seeded[span]
            images = np.where(seeded >= 0, seeded, np.where(claimed, NOBODY, images))
        partner[span] = np.where(sides_a[span] == sides_b[images], images, NOBODY)
    return partner


class _Queue:
    """The chosen nodes in order of falling degree, by a counting sort that reads them a piece at a time."""

    def __init__(self, degree: Shared, chosen: Callable[[slice], Mask]) -> None:
        self._degree, self._chosen = degree, chosen
        self._counts = np.sum([np.bincount(keys, minlength=HIGHEST_DEGREE + 1) for _, keys in self._keyed()], axis=0)
        self.length = int(self._counts.sum())

    def _keyed(self) -> Iterator[tuple[NodeIds, Counts]]:
        for span, degree in self._degree.pieces():
            nodes = np.flatnonzero(self._chosen(span))
            yield span.start + nodes, HIGHEST_DEGREE - np.minimum(degree[nodes], HIGHEST_DEGREE)

    def first(self, count: int) -> Iterator[tuple[NodeIds, Indices]]:
        """The nodes at the first `count` places, and those places."""
        places = places_by_key(self._counts, (keys for _, keys in self._keyed()))
        for (nodes, _), own in zip(self._keyed(), places, strict=True) if count else ():
            yield nodes[own < count], own[own < count]
