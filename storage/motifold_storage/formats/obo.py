"""Ontologies in the OBO format."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

from motifold_storage.formats import text
from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading, Records, Row, from_rows

OPENING = r"(!.*\n\s*)*(format-version: |\[Term\]\s)"

Tags = defaultdict[str, list[str]]


def terms(file: File, reading: Reading) -> Iterator[Tags]:
    """Each term's values by their tag. A value is its first word, or for a relationship its first two."""
    tags: Tags | None = None
    for _, line in chain(text.lines(file, reading), [(0, "[End]")]):
        if line.startswith("["):
            if tags is not None and tags["id"]:
                yield tags
            tags = defaultdict(list) if line.startswith("[Term]") else None
        elif tags is not None and (found := re.match(r"(relationship):\s*(\S+\s+[^\s!]+)|(\w+):\s*([^\s!]+)", line)):
            tags[found[1] or found[3]].append(found[2] or found[4])


def is_live(term: Tags) -> bool:
    return term["is_obsolete"] != ["true"]


def parents(term: Tags) -> list[tuple[str, str]]:
    """Each relation of the term, with the term that it leads to."""
    related = (value.split() for value in term["relationship"])
    return [("is_a", parent) for parent in term["is_a"]] + [(relation, parent) for relation, parent in related]


def read_network(file: File, reading: Reading) -> Iterator[Records]:
    """Terms are named by their identifiers, and obsolete ones are left out."""
    reading.directed = True

    def rows() -> Iterator[Row]:
        for term in filter(is_live, terms(file, reading)):
            yield Row(term["id"][:1])
            yield from (Row([term["id"][0], parent], type=relation) for relation, parent in parents(term))

    return from_rows(rows())
