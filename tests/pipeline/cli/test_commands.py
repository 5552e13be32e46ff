import contextlib
import inspect
import json
import os
import pty
import subprocess
import sys
from typing import get_args

import pytest
import typer
from typer.testing import CliRunner

import motifold
from motifold.cli.aligning import DECLARED
from motifold.cli.commands import app
from motifold.partitioning.methods.options import PARTITIONERS
from support import COMMAND, cli, clustered, write_edges

COMMANDS = typer.main.get_command(app).commands


def test_help_loads_none_of_the_numerical_stack():
    code = "import sys, motifold.cli.commands; print({'numpy', 'numba', 'dask', 'zarr'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_an_example(name):
    assert f"Example: motifold {name}" in CliRunner().invoke(app, [name, "--help"]).output


@pytest.mark.parametrize("name", ["align", "partition", "rank", "motifs", "embed", "import", "score", "generate"])
def test_flags_and_arguments_agree(name):
    function = getattr(motifold, name.replace("import", "import_network"))
    parameters = inspect.signature(function).parameters
    arguments = set(parameters)
    if "options" in parameters:
        (options,) = get_args(parameters["options"].annotation)
        arguments |= set(options.__annotations__) - {"client"}
    assert {parameter.name for parameter in COMMANDS[name].params} - {"as_json"} == arguments - {"options"}


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("align", "out directed seeds prior min_confidence"),
        ("partition", "out parts imbalance hypergraph motif"),
        ("rank", "out alpha from_ hypergraph motif"),
    ],
)
def test_help_starts_with_five_options(name, first):
    options = [parameter for parameter in COMMANDS[name].params if parameter.param_type_name == "option"]
    assert [option.name for option in options if not option.rich_help_panel] == first.split()


@pytest.mark.parametrize(("name", "declared"), [("align", DECLARED), ("partition", PARTITIONERS)])
def test_every_declared_option_is_a_flag_with_help(name, declared):
    explained = {parameter.name for parameter in COMMANDS[name].params if parameter.help}
    assert {option for options in declared.values() for option in options.names()} <= explained


def test_help_follows_from_the_declarations():
    helps = {parameter.name: parameter.help for parameter in COMMANDS["align"].params}
    assert helps["penalty"] == "For big-align, uni-align: the sparsity penalty λ; 0.1 unless given."
    assert "For auto, --refine anneal, --refine propagate:" in helps["objective"]


def test_json_goes_to_standard_output_and_progress_to_standard_error(tmp_path):
    done = cli("motifs", write_edges(tmp_path / "e", clustered()), "--out", tmp_path / "run", "--json")
    summary = json.loads(done.stdout)
    assert {"nodes", "edges", "motifs", "peak_memory_bytes"} <= set(summary)
    assert {"name", "seconds", "reused"} <= set(summary["stages"][0])
    assert "table, tab-separated, columns 1, 2; 60 nodes" in done.stderr
    assert "\x1b" not in done.stderr
    assert json.loads(CliRunner().invoke(app, ["info", str(tmp_path / "run"), "--json"]).stdout) == summary
    (tmp_path / "run/store.zarr/a/graph/0/indices/c.0").unlink()
    assert CliRunner().invoke(app, ["verify", str(tmp_path / "run")]).exit_code == 1


def test_bad_input_exits_2_with_one_message(tmp_path):
    (tmp_path / "e").write_text("a b\nb c\nYAL\x1b[2J001C\n")
    done = cli("import", tmp_path / "e", "--out", tmp_path / "run", "--quiet")
    assert done.returncode == 2
    assert done.stderr.startswith(
        f'error: {tmp_path / "e"}, line 3: expected two node names, found one: "YAL\\x1b[2J001C"'
    )
    assert done.stderr.count("\n") == 1


def test_a_terminal_gets_bars_and_the_dashboard_is_on_loopback(tmp_path):
    master, terminal = pty.openpty()
    words = [
        "import",
        write_edges(tmp_path / "e", clustered()),
        "--out",
        tmp_path / "run",
        "--workers",
        "1",
        "--dashboard",
    ]
    with subprocess.Popen(
        [*COMMAND, *words], stderr=terminal, stdout=subprocess.DEVNULL, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        seen = b""
        with open(master, "rb", buffering=0) as screen, contextlib.suppress(OSError):
            while data := screen.read(4096):
                seen += data
    assert process.returncode == 0
    assert "━".encode() in seen
    assert b"http://127.0.0.1:" in seen


def test_a_script_needs_no_main_guard_and_may_be_called_pipeline(tmp_path):
    (tmp_path / "pipeline.py").write_text(
        "import motifold\nprint(motifold.motifs([(1, 2), (2, 3), (3, 1)], workers=1, quiet=True).count)"
    )
    assert subprocess.check_output([sys.executable, "pipeline.py"], cwd=tmp_path, text=True) == "1\n"


def test_a_small_job_loads_no_library_that_it_does_not_need_and_pandas_can_still_be_loaded(tmp_path):
    code = """
import gc, sys
from motifold.cli.main import main
try:
    main()
finally:
    print({"distributed", "matplotlib", "pandas", "scipy.stats", "sklearn"} & set(sys.modules), gc.isenabled())
    import pyarrow
    print(pyarrow.array([1, 2]).to_pandas().sum())
"""
    files = write_edges(tmp_path / "a", clustered()), write_edges(tmp_path / "b", clustered(seed=1))
    words = ["align", *files, "--effort", "0.1", "--out", tmp_path / "run", "--quiet"]
    assert subprocess.check_output([sys.executable, "-c", code, *words], text=True) == "set() True\n3\n"
