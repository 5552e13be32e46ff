"""The flags that every job takes, declared once and appended to each command's own."""

import functools
import inspect
import json
from collections.abc import Callable
from contextlib import nullcontext
from typing import Annotated, Any

import typer

from motifold.cli import output
from motifold.engine.displays import command_line
from motifold_storage.errors import InputError

RUNNING, READING = "Running", "Reading the input"


def option(text: str, *names: str, panel: str | None = None, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, metavar=metavar, show_default=False)


Out = Annotated[str, option("The folder for the store and the results: a path or an s3:// address.", metavar="DIR")]
OptionalOut = Annotated[str | None, option("A folder to keep the store and the results in.", metavar="DIR")]
Json = Annotated[bool, option("Print the summary as JSON.", "--json", panel=RUNNING)]


def _running(
    workers: Annotated[int | None, option("Run on this many local processes.", panel=RUNNING, metavar="N")] = None,
    memory_limit: Annotated[
        str | None, option("For each process; 4GB unless given.", panel=RUNNING, metavar="SIZE")
    ] = None,
    scheduler: Annotated[
        str | None, option("Run on an existing Dask cluster.", panel=RUNNING, metavar="ADDRESS")
    ] = None,
    dashboard: Annotated[bool, option("Serve Dask's dashboard on loopback.", "--dashboard", panel=RUNNING)] = False,
    seed: Annotated[int, option("Decides every random choice; 0 unless given.", panel=RUNNING, metavar="N")] = 0,
    overwrite: Annotated[bool, option("Replace another finished job in DIR.", "--overwrite", panel=RUNNING)] = False,
    quiet: Annotated[bool, option("Print only warnings.", "--quiet", panel=RUNNING)] = False,
    verbose: Annotated[bool, option("Also print each stage and its time.", "--verbose", panel=RUNNING)] = False,
    as_json: Json = False,
) -> None: ...


def _reading(
    format: Annotated[str | None, option("The format, if it is not recognised.", panel=READING, metavar="NAME")] = None,
    columns: Annotated[
        str | None,
        option(
            "Two columns of names, of types if --typed, and of weights; by heading or from 1.",
            panel=READING,
            metavar="A,B[,W]",
        ),
    ] = None,
    min_weight: Annotated[float | None, option("Drop lighter edges.", panel=READING, metavar="W")] = None,
    separator: Annotated[str | None, option("tab, space, comma, semicolon, or a character.", panel=READING)] = None,
    header: Annotated[
        bool | None, option("Whether the first row is a header.", "--header/--no-header", panel=READING)
    ] = None,
    encoding: Annotated[str | None, option("Such as cp1250, for text that is not UTF-8.", panel=READING)] = None,
    decimal: Annotated[str | None, option("The decimal mark: . or ,", panel=READING)] = None,
) -> None: ...


def job(verb: str, *, reads: bool = True) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Make a declaration of flags into a command that calls the API's function with the same names."""

    def decorate(declaration: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(declaration)
        def command(context: typer.Context, as_json: bool, **arguments: Any) -> None:
            import motifold

            if arguments.get("preview") is False and not arguments["out"]:
                raise InputError(
                    "Missing option --out. Give --out DIR to import the network, or --preview to see how it is read."
                )
            given = {name: value for name, value in arguments.items() if value is not None}
            with (context.obj or nullcontext)():  # `main` says how to load, if the process is Motifold's own
                function = getattr(motifold, verb)
            with command_line():
                result = function(**given)
            if arguments.get("preview"):
                print(json.dumps(vars(result), indent=2) if as_json else result)
            elif as_json or not arguments["quiet"] or not arguments["out"]:
                output.show(result.summary, arguments["out"], as_json)

        sources: list[Callable[..., None]] = [declaration, _running, *([_reading] if reads else [])]
        context = inspect.Parameter("context", inspect.Parameter.POSITIONAL_OR_KEYWORD, annotation=typer.Context)
        parameters = [context, *(p for source in sources for p in inspect.signature(source).parameters.values())]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate
