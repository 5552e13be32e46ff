"""How widely each step works, decided once from the sizes, the effort and the memory limit.

The schedule is plain data, and part of the stage's key and of summary.json. The same steps run at every size: they read
the schedule, and never ask how large the network is.
"""

from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from motifold.alignment.auto import tuning
from motifold.alignment.problem import Problem
from motifold.engine.run import Run
from motifold.engine.surveys import largest
from motifold_storage.store.chunks import Json


class Search(NamedTuple):
    """How widely a node looks for new candidates."""

    floor: float  # the share of the best support that a new candidate needs
    shortlist: int  # new candidates that are scored in full
    hub_ratio: float  # a node does try all the neighbours of a hub up to this many times its own degree
    hub_chance: float  # a less likely hub is not asked whether it borders on a candidate
    hubs: int  # nor are more hubs than this, or than a quarter of the node's degree
    hub_degree: int = 100  # a node with more neighbours is a hub


@dataclass(frozen=True)
class Width:
    """How much of the fine detail a round of growth attends to."""

    message: float  # a less likely candidate is not passed on to neighbours
    change: float  # a belief that moves by this much makes the neighbours active
    inertia: float  # the share of its neighbours that must change before a sure node is rescored
    cavity: float  # the share of its own echo that a node takes out of what its neighbours say
    passes: int  # of sharing out
    search: Search


@dataclass(frozen=True)
class Sampling:
    """A run of the annealer first settles, and then draws matchings."""

    runs: int
    most_runs: int  # where the votes are spread thin
    firm_lead: float | None  # a node stays put if every swap loses so many typical edges; None lets all move
    settling_sweeps: float
    settling_moves: float  # the effort of each round of cluster moves
    settling_rounds: int
    draw_sweeps: float
    draw_moves: float


@dataclass(frozen=True)
class Schedule:
    starts: tuple[str, ...]  # in the order in which they are tried
    first_nodes: int  # so many nodes, those of highest degree, get first candidates
    sketches_guide_start: bool
    relaxed_nodes: int  # the dense relaxation takes so many at once, and a larger network community by community
    core_nodes: int  # the communities are sought among so many nodes of highest degree
    clear_share: float  # no more starts are tried once this share of the nodes lies in well conserved regions
    exploring_rounds: int  # of a start from nothing
    probing_rounds: int  # the same for a rival, where a low effort must not buy false confidence
    rounds: int  # after which growth ends, unless the matching still grows
    passes: int  # of growing, and clearing the poor regions
    start_width: Width
    under_way: float  # growth is under way once this share of the nodes has a likely partner
    width: Width  # from then on
    hopeless_share: float  # a job ends early if it conserves less of the edges, and no more than luck would
    sampling: Sampling
    held_edges: int  # a start may hold so many edges in one task
    copy_search: bool  # whether one task has room for both networks

    @staticmethod
    def of(run: Run, problem: Problem) -> "Schedule":
        a, b, effort = problem.a, problem.b, problem.options.effort
        plain = not problem.directed and problem.classes is None
        large = a.nodes > tuning.LARGE * effort
        sparse_nodes = a.nodes * (a.nodes / a.edges) ** 2.5  # the fewer edges a node has, the sooner growth slips
        first_nodes = int(
            max(tuning.FIRST_NODES, a.nodes / 100, min(sparse_nodes, 10 * tuning.FIRST_NODES)) * max(effort, 1)
        )
        relaxed_nodes = int(run.affordable((tuning.RELAXED_NODES**2) * effort, 40) ** 0.5)
        if max(a.nodes, b.nodes) <= relaxed_nodes:
            clear_share = 2.0  # every start is cheap, so all are tried
        else:
            clear_share = 0.0 if problem.well_seeded else 0.3 if large else 0.9
        fewer_edges = 0 if problem.well_seeded else min(a.edges, b.edges) / effort
        wide = Width(
            message=0.03,
            change=0.08,
            inertia=0.0,
            cavity=1.0,
            passes=6,
            search=Search(floor=0.0, shortlist=24, hub_ratio=8.0, hub_chance=0.0, hubs=1 << 30),
        )
        quick = Search(floor=0.35, shortlist=10, hub_ratio=0.0, hub_chance=0.3, hubs=48)
        narrow = Width(message=0.1, change=0.25, inertia=0.5, cavity=0.0, passes=3, search=quick)
        return Schedule(
            starts=("known pairs", "candidates", "structure alone", "components", "relaxation"),
            first_nodes=first_nodes,
            # In a smaller network they would find a start from any other method's proposals, however poor.
            sketches_guide_start=not problem.options.regrown or b.nodes > 200_000,
            relaxed_nodes=relaxed_nodes,
            core_nodes=int(tuning.FIRST_NODES * effort),
            clear_share=clear_share,
            exploring_rounds=max(3, round(10 * effort**0.5)),
            probing_rounds=round(10 * max(effort, 1) ** 0.5),
            rounds=4 if large else round(16 * effort**0.5),
            passes=5,
            start_width=_from_heavy_nodes(problem, first_nodes, quick) if large else wide,
            under_way=min(0.03, 1.5 * first_nodes / a.nodes) if large else 1.0,
            width=narrow if large else wide,
            hopeless_share=float(np.interp(fewer_edges, [50_000, 300_000], [0.25, 0.45], left=0)),
            sampling=_brief(effort) if large else _thorough(effort, a.nodes, plain),
            held_edges=run.affordable(a.edges + b.edges, 100),
            copy_search=run.affords(170 * a.nodes + (70 if plain else 160) * a.edges),
        )

    def as_json(self) -> Json:
        widths = {"start_width": self.start_width, "width": self.width}
        return asdict(self) | {name: vars(one) | {"search": one.search._asdict()} for name, one in widths.items()}


def _from_heavy_nodes(problem: Problem, first_nodes: int, search: Search) -> Width:
    """Growth does not spread from hubs. So the lighter nodes with first candidates are none, however heavy they are."""
    least = int(problem.a.degree[largest(problem.a.degree, first_nodes)[-1:]][0])
    search = search._replace(hub_chance=0.1, hub_degree=max(search.hub_degree, int(1.5 * least)))
    return Width(message=0.05, change=0.08, inertia=0.0, cavity=1.0, passes=6, search=search)


def _thorough(effort: float, nodes: int, plain: bool) -> Sampling:
    """Arcs with kinds make a swap several times dearer."""
    return Sampling(
        runs=2,
        most_runs=int(np.clip(20_000 // nodes, 2, 12)),
        firm_lead=None if nodes <= (20_000 if plain else 2500) else tuning.FIRM_LEAD,
        settling_sweeps=60 * effort,
        settling_moves=effort,
        settling_rounds=12,
        draw_sweeps=16 * effort**0.5,
        draw_moves=effort / 3,
    )


def _brief(effort: float) -> Sampling:
    return Sampling(
        runs=1,
        most_runs=1,
        firm_lead=tuning.FIRM_LEAD,
        settling_sweeps=10 * effort,
        settling_moves=effort / 4,
        settling_rounds=1,
        draw_sweeps=4 * effort**0.5,
        draw_moves=effort / 100,
    )
