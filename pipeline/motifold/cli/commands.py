"""The commands and their flags. A job's function only declares; `job` passes its flags on to the Python API."""

import sys
from typing import Annotated

import typer

import motifold
from motifold.cli import aligning, networks, output, partitioning
from motifold.cli.arguments import Bipartite, Dir, argument
from motifold.cli.shared_options import Json, OptionalOut, job, option
from motifold.engine.displays import command_line
from motifold_storage.errors import printable

app = typer.Typer(
    help="Align networks, and partition networks and hypergraphs by their motifs.\n\nStart with: motifold demo",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)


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


app.command()(aligning.align)
app.command()(partitioning.partition)
app.command()(partitioning.rank)
app.command()(networks.motifs)
app.command()(networks.embed)
app.command("import")(networks.import_)
app.command()(aligning.score)


@app.command()
def generate(
    model: Annotated[str, argument("geometric, copy (of --network), or lines (points to partition).", "MODEL")],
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
    with command_line():
        paths = motifold.generate(**arguments)
    for path in paths.values():
        print(printable(str(path)))


@app.command()
def export(
    folder: Dir,
    file: Annotated[str, argument("Its suffix chooses the format.", "FILE")],
    format: Annotated[
        str | None, option("tsv, parquet, align, graphml, alternatives, rival or hmetis.", metavar="NAME")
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


@app.command("compile")
def compile_(quiet: Annotated[bool, option("Print nothing.", "--quiet")] = False) -> None:
    """Compile all the code now, so that no later job waits for that.

    Example: `motifold compile`
    """
    with command_line():
        motifold.compile_kernels(quiet=quiet)
