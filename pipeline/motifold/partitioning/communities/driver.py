"""The driver of `partition --parts auto` and `--objective modularity`."""

from dataclasses import dataclass, replace

import numpy as np

from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Inline
from motifold.network.graph import Graph
from motifold.network.hypergraph import Hyperedges
from motifold.partitioning.communities.chance import beats_chance
from motifold.partitioning.communities.counted import with_count
from motifold.partitioning.communities.levels import Level, count_of
from motifold.partitioning.communities.scales import Scales, find_scales
from motifold.partitioning.communities.search import Search, connected
from motifold.partitioning.communities.weighting import reader, with_motifs
from motifold.partitioning.coverage import largest_first
from motifold_storage.errors import InputError
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

NODE_BYTES = 56  # what the driver holds for each node, with temporaries
TEMPERED = 0.5  # the model takes the square roots of weights, or else a few heavy edges would pass for a group


@dataclass(frozen=True)
class Request:
    """A number of `parts`, or a `resolution`, or neither: then the data decides."""

    parts: int | None
    resolution: float | None
    effort: float


def communities(run: Run, graph: Graph, motifs: Hyperedges | None, request: Request) -> Stage:
    """A stage with the `part` vector, and a vector `level_k` for each scale, the broadest first."""
    run.budget.require(NODE_BYTES * graph.nodes, "Finding communities", "Give a higher --memory-limit.")

    def build(stage: Stage) -> Json:
        search = _search(run, stage, graph, motifs, request)
        default, others = _scales(search, request)
        real = count_of(default.part) > 1 and beats_chance(search, default)
        part = default.part if request.parts else connected(search.level, default.part)
        levels = {count_of(other): other for other in (connected(search.level, other) for other in others)}
        levels[count_of(part)] = part
        counts = sorted(levels)
        columns = {f"level_{k}": largest_first(Inline(levels[count])) for k, count in enumerate(counts, 1)}
        default_column = f"level_{counts.index(count_of(part)) + 1}"
        vectors.store(run, stage, {"part": columns[default_column]} | columns)
        return {
            "parts": count_of(part),
            "objective": "modularity",
            "resolution": default.resolution,
            "part_sizes": np.sort(np.bincount(part))[::-1],
            "level_parts": counts,
            "default_level": default_column,
            "better_than_chance": real,
        }

    return run.stage("parts", build, graph.stage, graph.weighted, motifs and motifs.stage, vars(request), run.seed)


def _scales(search: Search, request: Request) -> Scales:
    if request.parts:
        return Scales(with_count(search, request.parts), [])
    return Scales(search.best(request.resolution), []) if request.resolution else find_scales(search)


def _search(run: Run, stage: Stage, graph: Graph, motifs: Hyperedges | None, request: Request) -> Search:
    read, bounds = reader(run, graph, 1.0 if request.resolution else TEMPERED), graph.rows.bounds
    level = Level.of(run, read, bounds)
    if not level.total:
        raise InputError(f"All edges of {graph.label} weigh 0. Leave --weighted out.")
    guide = level
    if motifs:
        guide = Level.of(run, with_motifs(run, read, bounds, motifs, stage.scratch("guide")), bounds)
        guide = replace(guide, degree=level.degree)  # the same, and held once
    return Search(level, guide, request.effort, run.random("communities"))
