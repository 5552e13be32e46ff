"""Line-based formats of biology and network science: BioGRID TAB3, BLAST, SIF and KONECT.

STRING's files need no reader of their own: the table reader finds `protein1`, `protein2` and `combined_score`.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from motifold_storage import strings
from motifold_storage.errors import shown
from motifold_storage.formats import layout, table, text
from motifold_storage.formats.files import File
from motifold_storage.formats.layout import Layout
from motifold_storage.formats.records import Reading, Records
from motifold_storage.formats.tokens import Rows

BIOGRID_NAMES = ("Official Symbol Interactor A", "Official Symbol Interactor B")
BIOGRID_KIND, BIOGRID_METHOD = "Experimental System Type", "Experimental System"
BLAST_COLUMNS, BIT_SCORE = 12, 11


def read_biogrid(file: File, reading: Reading) -> Iterator[Records]:
    """Physical interactions between official symbols, unless --columns names other identifiers."""
    header = text.head(file, reading).lstrip("#\n ").partition("\n")[0].split("\t")
    columns = reading.options.columns or (*BIOGRID_NAMES, *[BIOGRID_METHOD] * reading.options.typed)
    choice = replace(reading, options=replace(reading.options, columns=columns))
    found, dropped = layout.recognise(file, [], choice, header), np.zeros(2, np.int64)

    def usable() -> Iterator[Rows]:
        for rows in table.rows_of(file, reading, "\t", quotes=False):
            if (short := np.flatnonzero(rows.widths <= max(found.names))).size:
                raise file.fault(int(rows.lines[short[0]]), f"expected {len(header)} fields. The file may be cut off.")
            missing = (
                np.array(pc.equal(rows.columns(found.names + found.numbers), "-")).reshape(len(rows), -1).any(axis=1)
            )
            genetic = np.zeros(len(rows), np.bool_)
            if BIOGRID_KIND in header and reading.options.format != "biogrid-all":
                genetic = np.array(pc.equal(pc.utf8_lower(rows.columns([header.index(BIOGRID_KIND)])), "genetic"))
            dropped[:] += genetic.sum(), (missing & ~genetic).sum()
            yield rows.where(~genetic & ~missing)

    yield from table.records(file, usable(), [], found, reading)
    if dropped[0]:
        reading.warn(f"{file}: left out {dropped[0]:,} genetic interactions. --format biogrid-all keeps them.")
    reading.found(f"{dropped[1]:,} rows with a missing value dropped" * bool(dropped[1]))


def read_blast(file: File, reading: Reading) -> Iterator[Records]:
    """The bit score, never the e-value. Importing a prior keeps the largest score of a pair."""
    head = text.head(file, reading)
    fields = re.search(r"^# Fields: (.*)", head, re.MULTILINE)
    names = [name.strip() for name in fields[1].split(",")] if fields else []
    if names and "bit score" not in names:
        raise file.fault(None, "has no bit score among its fields. Run BLAST with bitscore in -outfmt.")
    column = names.index("bit score") if names else BIT_SCORE
    separator = "\t" if "\t" in head else "," if not names and "," in head else " "
    reading.found("bit scores")
    return table.records(
        file, table.rows_of(file, reading, separator), [], Layout(0, [0, 1], [column], None, column + 1), reading
    )


def read_sif(file: File, reading: Reading) -> Iterator[Records]:
    """`source type target target ...`. With tabs in the file, names may hold spaces."""
    tabs = any(b"\t" in piece for _, piece in text.pieces(file, reading))
    for rows in table.rows_of(file, reading, "\t" if tabs else " "):
        if (odd := np.flatnonzero(rows.widths == 2)).size:
            found = shown(" ".join(rows.row(odd[0])))
            raise file.fault(
                int(rows.lines[odd[0]]), f"expected a source, a type and targets, found {found}. Complete the line."
            )
        table.checked_names(file, rows, [0])
        cells, firsts = rows.fields(), rows.starts[:-1] - rows.starts[0]
        sources = firsts.repeat(rows.widths)
        targets = np.flatnonzero((np.arange(len(cells)) - sources >= 2) & (np.array(pc.binary_length(cells)) > 0))
        ends = strings.take(cells, np.column_stack([sources[targets], targets]).ravel())
        yield Records.uniform(ends, 2, types=strings.take(cells, sources[targets] + 1))
        yield Records.uniform(strings.take(cells, firsts[rows.widths == 1]), 1)


def read_konect(file: File, reading: Reading) -> Iterator[Records]:
    words = text.head(file, reading).partition("\n")[0].lstrip("% ").split()
    reading.two_sided |= words[:1] == ["bip"]
    reading.directed = {"asym": True, "sym": False}.get(words[0] if words else "")
    if reading.options.columns:
        return table.read(file, reading)
    typed = reading.options.typed
    weights = [] if "unweighted" in words or typed else [2]
    found = Layout(0, [0, 1], weights, None, 2, type=2 if typed else None, signed=True)
    return table.records(file, table.rows_of(file, reading, " "), [], found, reading)
