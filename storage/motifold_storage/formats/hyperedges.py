"""Hypergraph files: a hyperedge a line, hMETIS, `-nverts` with `-simplices`, and HIF."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow.compute as pc

from motifold_storage import strings
from motifold_storage.arrays import Array
from motifold_storage.errors import shown
from motifold_storage.formats import coordinates, layout, limits, separators, table, text
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import Numbers, weight
from motifold_storage.formats.records import Reading, Records, Row, from_rows
from motifold_storage.formats.tokens import Rows


def read_lines(file: File, reading: Reading) -> Iterator[Records]:
    head = text.head(file, reading)
    separator = separators.recognise(file, head, reading)
    reading.found(f"{separators.NAMES.get(separator, shown(separator))}-separated")
    skip = layout.above_hyperedges(file, separators.sample(file, head, separator), reading)
    return records(file, table.rows_of(file, reading, separator, skip), reading, separator)


def records(file: File, batches: Iterator[Rows], reading: Reading, separator: str = "") -> Iterator[Records]:
    numbers, weighted = Numbers(file, reading, [], separator), reading.options.weighted
    reading.directed = bool(reading.options.directed)
    for rows in batches:
        _check_sizes(file, rows.widths, rows.lines)
        cells, ends = rows.fields(), rows.starts[1:] - rows.starts[0]
        last, values = strings.take(cells, ends - 1), None
        keep = np.array(pc.binary_length(cells)) > 0
        if weighted:
            values, keep[ends - 1] = numbers.parse(last, rows.lines, "a weight"), False
        elif (
            not reading.options.format
            and pc.all(pc.match_substring_regex(last, r"^\d+[.,]\d+$")).as_py()
            and not re.search("[.,]", rows.row(0)[0])
        ):
            raise file.fault(
                int(rows.lines[0]),
                f"{shown(last[0].as_py())} looks like a weight. Give --weighted, or else --format hyperedges.",
            )
        starts = strings.starts_of(keep)[np.append(0, ends)]
        if (empty := np.flatnonzero(np.diff(starts) == 0)).size:
            raise file.fault(
                int(rows.lines[empty[0]]), "expected nodes before the weight. Complete or remove the line."
            )
        yield Records(strings.take(cells, np.flatnonzero(keep)), starts, values)


def _check_sizes(file: File, sizes: Array, lines: Array) -> None:
    if len(sizes) and sizes.max() > limits.HYPEREDGE_NODES:
        raise file.fault(
            int(lines[sizes.argmax()]),
            f"a hyperedge has {sizes.max():,} nodes, and the limit is {limits.HYPEREDGE_NODES:,}. Remove or split it.",
        )


def declared(batches: Iterator[Records]) -> Iterator[Records]:
    """Nodes as hyperedges without weight, which only say that the nodes exist."""
    return (Records(batch.names, batch.starts, np.zeros((len(batch), 1))) for batch in batches)


def read_hmetis(file: File, reading: Reading) -> Iterator[Records]:
    (count, nodes, *code), batches = coordinates.size_line(file, reading, 2, "hyperedges nodes [format]")
    if code not in ([], [0], [1], [10], [11]):
        raise file.fault(None, f"has the format code {code[0]}; expected 1, 10 or 11. Correct the first line.")
    weighted, node_weights = code in ([1], [11]), code in ([10], [11])
    numbers, seen, pins = Numbers(file, reading, []), 0, 0
    for rows in batches:
        rows, seen = rows.where(seen + np.arange(len(rows)) < count), seen + len(rows)
        _check_sizes(file, rows.widths, rows.lines)
        if (short := np.flatnonzero(rows.widths <= weighted)).size:
            raise file.fault(int(rows.lines[short[0]]), "expected nodes after the weight. Complete the line.")
        lines = rows.lines.repeat(rows.widths)
        values, member = numbers.parse(rows.fields(), lines, "a node number"), np.ones(len(lines), np.bool_)
        member[rows.starts[:-1]] = not weighted
        indices = coordinates.whole_numbers(file, values[member], lines[member], 1, nodes + 1)
        pins += len(indices)
        yield Records(
            strings.from_integers(indices),
            strings.starts_of(rows.widths - weighted),
            values[~member] if weighted else None,
        )
    if seen != count + nodes * node_weights:
        raise file.fault(
            None, f"declares {count + nodes * node_weights:,} lines but holds {seen:,}. It may be cut off."
        )
    if node_weights:
        reading.warn(f"{file}: node weights are ignored.")
    yield from declared(coordinates.declared_nodes(file, 1, nodes, pins))


def companions(file: File) -> tuple[File, File] | None:
    """For either file of a pair, the `-nverts` one and the `-simplices` one."""
    match = re.fullmatch(r"(.*[-_])(nverts|simplices)(\.[^/]*)?", file.url)
    return match and (File(f"{match[1]}nverts{match[3] or ''}"), File(f"{match[1]}simplices{match[3] or ''}"))


def read_simplices(file: File, reading: Reading) -> Iterator[Records]:
    pair = companions(file)
    if pair is None:
        raise file.fault(None, "expected a name that ends in -nverts or -simplices, beside the other of the two.")
    members, held = (rows.fields() for rows in table.rows_of(pair[1], reading, " ")), strings.strings([])
    for rows in table.rows_of(pair[0], reading, " "):
        counts = Numbers(pair[0], reading, []).parse(rows.columns([0]), rows.lines, "a size")
        _check_sizes(pair[0], counts[:, 0], rows.lines)
        sizes = coordinates.whole_numbers(pair[0], counts, rows.lines, 1, limits.HYPEREDGE_NODES + 1)[:, 0]
        while len(sizes):
            starts = strings.starts_of(sizes)
            ready = int(np.searchsorted(starts, len(held), side="right")) - 1
            if ready:
                yield Records(held[: starts[ready]], starts[: ready + 1])
                held, sizes = held[starts[ready] :], sizes[ready:]
            elif (more := next(members, None)) is not None:
                held = strings.concatenate([held, more])
            else:
                raise pair[1].fault(None, f"lists fewer nodes than {pair[0]} adds up to. It may be cut off.")
    if len(held) or next(members, None) is not None:
        raise pair[1].fault(None, f"lists more nodes than {pair[0]} adds up to. Check that they belong together.")


def read_hif(file: File, reading: Reading) -> Iterator[Records]:
    content = text.whole(file, reading)
    _check_nesting(file, content)
    try:
        document = json.loads(content, parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise file.fault(error.lineno, f"is not valid JSON ({error.msg}). Correct it, or fetch it again.") from None
    try:
        rows = list(_hif_rows(file, document, reading))
    except (KeyError, TypeError, AttributeError) as error:
        raise file.fault(
            None, f'is not HIF, whose "incidences" each have an "edge" and a "node" ({error!r}).'
        ) from None
    _check_sizes(file, np.array([len(row.names) for row in rows]), np.zeros(len(rows)))
    return from_rows(rows)


def _hif_rows(file: File, document: Any, reading: Reading) -> Iterator[Row]:
    """A hyperedge with several heads becomes one for each head."""
    ends: dict[Any, dict[str, list[str]]] = defaultdict(lambda: {"head": [], "tail": []})
    reading.directed = document.get("network-type") == "directed" or any(
        "direction" in i for i in document["incidences"]
    )
    for incidence in document["incidences"]:
        ends[incidence["edge"]][incidence["direction"] if reading.directed else "tail"].append("" + incidence["node"])
    weights = {
        edge["edge"]: edge.get("weight", edge.get("attrs", {}).get("weight")) for edge in document.get("edges", [])
    }
    for edge, members in ends.items():
        value = None if weights.get(edge) is None else weight(file, None, weights[edge])
        if reading.directed and not (members["head"] and members["tail"]):
            reading.warn(
                f"{file}: directed hyperedges without a head or without a tail lead nowhere, and were left out."
            )
            yield Row(members["head"] + members["tail"], 0.0)
        else:
            yield from (Row([*members["tail"], *head], value) for head in [[name] for name in members["head"]] or [[]])
    yield from (Row(["" + node["node"]], 0.0) for node in document.get("nodes", []))


def _check_nesting(file: File, content: str) -> None:
    brackets = np.frombuffer(
        re.sub(r'"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++', "", content, flags=re.DOTALL).encode(), np.uint8
    )
    if (
        np.cumsum((brackets & 2).astype(np.int8) - 1, dtype=np.int32).max(initial=0) > limits.NESTING
    ):  # [ and { have bit 2
        raise file.fault(
            None, f"is nested deeper than the limit of {limits.NESTING} levels. Check that it is the right file."
        )
