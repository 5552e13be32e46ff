"""The local search of the Λ-TAME paper (section 4.4).

Each matched pair (i, i'), heaviest first, tries the partners of its own neighbours on both sides: neighbours in the
graph, and either the nearest rows of its factor or the method's own candidates, such as TAME's b-matching. A swap is
made at once if it conserves more triangles, or as many and more edges.
"""

import numpy as np

from motifold.alignment.matching.neighbours import as_rows, nearest
from motifold.alignment.problem import Factors, Problem
from motifold.alignment.refinement.patches import Patch, Patches, over_patches
from motifold.alignment.refinement.swaps import Side, State, degree, gains, prepare, swap
from motifold.alignment.scoring.conserved import conserved_counts
from motifold.engine.checkpoint import Checkpoint
from motifold.engine.run import Run
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Indices, NodeIds, Partners, Scores, inlined, kernel
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

SWEEPS = 10  # the paper: improvements stop after 5 to 10
MOST_NEIGHBOURS = 64  # the paper takes twice the rank, which LowRankTAME can push into the hundreds
TRIANGLE = float(1 << 20)  # more than the edges that one swap can change, so that triangles come first
SCREENING_WORK = 4000  # marks that a node may set: about what trying all its candidates in full would cost
LEAST_GAIN = 0.002  # a sweep that makes fewer swaps than this share of the nodes is the last


def local_search(
    run: Run, stage: Stage, problem: Problem, partner: Partners, suggestions: Factors | RowBlocks
) -> tuple[Partners, Json]:
    """Patches improve at the same time, and could spoil each other's gains, so each turn is checked."""
    checkpoint, movable = Checkpoint(stage), problem.seeded < 0
    arrays, info = checkpoint.latest() or ({"partner": partner}, {"history": []})
    partner, history = arrays["partner"], info["history"]
    turns = (
        1
        if 2 * (problem.a.edges + problem.b.edges) <= run.budget.block / 2
        else max(1, round(2 * problem.options.effort))
    )
    sweeps = max(1, round(SWEEPS * problem.options.effort / turns))
    trial = partner
    for turn in range(max(len(history) - 1, 0), turns + 1):
        conserved, edges, triangles = conserved_counts(run, problem.a, problem.b, trial, stage.scratch(f"turn-{turn}"))
        if history and [triangles, edges] < history[-1]:
            break
        partner, history = trial, [*history[:turn], [triangles, edges]]
        checkpoint.save({"partner": partner}, {"history": history})
        trial = partner.copy()
        task = (_search_patch, suggestions, sweeps, run.salt("local-search"))
        for nodes, images in over_patches(
            run, problem, partner, movable & (turn < turns), *task, conserved=conserved, turn=turn
        ):
            trial[nodes] = images
    return partner, {"triangles_before_refinement": history[0][0], "edges_before_refinement": history[0][1]}


def nearby(patch: Patch, factors: Factors, salt: int, most: int = MOST_NEIGHBOURS) -> tuple[Csr, Csr, Scores]:
    """For the movable nodes of each side, the nearest rows of their own factor; and the weight of each matched pair."""
    u, v = factors.u.take(patch.nodes_a), factors.v.take(patch.nodes_b)
    count = min(2 * factors.u.columns, most) + 1
    weight = np.einsum("ij,ij->i", u, v[patch.partner[: len(u)]])
    return as_rows(nearest(u, u, count, salt)[1]), as_rows(nearest(v, v, count, salt)[1]), weight


def _search_patch(
    which: tuple[int, int], patches: Patches, suggestions: Factors | RowBlocks, sweeps: int, salt: int
) -> tuple[NodeIds, Partners]:
    patch = patches.load(which[0])
    rows, columns = len(patch.nodes_a), len(patch.nodes_b)
    if not columns:
        return patch.nodes_a, patch.image(patch.partner)
    if isinstance(suggestions, Factors):
        near_a, near_b, weight = nearby(patch, suggestions, salt)
        lists = near_b, near_a
    else:
        cross, score = patch.restrict(suggestions, patches.problem.b.nodes)
        weight = np.asarray(
            np.bincount(cross.owners(), score * (cross.indices == patch.partner[cross.owners()]), rows), np.float64
        )
        lists = cross, Csr.of(cross.matrix(columns).T.tocsr())
    a, b, state = prepare(patch, TRIANGLE)
    order = np.argsort(-weight, kind="stable")
    for _ in range(sweeps):
        if sweep(a, b, state, order, columns, *lists, isinstance(suggestions, Factors)) <= LEAST_GAIN * rows:
            break
    return patch.nodes_a, patch.image(state.partner)


@kernel
def sweep(a: Side, b: Side, state: State, order: Indices, columns: int, images: Csr, nodes: Csr, own_side: bool) -> int:
    """Count the swaps made. The lists are indexed by a node of their own side, or else by one of the other."""
    swaps = 0
    near_a, near_b = np.full(len(state.partner), -1, np.int32), np.full(len(state.inverse), -1, np.int32)
    for i in order:
        s = state.partner[i]
        screened = s >= 0 and _mark(a, i, state.partner, b, near_b, i) and _mark(b, s, state.inverse, a, near_a, i)
        for source in range(4 if s >= 0 else 0):
            if source == 0:
                row = s if own_side else i
                others = images.indices[images.indptr[row] : images.indptr[row + 1]]
            elif source == 1:
                others = b.indices[b.indptr[s] : b.indptr[s + 1]]
            elif source == 2:
                row = i if own_side else s
                others = nodes.indices[nodes.indptr[row] : nodes.indptr[row + 1]]
            else:
                others = a.indices[a.indptr[i] : a.indptr[i + 1]]
            for other in others:
                node, image = (i, other) if source < 2 else (other, s)
                if node >= len(order) or image >= columns or state.partner[node] == image:
                    continue
                k, t = (state.inverse[other], other) if source < 2 else (other, state.partner[other])
                if (not screened or near_a[k] == i or near_b[t] == i) and gains(a, b, state, node, image, 0.5):
                    swap(a, b, state, node, image)
                    swaps, screened = swaps + 1, False
    return swaps


@inlined
def _mark(mine: Side, node: int, mapping: Partners, other: Side, marks: NodeIds, stamp: int) -> bool:
    """Mark where `node` would conserve an edge, unless that takes too long. A swap with no marked end gains nothing."""
    work = 0
    for neighbour in mine.indices[mine.indptr[node] : mine.indptr[node + 1]]:
        image = mapping[neighbour]
        work += degree(other, image) if image >= 0 else 0
        if work > SCREENING_WORK:
            return False
        for target in other.indices[other.indptr[image] : other.indptr[image + 1] if image >= 0 else 0]:
            marks[np.uint32(target)] = stamp
    return True
