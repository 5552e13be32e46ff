"""The schedule as data: the same steps at every size, and no stage that depends on anything outside its key."""

import re
from pathlib import Path

import networkx as nx
import pytest

import motifold
from schedules import as_if_large, reschedule
from support import clustered, noisy_copy


def steps_of(monkeypatch, trace, a, b):
    monkeypatch.setenv("MOTIFOLD_TRACE", str(trace))
    summary = motifold.align(a, b, effort=0.1, quiet=True).summary
    return summary["schedule"], set(re.findall(r"candidates:([a-z_]+)", trace.read_text()))


def test_a_large_schedule_runs_the_same_tasks_less_widely(monkeypatch, tmp_path):
    a = clustered(300, links=4)
    b = noisy_copy(a, 0.05)[0]
    small, thorough = steps_of(monkeypatch, tmp_path / "small", a, b)
    as_if_large(monkeypatch, first_nodes=100)
    large, brief = steps_of(monkeypatch, tmp_path / "large", a, b)
    assert {"draw", "differences", "tally", "conserved_to_sure"} <= thorough <= brief
    assert large["starts"] == small["starts"]
    assert large["width"]["search"]["shortlist"] < small["width"]["search"]["shortlist"]
    assert large["sampling"]["draw_sweeps"] < small["sampling"]["draw_sweeps"]


def test_raising_the_limit_as_a_warning_advises_gives_the_step_back(monkeypatch, tmp_path):
    a = nx.random_regular_graph(4, 60, seed=0)
    b = noisy_copy(a)[0]
    with monkeypatch.context() as tight:
        tight.setattr("motifold.engine.run.Run.affords", lambda run, size: False)
        first = motifold.align(a, b, effort=0.05, out=tmp_path, quiet=True).summary
    assert any("exact copies" in text and "--memory-limit" in text for text in first["warnings"])
    second = motifold.align(a, b, effort=0.05, out=tmp_path, quiet=True).summary
    assert (first["schedule"]["copy_search"], second["schedule"]["copy_search"]) == (False, True)
    assert (second["search"], second["warnings"]) == ("copy", [])
    assert {stage["name"]: stage["reused"] for stage in second["stages"]}["a/sketches"]


def test_starts_that_the_limit_rules_out_are_named(monkeypatch):
    as_if_large(monkeypatch)
    reschedule(monkeypatch, held_edges=10)
    a, b = (nx.disjoint_union(nx.gnm_random_graph(250, 1000, k), nx.path_graph(20)) for k in (1, 2))
    said = " ".join(motifold.align(a, b, effort=0.02, quiet=True).summary["warnings"])
    assert "rules out the pairing of small components" in said
    assert "rules out the start from dense communities" in said


def test_a_stage_cannot_ask_about_the_memory_limit(run):
    spare = run.budget.spare
    assert (run.affordable(1000, 8), run.affordable(10**15, spare / 100), run.affords(spare + 1)) == (1000, 64, False)
    with pytest.raises(RuntimeError, match="not in its key"):
        run.stage("asking", lambda stage: {"room": run.affords(1)})
    assert run.affords(1)


def test_no_method_reads_the_memory_limit_in_another_way():
    """The engine sizes its caches by the limit, and `Budget.require` refuses a job. Neither changes a result."""
    root = Path(motifold.__file__).parent
    readers = (path for path in root.rglob("*.py") if re.search(r"budget\.(limit|spare)\b", path.read_text()))
    assert {path.relative_to(root).parts[0] for path in readers} == {"engine", "api"}
