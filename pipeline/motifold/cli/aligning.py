"""The flags of `align` and `score`."""

from typing import Annotated

from motifold.cli.arguments import (
    KNOWN,
    TUNING,
    A,
    B,
    Bipartite,
    Directed,
    MotifName,
    Prior,
    Repeats,
    Samples,
    Truth,
    Typed,
    Weighted,
    argument,
)
from motifold.cli.shared_options import OptionalOut, Out, job, option

Hypergraphs = Annotated[bool, option("A and B list a hyperedge on each line.", "--hypergraph")]


@job("align")
def align(
    a: A,
    b: B,
    out: Out,
    method: Annotated[
        str | None,
        option(
            "auto (the default), lambda-tame, lowrank-tame, tame, ctame, moana, final, isorank, big-align or uni-align."
        ),
    ] = None,
    refine: Annotated[
        str | None, option("none, local-search, klau, anneal or propagate; each method has its default.")
    ] = None,
    objective: Annotated[str | None, option("What annealing conserves: edges (the default) or triangles.")] = None,
    effort: Annotated[float | None, option("Trades time for quality; 1 unless given.", metavar="X")] = None,
    min_confidence: Annotated[float | None, option("Drop pairs with a lower confidence.", metavar="P")] = None,
    bipartite: Bipartite = False,
    hypergraph: Hypergraphs = False,
    directed: Directed = None,
    weighted: Weighted = None,
    typed: Typed = False,
    repeats: Repeats = None,
    seeds: Annotated[str | None, option("Known pairs, which are kept.", panel=KNOWN, metavar="FILE")] = None,
    prior: Prior = None,
    prior_weight: Annotated[
        float | None,
        option("How many conserved edges a strong prior pair is worth; learnt unless given.", panel=KNOWN, metavar="W"),
    ] = None,
    features: Annotated[
        tuple[str, str] | None, option("Numbers for each node.", panel=KNOWN, metavar="FILE_A FILE_B")
    ] = None,
    truth: Truth = None,
    motif: MotifName = None,
    samples: Samples = None,
    alpha: Annotated[float | None, option("The weight of topology against the start or prior.", panel=TUNING)] = None,
    beta: Annotated[str | None, option("The TAME family's shift: a number, or `sweep`.", panel=TUNING)] = None,
    iterations: Annotated[int | None, option("The most iterations.", panel=TUNING, metavar="N")] = None,
    rank: Annotated[int | None, option("A cap on lowrank-tame's rank.", panel=TUNING, metavar="N")] = None,
    levels: Annotated[int | None, option("moana's number of levels.", panel=TUNING, metavar="N")] = None,
    top_k: Annotated[
        int | None, option("How many entries of a row moana keeps at its coarsest level.", panel=TUNING, metavar="K")
    ] = None,
    penalty: Annotated[float | None, option("The sparsity penalty λ of big-align and uni-align.", panel=TUNING)] = None,
    rounding: Annotated[
        str | None, option("exact or sparse; for big-align, one-to-one or row-max.", panel=TUNING)
    ] = None,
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
    truth: Truth = None,
    prior: Prior = None,
    bipartite: Bipartite = False,
    hypergraph: Hypergraphs = False,
    directed: Directed = None,
    weighted: Weighted = None,
    typed: Typed = False,
    repeats: Repeats = None,
    annotations: Annotated[
        tuple[str, str] | None, option("GAF files or `node term` tables.", panel=KNOWN, metavar="FILE_A FILE_B")
    ] = None,
    ontology: Annotated[str | None, option("The terms' ontology, as OBO.", panel=KNOWN, metavar="FILE")] = None,
    evidence: Annotated[
        str | None, option("GAF codes to keep, or `all`; the experimental ones unless given.", panel=KNOWN)
    ] = None,
    depth: Annotated[
        int | None, option("Compare terms at this depth; 5 unless given.", panel=KNOWN, metavar="N")
    ] = None,
) -> None:
    """Measure any tool's alignment.

    Example: `motifold score a.tsv b.tsv sana.align --truth truth.tsv`
    """
