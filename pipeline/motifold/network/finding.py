"""Finding nodes by their names, a part of a network's lookup at a time.

The lookup has the hashes of the names in ascending order, the node of each, and a directory of where equal ranges of
hashes start.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from motifold.engine.run import Run
from motifold.engine.shuffle import deal
from motifold.network import name_kernels
from motifold_storage import strings
from motifold_storage.arrays import Hashes, Indices, NodeIds
from motifold_storage.store.chunked import ChunkedBlock
from motifold_storage.store.stage import Arrays, Stage
from motifold_storage.strings import Strings

Result = TypeVar("Result")


@dataclass(frozen=True)
class Lookup:
    """Part p is `step` of the directory's `ranges`, and has the entries `starts[p]:starts[p + 1]`."""

    block: ChunkedBlock
    salt: int
    ranges: int
    step: int
    starts: list[int]

    @staticmethod
    def of(stage: Stage) -> "Lookup":
        """In parts of about a chunk."""
        block, directory = ChunkedBlock.open(stage, "lookup", "hash"), stage.array("lookup", "directory")
        ranges = len(directory) - 1
        step = max(ranges // block.count, 1)
        return Lookup(block, stage.info["salt"], ranges, step, [*directory[:-1:step].tolist(), block.rows])

    @property
    def parts(self) -> int:
        return len(self.starts) - 1

    def hashes(self, names: Strings) -> Hashes:
        return name_kernels.hash_names(*strings.split(names), self.salt)

    def parts_of(self, hashes: Hashes) -> Indices:
        return name_kernels.ranges_of(hashes, self.ranges) // self.step

    def nodes(self, part: int, wanted: Hashes) -> NodeIds:
        """The node of each hash, which must belong to that part, or -1."""
        hashes, nodes = (self.block.read(field, *self.starts[part : part + 2]) for field in ("hash", "node"))
        return np.append(nodes, np.int32(-1))[name_kernels.locate(hashes, wanted)]


def find_in_pieces(
    run: Run,
    scratch: Stage,
    lookups: Sequence[Lookup],
    pieces: int,
    names_of: Callable[[int], Sequence[Strings]],
    use: Callable[[int, list[NodeIds]], Result],
) -> list[Result]:
    """`use(piece, nodes)` for each piece, with the nodes of the names that it has for each lookup.

    The pieces send their hashes to the parts of the lookups, so that each part is read once.
    """
    asked, answered = scratch.scratch("asked"), scratch.scratch("answered")
    parts = [(number, part) for number, lookup in enumerate(lookups) for part in range(lookup.parts)]
    graph = run.graph()
    asking = graph.fill(asked, _ask, pieces, lookups, names_of)
    answering = graph.fill(answered, _answer, len(parts), parts, lookups, asked, pieces, after=[asking])
    graph.map(_use_answers, range(pieces), [lookup.parts for lookup in lookups], answered, use, after=[answering])
    return list(run.compute(graph)[-1])


def _ask(piece: int, lookups: Sequence[Lookup], names_of: Callable[[int], Sequence[Strings]]) -> list[Arrays]:
    parts = []
    for lookup, names in zip(lookups, names_of(piece), strict=True):
        hashes = lookup.hashes(names)
        parts += deal(lookup.parts_of(hashes), lookup.parts, hash=hashes, place=np.arange(len(names), dtype=np.int32))
    return parts


def _answer(
    index: int, parts: list[tuple[int, int]], lookups: Sequence[Lookup], asked: Stage, pieces: int
) -> list[Arrays]:
    (number, part), questions = parts[index], asked.each_part(range(pieces), index)
    nodes = lookups[number].nodes(part, np.concatenate([some["hash"] for some in questions]))
    answers = np.split(nodes, np.cumsum([len(some["hash"]) for some in questions])[:-1])
    return [{"place": some["place"], "node": found} for some, found in zip(questions, answers, strict=True)]


def _use_answers(piece: int, parts: list[int], answered: Stage, use: Callable[[int, list[NodeIds]], Result]) -> Result:
    found, first = [], 0
    for count in parts:
        got = answered.read_parts(range(first, first := first + count), piece)
        found.append(np.empty_like(got["node"]))
        found[-1][got["place"]] = got["node"]
    return use(piece, found)
