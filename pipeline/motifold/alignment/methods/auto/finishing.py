"""The last touches to a matching: placing the loose nodes, or searching where no truth is in sight."""

from motifold.alignment.evidence.candidates import Evidence
from motifold.alignment.matching.completion import completed
from motifold.alignment.methods.auto.voting import Votes
from motifold.alignment.model.kinds import Kinds
from motifold.alignment.refinement.annealing import COLD, HOT, Annealer
from motifold.alignment.refinement.patches import Patches, over_patches
from motifold.alignment.scoring.conserved import conserved_graph
from motifold.engine.run import Run
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import Array
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

LOOSE = 0.25  # pairs with fewer votes than this are free to settle where they conserve the most
SETTLING_SWEEPS = 100


def settled(run: Run, votes: Votes, scratch: Stage) -> Array:
    """A whole matching, in which the loose nodes conserve what they can."""
    evidence = votes.model.evidence
    partner = completed(evidence.problem, votes.partner)
    loose = (votes.chance < LOOSE) & (evidence.problem.seeded() < 0)
    task = _settle, evidence, votes.candidates, run.salt("settle")
    for rows, images in over_patches(
        run, evidence.problem, partner.copy(), loose, *task, spread=(Kinds(evidence.problem.b.rows), scratch)
    ):
        partner[rows] = images
    return completed(evidence.problem, partner)


def _settle(
    which: tuple[int, int], patches: Patches, evidence: Evidence, likely: RowBlocks, salt: int
) -> tuple[Array, Array]:
    annealer = Annealer.of(patches, which, evidence, likely, salt)
    annealer.cool(2 * COLD, COLD / 2, SETTLING_SWEEPS)
    return annealer.patch.nodes_a, annealer.patch.image(annealer.partner)


def most_conserving(run: Run, votes: Votes, scratch: Stage) -> Array:
    """The better of two hot annealing runs, which count edges or triangles, and the prior."""
    evidence, problem = votes.model.evidence, votes.model.evidence.problem
    partner, conserved = completed(problem, votes.partner), None
    if problem.options.objective == "triangles":
        conserved = conserved_graph(run, problem.a, problem.b, partner, scratch.scratch("conserved"))[0]
    task = _search, evidence, votes.candidates, scratch, run.salt("search")
    runs = list(over_patches(run, problem, partner, problem.seeded() < 0, *task, conserved=conserved, repeats=len(HOT)))
    for first in range(0, len(runs), len(HOT)):
        name = max(runs[first : first + len(HOT)], key=lambda made: made["objective"])["name"]
        partner[scratch.array(name, "nodes")] = scratch.array(name, "images")
    return completed(problem, partner)


def _search(
    which: tuple[int, int], patches: Patches, evidence: Evidence, likely: RowBlocks, place: Stage, salt: int
) -> Json:
    name = f"{which[0]}-{which[1]}"
    if (info := place.done(name)) is None:
        annealer = Annealer.of(patches, which, evidence, likely, salt)
        annealer.search(evidence.problem.options.effort, HOT[which[1]])
        info = {"name": name, "objective": annealer.objective()}
        place.write(name, {"nodes": annealer.patch.nodes_a, "images": annealer.patch.image(annealer.partner)}, info)
    return info
