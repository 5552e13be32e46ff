"""Pairs of nodes in the standards for mappings: SSSOM, `owl:sameAs`, OAEI's alignment format and Splink's predictions.

These also list pairs that are not the same thing, which must not become seeds, a prior or the truth.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pyarrow.compute as pc

from motifold_storage import strings
from motifold_storage.arrays import Matrix
from motifold_storage.errors import shown
from motifold_storage.formats import headings, table
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import MISSING, Numbers, weight
from motifold_storage.formats.owl import Statement
from motifold_storage.formats.records import Reading, Records, Row, Source
from motifold_storage.formats.separators import TITLE_ROWS
from motifold_storage.formats.sheet import Sheet
from motifold_storage.formats.tokens import Rows

PREFIX = r"(.*[#:/])?"
SAME = rf"=|{PREFIX}(sameAs|equivalentClass|equivalentProperty|exactMatch)"
CLOSE = rf"{SAME}|{PREFIX}closeMatch"  # good enough for a prior
PREDICATE = re.compile(rf"{CLOSE}|[<>]|{PREFIX}((broad|narrow|related)Match|differentFrom)")
OAEI_FIELD = re.compile(r".*/heterogeneity/alignment#?(entity1|entity2|measure|relation)")
CURIE_PREFIX = re.compile(r"^#\s+\"?([\w.-]+)\"?: +[\"']?(\w+:[^\s\"']+)", re.MULTILINE)
NO_TERM = "sssom:NoTermFound"
LIKELY = 0.5  # the probability from which a predicted pair is taken as a match


def _wanted(reading: Reading) -> str:
    return f"^({CLOSE if reading.kind == 'prior' else SAME})$"


def _warn_left_out(file: File, reading: Reading) -> None:
    reading.warn(f"{file}: left out the pairs that it negates, or does not call the same thing.")


@dataclass(frozen=True)
class Mapping:
    """The columns of a table of mappings, whose rows start after line `skip`."""

    title: str
    skip: int
    names: list[int]
    predicate: int | None = None
    modifier: int | None = None  # holds "Not" in a negated row
    score: int | None = None
    prefixes: dict[str, str] = field(default_factory=dict)  # the address that each stands for


def find(sheet: Sheet) -> Mapping | None:
    if not sheet.sample:
        return None
    top = [(0, sheet.header)] if sheet.header else sheet.sample[: TITLE_ROWS + 1]
    line, header = next(((at, row) for at, row in top if headings.triple(row) or headings.linked_records(row)), top[0])
    place = {headings.plain(heading): column for column, heading in enumerate(header)}
    if names := headings.linked_records(header):
        return Mapping("Splink", line, names, score=headings.matching(headings.MATCH_CHANCE, header)[0])
    if {"subjectid", "predicateid", "objectid"} <= place.keys():
        return Mapping(
            "SSSOM",
            line,
            [place["subjectid"], place["objectid"]],
            predicate=place["predicateid"],
            modifier=place.get("predicatemodifier"),
            score=place.get("confidence"),
            prefixes=dict(CURIE_PREFIX.findall(sheet.head)),
        )
    stated = [len(row) > 2 and bool(PREDICATE.fullmatch(row[1])) for _, row in sheet.sample]
    if all(stated[1:]) and stated[-1]:
        score = 3 if len(sheet.sample[-1][1]) == 4 else None
        return Mapping("mappings", 0 if stated[0] else line, [0, 2], predicate=1, score=score)
    return None


def read(sheet: Sheet, mapping: Mapping, reading: Reading) -> Iterator[Records]:
    reading.found(mapping.title, sheet.description)
    return sheet.records(mapping.skip, partial(_records, sheet.file.portable(), mapping), reading)


def _records(file: File, mapping: Mapping, batches: Iterator[Rows], reading: Reading) -> Iterator[Records]:
    numbers = Numbers(file, reading, [])
    for rows in filter(len, batches):
        unmapped = table.is_among(rows.columns(mapping.names), [NO_TERM])
        keep = ~(unmapped[::2] | unmapped[1::2])
        scores: Matrix = np.ones((len(rows), 1))
        if mapping.score is not None and (reading.kind == "prior" or mapping.predicate is None):
            cells = rows.columns([mapping.score])
            cells = pc.if_else(table.is_among(cells, ("", *MISSING)), "1", cells).cast(cells.type)
            scores = numbers.parse(cells, rows.lines, "a score")
        if mapping.predicate is not None:
            keep &= np.array(pc.match_substring_regex(rows.columns([mapping.predicate]), _wanted(reading)))
        elif reading.kind != "prior":
            keep &= scores[:, 0] >= LIKELY
        if mapping.modifier is not None:
            keep &= ~table.is_among(pc.utf8_lower(rows.columns([mapping.modifier])), ["not"])
        if not keep.all():
            _warn_left_out(file, reading)
        if keep.any():
            names = table.checked_names(file, rows.where(keep), mapping.names, takes_options=False)
            if mapping.prefixes and any(reading.addresses):
                names = _expanded(names.to_pylist(), mapping.prefixes, reading.addresses)
            yield Records.uniform(names, 2, scores[keep] if reading.kind == "prior" else None)


def _expanded(names: list[str], prefixes: dict[str, str], addresses: tuple[bool, bool]) -> strings.Strings:
    parts = (name.partition(":") for name in names)
    return strings.strings(
        prefixes[prefix] + rest if addresses[k % 2] and prefix in prefixes else prefix + colon + rest
        for k, (prefix, colon, rest) in enumerate(parts)
    )


def for_addresses(source: Source, addresses: tuple[bool, bool]) -> Source:
    """The input, for two networks of which these name their nodes by full addresses, as RDF does."""

    def read(reading: Reading) -> Iterator[Records]:
        reading.addresses = addresses
        return source.read(reading)

    return replace(source, read=read)


def stated_pairs(file: File, statements: Iterable[Statement], reading: Reading) -> Iterator[Row]:
    """From RDF: statements such as `owl:sameAs`, and the cells of an OAEI alignment, whose fields may come apart."""
    wanted, cells, other, found = re.compile(_wanted(reading)), defaultdict[str, dict[str, str]](dict), "", False
    for subject, predicate, target, literal in statements:
        if part := OAEI_FIELD.fullmatch(predicate):
            cells[subject][part[1]] = target.strip()
        elif not literal and wanted.match(predicate):
            found = True
            yield Row([subject, target])
        elif PREDICATE.fullmatch(predicate):
            _warn_left_out(file, reading)
        else:
            other = predicate
    reading.found("an OAEI alignment" * bool(cells))
    for cell in cells.values():
        if "entity1" in cell and "entity2" in cell and wanted.match(cell.get("relation", "=")):
            score = weight(file, None, cell.get("measure", 1)) if reading.kind == "prior" else None
            yield Row([cell["entity1"], cell["entity2"]], score)
        else:
            _warn_left_out(file, reading)
    if other and not (found or cells):
        raise file.fault(
            None,
            f"pairs no nodes: it has predicates such as {shown(other)}, and no owl:sameAs, owl:equivalentClass "
            "or skos:exactMatch. Check the order of the files.",
        )
