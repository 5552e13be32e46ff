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
from support import examples, summary, table

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDES = ROOT / "docs" / "guides"


def run_page(page):
    """Run a page's examples in the current folder, in order."""
    names, ran = {}, 0
    for language, code in examples(page):
        if language == "python":
            exec(code, names)
            ran += 1
        for line in code.splitlines() if language == "sh" else []:
            if line.startswith("printf"):
                subprocess.run(line, shell=True, check=True)
            else:
                assert line.startswith("motifold "), f"mark the block as text if it is not meant to run: {line}"
                result = CliRunner().invoke(app, shlex.split(line, comments=True)[1:], catch_exceptions=False)
                assert result.exit_code == 0, line
                ran += 1
    assert ran


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p) and p.parent != GUIDES], ids=lambda page: page.name)
def test_examples(page, folder):
    run_page(page)


def proteins_keep_the_confident_pairs(folder):
    assert min(float(row[2]) for row in table(folder / "run/matching.tsv")[1:]) >= 0.9
    assert (folder / "conserved.graphml").exists()


def a_seed_settles_the_mirror_image(folder):
    assert summary(folder / "first")["rival"]["contested_pairs"] > 180
    assert summary(folder / "run")["sure_share"] > 0.9


def relations_are_matched(folder):
    found = {row[0]: row[1] for row in table(folder / "run/type_matching.tsv")[1:]}
    assert found == {"inhibits": "hemmt", "activates": "aktiviert", "binds": "bindet", "part_of": "teil_von"}


def departments_are_found(folder):
    assert summary(folder / "groups")["adjusted_rand"] > 0.95
    assert max(summary(folder / "floors")["part_weights"]) <= 1.03 * 40


CLAIMS = {
    "proteins": proteins_keep_the_confident_pairs,
    "connectomes": a_seed_settles_the_mirror_image,
    "knowledge-graphs": relations_are_matched,
    "hypergraphs": departments_are_found,
}


@pytest.mark.parametrize("page", sorted(GUIDES.glob("*.md")), ids=lambda page: page.stem)
def test_guides_do_what_they_say(page, folder, monkeypatch):
    monkeypatch.setattr(
        "motifold.report.plots.figures", lambda summary, stages: iter(())
    )  # drawing is most of the time
    run_page(page)
    assert summary(folder / "run")["accuracy"] > 0.9
    CLAIMS[page.stem](folder)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, heading in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles], file


def test_docstrings(folder):
    runner = doctest.DocTestRunner()
    for name in motifold.__all__:
        if ">>>" in (text := getattr(motifold, name).__doc__ or ""):
            runner.run(doctest.DocTestParser().get_doctest(text, {"motifold": motifold}, name, None, None))
    assert runner.tries >= 10
    assert runner.failures == 0


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (path.stem != "align_hemispheres"))
        for path in sorted((ROOT / "notebooks").glob("*.ipynb"))
    ],
)
def test_notebooks(path, tmp_path):
    notebook = nbformat.read(path, 4)
    (setting,) = [cell for cell in notebook.cells if cell.source.startswith("SIZE = ")]
    setting.source = "SIZE = 200"
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = {kind for cell in notebook.cells for output in cell.get("outputs", []) for kind in output.get("data", {})}
    assert {"text/html", "image/png"} <= shown
