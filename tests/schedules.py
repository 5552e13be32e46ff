"""Handing the default aligner another schedule than the one that its networks' size would get."""

from dataclasses import replace

from motifold.alignment.auto import tuning
from motifold.alignment.auto.schedule import Schedule


def as_if_large(monkeypatch, first_nodes=200):
    """The widths of a network of millions of nodes, of which only the best connected get first candidates."""
    monkeypatch.setattr(tuning, "LARGE", 0)
    monkeypatch.setattr(tuning, "FIRST_NODES", first_nodes)
    monkeypatch.setattr(tuning, "RELAXED_NODES", 40)


def reschedule(monkeypatch, **changes):
    usual = Schedule.of
    monkeypatch.setattr(Schedule, "of", lambda run, problem: replace(usual(run, problem), **changes))
