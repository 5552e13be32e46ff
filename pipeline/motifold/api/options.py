"""The options that all jobs share, and the checks that options get."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields
from numbers import Integral, Real
from typing import Any, TypedDict

from motifold_storage.errors import InputError, shown
from motifold_storage.formats.records import ReadOptions


class JobOptions(TypedDict, total=False):
    """Where and how a job runs, and how its inputs are read. docs/commands.md describes each."""

    out: str | os.PathLike[str] | None
    overwrite: bool
    seed: int
    quiet: bool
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


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def read_options(options: Mapping[str, Any]) -> ReadOptions:
    if unknown := sorted(set(options) - set(NetworkOptions.__annotations__)):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    one_of("repeats", options.get("repeats"), ("max", "sum"))
    return ReadOptions(**{field.name: options[field.name] for field in fields(ReadOptions) if field.name in options})


def for_side_files(options: ReadOptions) -> ReadOptions:
    """Priors, seeds and the like have a layout of their own, but come from the same country as the networks."""
    return ReadOptions(encoding=options.encoding, decimal=options.decimal)


def one_of(name: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{flag(name)} {shown(str(value))} is not known. Choose from: {', '.join(choices)}.")


def within(name: str, value: Any, low: float, high: float = math.inf, *, whole: bool = False) -> None:
    kind = Integral if whole else Real
    if value is not None and not (isinstance(value, kind) and low <= float(value) <= high and math.isfinite(value)):
        span = f"of {low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{flag(name)} {value} is out of range. Give a {'whole ' * whole}number {span}.")
