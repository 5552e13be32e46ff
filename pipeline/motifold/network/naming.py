"""Numbering names out of core.

Each piece of the input is stored with its names replaced by their hashes, and the names are de-duplicated in buckets,
by ranges of hashes. A node's provisional number is the rank of its hash, so it depends on the seed and never on the
order of the file. An index of three bytes a node turns a hash into that rank.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow.compute as pc

from motifold.engine.run import Block, Run
from motifold.engine.shared import Shared
from motifold.engine.sorting import order_of
from motifold.network import name_kernels, spellings
from motifold.network.graph import SIDES
from motifold.network.names import deal_names
from motifold.network.pieces import BYTES_PER_ENTRY, read_pieces
from motifold_storage import strings
from motifold_storage.arrays import Array, Bytes, Hashes, Indices, NodeIds, Offsets, Weights
from motifold_storage.errors import InputError
from motifold_storage.formats.records import Reading, Records, Source
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Arrays, Stage
from motifold_storage.strings import Strings

MOST_NODES = 2**31 - 1
MOST_TYPES = 1 << 18  # one task holds their names; Wikidata has about 12,000 and Freebase 15,000
TOLD = ("details", "warnings", "directed", "two_sided", "tensor", "literal", "summed")  # of a reading, in `facts`


@dataclass(frozen=True)
class Parsed:
    """An input as pieces of hashed records, and its distinct names in buckets of ascending hash.

    Whatever is made from the pieces one by one belongs in a scratch stage of `work`, and is dropped with them.
    """

    work: Stage
    buckets: Stage
    facts: Json

    @property
    def pieces(self) -> Stage:
        return self.work.scratch("pieces")

    @property
    def count(self) -> int:
        """Of pieces."""
        return len(self.facts["pieces"])

    @property
    def firsts(self) -> list[int]:
        """The provisional number of each bucket's first name, and the number of nodes."""
        return list(self.facts["firsts"])

    @property
    def nodes(self) -> int:
        return self.firsts[-1]

    def piece(self, piece: int) -> tuple[Offsets, NodeIds, Weights | None, Indices | None]:
        """A piece's row starts, provisional node numbers, weights and types."""
        arrays = self.pieces.read_all(self.facts["pieces"][piece])
        hashes = arrays["hash"]
        starts = strings.starts_of(arrays["size"]) if "size" in arrays else np.arange(0, len(hashes) + 1, 2)
        return starts, self._nodes(hashes), arrays.get("weight"), self._types(arrays, len(starts) - 1)

    def _nodes(self, hashes: Hashes) -> NodeIds:
        first_cells = strings.starts_of(np.diff(self.firsts) // name_kernels.CELL_NAMES + 2).tolist()
        cells = Shared.stored(self.buckets, first_cells, "cell").get()
        tags = Shared.stored(self.buckets, self.firsts, "tag").get()
        nodes = name_kernels.ranks_of(hashes, np.array(self.firsts), cells, tags)
        if len(unsure := np.flatnonzero(nodes < 0)):
            twins, ranks = self.buckets.read("facts", "twin_hash", "twin_rank")
            nodes[unsure] = ranks[np.searchsorted(twins, hashes[unsure])]
        return nodes

    def _types(self, arrays: Arrays, records: int) -> Indices | None:
        """A type's number is the rank of its hash. A record that has none has the empty type."""
        if not self.facts["types"]:
            return None
        if "type" not in arrays:
            return np.full(records, self.facts["empty_type"], np.int32)
        hashes = name_kernels.hash_names(arrays["type_offsets"], arrays["type_text"], self.facts["salt"])
        return np.searchsorted(self.buckets.array("types", "hash"), hashes).astype(np.int32)[arrays["type"]]


def earlier(stage: Stage) -> Parsed | None:
    """What an interrupted job made of the input, though its pieces may be gone."""
    buckets = stage.scratch("names")
    facts = buckets.done("facts")
    whole = facts is not None and (not facts["types"] or buckets.done("types") is not None)
    return Parsed(stage.scratch("parsed"), buckets, facts) if facts and whole else None


def is_whole(run: Run, stage: Stage, blocks: range | list[str]) -> bool:
    return all(run.each(_is_done, blocks, stage))


def _is_done(block: int | str, stage: Stage) -> bool:
    return stage.done(block) is not None


def parse(run: Run, stage: Stage, source: Source, reading: Reading, salt: int) -> Parsed:
    parsed = earlier(stage)
    if not (
        parsed
        and is_whole(run, parsed.buckets, range(len(parsed.firsts) - 1))
        and is_whole(run, parsed.pieces, parsed.facts["pieces"])
    ):
        parsed = _parse(run, Parsed(stage.scratch("parsed"), stage.scratch("names"), {}), source, reading, salt)
    run.expect_nodes(parsed.nodes, source.label)
    return parsed


def _parse(run: Run, places: Parsed, source: Source, reading: Reading, salt: int) -> Parsed:
    dealt, count = places.work.scratch("dealt-names"), run.budget.count(source.size / BYTES_PER_ENTRY)
    places.buckets.remove("facts")
    keep = partial(_store_piece, places.pieces, dealt, count, salt, source.label)
    infos, reading = read_pieces(run, source, reading, places.work, keep)
    if not infos:
        raise InputError(f"{source.label}: holds no records. Check that it is the right file.")
    buckets = run.fill(places.buckets, _distinct_names, count, dealt, list(infos), count, salt)
    run.clear(dealt)
    firsts = strings.starts_of(np.array([bucket["count"] for bucket in buckets])).tolist()
    if firsts[-1] > MOST_NODES:
        raise InputError(f"{source.label} has {firsts[-1]:,} nodes; the limit is {MOST_NODES:,}.")
    for warning in spellings.warnings(run, source.label, places.buckets, buckets, places.work.scratch("folded")):
        reading.warn(warning)
    facts: Json = {"pieces": list(infos), "firsts": firsts, "salt": salt, "types": 0}
    facts |= {name: sum(info[name] for info in infos.values()) for name in ("mentions", "edges", "loops")}
    facts |= {name: any(info[name] for info in infos.values()) for name in ("weighted", "has_weights")}
    facts |= {"matrix": len(reading.triangles) == 2 and not reading.two_sided}
    facts |= {name: getattr(reading, name) for name in TOLD}
    if typed := [name for name, info in infos.items() if info["typed"]]:
        bare = any(info["bare_edges"] for info in infos.values())
        facts |= run.one(_store_types, places, typed, bare, salt, source.label)
    twins = [(name, firsts[b] + place) for b, bucket in enumerate(buckets) for name, place in bucket["twins"]]
    hashes, ranks = np.array(twins, np.int64).reshape(-1, 2).T
    places.buckets.write("facts", {"twin_hash": hashes, "twin_rank": ranks}, facts)
    return replace(places, facts=facts)


def _store_piece(
    pieces: Stage, dealt: Stage, buckets: int, salt: int, label: str, piece: str, records: Records, reading: Reading
) -> Json:
    offsets, data = strings.split(_with_sides(records) if reading.two_sided else records.names)
    hashes, sizes = name_kernels.hash_names(offsets, data, salt), np.diff(records.starts).astype(np.int32)
    firsts = _firsts(hashes, offsets, data)
    dealt.write_parts(
        piece, deal_names(name_kernels.ranges_of(hashes[firsts], buckets), buckets, offsets, data, firsts)
    )
    arrays: dict[str, Array] = {"hash": hashes}
    edges = np.flatnonzero(sizes == 2)
    if len(edges) == len(sizes):
        is_loop = hashes[::2] == hashes[1::2]
    else:
        arrays["size"], is_loop = sizes, hashes[records.starts[edges]] == hashes[records.starts[edges] + 1]
    if records.values is not None:
        arrays["weight"] = records.values[:, 0]
    if records.types is not None and not is_loop.all():
        arrays |= _coded_types(records.types, edges[~is_loop], label)
    pieces.write(piece, arrays)
    return {
        "mentions": len(hashes),
        "edges": len(edges),
        "loops": int(is_loop.sum()),
        "has_weights": records.values is not None,
        "weighted": records.values is not None and bool((records.values != 1).any()),
        "typed": "type" in arrays,
        "bare_edges": records.types is None and len(hashes) > len(sizes),
    }


def _with_sides(records: Records) -> Strings:
    """Lone nodes come with their side already."""
    sizes = np.diff(records.starts)
    which = np.where(
        np.repeat(sizes, sizes) == 2, np.arange(len(records.names)) - np.repeat(records.starts[:-1], sizes), 2
    )
    return strings.prefixed(strings.take(strings.strings([*SIDES, ""]), which), records.names)


def _coded_types(types: Strings, proper: Indices, label: str) -> Arrays:
    """The distinct types of the `proper` edges, and the place of each one's among them. Loops are dropped later."""
    coded, places = pc.dictionary_encode(strings.take(types, proper)), np.zeros(len(types), np.int32)
    _check_types(coded.dictionary, label)
    places[proper] = coded.indices
    offsets, text = strings.split(coded.dictionary)
    return {"type": places, "type_offsets": offsets, "type_text": text}


def _store_types(places: Parsed, pieces: list[str], bare_edges: bool, salt: int, label: str) -> Json:
    """The names of all types, in the order of their hashes."""
    names = strings.strings([""] * bare_edges)
    for piece in pieces:
        more = strings.join(*places.pieces.read(piece, "type_offsets", "type_text"))
        _check_types(names := pc.unique(strings.concatenate([names, more])), label)
    hashes = name_kernels.hash_names(*strings.split(names), salt)
    order = order_of(hashes[_firsts(hashes, *strings.split(names))])
    offsets, text = strings.split(strings.take(names, order))
    places.buckets.write("types", {"hash": hashes[order], "offsets": offsets, "text": text})
    return {"types": len(names), "empty_type": int(order.argmin()) * bare_edges}


def _check_types(names: Strings, label: str) -> None:
    if len(names) > MOST_TYPES:
        raise InputError(
            f"{label} has over {MOST_TYPES:,} edge types, which is the limit. Choose its columns with --columns."
        )


def _firsts(hashes: Hashes, offsets: Offsets, data: Bytes) -> Indices:
    firsts, clash = name_kernels.first_occurrences(hashes, offsets, data)
    if clash:
        raise InputError("Two different node names have the same 63-bit hash under this seed. Give another --seed.")
    return firsts


def _distinct_names(bucket: int, dealt: Stage, pieces: list[str], buckets: int, salt: int) -> Block:
    """A bucket's names, and its part of the index. Its `twins` are the names that the index cannot tell apart."""
    got = dealt.read_parts(pieces, bucket)
    offsets = strings.starts_of(got["length"])
    hashes = name_kernels.hash_names(offsets, got["text"], salt)
    firsts = _firsts(hashes, offsets, got["text"])
    firsts = firsts[order_of(hashes[firsts])]
    hashes, (bounds, text) = hashes[firsts], strings.cut_out(got["text"], offsets[firsts], offsets[firsts + 1])
    cells, tags, twins = name_kernels.index_of(hashes, buckets)
    info = {"count": len(hashes), "twins": np.column_stack([hashes[twins], twins]).tolist()}
    info |= spellings.survey(strings.join(bounds, text))
    return Block({"hash": hashes, "offsets": bounds, "text": text, "cell": cells, "tag": tags}, info)
