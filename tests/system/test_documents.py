"""The examples in the README, the manual, the docstrings and the notebooks all run."""

import doctest
import re
import shlex
import subprocess
from pathlib import Path

import nbclient
import nbformat
import pytest
from typer.testing import CliRunner

import motifold
from motifold.cli.commands import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, ran = {}, 0
    for language, code in examples(page):
        if language == "python":
            exec(code, names)
            ran += 1
        for line in code.splitlines() if language == "sh" else []:
            if line.startswith("printf"):
                subprocess.run(line, shell=True, check=True)
            elif line.startswith("motifold "):
                result = CliRunner().invoke(app, shlex.split(line, comments=True)[1:], catch_exceptions=False)
                assert result.exit_code == 0, line
                ran += 1
    assert ran


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_docstrings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner()
    for name in motifold.__all__:
        if ">>>" in (text := getattr(motifold, name).__doc__ or ""):
            runner.run(doctest.DocTestParser().get_doctest(text, {"motifold": motifold}, name, None, None))
    assert runner.tries >= 10
    assert runner.failures == 0


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks(path, tmp_path):
    notebook = nbformat.read(path, 4)
    (setting,) = [cell for cell in notebook.cells if cell.source.startswith("SIZE = ")]
    setting.source = "SIZE = 200"
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = {kind for cell in notebook.cells for output in cell.get("outputs", []) for kind in output.get("data", {})}
    assert {"text/html", "image/png"} <= shown
