"""Looking at a finished job's folder: `open` and `verify`."""

import os

from motifold.api.alignment import Alignment
from motifold.api.node_results import Partition, Ranking
from motifold.api.results import Embedding, Motifs, Network, Result
from motifold_storage.store.folder import Folder
from motifold_storage.store.location import Location

KINDS: dict[str, type[Result]] = {
    "import": Network,
    "motifs": Motifs,
    "embed": Embedding,
    "align": Alignment,
    "score": Alignment,
    "partition": Partition,
    "rank": Ranking,
}


def open(out: str | os.PathLike[str]) -> Result:
    """The result of the job that finished in a folder."""
    folder = Folder.existing(Location.of(out))
    summary = (folder.record() or {})["summary"]
    return KINDS[summary["command"]](summary, folder)


def verify(out: str | os.PathLike[str]) -> list[str]:
    """Read every chunk of a job's store, and return a message for each one that is missing or damaged."""
    return Folder.existing(Location.of(out)).faults()
