"""Python objects as inputs: matrices, NetworkX, igraph and XGI objects, frames, dicts and lists."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp
import xxhash

from motifold_storage import strings
from motifold_storage.errors import InputError, shown
from motifold_storage.formats import frames, grids, labels, libraries, matrices, separators, triples
from motifold_storage.formats.declared import edge_type
from motifold_storage.formats.files import File
from motifold_storage.formats.libraries import Item
from motifold_storage.formats.numbers import is_number, weight
from motifold_storage.formats.records import (
    BATCH_ROWS,
    Kind,
    Reading,
    ReadOptions,
    Records,
    Row,
    Source,
    UnshareableError,
    from_rows,
)

FINGERPRINT_BATCH = 1 << 22


def open_object(data: Any, kind: Kind, options: ReadOptions) -> Source:
    """Dask works out the fingerprint of its own frame, partition by partition."""
    source, reading = unread_object(data), Reading(kind, options, FINGERPRINT_BATCH, share_bytes=FINGERPRINT_BATCH)
    state = xxhash.xxh3_128()
    size = _add_to(state, source.read(reading))
    if reading.shares:
        tasks = [partial(_digest_of_partition, share.read, reading.for_share()) for share in reading.shares]
        try:
            for digest, more in frames.on_partitions(tasks, [share.partition for share in reading.shares]):
                state.update(digest)
                size += more
        except (InputError, UnshareableError):  # a pass in order finds the first fault, and its row
            size = _add_to(state, source.read(reading := Reading(kind, options, FINGERPRINT_BATCH)))
    meaning = reading.directed, reading.two_sided, reading.tensor, reading.features, reading.lower_is_better
    state.update(repr((*meaning, sorted(reading.triangles), reading.adds_up)).encode())
    return replace(source, size=size, fingerprint=state.hexdigest())


def _add_to(state: xxhash.xxh3_128, batches: Iterator[Records]) -> int:
    """Hash the records, and give about the size that they would have as text."""
    size = 0
    for records in batches:
        for array in (
            *strings.split(records.names),
            records.starts,
            np.zeros(0) if records.values is None else records.values,
            *(() if records.types is None else strings.split(records.types)),
        ):
            state.update(np.ascontiguousarray(array).tobytes())
        size += records.names.nbytes // 2
    return size


def _digest_of_partition(read: Callable[..., Iterator[Records]], reading: Reading, partition: Any) -> tuple[bytes, int]:
    size = _add_to(state := xxhash.xxh3_128(), read(reading, partition))
    return state.digest(), size


def unread_object(data: Any) -> Source:
    """A source without its size and fingerprint, which take a pass to find."""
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

    return Source(str(place), 0, "", read, on_disk=False, labels=known)


def _library(data: Any) -> str:
    package = type(data).__module__.partition(".")[0]
    return "" if package == "builtins" else package + " "


def is_hypergraph(data: Any) -> bool:
    return _library(data) == "xgi " or getattr(data, "ndim", 0) > 2


def _records(place: File, data: Any, reading: Reading, name: Callable[[Any], str]) -> Iterator[Records]:
    numeric = reading.kind in ("features", "points")
    if hasattr(data, "to_frame") and getattr(getattr(data, "index", None), "nlevels", 1) == 2 and data.ndim == 1:
        data = data.to_frame(data.name or "weight")  # a series by pair
    if hasattr(data, "columns") and hasattr(data, "dtypes"):
        return frames.read(place, data, reading, name)
    if numeric:
        return _from_numbers(place, data, name)
    data = _upright(place, data, reading)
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


def _upright(place: File, data: Any, reading: Reading) -> Any:
    """Two parallel lists, such as an edge_index, as rows; and a matrix that was given as lists, as an array."""
    if _library(data) == "torch ":
        data = np.asarray(data)
    array = isinstance(data, np.ndarray)
    if not (array or isinstance(data, list | tuple)) or (array and data.ndim != 2) or not len(data):
        return data
    if not array and not all(isinstance(row, list | tuple | range) or getattr(row, "ndim", 0) == 1 for row in data):
        return data
    if (
        array
        and data.dtype.kind == "f"
        and len(data) == 2 < data.shape[1]
        and reading.kind != "prior"
        and not (data % 1).any()
    ):
        data = data.astype(np.int64)
    width, matrix = len(data[0]), reading.kind in ("graph", "prior")
    if len(data) == 2 and width == len(data[1]) and reading.kind != "labels" and _are_parallel(place, data, reading):
        reading.found("two parallel lists")
        return data.T if array and width > 3 and not np.isin(data, (0, 1)).all() else list(zip(*data, strict=True))
    square = (
        not array
        and matrix
        and len(data) > 2
        and all(len(row) == len(data) and not isinstance(row, tuple) for row in data)
    )
    if square and all(isinstance(cell, Real) for row in data for cell in row) and reading.options.format != "table":
        return (
            np.array(data)
            if width > 3 + reading.options.typed or grids.is_square_matrix(np.array(data, float))
            else data
        )
    return data


def _are_parallel(place: File, data: Any, reading: Reading) -> bool:
    """Whether two rows are two columns. Short ones could be either."""
    array, width = isinstance(data, np.ndarray), len(data[0])
    if reading.kind == "prior" or any(
        isinstance(cell, float | np.floating | Mapping) for cell in (data[0][-1:] if width else ())
    ):
        return False
    if array and reading.kind != "pairs" and data.dtype.kind in "biu" and np.isin(data, (0, 1)).all():
        return False
    if reading.kind == "hypergraph":
        if len(set(data[1])) < width / 1.5 and array:
            raise InputError(
                f"{place} has two rows with repeats, as a hyperedge_index does. Give a list of hyperedges."
            )
        return False
    if width > 3 + reading.options.typed:
        return True
    columns = isinstance(data, tuple) and not isinstance(data[0], tuple)
    if (columns and width > 1) or (
        width == 3 and (array or (reading.kind == "pairs" and not isinstance(data[0], tuple)))
    ):
        raise InputError(
            f"{place} can be read as two rows or as two parallel lists. Give a list of tuples, one for each pair, "
            "as list(zip(first, second)) makes."
        )
    return columns and width == 1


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
    library = _library(data)
    if (library == "xgi ") != (reading.kind == "hypergraph") and (library == "xgi " or hasattr(data, "is_directed")):
        raise InputError(f"{place} cannot serve as a {reading.kind}. Give a network or a hypergraph to suit the job.")
    if library == "xgi ":
        yield from libraries.xgi_rows(data, reading)
    elif hasattr(data, "get_edgelist"):
        yield from libraries.igraph_rows(place, data, reading)
    elif hasattr(data, "is_directed"):
        yield from libraries.networkx_rows(data, reading)
    elif isinstance(data, Mapping) or hasattr(data, "to_dict"):
        yield from _mapping_rows(place, data if isinstance(data, Mapping) else data.to_dict(), reading)
    elif isinstance(data, Iterable) and not isinstance(data, bytes):
        listed = data.tolist() if isinstance(data, np.ndarray) else data
        if isinstance(data, np.ndarray) and data.dtype.kind == "f" and data.ndim == 2:
            listed = [[int(x) if k < 2 and x % 1 == 0 else x for k, x in enumerate(row)] for row in listed]
        one_each = reading.kind == "labels" and not any(isinstance(row, tuple | list) for row in listed)
        if reading.kind == "graph" and _are_triples(place, listed, reading):
            reading.directed = True
            reading.found("triples")
            yield from _triple_rows(place, listed)
        else:
            yield from _checked(place, enumerate(listed) if one_each else listed, reading)
    else:
        raise InputError(
            f"{place} is not an input that Motifold reads. Give a path, a matrix, a graph, a frame or a list."
        )


def _mapping_rows(place: File, data: Mapping[Any, Any], reading: Reading) -> Iterator[Item]:
    """Neighbours by node, with or without their attributes; or weights by pair; or a partner or members by key."""
    scored = reading.kind in ("graph", "prior")
    by_pair = scored and all(
        isinstance(key, tuple) and len(key) == 2 and isinstance(value, Real) for key, value in data.items()
    )
    for key, value in data.items():
        if scored and isinstance(value, Mapping):
            for other, held in value.items():
                multi = (
                    isinstance(held, Mapping)
                    and bool(held)
                    and all(isinstance(each, Mapping) for each in held.values())
                )
                yield from _checked(
                    place, [(key, other, each) for each in (held.values() if multi else [held])], reading
                )
        elif by_pair or reading.kind == "prior":
            yield from _checked(place, [(*key, value) if isinstance(key, tuple) else key], reading)
        elif scored and isinstance(value, list | set):
            yield from (Item((key, other)) for other in value)
        else:
            yield Item(list(value) if reading.kind == "hypergraph" else (key, value))
        if reading.kind == "graph" and not reading.two_sided and isinstance(value, list | set | Mapping) and not value:
            yield Item((key,))


def _are_triples(place: File, rows: Iterable[Any], reading: Reading) -> bool:
    if reading.options.format is not None:
        return reading.options.format == "triples"
    sample = list(islice(rows, separators.SAMPLE_ROWS))
    if not all(isinstance(row, tuple | list) and len(row) == 3 and not isinstance(row[2], Mapping) for row in sample):
        return False
    return triples.are_triples([list(map(str, row)) for row in sample]) and triples.options_allow(place, reading)


def _triple_rows(place: File, rows: Iterable[Any]) -> Iterator[Item]:
    for number, row in enumerate(rows):
        if not isinstance(row, tuple | list) or len(row) != 3:
            raise InputError(
                f"{place}, item {number}: expected a head, a relation and a tail, found {shown(repr(row))}."
            )
        yield Item(row[::2], type=row[1])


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
        elif rest and reading.kind == "graph" and isinstance(rest[0], str) and not is_number(rest[0]):
            raise InputError(
                f"{place}, item {number}: expected a weight, found {shown(rest[0])}. "
                "Give typed=True if the third is an "
                'edge\'s type, or format="triples" if these are head, relation and tail.'
            )
        else:
            yield Item(row[:count], *rest)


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
