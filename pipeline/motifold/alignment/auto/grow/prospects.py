"""Judging what a grown matching promises, and so how much more work it deserves."""

from motifold.alignment.auto.grow.growth import is_large
from motifold.alignment.auto.grow.regrowth import Grown
from motifold.alignment.auto.model.findings import knowledge_helps
from motifold.alignment.auto.sample.voting import Votes
from motifold.alignment.scoring.figures import SURE
from motifold.engine.shared import Shared

RELATED = 0.75  # of the smaller network's edges; growth between related species conserves less
RELATED_IN_LARGER = 0.45  # so much of the larger network's edges also shows that there is a true matching
CHEAP_EDGES = 50_000  # with fewer, a search takes seconds
FEW_POOR, FEW_SURE, GUESSWORK_SURE = 0.1, 0.2, 0.25  # shares of the nodes


def leaves_no_doubt(grown: Grown) -> bool:
    """Whether no other start need be tried."""
    setting = grown.growth.model.setting
    if grown.stuck:
        return False
    if setting.problem.well_seeded or (is_large(setting) and not grown.within_luck and grown.best_share > RELATED):
        return True
    return grown.conserved_share > RELATED and grown.poor_share < FEW_POOR


def is_hopeless(grown: Grown) -> bool:
    """Whether sampling would only stir noise. A small network is worth a search even so."""
    setting = grown.growth.model.setting
    problem = setting.problem
    if min(problem.a.edges, problem.b.edges) < CHEAP_EDGES * problem.options.effort or problem.well_seeded:
        return False
    return grown.stuck or (is_large(setting) and grown.conserved_share < RELATED_IN_LARGER and grown.within_luck)


def is_guesswork(votes: Votes, edges: int, confidence: Shared) -> bool:
    """Whether so little is conserved, and so few pairs are sure, that those few may be dense clusters matched amiss.

    Without seeds or telling evidence, such a cluster can conserve more edges than it would with its true partners.
    """
    problem = votes.model.setting.problem
    if problem.well_seeded or knowledge_helps(votes.model) or edges >= RELATED * min(problem.a.edges, problem.b.edges):
        return False
    return bool((confidence >= SURE).sum() < GUESSWORK_SURE * min(problem.a.nodes, problem.b.nodes))


def seem_unrelated(votes: Votes, edges: int) -> bool:
    """Whether no true matching is in sight, as between species. The best to offer is then one that conserves much."""
    problem = votes.model.setting.problem
    smaller, larger = sorted([problem.a.edges, problem.b.edges])
    if problem.seeds or problem.features or edges >= min(RELATED * smaller, RELATED_IN_LARGER * larger):
        return False
    return bool((votes.chance >= SURE).sum() < FEW_SURE * min(problem.a.nodes, problem.b.nodes))
