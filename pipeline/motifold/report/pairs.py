"""The report's table of pairs: which pairs it lists, and what speaks for and against each."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from motifold.alignment.learnt_tables import stage_with
from motifold.alignment.problem import NOBODY, confidence_in
from motifold.alignment.scoring.figures import true_pairs
from motifold.alignment.tables import Tables
from motifold.engine.shared import Shared, elementwise, numbering, scattered, where
from motifold.engine.surveys import largest, nonzero
from motifold.network.graph import Graph
from motifold.network.rows import RowBlocks
from motifold.report.charts import shortened
from motifold.report.samples import Stages
from motifold.report.wording import Summary
from motifold_storage.arrays import Indices, NodeIds, Scores, Weights
from motifold_storage.store.stage import Stage

MOST_PAIRS = 5000  # which make half a megabyte, and which a browser sorts at once
NAME_LETTERS = 120


class Column(NamedTuple):
    """A cell is printable, and empty where there is nothing to say. Names are searched, and numbers sort by value."""

    heading: str
    meaning: str
    cells: list[str]
    kind: Literal["name", "number", "word"] = "number"


def listed_nodes(stages: Stages) -> NodeIds:
    """The matched nodes of A, ascending. Of too many, half are the best connected, and half spread over the rest."""
    matched = Shared.of_nodes(stages["matching"], "partner") >= 0
    if (count := int(matched.sum())) <= MOST_PAIRS:
        return nonzero(matched)
    hubs = largest(where(matched, Shared.of_nodes(stages["a/graph"], "degree"), np.int32(-1)), MOST_PAIRS // 2)
    others, wanted = np.setdiff1d(nonzero(matched, every=count // MOST_PAIRS), hubs), MOST_PAIRS - len(hubs)
    return np.sort(np.concatenate([hubs, others[np.arange(wanted) * len(others) // wanted]]))


def pair_columns(summary: Summary, stages: Stages) -> list[Column]:
    """The table, with the pairs that conserve most edges first."""
    tables, nodes = Tables(stages, summary["parameters"].get("bipartite", False)), listed_nodes(stages)
    if not len(nodes):
        return []
    partners = Shared.of_nodes(stages["matching"], "partner")[nodes]
    columns = [
        Column("first network", "A node of the first network.", _names(tables, tables.a, nodes), "name"),
        Column("second network", "The node that it was matched with.", _names(tables, tables.b, partners), "name"),
        *_evidence(stages, tables, nodes, partners),
        *_alternative(stages, tables, nodes, partners),
    ]
    if "truth" in stages:
        judged = _judged(stages["truth"], nodes, partners)
        columns.append(
            Column("right", "Whether the truth has this pair; empty if it does not name the node.", judged, "word")
        )
    order = np.argsort(-Shared.of_nodes(stages["score"], "degree")[nodes].astype(np.int64), kind="stable").tolist()
    return [column._replace(cells=[column.cells[row] for row in order]) for column in columns]


def _evidence(stages: Stages, tables: Tables, nodes: NodeIds, partners: NodeIds) -> Iterator[Column]:
    if (confidence := confidence_in(stages["matching"])) is not None:
        meaning = "The estimated chance that the pair is right."
        yield Column("confidence", meaning, _numbers(confidence[nodes], ".3f"))
    for heading, meaning, stage, rows in (
        (
            "shared neighbours",
            "The node's neighbours that are matched with neighbours of its partner.",
            stages["score"],
            nodes,
        ),
        ("neighbours in first", "All of the node's neighbours.", tables.a.stage, nodes),
        ("neighbours in second", "All of its partner's neighbours.", tables.b.stage, partners),
    ):
        yield Column(heading, meaning, _numbers(Shared.of_nodes(stage, "degree")[rows], ","))
    if prior := stages.get("prior"):
        owners, others, scores = _scored(prior, nodes)
        own, chosen = np.full(len(nodes), np.nan), others == partners[owners]
        own[owners[chosen]] = scores[chosen]
        meaning = (
            "The pair's score in the prior, if it has one; E-values and distances are turned, so higher is better."
        )
        yield Column("prior", meaning, _numbers(own, ".4g"))
    if seeds := stages.get("seeds"):
        given = Shared.of_nodes(seeds, "partner")[nodes] == partners
        yield Column(
            "seed", "Whether the pair was given as known.", ["yes" if is_seed else "" for is_seed in given], "word"
        )


def _alternative(stages: Stages, tables: Tables, nodes: NodeIds, partners: NodeIds) -> Iterator[Column]:
    """Each node's best candidate other than its partner, or else its partner in the rival alignment."""
    if (stage := stages.get("propagated") or stages.get("candidates")) is None:
        return
    owners, others, scores = _scored(stage, nodes)
    losers = np.flatnonzero((others != partners[owners]) & (others >= 0))
    losers = losers[np.lexsort([-scores[losers], owners[losers]])]
    best = losers[np.unique(owners[losers], return_index=True)[1]]
    runner_up, score = np.full(len(nodes), -1, np.int32), np.full(len(nodes), np.nan)
    runner_up[owners[best]], score[owners[best]] = others[best], scores[best]
    if with_rival := stage_with(stages, "rival"):
        rival = with_rival.array("rival", "partner")[nodes]
        runner_up = np.where((runner_up < 0) & (rival != partners), rival, runner_up)
    cells = _names(tables, tables.b, runner_up)
    yield Column("runner-up", "The best other partner that was considered, if any.", cells, "name")
    if stage_with(stages, "model"):
        yield Column("its chance", "The estimated chance that the runner-up is right.", _numbers(score, ".3f"))
        holder = scattered(
            Shared.of_nodes(stages["matching"], "partner"), numbering((0, tables.a.nodes)), tables.b.nodes, NOBODY
        )
        holders = np.where(runner_up >= 0, holder[np.maximum(runner_up, 0)], NOBODY)
        meaning = (
            "The node that has the runner-up as its partner. The matching is the best one as a whole, so a node can "
            "lose its likeliest partner to another."
        )
        yield Column("taken by", meaning, _names(tables, tables.a, holders), "name")
    else:
        yield Column("its score", "The method's own score for the runner-up.", _numbers(score, ".3g"))


def _scored(stage: Stage, nodes: NodeIds) -> tuple[Indices, NodeIds, Scores]:
    """The pairs that a stage lists for some nodes: a place among `nodes`, a node of B, and a score."""
    rows, (scores,) = RowBlocks(stage, stage.info["bounds"]).take(nodes, "score")
    return rows.owners(), rows.indices, scores


def _judged(truth: Stage, nodes: NodeIds, partners: NodeIds) -> list[str]:
    first, second = true_pairs(truth)
    listed = nonzero(elementwise(np.isin, first, nodes))
    pairs = set(zip(first[listed].tolist(), second[listed].tolist(), strict=True))
    known = {node for node, _ in pairs}
    found = zip(nodes.tolist(), partners.tolist(), strict=True)
    return ["yes" if pair in pairs else "no" if pair[0] in known else "" for pair in found]


def _names(tables: Tables, graph: Graph, nodes: NodeIds) -> list[str]:
    """Empty for the node -1."""
    names = tables.names(graph, np.maximum(nodes, 0)).to_pylist()
    return [shortened(name, NAME_LETTERS) if node >= 0 else "" for name, node in zip(names, nodes, strict=True)]


def _numbers(values: Weights, form: str) -> list[str]:
    return [format(value, form) if value == value else "" for value in values.tolist()]
