"""Klau's Lagrangian method on the matching and its neighbours, as the Λ-TAME paper uses it (section 4.4).

A square is two candidate pairs that would conserve an edge together. Each candidate claims a matching of its squares,
at half an edge each plus a multiplier, and a matching of the claims bounds the conserved edges from above. The
multipliers then move so that the two halves of each square agree.
"""

import numpy as np
import scipy.sparse as sp

from motifold.alignment.matching.completion import completed
from motifold.alignment.matching.neighbours import best_entries
from motifold.alignment.matching.sparse import match_sparse
from motifold.alignment.problem import Factors, Problem
from motifold.alignment.refinement.local_search import nearby
from motifold.alignment.refinement.patches import Patch, Patches, over_patches
from motifold.alignment.refinement.swaps import Side, linked, side_of
from motifold.alignment.scoring.conserved import conserved_counts
from motifold.engine.run import Run
from motifold.engine.shared import Inline
from motifold.engine.sorting import order_of
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Indices, Mask, NodeIds, Offsets, Partners, Vector, kernel
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

NEIGHBOURS = 12  # on each side of a matched pair; halved for as long as the squares do not fit a block
ITERATIONS = 100
FIRST_STEP, PATIENCE = 0.4, 10  # the step is halved whenever the bound has not fallen for this many iterations


def klau(
    run: Run, stage: Stage, problem: Problem, partner: Partners, suggestions: Factors | RowBlocks
) -> tuple[Partners, Json]:
    """The bound is for the candidate set, and exists only where the problem is one patch."""
    _, edges, triangles = conserved_counts(run, problem.a, problem.b, partner, stage.scratch("before"))
    trial, gaps = partner.copy(), []
    for nodes, images, gap in over_patches(
        run, problem, partner, problem.seeded < 0, _solve_patch, suggestions, run.salt("klau")
    ):
        trial[nodes] = images
        gaps.append(gap)
    trial = completed(run, problem, Inline(trial)).read()
    better = conserved_counts(run, problem.a, problem.b, trial, stage.scratch("after"))[1] >= edges
    figures = {"triangles_before_refinement": triangles, "edges_before_refinement": edges}
    return trial if better else partner, figures | {"klau_upper_bound": edges + sum(gaps) if len(gaps) <= 1 else None}


def _solve_patch(
    which: tuple[int, int], patches: Patches, suggestions: Factors | RowBlocks, salt: int
) -> tuple[NodeIds, Partners, float]:
    patch, count = patches.load(which[0]), NEIGHBOURS
    if not len(patch.nodes_b):
        return patch.nodes_a, patch.image(patch.partner), 0.0
    a, b = side_of(patch.a), side_of(patch.b)
    while True:
        links = _links(patch, suggestions, count, patches.problem.b.nodes, salt)
        if not count or squares(a, b, *links, len(patch.nodes_b), np.empty((0, 2), np.int32))[0] <= max(
            2 * patches.block, 1 << 16
        ):
            break
        count //= 2
    partner, start, bound = solve(
        a, b, links, patch.partner, len(patch.nodes_b), round(ITERATIONS * patches.problem.options.effort) + 1
    )
    return patch.nodes_a, patch.image(partner), bound - start


def _links(patch: Patch, suggestions: Factors | RowBlocks, count: int, columns: int, salt: int) -> Csr:
    rows, width = len(patch.nodes_a), len(patch.nodes_b)
    links = Csr.of_matching(patch.partner[:rows]).matrix(width)
    if count and isinstance(suggestions, Factors):
        near_a, near_b, _ = nearby(patch, suggestions, salt, count)
        links += links @ near_b.matrix(width) + near_a.matrix(rows).T @ links
    elif count and isinstance(suggestions, RowBlocks):
        cross, score = patch.restrict(suggestions, columns)
        links += cross.where(best_entries(cross, score, 2 * count, 0, salt)).matrix(width)
    links = sp.csr_array(links)
    links.sort_indices()
    return Csr.of(links)


@kernel
def squares(a: Side, b: Side, indptr: Offsets, links: NodeIds, columns: int, found: Indices) -> tuple[int, Vector]:
    """Count the squares from both ends, listing them if there is room; and count each link's edges to anchors."""
    rows, count, fixed = len(indptr) - 1, 0, np.zeros(len(links))
    for i in range(rows):
        for link in range(indptr[i], indptr[i + 1]):
            for j in a.indices[a.indptr[i] : a.indptr[i + 1]]:
                if j >= rows:
                    fixed[link] += linked(b, links[link], j - rows + columns)
                    continue
                for other in range(indptr[j], indptr[j + 1]):
                    if linked(b, links[link], links[other]):
                        if count < len(found):
                            found[count, 0], found[count, 1] = link, other
                        count += 1
    return count, fixed


def solve(
    a: Side, b: Side, links: Csr, start: Partners, columns: int, iterations: int
) -> tuple[Partners, float, float]:
    """The best matching found, the value of the start, and the upper bound."""
    found = np.empty((squares(a, b, *links, columns, np.empty((0, 2), np.int32))[0], 2), np.int32)
    fixed, owners = squares(a, b, *links, columns, found)[1], links.owners()
    link, other = found.T.astype(np.int64)
    mirror = order_of(other << 32 | link)
    # All the links' own small matchings are one sparse problem, with a row for (link, j) and a column for (link, j').
    starts = np.flatnonzero(np.diff(link << 32 | owners[other], prepend=-1, append=-1))
    keys = link << 32 | links.indices[other]
    order, column = order_of(keys), np.empty(len(keys), np.int32)
    column[order] = np.cumsum(np.diff(keys[order], prepend=-1) != 0) - 1
    claims = Csr(starts if len(link) else np.zeros(1, np.int64), column)

    def value(chosen: Mask) -> float:
        return float(fixed @ chosen + (chosen[link] & chosen[other]).sum() / 2)

    best = links.indices == start[owners]
    first = most = value(best)
    multiplier, bound, step, waited = np.zeros(len(link)), np.inf, FIRST_STEP, 0
    for _ in range(iterations):
        claimed = _marked(match_sparse(claims, 0.5 + multiplier, len(column)), len(link))
        weights = fixed + np.bincount(link, (0.5 + multiplier) * claimed, len(fixed))
        chosen = _marked(match_sparse(links, weights, columns), len(fixed))
        if (now := value(chosen)) > most:
            best, most = chosen, now
        waited = 0 if weights @ chosen < bound - 1e-9 else waited + 1
        bound, step = min(bound, float(weights @ chosen)), step / 2 if waited and waited % PATIENCE == 0 else step
        if bound < most + 1 - 1e-6:
            break
        used = (claimed & chosen[link]).astype(np.float64)
        multiplier = np.clip(multiplier - step * (used - used[mirror]), -0.5, 0.5)
    partner = np.full(links.rows, -1, np.int32)
    partner[owners[best]] = links.indices[best]
    return partner, first, float(np.floor(bound + 1e-6))


def _marked(entries: Indices, count: int) -> Mask:
    marked = np.zeros(count + 1, np.bool_)
    marked[entries] = True
    return marked[:count]
