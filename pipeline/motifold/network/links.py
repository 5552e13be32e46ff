"""Merging the records of a network into links, and links into the rows of its simple graph.

A link is one (row, neighbour, type). It has `direction` bits, and in a weighted network the `out_weight` and
`in_weight` of its two arcs (0 for one that is absent) and their joint `weight`. Without types, the links are the
entries of the simple graph. With types they are stored beside those, under the prefix `typed_`.
"""

from typing import NamedTuple

import numpy as np

from motifold.engine.run import Block
from motifold.engine.sorting import order_of
from motifold.network import arcs
from motifold.network.rows import Csr
from motifold_storage.arrays import Array, Codes
from motifold_storage.store.stage import Stage
from motifold_storage.strings import starts_of

OUT, IN = 1, 2  # the bits of `direction`
TYPED = "typed_"
ARC_WEIGHTS = {"out_weight": OUT, "in_weight": IN}
SYMMETRY_TOLERANCE = 1e-6  # a symmetric matrix that was computed in single precision differs by about 1e-7


class Rule(NamedTuple):
    """Whether weights add up, or else the largest counts: among the `repeats` of an arc, and between `both_ways`."""

    repeats: bool = False
    both_ways: bool = False


class Census(NamedTuple):
    """Counts over the entries of rows, so that a pair counts twice and an arc once."""

    entries: int
    arcs: int
    links: int
    typed_arcs: int
    unequal: int  # entries whose two arcs differ in weight
    negative: int
    not_one: int

    @property
    def symmetric(self) -> bool:
        return self.arcs == self.entries and not self.unequal


def merge_links(block: int, dealt: Stage, senders: int, bounds: list[int], rule: Rule) -> Block:
    """One block of rows from dealt arcs, which have a `key` and perhaps a `type` and weights.

    Those are both arc weights, or one `weight` that stands for both.
    """
    columns, first, end = dealt.read_parts(range(senders), block), bounds[block], bounds[block + 1]
    if len(columns) == 1:
        arrays = dict(arcs.merged(columns, first, end, np.maximum).arrays)
        return Block(arrays, _census(arrays, arrays)._asdict())
    order = order_of(columns["type"]) if "type" in columns else np.arange(len(columns["key"]), dtype=np.int32)
    order = order[order_of(columns["key"][order], arcs.COLUMN_SHIFT)]
    columns = {name: columns.pop(name)[order] for name in list(columns)}
    types = columns.pop("type", None)
    if "weight" in columns:
        columns |= dict.fromkeys(ARC_WEIGHTS, columns.pop("weight"))
    simple = _joined(columns, None, first, end, rule)
    if types is None:
        return Block(simple, _census(simple, simple)._asdict())
    typed = _joined(columns, types, first, end, rule)
    return Block(simple | {TYPED + name: array for name, array in typed.items()}, _census(simple, typed)._asdict())


def _joined(columns: dict[str, Array], types: Codes | None, first: int, end: int, rule: Rule) -> dict[str, Array]:
    """Sorted arcs as rows, with one entry for each neighbour, or for each neighbour and type."""
    keys = columns["key"].view(np.int64)
    pairs, bits = keys >> arcs.COLUMN_SHIFT, (keys & (OUT | IN)).astype(np.uint8)
    fresh = np.ones(len(keys), np.bool_)
    fresh[1:] = pairs[1:] != pairs[:-1]
    if types is not None:
        fresh[1:] |= types[1:] != types[:-1]
    firsts = np.flatnonzero(fresh)
    direction = np.bitwise_or.reduceat(bits, firsts)
    rows = {
        "indptr": starts_of(np.bincount((keys[firsts] >> arcs.ROW_SHIFT) - first, minlength=end - first)),
        "indices": (pairs[firsts] & 0x7FFFFFFF).astype(np.int32),
        "direction": direction,
    }
    if types is not None:
        rows["type"] = types[firsts]
    if "out_weight" in columns:
        combine, absent = (np.add, 0.0) if rule.repeats else (np.maximum, -np.inf)
        for name, bit in ARC_WEIGHTS.items():
            combined = combine.reduceat(np.where(bits & bit, columns[name], absent), firsts)
            rows[name] = np.where(direction & bit, combined, 0.0)
        out, back = rows["out_weight"], rows["in_weight"]
        rows["weight"] = np.where(rule.both_ways | (direction != OUT | IN), out + back, np.maximum(out, back))
    return rows


def _census(simple: dict[str, Array], links: dict[str, Array]) -> Census:
    out, back = (links.get(name, np.zeros(0)) for name in ARC_WEIGHTS)
    leaving = links["direction"] & OUT
    return Census(
        entries=len(simple["indices"]),
        arcs=int(np.count_nonzero(simple["direction"] & OUT)),
        links=len(leaving),
        typed_arcs=int(np.count_nonzero(leaving)),
        unequal=int(np.count_nonzero(np.abs(out - back) > SYMMETRY_TOLERANCE * np.abs(out))),
        negative=int(np.count_nonzero(out < 0)),
        not_one=int(np.count_nonzero(out[leaving > 0] != 1)) if len(out) else 0,
    )


def total(infos: list[dict[str, int]]) -> Census:
    return Census(*(sum(info[name] for info in infos) for name in Census._fields))


def links_of(stage: Stage, block: int) -> tuple[Csr, dict[str, Array]]:
    """A stored block's links, and the values beside them."""
    arrays = stage.read_all(block)
    if TYPED + "type" in arrays:
        arrays = {name.removeprefix(TYPED): array for name, array in arrays.items() if name.startswith(TYPED)}
    return Csr(arrays.pop("indptr"), arrays.pop("indices")), arrays
