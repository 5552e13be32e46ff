"""Numbers in text, with a decimal point or a decimal comma."""

import math
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifold_storage.arrays import Counts, Vector
from motifold_storage.errors import InputError, shown
from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading
from motifold_storage.strings import Strings

NUMBER = re.compile(r"[-+]?((\d+([.,]\d*)*|[.,]\d+)([eE][-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE | re.ASCII)
GROUPED = {".": r"^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$", ",": r"^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$"}
SPACED = r"^[-+]?\d{1,3}([ \xa0\x{202f}'’]\d{3})+([.,]\d*)?$"  # thousands, as in France or Switzerland
# How R, pandas, spreadsheets and databases write that there is no value.
MISSING = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "None", "\\N", "-", "--", "?", ".")
SIGNED_ADVICE = "If the network is signed, give --weighted to import, align or score."


def is_number(text: str) -> bool:
    return NUMBER.fullmatch(text) is not None


def weight(file: File, line: int | None, value: object, *, signed: bool = False, edge: bool = False) -> float:
    """One weight, for readers that go row by row."""
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number) or (number < 0 and not signed):
        kind = "a finite number" + " of 0 or more" * (not signed)
        advice = SIGNED_ADVICE if math.isfinite(number) and edge else "Correct it."
        raise file.fault(line, f"a weight must be {kind}, found {shown(str(value))}. {advice}")
    return number


class Numbers:
    """Parses one file's columns of numbers, and remembers which decimal mark the file uses."""

    def __init__(self, file: File, reading: Reading, sample: list[str], separator: str = "") -> None:
        self._file, self._reading, self._separator = file, reading, separator
        self._mark = reading.options.decimal
        if self._mark not in (None, ".", ","):
            raise InputError(f"--decimal must be . or , and not {shown(str(self._mark))}.")
        self._learn(_unspaced(pa.array(sample, pa.large_string())).to_pylist())

    def _learn(self, texts: list[str]) -> None:
        """Take the mark from numbers that can be read only one way."""
        marked = [text for text in texts if is_number(text) and ("," in text or "." in text)]
        for text in marked if self._mark is None else []:
            last = "," if text.rfind(",") > text.rfind(".") else "."
            other = ".,".replace(last, "")
            if other in text or not re.match(GROUPED[other], text):
                self._mark = last
                break
            if text.count(last) > 1:
                self._mark = other
                break
        if self._mark is None and self._separator == ";" and any("," in text for text in marked):
            self._mark = ","
        self._reading.found("decimal commas" * (self._mark == ","))

    def parse(self, cells: Strings, lines: Counts, what: str, *, signed: bool = False, way_out: str = "") -> Vector:
        """`cells` holds the same number of fields for each of `lines`."""

        def fault(index: int, text: str) -> InputError:
            line = int(lines[index * len(lines) // len(cells)])
            return self._file.fault(line, text.replace("{}", shown(cells[index].as_py())))

        values = None if self._mark == "," and len(cells) else _cast(cells)
        if values is None:
            cells = _unspaced(pc.utf8_trim_whitespace(cells))
            known = self._mark
            self._learn(pc.filter(cells, pc.match_substring_regex(cells, "[.,]"))[:10_000].to_pylist())
            if self._mark == "," != known:
                self._reading.require_whole(f"the decimal commas of {self._file} show late")
            if (
                self._mark is None
                and (index := pc.index(pc.match_substring_regex(cells, GROUPED["."]), True).as_py()) >= 0
            ):
                raise fault(index, "{} may have a decimal comma or a thousands mark. Give --decimal , or --decimal .")
            mark = self._mark or "."
            other = ".,".replace(mark, "")
            plain = pc.if_else(
                pc.match_substring_regex(cells, GROUPED[mark]), pc.replace_substring(cells, other, ""), cells
            )
            plain = pc.replace_substring(pc.replace_substring(plain, other, "?"), mark, ".")
            values = _cast(plain)
            if values is None:
                raise fault(_first_fault(plain), f"expected {what}, found {{}}. {way_out or 'Correct it.'}")
        wrong = np.flatnonzero(~np.isfinite(values) | ((values < 0) & (not signed)))
        if len(wrong):
            kind = "a finite number" + " of 0 or more" * (not signed)
            advice = f" {SIGNED_ADVICE}" * bool(self._reading.kind == "graph" and np.isfinite(values[wrong[0]]))
            raise fault(int(wrong[0]), f"{what} must be {kind}, found {{}}. {way_out or 'Correct it.'}{advice}")
        return values.reshape(len(lines), -1) if len(lines) else values.reshape(0, 1)


def _unspaced(cells: Strings) -> Strings:
    spaced = pc.match_substring_regex(cells, SPACED)
    if not pc.any(spaced).as_py():
        return cells
    return pc.if_else(spaced, pc.replace_substring_regex(cells, r"[^-\d.,]", ""), cells)


def _cast(cells: Strings) -> Vector | None:
    try:
        return np.array(pc.cast(cells, pa.float64()))
    except pa.ArrowInvalid:
        return None


def _first_fault(cells: Strings) -> int:
    low, high = 0, len(cells)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if _cast(cells[low:middle]) is None else (middle, high)
    return low
