"""Numbering names out of core.

The client streams the input once, since only it may be able to read it, and leaves pieces in the store with each name
replaced by its hash. Workers then de-duplicate the names by ranges of hashes. A node's provisional number is the rank
of its hash, so it depends on the seed and never on the order of the file.
"""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.engine.shuffle import group
from motifold.engine.sorting import order_of
from motifold.network import name_kernels
from motifold.network.graph import SIDES
from motifold_storage import strings
from motifold_storage.arrays import Array
from motifold_storage.errors import InputError
from motifold_storage.formats import inputs
from motifold_storage.formats.records import Reading, Records, Source
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays, Stage
from motifold_storage.store.table import NameTable
from motifold_storage.strings import Strings

BYTES_PER_ENTRY = 8  # how much of the input's size stands for one entry of a block of names
MOST_NODES = 2**31 - 1
MOST_TYPES = 1 << 18  # the client holds their names; Wikidata has about 12,000 and Freebase 15,000


@dataclass(frozen=True)
class Parsed:
    """An input as pieces of hashed records, and its distinct names in buckets of ascending hash."""

    pieces: Stage
    buckets: Stage
    facts: Json
    firsts: list[int]
    type_numbers: Array  # the final number of each type, in the order in which the input first names them

    @property
    def nodes(self) -> int:
        return self.firsts[-1]

    def piece(self, piece: int, lookup: list[Shared]) -> tuple[Array, Array, Array | None]:
        """A piece's row starts, provisional node numbers, and weights."""
        arrays = self.pieces.read_all(piece)
        nodes = name_kernels.locate(lookup[0].get(), lookup[1].get(), arrays["hash"])
        return strings.starts_of(arrays["size"]), nodes, arrays.get("weight")

    def types(self, piece: int) -> Array | None:
        """The type of each of a piece's records. One that has none has the empty type."""
        if not len(self.type_numbers):
            return None
        if piece in self.facts["untyped_pieces"]:
            return np.full(len(self.pieces.array(piece, "size")), self.type_numbers[self.facts["empty_type"]])
        return np.asarray(self.type_numbers[self.pieces.array(piece, "type")])

    def type_names(self) -> Strings:
        """In the order of their final numbers."""
        return strings.take(strings.join(*self.pieces.read("types", "offsets", "text")), np.argsort(self.type_numbers))

    def lookup(self) -> tuple[Array, Array]:
        hashes = np.concatenate([self.buckets.read_all(b)["hash"] for b in range(len(self.firsts) - 1)])
        return hashes, name_kernels.directory_of(hashes)


def parse(run: Run, stage: Stage, source: Source, reading: Reading, salt: int) -> Parsed:
    pieces, dealt, buckets = (stage.scratch(name) for name in ("pieces", "dealt-names", "names"))
    count = source.size // (BYTES_PER_ENTRY * run.budget.block) + 1
    facts = pieces.done("facts")
    if (
        facts is None
        or pieces.done("types") is None
        or not all(run.map(_is_whole, range(facts["pieces"]), pieces, dealt))
    ):
        facts = _stream(run, source, reading, pieces, dealt, count, salt)
        pieces.write("facts", {}, facts)
    if not facts["pieces"]:
        raise InputError(f"{source.label}: holds no records. Check that it is the right file.")
    infos = run.fill(buckets, _distinct_names, count, dealt, facts["pieces"])
    firsts = strings.starts_of(np.array([info["count"] for info in infos])).tolist()
    types = pieces.read_all("types")
    ranks = np.argsort(np.argsort(name_kernels.hash_names(types["offsets"], types["text"], salt))).astype(np.int32)
    parsed = Parsed(pieces, buckets, facts, firsts, ranks)
    if parsed.nodes > MOST_NODES:
        raise InputError(f"{source.label} has {parsed.nodes:,} nodes; the limit is {MOST_NODES:,}.")
    run.expect_nodes(parsed.nodes, source.label)
    return parsed


def _is_whole(piece: int, pieces: Stage, dealt: Stage) -> bool:
    return pieces.done(piece) is not None and dealt.done(piece) is not None


def _stream(run: Run, source: Source, reading: Reading, pieces: Stage, dealt: Stage, buckets: int, salt: int) -> Json:
    count = mentions = 0
    weighted = has_weights = bare_edges = False
    types, untyped = dict[str, int](), list[int]()
    pending: deque[Future[None]] = deque()
    with ThreadPoolExecutor(1) as helper, run.reporter.counting(f"reading {source.label}", None) as advance:
        for records in inputs.read(source, reading):
            if pending:
                pending.popleft().result()
            names = _with_sides(records) if reading.two_sided else records.names
            values = {} if records.values is None else {"weight": records.values[:, 0]}
            if records.types is None:
                untyped.append(count)
                bare_edges |= len(names) > len(records)
            else:
                values["type"] = _numbered(replace(records, names=names), types, source.label)
            pending.append(
                helper.submit(_store_piece, count, records.starts, values, names, pieces, dealt, buckets, salt)
            )
            count, mentions = count + 1, mentions + len(names)
            weighted |= records.values is not None and bool((records.values != 1).any())
            has_weights |= records.values is not None
            advance()
        if pending:
            pending.popleft().result()
    empty = types.setdefault("", len(types)) if types and bare_edges else 0
    pieces.write("types", dict(zip(("offsets", "text"), strings.split(strings.strings(types)), strict=True)))
    facts = {"pieces": count, "mentions": mentions, "weighted": weighted, "has_weights": has_weights}
    facts |= {"empty_type": empty, "matrix": len(reading.triangles) == 2 and not reading.two_sided}
    told = ("details", "warnings", "directed", "two_sided", "tensor", "literal", "summed")
    return facts | {"untyped_pieces": untyped if types else []} | {name: getattr(reading, name) for name in told}


def _numbered(records: Records, types: dict[str, int], label: str) -> Array:
    """Each record's type as its place in `types`, which grows as needed. Loops are dropped, so theirs do not count."""
    coded, proper = pc.dictionary_encode(records.types), np.flatnonzero(np.diff(records.starts) == 2)
    ends = (strings.take(records.names, records.starts[proper] + k) for k in (0, 1))
    codes = np.asarray(coded.indices)
    used = np.unique(codes[proper[np.asarray(pc.not_equal(*ends))]])
    numbers = np.zeros(len(coded.dictionary), np.int32)
    numbers[used] = [types.setdefault(name, len(types)) for name in coded.dictionary.take(used).to_pylist()]
    if len(types) > MOST_TYPES:
        raise InputError(
            f"{label} has over {MOST_TYPES:,} edge types, which is the limit. Choose its columns with --columns."
        )
    return np.asarray(numbers[codes])


def _with_sides(records: Records) -> Strings:
    """Lone nodes come with their side already."""
    sizes = np.diff(records.starts)
    which = np.where(
        np.repeat(sizes, sizes) == 2, np.arange(len(records.names)) - np.repeat(records.starts[:-1], sizes), 2
    )
    return strings.prefixed(strings.take(strings.strings([*SIDES, ""]), which), records.names)


def _store_piece(
    piece: int, starts: Array, values: Arrays, names: Strings, pieces: Stage, dealt: Stage, buckets: int, salt: int
) -> None:
    offsets, data = strings.split(names)
    hashes = name_kernels.hash_names(offsets, data, salt)
    firsts = _firsts(hashes, offsets, data)
    dealt.write_parts(
        piece,
        _deal_names(name_kernels.ranges_of(hashes[firsts], buckets), buckets, offsets, data, firsts, hashes[firsts]),
    )
    pieces.write(piece, {"hash": hashes, "size": np.diff(starts).astype(np.int32), **values})


def _firsts(hashes: Array, offsets: Array, data: Array) -> Array:
    firsts, clash = name_kernels.first_occurrences(hashes, offsets, data)
    if clash:
        raise InputError("Two different node names have the same 63-bit hash under this seed. Give another --seed.")
    return firsts


def _deal_names(target: Array, count: int, offsets: Array, data: Array, which: Array, keys: Array) -> list[Arrays]:
    """The names `which`, each with its key, by target."""
    order, cuts = group(target, count)
    bounds, text = strings.cut_out(data, offsets[which[order]], offsets[which[order] + 1])
    keys, lengths = keys[order], np.diff(bounds).astype(np.int32)
    spans = [(cuts[p], cuts[p + 1]) for p in range(count)]
    return [{"key": keys[i:j], "length": lengths[i:j], "text": text[bounds[i] : bounds[j]]} for i, j in spans]


def _distinct_names(bucket: int, dealt: Stage, pieces: int) -> Block:
    got = dealt.read_parts(range(pieces), bucket)
    offsets = strings.starts_of(got["length"])
    firsts = _firsts(got["key"], offsets, got["text"])
    firsts = firsts[order_of(got["key"][firsts])]
    bounds, text = strings.cut_out(got["text"], offsets[firsts], offsets[firsts + 1])
    return Block({"hash": got["key"][firsts], "offsets": bounds, "text": text}, {"count": len(firsts)})


def store_names(run: Run, stage: Stage, parsed: Parsed, position: Shared) -> None:
    """Write the names in their final order, and the index that finds a node by its name."""
    table = NameTable(stage, parsed.nodes, min(parsed.nodes, max(run.budget.block // 8, 16))).create()
    moved, buckets = stage.scratch("moved-names"), len(parsed.firsts) - 1
    run.fill(moved, _move_names, buckets, parsed, position, table)
    run.each(_write_names, range(table.bands), moved, buckets, table)


def _move_names(bucket: int, parsed: Parsed, position: Shared, table: NameTable) -> list[Arrays]:
    names = parsed.buckets.read_all(bucket)
    places = position.get()[parsed.firsts[bucket] : parsed.firsts[bucket + 1]]
    which = np.arange(len(places), dtype=np.int32)
    return _deal_names(places // table.height, table.bands, names["offsets"], names["text"], which, places)


def _write_names(band: int, moved: Stage, buckets: int, table: NameTable) -> None:
    got = moved.read_parts(range(buckets), band)
    names = strings.join(strings.starts_of(got["length"]), got["text"])
    table.write_band(band, strings.take(names, order_of(got["key"])))
