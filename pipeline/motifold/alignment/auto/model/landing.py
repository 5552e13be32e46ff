"""Where the edges of some nodes of A land in B, under a matching."""

from typing import NamedTuple

import numpy as np

from motifold.alignment.auto.model import slots
from motifold.alignment.auto.model.gains import ArcScores, edge_gains
from motifold.alignment.auto.model.kinds import Kinds
from motifold.alignment.scoring.conserved import landed_entries
from motifold.engine.shared import Shared
from motifold.network.rows import Csr, localise
from motifold_storage.arrays import Entries, Indices, Mask, Partners, Scores


class Landing(NamedTuple):
    """The entries `kept` of A's rows land on the entries `onto` of B's, with these gains."""

    theirs: Csr
    their_entries: Entries
    kept: Indices
    onto: Indices
    gain: Scores
    crosswise: Mask


def landing(
    mine: Csr, entries: Entries, images: Partners, mapped: Partners, b: Kinds, degree_b: Shared, scores: ArcScores
) -> Landing:
    """Row r has the partner `images[r]`, and the neighbour in entry e has `mapped[e]`. Either may be -1."""
    columns, row_of = localise(np.maximum(images, 0), len(degree_b))
    theirs, their_entries = b.take(columns)
    onto = landed_entries(mine.indptr, mapped, np.where(images >= 0, row_of, np.int32(-1)), *theirs)
    kept = np.flatnonzero(onto >= 0)
    degrees = mine.sizes[mine.owners()[kept]] * degree_b[mapped[kept]].astype(np.float64)
    pairs = (entries, their_entries) if b.plain else (entries[kept], their_entries[onto[kept]])
    return Landing(theirs, their_entries, kept, onto[kept], *edge_gains(scores, *pairs, degrees))


def spelt_out(rows: Csr, entries: Entries) -> Entries:
    """An entry for each edge, in a plain network too."""
    return entries if len(entries) else np.full(len(rows.indices), slots.PLAIN)
