"""Writing a matching as text, in the order of A's nodes. Workers look up the names and format the lines.

Each band of B's names is read once, and sends its names to the bands of A that want them.
"""

import io
from dataclasses import dataclass
from typing import IO

import numpy as np

from motifold.alignment.problem import confidence_in
from motifold.alignment.tables import matched_pairs
from motifold.engine.run import Run
from motifold.engine.shared import Shared
from motifold.engine.shuffle import deal
from motifold.engine.sorting import order_of
from motifold.network.graph import is_right
from motifold.network.names import deal_names, dealt_names
from motifold_storage import strings
from motifold_storage.store.stage import Arrays, Stage
from motifold_storage.store.table import NameTable
from motifold_storage.writers.tsv import write_tsv


@dataclass(frozen=True)
class MatchingFile:
    matching: Stage
    a: NameTable
    b: NameTable
    bipartite: bool

    @staticmethod
    def prepared(run: Run, matching: Stage, a: NameTable, b: NameTable, bipartite: bool) -> "MatchingFile":
        this, graph = MatchingFile(matching, a, b, bipartite), run.graph()
        run.clear(matching.scratch("file"))
        asking = graph.fill(this.scratch("asked"), _ask_for_names, a.bands, this)
        graph.fill(this.scratch("named"), _partners_names, b.bands, this, after=[asking])
        run.compute(graph)
        return this

    def scratch(self, name: str) -> Stage:
        return self.matching.scratch(f"file/{name}")

    def write(self, run: Run, file: IO[bytes], right: bool) -> None:
        """The pairs of one side, if the networks are bipartite."""
        for text in run.map(_lines, range(self.a.bands), self, right):
            file.write(text)


def _ask_for_names(band: int, this: MatchingFile) -> list[Arrays]:
    first = band * this.a.height
    partner = Shared.of_nodes(this.matching, "partner")[first : first + this.a.height]
    rows = np.flatnonzero(partner >= 0).astype(np.int32)
    return deal(partner[rows] // this.b.height, this.b.bands, row=first + rows, partner=partner[rows])


def _partners_names(band: int, this: MatchingFile) -> list[Arrays]:
    asked = this.scratch("asked").read_parts(range(this.a.bands), band)
    offsets, text = strings.split(this.b.band(band))
    places = asked["partner"] - band * this.b.height
    return deal_names(asked["row"] // this.a.height, this.a.bands, offsets, text, places, row=asked["row"])


def _lines(band: int, this: MatchingFile, right: bool) -> bytes:
    got, own = this.scratch("named").read_parts(range(this.b.bands), band), this.a.band(band)
    order = order_of(got["row"])
    rows = got["row"][order] - band * this.a.height
    if this.bipartite:
        order, rows = order[keep := is_right(own)[rows] == right], rows[keep]
    confidence, text = confidence_in(this.matching), io.BytesIO()
    names = strings.take(own, rows), strings.take(dealt_names(got), order)
    batch = matched_pairs(
        *names, None if confidence is None else confidence[band * this.a.height + rows], this.bipartite
    )
    write_tsv(text, [batch], header=not band)
    return text.getvalue()
