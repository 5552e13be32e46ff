"""Excel workbooks. A cell may show something else than what was typed: a date, an error, or a formula's value."""

import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import IO, Any

import numpy as np

from motifold_storage import strings
from motifold_storage.errors import InputError, missing_extra, shown
from motifold_storage.formats import shapes, table, tokens
from motifold_storage.formats.columnar import checked_archive
from motifold_storage.formats.files import File
from motifold_storage.formats.records import Reading, Records
from motifold_storage.formats.sheet import Sheet

ERROR = "#N/A"  # stands for every error, so that the table reader knows it as a missing value
UNCOMPUTED = "(formula)"
RECOMPUTE = "Open the workbook in a spreadsheet and save it, which stores the values."


def read_xlsx(file: File, reading: Reading) -> Iterator[Records]:
    try:
        import defusedxml  # noqa: F401 - with it, openpyxl refuses XML entities
        import openpyxl
    except ImportError:
        raise missing_extra("An Excel workbook", "excel") from None
    content = checked_archive(file)

    def first_sheet(computed: bool) -> Any:
        sheet, *others = openpyxl.load_workbook(content, read_only=True, data_only=computed).worksheets
        if others:
            reading.warn(f"{file}: only its first sheet is read.")
        sheet.reset_dimensions()
        return sheet

    try:
        cells = _Cells(file, reading, first_sheet(True), first_sheet(False) if _has_formulas(content) else None)
        sheet = Sheet.of_rows(file, lambda: tokens.batched(cells.rows()), reading)
        yield from map(cells.checked, shapes.read(sheet, reading))
    except InputError as error:
        if UNCOMPUTED in str(error):
            raise file.fault(cells.uncomputed, f"a formula has no stored value. {RECOMPUTE}") from None
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise
        raise file.fault(
            None, f"is not a readable workbook ({type(error).__name__}). Save it again, or as CSV."
        ) from None


def _has_formulas(content: IO[bytes]) -> bool:
    archive = zipfile.ZipFile(content)
    sheets = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
    return any(mark in sheet for sheet in sheets for mark in (b"<f>", b"<f ", b":f>"))


@dataclass
class _Cells:
    """A sheet's values as text. Which are names is known only later, so the suspect ones are noted on the way."""

    file: File
    reading: Reading
    values: Any
    formulas: Any  # the same sheet as it was typed, or None if it has no formula
    dates: dict[str, int] = field(default_factory=dict)  # with the first line of each
    uncomputed: int | None = None  # the first line with a formula that lacks its value

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        typed: Iterable[Any] = repeat(()) if self.formulas is None else self.formulas.iter_rows()
        for line, (row, as_typed) in enumerate(zip(self.values.iter_rows(), typed, strict=False), 1):
            formulas = {column for column, cell in enumerate(as_typed) if cell.data_type == "f"}
            texts = [self._text(line, cell, column in formulas) for column, cell in enumerate(row)]
            while texts and not texts[-1]:
                texts.pop()
            if texts and texts[0][:2] not in ("# ", "% "):
                yield line, texts

    def _text(self, line: int, cell: Any, formula: bool) -> str:
        if cell.value is None and formula and cell.data_type == "n":
            self.uncomputed = self.uncomputed or line
            self.reading.warn(f"{self.file}, line {self.uncomputed}: a formula has no stored value. {RECOMPUTE}")
            return UNCOMPUTED
        if hasattr(cell.value, "year"):
            self.dates.setdefault(str(cell.value), line)
        return ERROR if cell.data_type == "e" else "" if cell.value is None else str(cell.value).strip()

    def checked(self, records: Records) -> Records:
        """The records without those names that are errors. A pair goes with its name, and a hyperedge stays."""
        if (suspect := np.flatnonzero(table.is_among(records.names, [*self.dates, UNCOMPUTED]))).size:
            name = records.names[suspect[0]].as_py()
            raise self.file.fault(
                self.dates.get(name),
                f"a name is the date {name[:10]}. Excel does that to names such as SEPT2; restore it.",
            )
        named = ~table.is_among(records.names, [ERROR])
        if named.all():
            return records
        self.reading.warn(f"{self.file}: where a name is missing, as {shown(ERROR)} or another error, it was left out.")
        starts = strings.starts_of(named)[records.starts]
        least = 1 if self.reading.kind == "hypergraph" else np.diff(records.starts)
        rest = replace(records, names=strings.take(records.names, np.flatnonzero(named)), starts=starts)
        return rest.where(np.diff(starts) >= least)
