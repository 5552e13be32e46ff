"""What growth found besides the matching, with the user's names: the table of types, and a rival."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa

from motifold.alignment.tables import BATCH_PAIRS, Tables
from motifold.network.graph import Graph
from motifold_storage.errors import InputError
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

TYPE_MATCHING = "type_matching.tsv"
UNSEEN_ARCS = 2  # a confidence is of so many more arcs than were seen, so that one arc does not make it certain


def stage_with(stages: Mapping[str, Stage], finding: str) -> Stage | None:
    """The stage of the last growth, if its figures have that "model" or "rival"."""
    stage = stages.get("propagated") or stages.get("candidates")
    return stage if stage and finding in stage.info else None


def type_matching(stages: Mapping[str, Stage]) -> pa.RecordBatch:
    """For each type of A, the type of B that its conserved arcs most often land on. The best supported come first."""
    stage = stage_with(stages, "model")
    if stage is None or stage.info["model"]["classes"] != "type":
        raise InputError("No types were matched. That takes two typed networks (--typed), and --method auto.")
    table = stage.read_all("table")
    (rows, columns), support = table["cells"], table["together"]
    order = np.lexsort([-support, rows])
    best = order[np.unique(rows[order], return_index=True)[1]]
    best = best[np.argsort(-support[best], kind="stable")]
    names = {
        side: pa.array(Graph.of(stages[f"{side}/graph"]).type_names(), pa.large_string()).take(
            table[f"classes_{side}"][classes]
        )
        for side, classes in (("a", rows[best]), ("b", columns[best]))
    }
    confidence = support[best] / (np.bincount(rows, support)[rows[best]] + UNSEEN_ARCS)
    return pa.record_batch(
        names | {"support": np.ceil(support[best]).astype(np.int64), "confidence": confidence.round(4)}
    )


def rival_matching(stages: Mapping[str, Stage], tables: Tables) -> Iterator[pa.RecordBatch]:
    """Every pair of the rival; whether it `differs` from the result; and the region that it `decides`, if any."""
    if (stage := stage_with(stages, "rival")) is None:
        raise InputError("This alignment has no rival: no other matching that is about as good was found.")
    rival, chosen = stage.read_all("rival"), stages["matching"].array("nodes", "partner")
    decides = np.zeros(len(chosen), np.int32)
    decides[rival["deciding"]] = rival["region"] + 1
    for first in range(0, len(chosen), BATCH_PAIRS):
        rows = first + np.flatnonzero(rival["partner"][first : first + BATCH_PAIRS] >= 0)
        batch = tables.pairs(rows, rival["partner"][rows], differs=rival["partner"][rows] != chosen[rows])
        yield batch.append_column("decides", pa.array(decides[rows], mask=decides[rows] == 0))


def deciding_pairs(stages: Mapping[str, Stage], tables: Tables) -> Json:
    """For the summary: the rival's figures, with the nodes whose partner would settle each region."""
    if (stage := stage_with(stages, "rival")) is None:
        return {}
    rival = stage.read_all("rival")
    nodes = rival["deciding"]
    columns = {
        "region": rival["region"] + 1,
        "a": tables.names(tables.a, nodes),
        "b": tables.names(tables.b, stage.array("nodes", "partner")[nodes]),
        "rival_b": tables.names(tables.b, rival["partner"][nodes]),
    }
    return {"rival": stage.info["rival"] | {"deciding": pa.record_batch(columns).to_pylist()}}
