"""The flags of `partition` and `rank`."""

from typing import Annotated

from motifold.cli.arguments import KNOWN, METHOD, Input, MotifName, Samples, declared
from motifold.cli.shared_options import READING, Out, job, option
from motifold.partitioning.methods.options import PARTITIONERS

Hypergraph = Annotated[bool, option("INPUT lists a group of nodes, a hyperedge, on each line.", "--hypergraph")]
Weighted = Annotated[
    bool, option("Use the edges' weights; or, a hyperedge's last field is its weight.", "--weighted", panel=READING)
]
Directed = Annotated[bool, option("The last node of a hyperedge is its head.", "--directed", panel=READING)]
Largest = Annotated[
    bool, option("Work on the largest component alone, as the MLPPR paper does.", "--largest-component", panel=METHOD)
]


@job("partition")
def partition(
    network: Input,
    out: Out,
    parts: Annotated[
        str | None, option("How many parts, or auto to find the communities; 2 unless given.", metavar="K|auto")
    ] = None,
    resolution: Annotated[
        float | None,
        option("Communities at this resolution; a higher one gives smaller parts.", panel=METHOD, metavar="R"),
    ] = None,
    around: Annotated[
        list[str] | None, option("Find only the community of this node; may be repeated.", panel=KNOWN, metavar="NODE")
    ] = None,
    imbalance: Annotated[
        float | None, option("Make the parts equal: none over 1 + E times the mean, such as 0.03.", metavar="E")
    ] = None,
    hypergraph: Hypergraph = False,
    motif: MotifName = None,
    node_weights: Annotated[str | None, declared("node_weights", PARTITIONERS, "FILE", KNOWN)] = None,
    fixed: Annotated[str | None, declared("fixed", PARTITIONERS, "FILE", KNOWN)] = None,
    truth: Annotated[
        str | None, option("Known classes, which are only compared with the parts.", panel=KNOWN, metavar="FILE")
    ] = None,
    weighted: Weighted = False,
    directed: Directed = False,
    points: Annotated[bool, option("INPUT lists points, to group along lines.", "--points", panel=READING)] = False,
    method: Annotated[
        str | None, option(f"{', '.join(PARTITIONERS)}; auto unless given.", panel=METHOD, metavar="NAME")
    ] = None,
    objective: Annotated[str | None, declared("objective", PARTITIONERS, "NAME", METHOD)] = None,
    effort: Annotated[float | None, declared("effort", PARTITIONERS, "X", METHOD)] = None,
    alpha: Annotated[float | None, declared("alpha", PARTITIONERS, "X", METHOD)] = None,
    refine: Annotated[str | None, declared("refine", PARTITIONERS, "NAME", METHOD)] = None,
    samples: Samples = None,
    largest_component: Largest = False,
) -> None:
    """Find the communities of a network or a hypergraph, or cut one, or a set of points, into parts.

    Example: `motifold partition mail.tsv --parts auto --out run`

    The community of one node: `motifold partition mail.tsv --around alice --out run`

    In a given number of parts: `motifold partition teams.txt --hypergraph --parts 9 --out run`

    In parts of equal weight: `motifold partition circuit.hgr --parts 4 --imbalance 0.03 --out run`
    """


@job("rank")
def rank(
    network: Input,
    out: Out,
    alpha: Annotated[float | None, option("The chance of following a hyperedge; 0.85 unless given.")] = None,
    from_: Annotated[
        list[str] | None, option("Score by closeness to this node; may be repeated.", "--from", metavar="NODE")
    ] = None,
    hypergraph: Hypergraph = False,
    motif: MotifName = None,
    weighted: Weighted = False,
    directed: Directed = False,
    method: Annotated[
        str | None,
        option("mlppr, mpr, or auto: mlppr where all hyperedges have one size.", panel=METHOD, metavar="NAME"),
    ] = None,
    iterations: Annotated[int | None, option("The most steps; 10000 unless given.", panel=METHOD, metavar="N")] = None,
    samples: Samples = None,
    largest_component: Largest = False,
) -> None:
    """Score how central each node is, by a PageRank over motifs or hyperedges.

    Example: `motifold rank mail.tsv --motif cycle3 --from alice --out run`
    """
