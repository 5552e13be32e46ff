"""Line-based formats of biology and network science: BioGRID TAB3, PSI-MITAB, BLAST, SIF and KONECT.

STRING's files need no reader of their own: the table reader finds `protein1`, `protein2` and `combined_score`.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow.compute as pc

from motifold_storage import strings
from motifold_storage.errors import shown
from motifold_storage.formats import headings, layout, neighbours, scores, separators, shapes, table, text
from motifold_storage.formats.files import File
from motifold_storage.formats.layout import Layout
from motifold_storage.formats.numbers import Numbers
from motifold_storage.formats.records import Reading, Records
from motifold_storage.formats.tokens import Rows
from motifold_storage.strings import Strings

BIOGRID_NAMES = ("Official Symbol Interactor A", "Official Symbol Interactor B")
BIOGRID_KIND, BIOGRID_METHOD = "Experimental System Type", "Experimental System"
BIOGRID_ORGANISM = "Organism (ID )?Interactor [AB]"
MITAB_COLUMNS, MITAB_TYPE, MITAB_CONFIDENCE, MITAB_NEGATIVE = 15, 11, 14, 35
MITAB_OPENING = (
    r"#?ID\(?s?\)? [iI]nteractor A\t|(#.*\n)*([\w /-]+:[^\t\n]+\t){2}([^\t\n]*\t){7}(taxid:|-)([^\t\n]*\t){5}"
)
PSI_BLAST_NOTES = ("Search has CONVERGED!",)


def read_biogrid(file: File, reading: Reading) -> Iterator[Records]:
    """Physical interactions between official symbols, unless --columns names other identifiers."""
    header = text.head(file, reading).lstrip("#\n ").partition("\n")[0].split("\t")
    columns = reading.options.columns or (*BIOGRID_NAMES, *[BIOGRID_METHOD] * reading.options.typed)
    choice = replace(reading, options=replace(reading.options, columns=columns))
    found, dropped = layout.recognise(file, [], choice, header), np.zeros(2, np.int64)
    reading.roles = choice.roles

    def usable() -> Iterator[Rows]:
        dropped[:] = 0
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

    organisms = [c for c, heading in enumerate(header) if re.fullmatch(BIOGRID_ORGANISM, heading)]
    organisms = organisms if len(organisms) == 2 and not reading.previewing else []
    apart = _namesakes(usable(), found.names, organisms) if organisms else []
    for rows in usable():
        for records in table.records(file, [rows], [], found, reading):
            if apart:
                full = _in_organism(rows, found.names, organisms)
                records = replace(
                    records, names=pc.if_else(pc.is_in(full, strings.strings(apart)), full, records.names)
                )
            yield records
    if apart:
        reading.warn(
            f"{file}: {len(apart):,} names recur in another organism. Those are other nodes, "
            f"named like {shown(apart[0])}."
        )
    if dropped[0]:
        reading.warn(f"{file}: left out {dropped[0]:,} genetic interactions. --format biogrid-all keeps them.")
    reading.found(f"{dropped[1]:,} rows with a missing value dropped" * bool(dropped[1]))


def _in_organism(rows: Rows, names: list[int], organisms: list[int]) -> Strings:
    return strings.prefixed(rows.columns(names), strings.prefixed("@", rows.columns(organisms)))


def _namesakes(batches: Iterator[Rows], names: list[int], organisms: list[int]) -> list[str]:
    """As `name@organism`, the genes whose name belongs to a gene of an organism that has more genes in the file."""
    genes = {gene for rows in batches for gene in pc.unique(_in_organism(rows, names, organisms)).to_pylist()}
    sizes, taken, apart = Counter(gene.rpartition("@")[2] for gene in genes), set(), []
    for gene in sorted(genes, key=lambda gene: (-sizes[gene.rpartition("@")[2]], gene)):
        apart += [gene] * (gene.rpartition("@")[0] in taken)
        taken.add(gene.rpartition("@")[0])
    return apart


def read_mitab(file: File, reading: Reading) -> Iterator[Records]:
    """PSI-MITAB: the first identifier of each interactor, weighted by a score among its confidence values."""
    if reading.options.columns:
        yield from table.read(file, reading)
        return
    numbers, dropped = Numbers(file, reading, ["0.5"]), 0
    for rows in table.rows_of(file, reading, "\t", quotes=False):
        rows = rows.after(int(rows.lines[0]) * (":" not in rows.row(0)[0] and rows.row(0)[0] != "-"))  # a bare header
        if (short := np.flatnonzero(rows.widths < MITAB_COLUMNS)).size:
            raise file.fault(
                int(rows.lines[short[0]]), f"expected {MITAB_COLUMNS} fields or more. The file may be cut off."
            )
        missing = np.array(pc.equal(rows.columns([0, 1]), "-")).reshape(-1, 2).any(axis=1)
        unusable = missing | np.array(pc.equal(pc.utf8_lower(rows.columns([MITAB_NEGATIVE])), "true"))
        rows, dropped = rows.where(~unusable), dropped + int(unusable.sum())
        found = pc.extract_regex(
            rows.columns([MITAB_CONFIDENCE]), r"(?:^|\|)(?:intact-mi|mentha-|mi)?score:(?P<score>[-+.\deE]+)"
        )
        scores, values = pc.struct_field(found, "score"), None
        if scores.null_count < len(scores):
            values = numbers.parse(scores.fill_null("1"), rows.lines, "a score", signed=True)
            if scores.null_count:
                reading.warn(f"{file}: some interactions have a score and some have none; those count as 1.")
        names = pc.replace_substring_regex(table.checked_names(file, rows, [0, 1]), r"\|.*", "")
        yield Records.uniform(names, 2, values, rows.columns([MITAB_TYPE]) if reading.options.typed else None)
    reading.found(f"{dropped:,} rows that are negative or lack an interactor dropped" * bool(dropped))


def read_blast(file: File, reading: Reading) -> Iterator[Records]:
    """Tabular BLAST, PSI-BLAST or DIAMOND, whose `# Fields:` line, if it has one, is its header."""
    head = text.head(file, reading)
    fields = re.search(r"^# Fields: (.*)", head, re.MULTILINE)
    header = [name.strip() for name in fields[1].split(",")] if fields else None
    if header and not (
        headings.matching(scores.PREFERRED, header) or headings.matching(headings.SIGNIFICANCE_WORD, header)
    ):
        raise file.fault(None, "has no bit score and no e-value among its fields. Run BLAST with bitscore in -outfmt.")
    separator = "\t" if "\t" in head else "," if not header and "," in head else " "
    sample = [(line, row) for line, row in separators.sample(file, head, separator) if row[0] not in PSI_BLAST_NOTES]
    found = layout.recognise(file, sample, reading, header)
    batches = (
        rows.where(~np.array(pc.is_in(rows.columns([0]), strings.strings(PSI_BLAST_NOTES))))
        for rows in table.rows_of(file, reading, separator, found.skip)
    )
    return table.records(file, batches, sample, found, reading)


def read_sif(file: File, reading: Reading) -> Iterator[Records]:
    """`source type target target ...`. With tabs in the file, names may hold spaces."""
    tabs = any(b"\t" in piece for _, piece in islice(text.pieces(file, reading), 1 if reading.previewing else None))
    separator, skip = "\t" if tabs else " ", 0
    sample = separators.sample(file, text.head(file, reading), separator)
    if sample and _has_header(file, sample, reading):
        if len(sample[0][1]) > 3:  # the extended form, whose further columns are no targets
            yield from shapes.read_text(file, reading)
            return
        skip = sample[0][0]
        reading.found("header")
    for rows in table.rows_of(file, reading, separator, skip):
        if (odd := np.flatnonzero(rows.widths == 2)).size:
            found = shown(" ".join(rows.row(odd[0])))
            raise file.fault(
                int(rows.lines[odd[0]]), f"expected a source, a type and targets, found {found}. Complete the line."
            )
        yield from neighbours.from_lists(file, rows, 2)


def _has_header(file: File, sample: separators.Sample, reading: Reading) -> bool:
    if reading.options.header is not None:
        return reading.options.header
    first = sample[0][1]
    if len(first) < 3 or any(cell in row for cell in first for _, row in sample[1:]):
        return False
    named = headings.endpoints(first) or headings.triple(first) or headings.matching(headings.TYPE_WORD, first[1:2])
    return (bool(named) and min(map(len, first)) > 1 and len(sample) > 1) or layout.is_unknown_header(
        file, sample, reading
    )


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
