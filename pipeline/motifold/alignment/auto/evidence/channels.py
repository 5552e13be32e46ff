"""The table of channels, and gathering them for a problem."""

import itertools

import numpy as np
import scipy.sparse as sp

from motifold.alignment.auto.evidence.numbers import Numbers
from motifold.alignment.auto.evidence.prior import Prior
from motifold.alignment.auto.evidence.profiles import Profiles
from motifold.alignment.auto.evidence.sketches import AlikeSketches, sketches
from motifold.alignment.auto.model.channel import Channel
from motifold.alignment.auto.model.kinds import Kinds, kinds_of
from motifold.alignment.auto.model.setting import Network, Setting
from motifold.alignment.auto.schedule import Schedule
from motifold.alignment.matching.neighbours import best_entries
from motifold.alignment.problem import Problem
from motifold.engine.run import Block, Run
from motifold.engine.shared import Constant
from motifold.network.components import Components, find_components
from motifold.network.graph import Graph
from motifold.network.rows import Csr, RowBlocks
from motifold_storage.arrays import Codes
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

CHANNELS: list[type[Channel]] = [AlikeSketches, Numbers, Profiles, Prior]
PROPOSALS = 32  # for each node from each channel; other pairs count too, but must be reached by growth


def setting_of(run: Run, problem: Problem, proposals: RowBlocks | None = None) -> Setting:
    """Another method's scored `proposals` take the place of those that the channels derive from the edges."""
    schedule = Schedule.of(run, problem)
    channels = tuple(channel for kind in CHANNELS if (channel := kind.of(run, problem, schedule)))
    proposed = [channel.propose(run, problem, schedule) for channel in channels if channel.from_user or not proposals]
    sources = [rows for rows in (*proposed, proposals) if rows]

    def build(stage: Stage) -> Json:
        run.fill(stage, _first_block, problem.a.rows.count, problem, sources, run.salt("prior"))
        return {}

    path = "proposed-candidates" if proposals else "first-candidates"
    first = run.stage(path, build, problem.identity, *(rows.stage for rows in sources))
    a, b = _network(run, problem, problem.a), _network(run, problem, problem.b)
    same_names = _same_names(problem, a.kinds, b.kinds)
    return Setting(problem, schedule, a, b, channels, RowBlocks(first, problem.a.rows.bounds), same_names)


def _network(run: Run, problem: Problem, graph: Graph) -> Network:
    def build(stage: Stage) -> Json:
        find_components(run, graph.rows, Constant(graph.nodes, np.int8(1)), stage)
        return {}

    components = Components.stored_in(run.stage(graph.stage.beside("components"), build, graph.stage))
    return Network(kinds_of(run, graph, problem.directed, problem.classes), sketches(run, graph).rows, components.size)


def _same_names(problem: Problem, a: Kinds, b: Kinds) -> Codes:
    if a.by != "type":
        return np.zeros((0, 2), np.int32)
    names = np.array(problem.a.type_names())[a.classes()], np.array(problem.b.type_names())[b.classes()]
    return np.column_stack(np.intersect1d(*names, return_indices=True)[1:]).astype(np.int32)


def _first_block(block: int, problem: Problem, sources: list[RowBlocks], salt: int) -> Block:
    """The best few from each source, whose own blocks are read one at a time."""
    span = problem.a.rows.span(block)
    total = sp.csr_array((span.stop - span.start, problem.b.nodes))
    for source in sources:
        cuts, parts = [span.start, *(k for k in source.bounds if span.start < k < span.stop), span.stop], []
        for first, end in itertools.pairwise(cuts):
            rows, (score,) = source.take(np.arange(first, end, dtype=np.int32), "score")
            parts.append(rows.where(best_entries(rows, score, PROPOSALS, first, salt)).matrix(problem.b.nodes))
        total += sp.vstack(parts, format="csr")
    total.sort_indices()
    return Block(Csr.of(total)._asdict())
