"""The commands and their flags. A job's function only declares; `job` passes its flags on to the Python API."""

import sys
from typing import Annotated

import typer

import motifold
from motifold.cli import output
from motifold.cli.shared_options import Json, OptionalOut, Out, job, option
from motifold_storage.errors import printable

app = typer.Typer(
    help="Align networks, and partition networks and hypergraphs by their motifs.\n\nStart with: motifold demo",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)

KNOWN, TUNING = "What you know", "For particular methods"


def _argument(text: str, metavar: str) -> typer.models.ArgumentInfo:
    info: typer.models.ArgumentInfo = typer.Argument(help=text, metavar=metavar, show_default=False)
    return info


Input = Annotated[str, _argument("A file, URL, folder of part files, or the folder of `motifold import`.", "INPUT")]
A = Annotated[str, _argument("The first network: a file, URL, or the folder of `motifold import`.", "A")]
B = Annotated[str, _argument("The second network.", "B")]
Dir = Annotated[str, _argument("A job's --out folder.", "DIR")]
MotifName = Annotated[
    str | None, option("triangle (the default), cycle3, or clique:K for K from 2 to 9.", metavar="NAME")
]
Samples = Annotated[int | None, option("Sample cliques this many times instead of listing all.", metavar="N")]
Bipartite = Annotated[bool, option("The two columns are separate name spaces.", "--bipartite")]
Truth = Annotated[str | None, option("The true pairs, for measuring accuracy only.", panel=KNOWN, metavar="FILE")]
Prior = Annotated[str | None, option("Scored pairs, such as BLAST hits.", panel=KNOWN, metavar="FILE")]


def _version(asked: bool) -> None:
    if asked:
        print(f"motifold {motifold.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None: ...


@app.command()
@job("demo", reads=False)
def demo(out: OptionalOut = None) -> None:
    """Align a generated pair with a known answer, and print the accuracy.

    Example: `motifold demo --out demo`
    """


@app.command()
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
    refine: Annotated[str | None, option("none, local-search, klau or anneal; each method has its default.")] = None,
    objective: Annotated[str | None, option("What annealing conserves: edges (the default) or triangles.")] = None,
    effort: Annotated[float | None, option("Trades time for quality; 1 unless given.", metavar="X")] = None,
    min_confidence: Annotated[float | None, option("Drop pairs with a lower confidence.", metavar="P")] = None,
    bipartite: Bipartite = False,
    seeds: Annotated[str | None, option("Known pairs, which are kept.", panel=KNOWN, metavar="FILE")] = None,
    prior: Prior = None,
    prior_weight: Annotated[
        float | None, option("How many conserved edges a strong prior pair is worth.", panel=KNOWN, metavar="W")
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
    penalty: Annotated[float | None, option("The sparsity penalty λ of big-align and uni-align.", panel=TUNING)] = None,
    rounding: Annotated[
        str | None, option("exact or sparse; for big-align, one-to-one or row-max.", panel=TUNING)
    ] = None,
) -> None:
    """Find which node of network A is which node of network B.

    Example: `motifold align yeast.tsv fly.tsv --prior blast.tsv --out run`
    """


Hypergraph = Annotated[bool, option("INPUT lists a hyperedge on each line.", "--hypergraph")]
Weighted = Annotated[bool, option("The last field of a hyperedge is its weight.", "--weighted")]
Directed = Annotated[bool, option("The last node of a hyperedge is its head.", "--directed")]
Largest = Annotated[
    bool, option("Work on the largest component alone, as the MLPPR paper does.", "--largest-component")
]


@app.command()
@job("partition")
def partition(
    network: Input,
    out: Out,
    parts: Annotated[int | None, option("How many; 2 unless given.", metavar="K")] = None,
    method: Annotated[str | None, option("auto (the default), mlppr, mpr or graph-pagerank.")] = None,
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
    """


@app.command()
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


@app.command()
@job("motifs")
def motifs(network: Input, out: Out, motif: MotifName = None, samples: Samples = None) -> None:
    """List a network's triangles, cliques or directed 3-cycles.

    Example: `motifold motifs edges.tsv --motif clique:4 --out run`
    """


@app.command()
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
    """Compute one network's factor U, and its dominant Z-eigenpair.

    Example: `motifold embed edges.tsv --out run`
    """


@app.command("import")
@job("import_network")
def import_(network: Input, out: Out, bipartite: Bipartite = False) -> None:
    """Parse a network once. DIR then serves as the input of any job.

    Example: `motifold import links.txt.gz --min-weight 700 --out yeast`
    """


@app.command()
@job("score")
def score(
    a: A,
    b: B,
    matching: Annotated[str, _argument("Pairs of nodes, from Motifold or any other aligner.", "MATCHING")],
    out: OptionalOut = None,
    truth: Truth = None,
    prior: Prior = None,
    bipartite: Bipartite = False,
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


@app.command()
def generate(
    model: Annotated[str, _argument("geometric, copy (of --network), or lines (points to partition).", "MODEL")],
    out: Annotated[str, option("The folder for the files.", metavar="DIR")],
    nodes: Annotated[int, option("Nodes or points; 1000 unless given.", metavar="N")] = 1000,
    noise: Annotated[str, option("er (the default), duplication or weights.")] = "er",
    level: Annotated[float | None, option("How much noise; the papers' amount unless given.", metavar="P")] = None,
    network: Annotated[str | None, option("Your own network, for the model `copy`.", metavar="FILE")] = None,
    bipartite: Bipartite = False,
    seed: Annotated[int, option("Decides every random choice; 0 unless given.", metavar="N")] = 0,
    overwrite: Annotated[bool, option("Replace other files of the same names.", "--overwrite")] = False,
) -> None:
    """Write a test problem with a known answer.

    Example: `motifold generate geometric --nodes 5000 --noise duplication --out pair`
    """
    arguments = dict(locals())
    for path in motifold.generate(**arguments).values():
        print(printable(str(path)))


@app.command()
def export(
    folder: Dir,
    file: Annotated[str, _argument("Its suffix chooses the format.", "FILE")],
    format: Annotated[
        str | None, option("tsv, parquet, align, graphml, alternatives or hmetis.", metavar="NAME")
    ] = None,
    overwrite: Annotated[bool, option("Replace FILE if it exists.", "--overwrite")] = False,
) -> None:
    """Write a finished job's result for another tool.

    Example: `motifold export run conserved.graphml`
    """
    motifold.open(folder).export(file, format, overwrite=overwrite)


@app.command()
def info(folder: Dir, as_json: Json = False) -> None:
    """Print the summary of a finished job.

    Example: `motifold info run`
    """
    output.show(motifold.open(folder).summary, folder, as_json)


@app.command()
def verify(folder: Dir) -> None:
    """Check every chunk of a job's store against its checksum.

    Example: `motifold verify run`
    """
    faults = motifold.verify(folder)
    for fault in faults:
        print(f"error: {printable(fault)}", file=sys.stderr)
    if faults:
        raise typer.Exit(1)
    print("The store is whole.")
