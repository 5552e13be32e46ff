"""The flags of `align` and `score`. The help of a method's own options comes from its declaration of them."""

from typing import Annotated

from motifold.alignment.methods.table import METHODS, REFINEMENTS
from motifold.cli.arguments import (
    KNOWN,
    METHOD,
    TUNING,
    A,
    B,
    Bipartite,
    DirectedFirst,
    Repeats,
    Typed,
    Weighted,
    argument,
    declared,
)
from motifold.cli.shared_options import READING, OptionalOut, Out, job, option

DECLARED = {name: method.options for name, method in METHODS.items()} | {
    f"--refine {name}": refinement.options for name, refinement in REFINEMENTS.items()
}
PRIOR = "Scored pairs that are likely to match, such as BLAST hits."
TRUTH = "The true pairs, which are used only to measure the accuracy."
ANNOTATIONS = "Agreement of gene functions"

Hypergraphs = Annotated[bool, option("A and B list a group of nodes on each line.", "--hypergraph", panel=READING)]


@job("align")
def align(
    a: A,
    b: B,
    out: Out,
    directed: DirectedFirst = None,
    seeds: Annotated[str | None, option("Pairs that you know to be right. They are kept.", metavar="FILE")] = None,
    prior: Annotated[str | None, option(PRIOR, metavar="FILE")] = None,
    min_confidence: Annotated[
        float | None, option("Leave out pairs that are less likely to be right than this, such as 0.9.", metavar="P")
    ] = None,
    features: Annotated[
        tuple[str, str] | None, option("Measurements of each node.", panel=KNOWN, metavar="FILE_A FILE_B")
    ] = None,
    truth: Annotated[str | None, option(TRUTH, panel=KNOWN, metavar="FILE")] = None,
    weighted: Weighted = None,
    typed: Typed = False,
    hypergraph: Hypergraphs = False,
    bipartite: Bipartite = False,
    repeats: Repeats = None,
    effort: Annotated[
        float | None, option("Trades time for quality; 1 unless given.", panel=METHOD, metavar="X")
    ] = None,
    method: Annotated[
        str | None, option(f"{', '.join(METHODS)}; auto unless given.", panel=METHOD, metavar="NAME")
    ] = None,
    refine: Annotated[
        str | None, option(f"{', '.join(REFINEMENTS)}; each method has its default.", panel=METHOD, metavar="NAME")
    ] = None,
    objective: Annotated[str | None, declared("objective", DECLARED, "NAME", TUNING)] = None,
    prior_weight: Annotated[float | None, declared("prior_weight", DECLARED, "W", TUNING)] = None,
    motif: Annotated[str | None, declared("motif", DECLARED, "NAME", TUNING)] = None,
    samples: Annotated[int | None, declared("samples", DECLARED, "N", TUNING)] = None,
    alpha: Annotated[float | None, declared("alpha", DECLARED, "X", TUNING)] = None,
    beta: Annotated[str | None, declared("beta", DECLARED, "X", TUNING)] = None,
    iterations: Annotated[int | None, declared("iterations", DECLARED, "N", TUNING)] = None,
    rank: Annotated[int | None, declared("rank", DECLARED, "N", TUNING)] = None,
    levels: Annotated[int | None, declared("levels", DECLARED, "N", TUNING)] = None,
    top_k: Annotated[int | None, declared("top_k", DECLARED, "K", TUNING)] = None,
    penalty: Annotated[float | None, declared("penalty", DECLARED, "X", TUNING)] = None,
    rounding: Annotated[str | None, declared("rounding", DECLARED, "NAME", TUNING)] = None,
) -> None:
    """Find which node of network A is which node of network B.

    Example: `motifold align yeast.tsv fly.tsv --prior blast.tsv --out run`
    """


@job("score")
def score(
    a: A,
    b: B,
    matching: Annotated[str, argument("Pairs of nodes, from Motifold or any other aligner.", "MATCHING")],
    out: OptionalOut = None,
    truth: Annotated[str | None, option(TRUTH, metavar="FILE")] = None,
    prior: Annotated[str | None, option(PRIOR, metavar="FILE")] = None,
    directed: DirectedFirst = None,
    bipartite: Bipartite = False,
    hypergraph: Hypergraphs = False,
    weighted: Weighted = None,
    typed: Typed = False,
    repeats: Repeats = None,
    annotations: Annotated[
        tuple[str, str] | None, option("GAF files or `node term` tables.", panel=ANNOTATIONS, metavar="FILE_A FILE_B")
    ] = None,
    ontology: Annotated[str | None, option("The terms' ontology, as OBO.", panel=ANNOTATIONS, metavar="FILE")] = None,
    evidence: Annotated[
        str | None, option("GAF codes to keep, or `all`; the experimental ones unless given.", panel=ANNOTATIONS)
    ] = None,
    depth: Annotated[
        int | None, option("Compare terms at this depth; 5 unless given.", panel=ANNOTATIONS, metavar="N")
    ] = None,
) -> None:
    """Measure any tool's alignment.

    Example: `motifold score a.tsv b.tsv sana.align --truth truth.tsv`
    """
