"""What the votes say of the job as a whole."""

from motifold.alignment.auto import tuning
from motifold.alignment.auto.model.findings import knowledge_helps
from motifold.alignment.auto.sample.voting import Votes
from motifold.alignment.scoring.figures import SURE
from motifold.engine.shared import Shared


def is_guesswork(votes: Votes, edges: int, confidence: Shared) -> bool:
    """Whether so little is conserved, and so few pairs are sure, that those few may be dense clusters matched amiss.

    Without seeds or telling evidence, such a cluster can conserve more edges than it would with its true partners.
    """
    problem = votes.model.setting.problem
    if (
        problem.well_seeded
        or knowledge_helps(votes.model)
        or edges >= tuning.RELATED * min(problem.a.edges, problem.b.edges)
    ):
        return False
    return bool((confidence >= SURE).sum() < tuning.GUESSWORK_SURE * min(problem.a.nodes, problem.b.nodes))


def seem_unrelated(votes: Votes, edges: int) -> bool:
    """Whether no true matching is in sight, as between species. The best to offer is then one that conserves much."""
    problem = votes.model.setting.problem
    smaller, larger = sorted([problem.a.edges, problem.b.edges])
    if problem.seeds or problem.features or edges >= min(tuning.RELATED * smaller, tuning.RELATED_IN_LARGER * larger):
        return False
    return bool((votes.chance >= SURE).sum() < tuning.FEW_SURE * min(problem.a.nodes, problem.b.nodes))
