"""`--refine anneal`: a search for the most conserved edges or triangles, from another method's matching."""

from motifold.alignment.auto.model.setting import Setting
from motifold.alignment.auto.sample.objectives import by_counting
from motifold.alignment.problem import Factors
from motifold.alignment.refinement.annealing import HOT
from motifold.alignment.refinement.patches import Patches, over_patches
from motifold.alignment.scoring.conserved import conserved_counts
from motifold.engine.run import Run
from motifold.network.rows import RowBlocks
from motifold_storage.arrays import NodeIds, Partners
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage


def anneal(
    run: Run, stage: Stage, setting: Setting, partner: Partners, suggestions: Factors | RowBlocks
) -> tuple[Partners, Json]:
    """Patches improve at the same time, and could spoil each other's gains, so the whole is checked."""
    problem, likely = setting.problem, suggestions if isinstance(suggestions, RowBlocks) else None
    conserved, edges, triangles = conserved_counts(run, problem.a, problem.b, partner, stage.scratch("before"))
    trial, count = partner.copy(), 0
    for nodes, images in over_patches(
        run,
        problem,
        partner,
        problem.seeded < 0,
        _search_patch,
        setting,
        likely,
        run.salt("anneal"),
        conserved=conserved,
    ):
        trial[nodes], count = images, count + 1
    if count > 1 and not problem.prior and not problem.features:
        _, *after = conserved_counts(run, problem.a, problem.b, trial, stage.scratch("after"))
        goal = problem.options.objective == "triangles"
        trial = trial if after[goal] >= (edges, triangles)[goal] else partner
    return trial, {"triangles_before_refinement": triangles, "edges_before_refinement": edges}


def _search_patch(
    which: tuple[int, int], patches: Patches, setting: Setting, likely: RowBlocks | None, salt: int
) -> tuple[NodeIds, Partners]:
    annealer = by_counting(patches, which, setting, likely, salt)
    annealer.search(patches.problem.options.effort, HOT[1])
    return annealer.patch.nodes_a, annealer.patch.image(annealer.partner)
