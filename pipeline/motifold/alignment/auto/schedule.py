"""What runs and how widely, decided once from the sizes, the effort and the memory limit.

The schedule is plain data. It is part of the stage's key and of summary.json. Steps read it, and never ask how large
the network is.
"""

from dataclasses import dataclass
from typing import NamedTuple

from motifold.alignment.auto import tuning
from motifold.alignment.problem import Problem
from motifold.engine.run import Run
from motifold.engine.surveys import largest


class Search(NamedTuple):
    """How widely a node looks for new candidates."""

    floor: float  # the share of the best support that a new candidate needs
    shortlist: int  # new candidates that are scored in full
    hub_ratio: float  # a node does try all the neighbours of a hub up to this many times its own degree
    hub_chance: float  # a less likely hub is not asked whether it borders on a candidate
    hubs: int  # nor are more hubs than this, or than a quarter of the node's degree
    hub_degree: int = 100  # a node with more neighbours is a hub


class Width(NamedTuple):
    """How much of the fine detail a round attends to."""

    message: float  # a less likely candidate is not passed on to neighbours
    change: float  # a belief that moves by this much makes the neighbours active
    inertia: float  # the share of its neighbours that must change before a sure node is rescored
    passes: int  # of sharing out
    search: Search


THOROUGH = Search(floor=0.0, shortlist=24, hub_ratio=8.0, hub_chance=0.0, hubs=1 << 30)
QUICK = Search(floor=0.35, shortlist=10, hub_ratio=0.0, hub_chance=0.3, hubs=48)
WIDE = Width(message=0.03, change=0.08, inertia=0.0, passes=6, search=THOROUGH)
NARROW = Width(message=0.1, change=0.25, inertia=0.5, passes=3, search=QUICK)


@dataclass(frozen=True)
class Schedule:
    large: bool
    first_nodes: int  # so many nodes, those of highest degree, get first candidates
    exploring_rounds: int  # of a start from nothing
    rounds: float  # after which growth ends, unless the matching still grows
    start_width: Width
    width: Width  # once growth is under way,
    under_way: float  # which is when this share of the nodes has a likely partner
    relaxes: bool
    community_attempts: int
    gives_up: bool  # on a job whose growth conserves no more than luck would
    samples_every_node: bool
    copy_search: bool
    rival_search: bool

    @staticmethod
    def of(run: Run, problem: Problem) -> "Schedule":
        a, b, effort, spare = problem.a, problem.b, problem.options.effort, run.budget.spare
        large, size = a.nodes > tuning.LARGE * effort, max(a.nodes, b.nodes)
        first_nodes = int(max(tuning.DISTINCTIVE, tuning.DISTINCTIVE_SHARE * a.nodes) * max(effort, 1))
        plain = not problem.directed and problem.classes is None
        communities = 600 < size <= 20_000 * effort and 200 * (a.edges + b.edges) < spare
        return Schedule(
            large=large,
            first_nodes=first_nodes,
            exploring_rounds=max(3, round(tuning.EXPLORING_ROUNDS * effort**0.5)),
            rounds=tuning.MOST_ROUNDS * effort**0.5,
            start_width=_leaving_hubs(problem, first_nodes) if large else WIDE,
            width=NARROW if large else WIDE,
            under_way=min(tuning.UNDER_WAY, tuning.OUTGROWN * first_nodes / a.nodes) if large else 2.0,
            relaxes=size <= tuning.RELAXED_NODES * effort**0.5 and 40 * size**2 < spare,
            community_attempts=tuning.COMMUNITY_ATTEMPTS * (communities and not problem.well_seeded),
            gives_up=min(a.edges, b.edges) >= tuning.CHEAP_EDGES * effort and not problem.well_seeded,
            samples_every_node=a.nodes <= tuning.ALL_DOUBTFUL // (1 if plain else 8),
            copy_search=170 * a.nodes + (70 if plain else 160) * a.edges <= spare,
            rival_search=100 * a.nodes <= spare,
        )


def _leaving_hubs(problem: Problem, first_nodes: int) -> Width:
    """Growth does not spread from hubs. So the lighter nodes with first candidates are none, however heavy they are."""
    least = int(problem.a.degree[largest(problem.a.degree, first_nodes)[-1:]][0])
    search = QUICK._replace(hub_chance=0.1, hub_degree=max(QUICK.hub_degree, int(tuning.SPREADING * least)))
    return WIDE._replace(message=0.05, search=search)
