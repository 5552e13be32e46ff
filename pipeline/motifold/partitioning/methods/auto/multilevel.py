"""`--method auto`: coarsen until the hypergraph is small, partition that, and refine on the way back."""

import numpy as np

from motifold.engine.checkpoint import Checkpoint
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.network.hypergraph import Hyperedges
from motifold.network.rows import Csr
from motifold.partitioning.coarsening import coarsen, joined, merge
from motifold.partitioning.methods.auto.splitting import Small, partition_small
from motifold.partitioning.moves.band import refine
from motifold_storage.arrays import Array
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

SMALL_NODES, NODES_PER_PART = 1200, 60  # the coarsest level keeps at least this many nodes
GROWTH = 8  # how many average nodes a group may hold; coarsening in gentle steps follows the weak links better
STALLED = 0.9  # a level that keeps this share of its nodes is the coarsest
SMALL_PINS = 400_000  # a denser coarsest level is sampled
ATTEMPTS = 2  # independent partitions of the coarsest level


def multilevel(
    run: Run, stage: Stage, edges: Hyperedges, volume: Array, part: Array, parts: int
) -> tuple[Array, list[Json]]:
    """`part` is the start, in which no hyperedge is cut. Sweep curves of the coarsest level go to the stage."""
    levels, enough = [edges], max(SMALL_NODES, NODES_PER_PART * parts)
    notes = stage.scratch("levels")
    while levels[-1].nodes > enough and levels[-1].blocks:
        limit = volume.sum() * min(GROWTH / len(volume), 3 / enough)
        coarse, label = coarsen(
            run, levels[-1], volume, limit, stage.scratch(f"level-{len(levels)}"), run.salt("level", len(levels))
        )
        if coarse.nodes > STALLED * len(volume) and (coarse.nodes == len(volume) or limit >= volume.sum() * 3 / enough):
            break
        notes.write(len(levels) - 1, {"label": label, "volume": volume})
        coarser = np.empty(coarse.nodes, np.int32)
        coarser[label] = part
        levels, volume, part = [*levels, coarse], np.bincount(label, volume), coarser
    checkpoint = Checkpoint(stage)
    arrays, state = checkpoint.latest() or _start(run, stage, levels, volume, part, parts)
    part = arrays.pop("part")
    for level in range(state["level"] - 1, -1, -1):
        if level < len(levels) - 1:
            finer = notes.read_all(level)
            part, volume = part[finer.pop("label")], finer["volume"]
        part = refine(run, levels[level], volume, part, stage.scratch("band"), run.salt("moves", level))
        checkpoint.save({"part": part}, state | {"level": level})
    return part, state["splits"]


def _start(
    run: Run, stage: Stage, levels: list[Hyperedges], volume: Array, part: Array, parts: int
) -> tuple[dict[str, Array], Json]:
    with run.sharing(volume, part) as shared:
        tried = run.map(
            _attempt, [run.salt("attempt", k) for k in range(ATTEMPTS)], levels[-1], *shared, parts, run.salt("sample")
        )
        part, curves, _ = min(tried, key=lambda found: found[2])
    for number, curve in enumerate(curves):
        stage.write(f"sweep-{number}", {"curve": curve.astype(np.float32)})
    return {"part": part}, {"level": len(levels), "splits": [{} for _ in curves]}


def _attempt(
    seed: int, edges: Hyperedges, volume: Shared, part: Shared, parts: int, salt: int
) -> tuple[Array, list[Array], float]:
    share, rng = min(1.0, SMALL_PINS / max(edges.pins, 1)), np.random.default_rng(salt)
    pieces = [(Csr(np.zeros(1, np.int64), np.zeros(0, np.int32)), np.zeros(0))]
    for block in edges:
        chance = np.minimum(share * block.weight / block.weight.mean(), 1) if share < 1 else np.ones(len(block.weight))
        keep = rng.random(len(chance)) < chance
        rows, weight = block.chosen(keep)
        pieces.append((rows, weight / chance[keep]))
    return partition_small(Small(*merge(*joined(pieces)), volume.get()), part.get(), parts, seed)
