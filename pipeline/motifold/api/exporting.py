"""Writing a result to a file in another tool's format."""

import os
import re
from collections.abc import Callable, Mapping
from typing import IO

from motifold_storage.errors import InputError, MotifoldError, shown
from motifold_storage.store.location import Location

Writer = Callable[[IO[bytes]], None]

HMETIS_NAME = re.compile(r"\.part(s|ition)?(?![a-z])")  # as in circuit.hgr.part.2
SUFFIXES = ("tsv", "parquet", "graphml", "align")  # which say more than the rest of a name, whatever the result


def export(path: str | os.PathLike[str], format: str | None, overwrite: bool, writers: Mapping[str, Writer]) -> None:
    """The format is the file's suffix unless it is given. A failure leaves any earlier file as it was."""
    place = Location.of(path)
    name = place.url.lower().rpartition("/")[2]
    suffix = name.rpartition(".")[2]
    chosen = format or ("hmetis" if HMETIS_NAME.search(name) and suffix not in (*writers, *SUFFIXES) else suffix)
    if chosen not in writers:
        raise InputError(
            f"This result cannot be written as {shown(chosen)}. Use a suffix or --format from: {', '.join(writers)}."
        )
    if place.exists():
        if not overwrite:
            raise InputError(f"{place} exists. Add --overwrite to replace it, or choose another name.")
        with open(os.devnull, "wb") as nowhere:
            writers[chosen](nowhere)
    try:
        with place.writing() as file:
            writers[chosen](file)
    except MotifoldError:
        if not overwrite:
            place.remove()
        raise
