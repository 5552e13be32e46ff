"""Tab-separated tables, written a batch at a time, with names exactly as they were given."""

from collections.abc import Iterable
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc

from motifold_storage import strings

# Quoted: whatever a reader would split, trim or skip as a comment.
NEEDS_QUOTES = r'[\t\n\r"]|^[#% \x{a0}\x{feff}]|[ \x{a0}]$'


def write_tsv(file: IO[bytes], batches: Iterable[pa.RecordBatch], header: bool = True) -> None:
    """A null becomes an empty field."""
    for number, batch in enumerate(batches):
        if header and not number:
            file.write("\t".join(batch.schema.names).encode() + b"\n")
        if len(batch):
            lines = pc.binary_join_element_wise(*map(_cells, batch.columns), _text("\t"))
            file.write(strings.split(pc.binary_join_element_wise(lines, _text(""), _text("\n")))[1].data)


def _text(value: str) -> Any:
    return pa.scalar(value, pa.large_string())


def _cells(column: Any) -> strings.Strings:
    cells = column.cast(pa.large_string()).fill_null("")
    if not (pa.types.is_large_string(column.type) or pa.types.is_string(column.type)):
        return cells
    awkward = pc.match_substring_regex(cells, NEEDS_QUOTES)
    if not pc.any(awkward).as_py():
        return cells
    quoted = pc.binary_join_element_wise(_text('"'), pc.replace_substring(cells, '"', '""'), _text('"'), _text(""))
    return pc.if_else(awkward, quoted, cells)
