"""The flags of `motifs`, `embed` and `import`."""

from typing import Annotated

from motifold.cli.arguments import (
    Bipartite,
    Directed,
    Input,
    MotifName,
    Repeats,
    Samples,
    Typed,
    Weighted,
)
from motifold.cli.shared_options import Out, job, option


@job("motifs")
def motifs(network: Input, out: Out, motif: MotifName = None, samples: Samples = None) -> None:
    """List a network's triangles, cliques or directed triangles.

    Example: `motifold motifs edges.tsv --motif clique:4 --out run`
    """


@job("embed")
def embed(
    network: Input,
    out: Out,
    motif: MotifName = None,
    samples: Samples = None,
    alpha: Annotated[float | None, option("The weight of each step against the start; 0.5 unless given.")] = None,
    beta: Annotated[float | None, option("The shift; 1 unless given.")] = None,
    iterations: Annotated[int | None, option("Power steps; 15 unless given.", metavar="N")] = None,
) -> None:
    """Give each node coordinates from its motifs: the Λ-TAME factor U, and the dominant Z-eigenpair.

    Example: `motifold embed edges.tsv --out run`
    """


@job("import_network")
def import_(
    network: Input,
    out: Annotated[
        str | None, option("The folder for the store; needed unless --preview is given.", metavar="DIR")
    ] = None,
    preview: Annotated[bool, option("Show how INPUT would be read, and write nothing.", "--preview")] = False,
    bipartite: Bipartite = False,
    directed: Directed = None,
    weighted: Weighted = None,
    typed: Typed = False,
    repeats: Repeats = None,
) -> None:
    """Parse a network once. DIR then serves as the input of any job.

    Example: `motifold import links.txt.gz --min-weight 700 --out yeast`
    """
