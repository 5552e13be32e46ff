"""The flags of `partition` and `rank`."""

from typing import Annotated

from motifold.cli.arguments import (
    Input,
    MotifName,
    Samples,
)
from motifold.cli.shared_options import Out, job, option

Hypergraph = Annotated[bool, option("INPUT lists a hyperedge on each line.", "--hypergraph")]
Weighted = Annotated[bool, option("The last field of a hyperedge is its weight.", "--weighted")]
Directed = Annotated[bool, option("The last node of a hyperedge is its head.", "--directed")]
Largest = Annotated[
    bool, option("Work on the largest component alone, as the MLPPR paper does.", "--largest-component")
]


@job("partition")
def partition(
    network: Input,
    out: Out,
    parts: Annotated[int | None, option("How many; 2 unless given.", metavar="K")] = None,
    imbalance: Annotated[
        float | None, option("No part weighs more than 1 + E times the mean; such as 0.03.", metavar="E")
    ] = None,
    objective: Annotated[
        str | None, option("normalised-cut (the default), km1 (the default with --imbalance) or cut.")
    ] = None,
    node_weights: Annotated[str | None, option("A table of nodes and their weights.", metavar="FILE")] = None,
    fixed: Annotated[str | None, option("A table of nodes and the parts they must be in.", metavar="FILE")] = None,
    effort: Annotated[float | None, option("Scales the number of attempts; 1 unless given.", metavar="X")] = None,
    method: Annotated[str | None, option("auto (the default), mlppr, mpr or graph-pagerank.")] = None,
    refine: Annotated[
        str | None, option("none (the default), or local-search: move nodes after the paper's methods.")
    ] = None,
    motif: MotifName = None,
    samples: Samples = None,
    hypergraph: Hypergraph = False,
    weighted: Weighted = False,
    directed: Directed = False,
    points: Annotated[bool, option("INPUT lists points, to be grouped along lines.", "--points")] = False,
    largest_component: Largest = False,
    alpha: Annotated[float | None, option("The α of the paper's methods; 0.99 unless given.")] = None,
    truth: Annotated[str | None, option("Known classes, for the adjusted Rand index only.", metavar="FILE")] = None,
) -> None:
    """Cut a network by its motifs, a hypergraph, or a set of points into parts.

    Example: `motifold partition teams.txt --hypergraph --parts 9 --out run`

    In parts of equal weight: `motifold partition circuit.hgr --parts 4 --imbalance 0.03 --out run`
    """


@job("rank")
def rank(
    network: Input,
    out: Out,
    alpha: Annotated[float | None, option("The chance of following a hyperedge; 0.85 unless given.")] = None,
    from_: Annotated[
        list[str] | None, option("Personalise for this node; may be repeated.", "--from", metavar="NODE")
    ] = None,
    method: Annotated[str | None, option("auto (the default: mlppr where the order is uniform), mlppr or mpr.")] = None,
    iterations: Annotated[int | None, option("The most iterations; 10000 unless given.", metavar="N")] = None,
    motif: MotifName = None,
    samples: Samples = None,
    hypergraph: Hypergraph = False,
    weighted: Weighted = False,
    directed: Directed = False,
    largest_component: Largest = False,
) -> None:
    """Score nodes by multi-linear pseudo-PageRank.

    Example: `motifold rank mail.tsv --motif cycle3 --from alice --out run`
    """
