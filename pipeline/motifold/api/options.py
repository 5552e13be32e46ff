"""The options that all jobs share."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, TypedDict

from motifold.options import one_of
from motifold_storage.formats.records import ReadOptions


class JobOptions(TypedDict, total=False):
    """Where and how a job runs, and how its inputs are read. docs/commands.md describes each."""

    out: str | os.PathLike[str] | None
    overwrite: bool
    seed: int
    quiet: bool
    verbose: bool
    workers: int | None
    memory_limit: str | int | None
    scheduler: str | None
    client: Any
    dashboard: bool
    format: str | None
    columns: str | Sequence[str | int] | None
    min_weight: float | None
    separator: str | None
    header: bool | None
    encoding: str | None
    decimal: str | None


class NetworkOptions(JobOptions, total=False):
    """For the jobs that can use a network's direction, weights and edge types."""

    directed: bool | None
    weighted: bool | None
    typed: bool
    repeats: str | None


def read_options(options: Mapping[str, Any]) -> ReadOptions:
    if unknown := sorted(set(options) - set(NetworkOptions.__annotations__)):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    one_of("repeats", options.get("repeats"), ("max", "sum"))
    return ReadOptions(**{field.name: options[field.name] for field in fields(ReadOptions) if field.name in options})


def for_side_files(options: ReadOptions) -> ReadOptions:
    """Priors, seeds and the like have a layout of their own, but come from the same country as the networks."""
    return ReadOptions(encoding=options.encoding, decimal=options.decimal)
