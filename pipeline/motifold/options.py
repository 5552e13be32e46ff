"""How a method declares its options. The checks of a job's arguments and the text of `--help` follow from that.

A method's options are a frozen dataclass, each of whose fields is made by `option`:

    @dataclass(frozen=True)
    class WalkOptions(Declared):
        steps: int = option(3, "the length of a walk", whole_number(1))

The command line imports this module for its help, so it loads nothing numerical.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Self, TypeVar

from motifold_storage.errors import InputError, shown

Value = TypeVar("Value")
Check = Callable[[str, Any], object]  # takes an option's name and value, and raises InputError if the value is bad


def flag(name: str) -> str:
    """An argument's name on the command line, which messages use too."""
    return "--" + name.replace("_", "-")


def one_of(name: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{flag(name)} {shown(str(value))} is not known. Choose from: {', '.join(choices)}.")


def within(name: str, value: Any, low: float, high: float = math.inf, *, whole: bool = False) -> None:
    kind = Integral if whole else Real
    if value is not None and not (isinstance(value, kind) and low <= float(value) <= high and math.isfinite(value)):
        span = f"of {low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{flag(name)} {value} is out of range. Give a {'whole ' * whole}number {span}.")


def choice(*choices: str) -> Check:
    return lambda name, value: one_of(name, value, choices)


def number(low: float, high: float = math.inf) -> Check:
    return lambda name, value: within(name, value, low, high)


def whole_number(low: int) -> Check:
    return lambda name, value: within(name, value, low, whole=True)


def option(default: Value, meaning: str, check: Check | None = None) -> Value:
    """A field of a `Declared`. Where the default is None, `meaning` should say what the method does then."""
    return field(default=default, metadata={"meaning": meaning, "check": check})


@dataclass(frozen=True)
class Declared:
    """The options of one method. Making an instance checks each value."""

    def __post_init__(self) -> None:
        for declared in fields(self):
            if check := declared.metadata["check"]:
                check(declared.name, getattr(self, declared.name))

    @classmethod
    def names(cls) -> list[str]:
        return [declared.name for declared in fields(cls)]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Those of a job's arguments that this class declares. None stands for the default."""
        return cls(**{name: given[name] for name in cls.names() if given.get(name) is not None})


def refuse_others(method: str, given: Collection[str], methods: Mapping[str, type[Declared]]) -> None:
    """Refuse any of the `given` options that `method` does not declare, and name the methods that do."""
    for name in given:
        users = [other for other, options in methods.items() if name in options.names()]
        if method not in users:
            instead = f"--method {users[0]}" if len(users) == 1 else f"one of: {', '.join(users)}"
            raise InputError(f"--method {method} does not take {flag(name)}. Leave it out, or use {instead}.")


def described(name: str, methods: Mapping[str, type[Declared]]) -> str:
    """An option's help: a sentence for each meaning that it has, with the default and the methods that take it."""
    users = defaultdict(list)
    for method, options in methods.items():
        for declared in fields(options):
            if declared.name == name:
                default = "" if declared.default is None else f"; {declared.default} unless given"
                users[declared.metadata["meaning"] + default].append(method)
    return " ".join(f"For {', '.join(names)}: {meaning}." for meaning, names in users.items())
