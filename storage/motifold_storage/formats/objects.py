"""Python objects as inputs: matrices, NetworkX, igraph and XGI objects, frames, dicts and lists."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import scipy.sparse as sp
import xxhash

from motifold_storage import strings
from motifold_storage.errors import InputError, shown
from motifold_storage.formats import columnar, labels, matrices
from motifold_storage.formats.declared import edge_type
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import weight
from motifold_storage.formats.records import BATCH_ROWS, Kind, Reading, ReadOptions, Records, Row, Source, from_rows

FINGERPRINT_BATCH = 1 << 22


class Item(NamedTuple):
    """A row before its labels become names."""

    labels: Sequence[Any]
    weight: Any = None
    type: Any = None


def open_object(data: Any, kind: Kind, options: ReadOptions) -> Source:
    data = list(data) if isinstance(data, Iterator) else data
    place, known = File(f"the {_library(data)}{type(data).__name__}"), dict[str, Hashable]()

    def name(label: Any) -> str:
        text = labels.to_name(label)
        if (
            not isinstance(label, int | str)
            and labels.from_name(text) is text
            and known.setdefault(text, label) != label
        ):
            raise InputError(f"{place}: two different nodes both print as {shown(text)}. Give them distinct labels.")
        return text

    def read(reading: Reading) -> Iterator[Records]:
        reading.literal = True
        reading.found(type(data).__name__)
        return _records(place, data, reading, name)

    state, size, reading = xxhash.xxh3_128(), 0, Reading(kind, options, FINGERPRINT_BATCH)
    for records in read(reading):
        for array in (
            *strings.split(records.names),
            records.starts,
            np.zeros(0) if records.values is None else records.values,
            *(() if records.types is None else strings.split(records.types)),
        ):
            state.update(np.ascontiguousarray(array).tobytes())
        size += records.names.nbytes // 2
    state.update(repr((reading.directed, reading.two_sided, reading.tensor)).encode())
    return Source(str(place), size, state.hexdigest(), read, on_disk=False, labels=known)


def _library(data: Any) -> str:
    package = type(data).__module__.partition(".")[0]
    return "" if package == "builtins" else package + " "


def is_hypergraph(data: Any) -> bool:
    return _library(data) == "xgi " or getattr(data, "ndim", 0) > 2


def _records(place: File, data: Any, reading: Reading, name: Callable[[Any], str]) -> Iterator[Records]:
    numeric = reading.kind in ("features", "points")
    if hasattr(data, "columns") and hasattr(data, "dtypes"):
        return _from_frame(place, data, reading, name)
    if numeric:
        return _from_numbers(place, data, name)
    if sp.issparse(data) or (isinstance(data, np.ndarray) and _is_matrix(place, data, reading)):
        return matrices.from_matrix(place, reading, data)
    graph = reading.kind == "graph"
    signed = graph and (hasattr(data, "is_directed") or reading.options.weighted is not None)
    return from_rows(
        Row(
            [name(label) for label in item.labels],
            None if item.weight is None else weight(place, None, item.weight, signed=signed, edge=graph),
            None if item.type is None else str(item.type),
        )
        for item in _rows(place, data, reading)
    )


def _is_matrix(place: File, array: np.ndarray, reading: Reading) -> bool:
    """A narrow array of whole numbers lists pairs or hyperedges; any other is a matrix."""
    if array.ndim != 2 or array.dtype.kind not in "biuf" or reading.kind in ("pairs", "labels"):
        return array.ndim > 2
    if reading.kind == "hypergraph":
        return bool(np.isin(array, (0, 1)).all())
    if array.shape[0] == array.shape[1] or array.shape[1] > 3:
        return True
    return not (array[:, :2] % 1 == 0).all() or bool(np.isin(array, (0, 1)).all())


def _rows(place: File, data: Any, reading: Reading) -> Iterator[Item]:
    library, graph = _library(data), reading.kind == "graph"
    if (library == "xgi ") != (reading.kind == "hypergraph") and (library == "xgi " or hasattr(data, "is_directed")):
        raise InputError(f"{place} cannot serve as a {reading.kind}. Give a network or a hypergraph to suit the job.")
    if library == "xgi ":
        yield from _xgi_rows(data, reading)
    elif hasattr(data, "get_edgelist"):
        yield from _igraph_rows(place, data, reading)
    elif hasattr(data, "is_directed"):
        yield from _networkx_rows(data, reading)
    elif isinstance(data, Mapping) or hasattr(data, "to_dict"):
        for key, value in (data if isinstance(data, Mapping) else data.to_dict()).items():
            if reading.kind == "prior":
                yield from _checked(place, [(*key, value) if isinstance(key, tuple) else key], reading)
            elif graph and isinstance(value, list | set | dict):
                yield from (Item((key, other)) for other in value)
            else:
                yield Item(list(value) if reading.kind == "hypergraph" else (key, value))
    elif isinstance(data, Iterable) and not isinstance(data, bytes):
        listed = data.tolist() if isinstance(data, np.ndarray) else data
        if isinstance(data, np.ndarray) and data.dtype.kind == "f" and data.ndim == 2:
            listed = [[int(x) if k < 2 and x % 1 == 0 else x for k, x in enumerate(row)] for row in listed]
        one_each = reading.kind == "labels" and not any(isinstance(row, tuple | list) for row in listed)
        yield from _checked(place, enumerate(listed) if one_each else listed, reading)
    else:
        raise InputError(
            f"{place} is not an input that Motifold reads. Give a path, a matrix, a graph, a frame or a list."
        )


def _igraph_rows(place: File, data: Any, reading: Reading) -> Iterator[Item]:
    reading.directed = data.is_directed()
    names = data.vs["name"] if "name" in data.vs.attributes() else range(data.vcount())
    if len(set(names)) < len(names):
        raise InputError(f'{place}: two vertices have the same "name". Rename one, or delete the attribute.')
    columns = {attribute: data.es[attribute] for attribute in data.es.attributes()}
    for edge, (u, v) in enumerate(data.get_edgelist()):
        values = {attribute: column[edge] for attribute, column in columns.items()}
        yield Item((names[u], names[v]), values.get("weight"), edge_type(values, reading.options.typed))
    yield from (Item((node,)) for node in names if reading.kind == "graph" and not reading.two_sided)


def _networkx_rows(data: Any, reading: Reading) -> Iterator[Item]:
    """Under `typed`, the keys of a multigraph are its types, unless they are only NetworkX's own counts."""
    reading.directed, right = data.is_directed(), dict(data.nodes(data="bipartite")) if reading.two_sided else {}
    multi, typed = data.is_multigraph(), reading.options.typed
    keyed = (
        multi
        and typed
        and any(list(keys) != list(range(len(keys))) for row in data.adj.values() for keys in row.values())
    )
    for u, v, *key, values in data.edges(keys=True, data=True) if multi else data.edges(data=True):
        kind = edge_type(values, typed or multi)
        yield Item((v, u) if right.get(u) else (u, v), values.get("weight"), key[0] if kind is None and keyed else kind)
    yield from (Item((node,)) for node in data if reading.kind == "graph" and not reading.two_sided)


def _checked(place: File, rows: Iterable[Any], reading: Reading) -> Iterator[Item]:
    hyper, weighted, typed = reading.kind == "hypergraph", bool(reading.options.weighted), reading.options.typed
    reading.directed = bool(reading.options.directed) if hyper else None
    for number, item in enumerate(rows):
        row = list(item) if isinstance(item, Iterable) and not isinstance(item, str) else []
        if not (len(row) > weighted if hyper else 2 <= len(row) <= 3 + typed):
            wanted = "a collection of nodes" if hyper else "two nodes and perhaps a weight"
            raise InputError(f"{place}, item {number}: expected {wanted}, found {shown(repr(item))}.")
        count = len(row) - weighted if hyper else 2
        rest = row[count:] if reading.kind not in ("pairs", "labels") else []
        if rest and isinstance(rest[0], Mapping):
            yield Item(row[:count], rest[0].get("weight"), edge_type(rest[0], typed))
        elif rest and typed and not hyper:
            yield Item(row[:count], rest[1] if rest[1:] else None, rest[0])
        else:
            yield Item(row[:count], *rest)


def _xgi_rows(data: Any, reading: Reading) -> Iterator[Item]:
    reading.directed = hasattr(data.edges, "dimembers")
    for edge in data.edges:
        value = data.edges[edge].get("weight")
        tails, heads = data.edges.dimembers(edge) if reading.directed else (data.edges.members(edge), ())
        if reading.directed and tails:
            yield from (Item([*sorted(tails, key=repr), head], value) for head in sorted(heads, key=repr))
        elif tails:
            yield Item(sorted(tails, key=repr), value)
    yield from (Item([node], 0.0) for node in data.nodes)


def _from_numbers(place: File, data: Any, name: Callable[[Any], str]) -> Iterator[Records]:
    """Features or points: a row of numbers for each node, by key or by position."""
    try:
        rows = list(data.values()) if isinstance(data, Mapping) else data.toarray() if sp.issparse(data) else data
        values = np.array(rows, np.float64).reshape(len(rows), -1)
    except (TypeError, ValueError):
        raise InputError(f"{place}: expected rows of numbers, all of one length.") from None
    nodes = iter(data if isinstance(data, Mapping) else range(len(values)))
    if not np.isfinite(values).all():
        raise InputError(f"{place}: row {np.isfinite(values).all(axis=1).argmin()} holds NaN or infinity. Correct it.")
    for first in range(0, len(values), BATCH_ROWS):
        yield Records.uniform(
            strings.strings(map(name, islice(nodes, BATCH_ROWS))), 1, values[first : first + BATCH_ROWS]
        )


def _from_frame(place: File, frame: Any, reading: Reading, name: Callable[[Any], str]) -> Iterator[Records]:
    """The index names the nodes where the columns cannot."""
    parts = (
        (frame.partitions[k].compute() for k in range(frame.npartitions)) if hasattr(frame, "npartitions") else [frame]
    )
    numbers = all(dtype.kind in "biuf" for dtype in frame.dtypes)
    named = str(frame.columns[0]).lower() in ("node", "name", "id") if len(frame.columns) else False
    indexed = (reading.kind in ("features", "points") and numbers and not named) or (
        reading.kind == "labels" and len(frame.columns) == 1
    )
    header = ["node"] * indexed + [str(column) for column in frame.columns]

    def batches() -> Iterator[pa.RecordBatch]:
        for part in parts:
            for first in range(0, len(part), 4 * BATCH_ROWS):
                rows = part.iloc[first : first + 4 * BATCH_ROWS]
                columns = [rows.index.to_series()] * indexed + [rows.iloc[:, k] for k in range(rows.shape[1])]
                yield pa.record_batch([_column(column, name) for column in columns], names=header)

    return columnar.from_arrow(place, reading, header, batches())


def _column(series: Any, name: Callable[[Any], str]) -> Any:
    if series.dtype.kind in "iuf":
        return pa.array(series, from_pandas=True)
    if len(series) and isinstance(series.iloc[0], list | set):
        return pa.array([[name(label) for label in row] for row in series])
    return strings.strings("" if missing else name(label) for label, missing in zip(series, series.isna(), strict=True))
