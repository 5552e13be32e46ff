"""Results in other tools' formats: Parquet, SANA's `.align`, an hMETIS partition, and GraphML."""

import re
from collections.abc import Iterable
from typing import IO
from xml.sax.saxutils import escape

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifold_storage.errors import InputError, shown
from motifold_storage.writers.tsv import write_tsv

# What XML cannot hold is written as \u0001 and so on. So is the backslash of a name that already looks like that.
NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|\\(?=u(00[01][0-9a-f]|005c|fff[ef]))")
GRAPHML_OPENING = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="name" for="node" attr.name="name" attr.type="string"/>
<key id="partner" for="node" attr.name="partner" attr.type="string"/>
<key id="confidence" for="node" attr.name="confidence" attr.type="double"/>
<graph id="conserved" edgedefault="undirected">
"""


def write_parquet(file: IO[bytes], batches: Iterable[pa.RecordBatch]) -> None:
    import pyarrow.parquet as pq

    writer = None
    for batch in batches:
        writer = writer or pq.ParquetWriter(file, batch.schema)
        writer.write_batch(batch)
    if writer:
        writer.close()


def write_align(file: IO[bytes], batches: Iterable[pa.RecordBatch]) -> None:
    """Two names a line and no header. SANA splits at any blank and knows no quotes."""
    for batch in batches:
        for column in batch.columns[:2]:
            if (at := pc.index(pc.match_substring_regex(column, r"\s"), True).as_py()) >= 0:
                raise InputError(f"The name {shown(column[at].as_py())} holds a blank, which .align cannot. Use .tsv.")
        file.write(
            "".join(f"{a}\t{b}\n" for a, b in zip(batch["a"].to_pylist(), batch["b"].to_pylist(), strict=True)).encode()
        )


def write_hmetis(file: IO[bytes], batches: Iterable[pa.RecordBatch], nodes: int) -> None:
    """Line i is the part of node i, so the nodes must be the numbers from 1, or from 0."""
    part = np.full(nodes + 1, -1)
    for batch in batches:
        plain = pc.all(pc.match_substring_regex(batch["node"], "^(0|[1-9][0-9]{0,10})$")).as_py()
        numbers = np.array(batch["node"].cast(pa.int64())) if plain else np.array([nodes + 1])
        if numbers.max() <= nodes:
            part[numbers] = np.array(batch["part"])
    listed = part[1:] if part[0] < 0 else part[:-1]
    if (listed < 0).any():
        raise InputError(f"An hMETIS partition needs nodes numbered from 1 to {nodes:,}, without gaps. Use .tsv.")
    write_tsv(file, [pa.record_batch({"part": listed})], header=False)


def write_graphml(
    file: IO[bytes], nodes: Iterable[tuple[int, str, str, float | None]], edges: Iterable[tuple[int, int]]
) -> None:
    """Nodes are (number, name, partner's name, confidence)."""
    file.write(GRAPHML_OPENING.encode())
    for number, *values in nodes:
        fields = zip(("name", "partner", "confidence"), values, strict=True)
        data = "".join(f'<data key="{key}">{_text(value)}</data>' for key, value in fields if value is not None)
        file.write(f'<node id="n{number}">{data}</node>\n'.encode())
    file.writelines(f'<edge source="n{u}" target="n{v}"/>\n'.encode() for u, v in edges)
    file.write(b"</graph>\n</graphml>\n")


def _text(value: object) -> str:
    return escape(NOT_XML.sub(lambda found: f"\\u{ord(found[0]):04x}", str(value)), {"\r": "&#13;"})
