"""The arguments and flags that several commands take."""

from collections.abc import Mapping
from typing import Annotated

import typer

from motifold.cli.shared_options import READING, option
from motifold.options import Declared, described

# The groups of `--help`. An option without one is among the few that come first.
KNOWN, METHOD, TUNING = "What else you know", "Choosing the method", "For particular methods"
DIRECTION = "Each edge points from column 1 to column 2. Unless given, as the input declares."


def argument(text: str, metavar: str) -> typer.models.ArgumentInfo:
    info: typer.models.ArgumentInfo = typer.Argument(help=text, metavar=metavar, show_default=False)
    return info


def declared(name: str, methods: Mapping[str, type[Declared]], metavar: str, panel: str) -> typer.models.OptionInfo:
    """A flag whose help is what the methods that take it declare."""
    info: typer.models.OptionInfo = option(described(name, methods), panel=panel, metavar=metavar)
    return info


Input = Annotated[str, argument("A file, URL, folder of part files, or the folder of `motifold import`.", "INPUT")]
A = Annotated[str, argument("The first network: a file, URL, or the folder of `motifold import`.", "A")]
B = Annotated[str, argument("The second network.", "B")]
Dir = Annotated[str, argument("A job's --out folder.", "DIR")]
MotifName = Annotated[
    str | None,
    option(
        "The pattern to count: triangle (the default), clique:K for K from 2 to 9, or with direction: cycle3, ffl "
        "(the feed-forward loop), or triad:NAME for 030T, 030C, 120D, 120U, 120C, 210 or 300.",
        metavar="NAME",
    ),
]
Samples = Annotated[
    int | None, option("Draw this many cliques at random, instead of listing them all.", panel=METHOD, metavar="N")
]
Bipartite = Annotated[
    bool, option("The two columns hold two kinds of node, such as drugs and targets.", "--bipartite", panel=READING)
]
Directed = Annotated[bool | None, option(DIRECTION, "--directed/--no-directed", panel=READING)]
DirectedFirst = Annotated[bool | None, option(DIRECTION, "--directed/--no-directed")]
Weighted = Annotated[
    bool | None,
    option(
        "Use the weights, which may be negative. Unless given, where there are any.",
        "--weighted/--no-weighted",
        panel=READING,
    ),
]
Typed = Annotated[bool, option("The third column is an edge's type.", "--typed", panel=READING)]
Repeats = Annotated[
    str | None, option("The weight of a pair that is listed again; max unless given.", panel=READING, metavar="max|sum")
]
