"""Exact copies: when B may be A under other names, a search finds a matching that conserves every edge, or gives up."""

from typing import NamedTuple

import numpy as np
import xxhash

from motifold.alignment.auto.model import slots
from motifold.alignment.auto.model.setting import Network, Setting
from motifold.alignment.matching import isomorphism as kernels
from motifold.alignment.matching.isomorphism import SPLITS, STEPS, Cells, Labelled
from motifold.alignment.problem import NOBODY, taken_by
from motifold.engine.hashing import pair_noise
from motifold.engine.run import Run
from motifold.engine.shared import Constant, Shared
from motifold.engine.surveys import histogram
from motifold.network.graph import Graph
from motifold.network.rows import Csr
from motifold_storage.arrays import Counts, Hashes, Partners

LEAST_STEPS, STEPS_PER_ENTRY = 10_000_000, 100  # about a second for a small network; hard symmetric ones need more


class Copy(NamedTuple):
    """`choices` bounds how many partners each node has in all such matchings. `other` differs where it can."""

    partner: Partners
    choices: Counts
    other: Partners


def find_copy(run: Run, setting: Setting, by_class: bool, hint: Shared | None = None) -> Copy | None:
    """With `by_class`, weights and types must agree too. Of several matchings, it keeps close to the `hint`."""
    a, b = setting.problem.a, setting.problem.b
    if (a.nodes, a.edges) != (b.nodes, b.edges) or not np.array_equal(histogram(a.degree), histogram(b.degree)):
        return None
    if not setting.schedule.copy_search:
        run.warn("The networks have the same degrees. To test whether they are exact copies, raise --memory-limit.")
        return None
    with run.sharing(Constant(a.nodes, NOBODY) if hint is None else hint) as (shared,):
        return run.one(_search, setting, by_class, shared)


def _search(setting: Setting, by_class: bool, hint: Shared) -> Copy | None:
    problem = setting.problem
    seeded, named = problem.seeded.read(), len(setting.same_names) == len(setting.a.kinds.classes())
    numbers = (
        np.where(seeded >= 0, seeded, -1),
        np.where(taken_by(problem.seeded, problem.b.nodes).read(), np.arange(len(seeded)), -1),
    )
    networks = list(zip((problem.a, problem.b), (setting.a, setting.b), numbers, problem.sides, strict=True))
    for by_name in (True, False) if named and by_class else (False,):
        a, b = (
            Labelled(*_labelled_rows(graph, side, by_class, by_name), 2 * seed.astype(np.int64) + column.read() + 3)
            for graph, side, seed, column in networks
        )
        if found := _isomorphism(a, b, hint.get()):
            return found
    return None


def _labelled_rows(graph: Graph, side: Network, by_class: bool, by_name: bool) -> tuple[Csr, Hashes]:
    """A type is known by its name, or else by how many arcs it has, as the other network may name it differently."""
    kinds = side.kinds
    rows, entries = kinds.take(np.arange(graph.nodes, dtype=np.int32))
    number = np.arange(len(kinds.frequency()))
    marks = number if by_class else 0 * number
    if by_name:
        names = graph.type_names()
        marks = np.array([xxhash.xxh32_intdigest(names[k].encode()) for k in kinds.classes()]).repeat(
            1 + kinds.directed
        )
    elif by_class and kinds.by == "type":
        marks = np.rint(kinds.frequency() * 2**40).astype(np.int64)
    hashes = (pair_noise(marks, number & kinds.directed, 0) * 2**30).astype(np.int32)
    found = np.append(hashes, np.int32(0))[slots.kinds_of(entries)]
    return rows, found[:, 0] + found[:, 1] * (by_class or found[:, 0] != found[:, 1])


def _isomorphism(a: Labelled, b: Labelled, hint: Partners) -> Copy | None:
    steps = LEAST_STEPS + STEPS_PER_ENTRY * (a.rows.rows + len(a.rows.indices))
    cells, turns = kernels.one_cell(a.rows.rows, steps), kernels.depth_first(a.rows)
    if not kernels.colour(cells, a, b):
        return None
    coloured = int(cells.counters[SPLITS])
    if not kernels.search(cells, a, b, turns, hint, False):
        return None
    partner = cells.order[1][cells.place[0]]
    if (a.rows.matrix(len(partner)) != b.rows.matrix(len(partner))[partner][:, partner]).nnz:
        return None  # two hashes collided
    kernels.undo(cells, coloured)
    cells.counters[STEPS] = steps
    _fix_forced_pairs(cells, a, b, partner)
    choices = cells.size[cells.cell[0]]
    other = cells.order[1][cells.place[0]] if kernels.search(cells, a, b, turns, partner, True) else partner
    return Copy(partner, choices, other)


def _fix_forced_pairs(cells: Cells, a: Labelled, b: Labelled, partner: Partners) -> None:
    """Colours cannot tell the nodes of a regular network apart, even if it has no symmetry. Trying each partner can."""
    while cells.counters[STEPS] > 0:
        sizes, before = cells.size[cells.cell[0]], int(cells.counters[SPLITS])
        i = int(sizes.argmax())
        if sizes[i] == 1:
            return
        for t in cells.order[1, cells.cell[0, i] :][: sizes[i]].tolist():
            if cells.counters[STEPS] < 0 or (t != partner[i] and kernels.fix(cells, a, b, i, t)):
                kernels.undo(cells, before)
                return
        kernels.fix(cells, a, b, i, int(partner[i]))
