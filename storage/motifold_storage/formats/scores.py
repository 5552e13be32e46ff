"""Which column of a prior is its score, and whether higher or lower is better there."""

import re

import numpy as np

from motifold_storage.arrays import Vector
from motifold_storage.errors import shown
from motifold_storage.formats import headings
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import is_number
from motifold_storage.formats.records import Reading

BLAST_E_VALUE, BLAST_BIT_SCORE = 10, 11  # their places among the twelve standard columns
SIGNIFICANT = 1e-10  # a column of e-values has one below this; similarities and probabilities of a few digits do not
LARGEST_E_VALUE = 1000  # BLAST's cut-off is 10 unless raised, and 1000 for short sequences
PREFERRED = re.compile("bit(score|s)")
SHORT_NUMBER = re.compile(r"0*[.,]?0*\d([.,]?\d){0,2}0*([eE][-+]?\d+)?|0")  # search tools print three digits at most


def by_heading(file: File, header: list[str], rest: list[int], usual: list[int], reading: Reading) -> list[int]:
    """The bit score; else a score; else an e-value, p-value or distance. `usual` is what would weigh an edge."""
    lower = {
        column: kind
        for kind, word in (("significance", headings.SIGNIFICANCE_WORD), ("distance", headings.DISTANCE_WORD))
        for column in headings.matching(word, header)
        if column in rest
    }
    higher = [c for c in headings.matching(PREFERRED, header) + usual if c in rest and c not in lower]
    if higher or not lower:
        if rest and not higher:
            reading.warn(f'{file}: no column is headed as a score, so every pair counts as 1. Head one "score".')
        return higher[:1]
    column, reading.lower_is_better = next(iter(lower.items()))
    reading.found(f"{shown(header[column], 20)} turned round, as lower is better")
    return [column]


def by_content(file: File, table: list[list[str]], rest: list[int], reading: Reading) -> list[int]:
    """Without headings: BLAST's bit score in its standard place; else a column of e-values; else the third."""
    columns = {c: [row[c] for row in table if c < len(row)] for c in rest}
    numeric = {c: cells for c, cells in columns.items() if all(map(is_number, cells))}
    if all(c in numeric for c in range(2, BLAST_BIT_SCORE + 1)) and _is_standard(numeric):
        reading.found("BLAST", "bit scores")
        return [BLAST_BIT_SCORE]
    for column, cells in numeric.items():
        if _are_e_values(cells, alone=len(numeric) == 1):
            reading.lower_is_better = "significance"
            reading.warn(
                f"{file}: column {column + 1} looks like e-values, and was turned round, as lower is better. If it is "
                'not, add a header that calls the right column "score".'
            )
            return [column]
    third = _values(numeric.get(rest[0], []))
    if reading.options.format == "blast" or (len(numeric) > 1 and len(third) and _are_percentages(third)):
        raise file.fault(
            None,
            "may be BLAST output whose third column is the identity, and no column is plainly an e-value. Add a header "
            'that calls the right column "bitscore", "evalue" or "score".',
        )
    if len(third) and (
        third[third > 0].min(initial=1) < SIGNIFICANT**2 or _are_e_values(numeric[rest[0]], alone=False)
    ):
        reading.warn(
            f'{file}: its scores were read as higher is better. If they are e-values, add the header "a b evalue".'
        )
    return rest[:1]


def _values(cells: list[str]) -> Vector:
    return np.array([float(re.sub(r"[.,](?=.*[.,])", "", cell).replace(",", ".")) for cell in cells])


def _is_standard(numeric: dict[int, list[str]]) -> bool:
    counts = all(cell.isdigit() for column in range(3, BLAST_E_VALUE) for cell in numeric[column])
    return counts and bool((_values(numeric[BLAST_E_VALUE]) < _values(numeric[BLAST_BIT_SCORE])).mean() > 0.5)


def _are_e_values(cells: list[str], alone: bool) -> bool:
    """Beside other columns of numbers, any negative power of ten marks them."""
    values = _values(cells)
    small = values[values > 0].min(initial=1) < SIGNIFICANT if alone else any("e-" in cell.lower() for cell in cells)
    return bool(small and values.max() <= LARGEST_E_VALUE and all(map(SHORT_NUMBER.fullmatch, cells)))


def _are_percentages(values: Vector) -> bool:
    """Alignments with less than 15% identity are not reported."""
    return bool(values.min() >= 15 and values.max() <= 100 and (values % 1).any())


def turned_round(values: Vector, kind: str, mean: float) -> Vector:
    """Positive scores that fall as the values rise: about -log10 of a significance, or exp(-distance / mean)."""
    if kind == "significance":
        return np.asarray(np.log1p(1 / np.maximum(values, 1e-300)) / np.log(10))
    return np.asarray(np.exp(-np.minimum(values / (mean or 1), 600)))
