import io
import logging
import re
import sys
import tempfile
import time

import nbclient
import nbformat
import pytest
from typer.testing import CliRunner

import motifold
from motifold.cli.commands import app
from motifold.engine import displays, progress
from motifold.engine.progress import Reporter
from motifold_storage.arrays import inlined
from support import clustered, write_edges

NOTEBOOK = """
import time
from motifold.engine.progress import Reporter

reporter = Reporter(quiet=False)
with reporter.showing(), reporter.stage("parts", {"reused": False}), reporter.counting("parts", 4) as advance:
    reporter.warn("<b>x</b> is not a node")
    advance()
    time.sleep(2.2)
"""


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    return now


def test_the_time_left_follows_from_the_rate_of_the_outermost_count(clock):
    reporter = Reporter(quiet=True)
    with reporter.stage("candidates", {"reused": False}):
        with reporter.counting("first", 1):
            clock[0] = 20
            assert reporter.status() == ("Aligning the networks", None, "pass 1, 20 s so far")
        with reporter.counting("second", 10) as advance, reporter.counting("within", 2) as inner:
            advance(), advance(), inner()
            clock[0] = 80
            assert reporter.status()[1:] == (0.2, "20% of pass 2, about 4 min left in it, 80 s so far")


def test_the_command_line_names_steps_and_keeps_stages_for_verbose(tmp_path):
    words = ["motifs", str(write_edges(tmp_path / "e", clustered())), "--out", str(tmp_path / "run")]
    plain, verbose = (CliRunner().invoke(app, words + more).stderr for more in ([], ["--verbose"]))
    assert re.search("Reading the input\n.*Finding the motifs\n.*Writing the results\n", plain, re.DOTALL)
    assert "a/graph" not in plain
    assert "a/graph: reused" in verbose
    assert (progress.REUSING in plain, verbose.count(progress.REUSING)) == (False, 1)


def test_a_program_gets_logging_and_warnings_and_nothing_is_printed(caplog, capsys):
    with caplog.at_level(logging.DEBUG, "motifold"), pytest.warns(motifold.MotifoldWarning, match="weights") as caught:
        motifold.embed([(1, 2, 0.5), (2, 3, 2.0), (3, 1, 1.0)])
    levels = {record.getMessage().partition(":")[0]: record.levelname for record in caplog.records}
    assert (levels["Reading the input"], levels["a/graph"]) == ("INFO", "DEBUG")
    assert caught[0].filename == __file__
    assert capsys.readouterr() == ("", "")


def test_the_demo_names_no_temporary_folder(caplog, monkeypatch):
    monkeypatch.setattr("motifold.api.generating.DEMO_NODES", 40)
    with caplog.at_level(logging.INFO, "motifold"):
        motifold.demo()
    assert "a.tsv" in caplog.text
    assert tempfile.gettempdir() not in "".join(caplog.messages)


def test_compiling_is_explained_once(caplog):
    reporter = Reporter(quiet=False)
    with caplog.at_level(logging.INFO, "motifold"), reporter.showing():
        assert [inlined(lambda x: x + 1)(1), inlined(lambda x: x + 2)(1)] == [2, 3]
    assert caplog.messages == [progress.COMPILING]


def test_a_terminal_gets_a_bar_and_names_are_no_markup(monkeypatch):
    screen = type("Screen", (io.StringIO,), {"isatty": lambda self: True, "encoding": "utf-8"})()
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "TIMED_SECONDS", 0)
    monkeypatch.setattr(displays.Terminal, "interval", 0.01)
    reporter, deadline = Reporter(quiet=False), time.monotonic() + 30
    with reporter.showing(), reporter.counting("work", 2) as advance:
        advance()
        while "left" not in screen.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
        reporter.warn("[red]x[/red] \x1b[2J")
    assert re.search("━.*50% of pass 1, about . s left", screen.getvalue())
    assert "warning: [red]x[/red] \\x1b[2J" in screen.getvalue()
    assert sys.stderr is screen


def test_a_notebook_gets_a_bar_that_is_removed_at_the_end():
    shown = []

    class Watching(nbclient.NotebookClient):
        def process_message(self, message, *arguments):
            shown.append(message["content"].get("data", {}).get("text/html", ""))
            return super().process_message(message, *arguments)

    notebook = Watching(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(NOTEBOOK)]), timeout=120).execute()
    assert any('<progress value="0.250">' in html and "left" in html for html in shown)
    (output,) = notebook.cells[0].outputs
    assert "Cutting into parts" in (last := output["data"]["text/html"])
    assert "warning: &lt;b&gt;x" in last
    assert "<progress" not in last
