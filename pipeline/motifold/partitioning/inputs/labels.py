"""Known classes of nodes, and how well a partition agrees with them."""

import numpy as np
import scipy.sparse as sp

from motifold.engine import vectors
from motifold.engine.run import Run
from motifold.engine.shared import Inline, Shared
from motifold.network.graph import Nodes
from motifold.network.lookup import node_rows
from motifold_storage import strings
from motifold_storage.errors import InputError, shown
from motifold_storage.formats.records import ReadOptions, Source
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage


def import_labels(run: Run, source: Source, options: ReadOptions, network: Nodes) -> Stage:
    """A stage with each node's `label` as a number, or -1."""

    def build(stage: Stage) -> Json:
        label, numbers = np.full(network.nodes, -1, np.int32), dict[str, int]()
        for nodes, records in node_rows(run, source, "labels", options, network):
            coded = strings.take(records.names, records.starts[:-1] + 1).dictionary_encode()
            known = np.array([numbers.setdefault(text, len(numbers)) for text in coded.dictionary.to_pylist()])
            before, given = label[nodes], known[np.array(coded.indices)]
            label[nodes] = given
            if (clash := (label[nodes] != given) | ((before >= 0) & (before != given))).any():
                node = network.names.take(nodes[clash][:1])[0].as_py()
                raise InputError(f"{source.label}: node {shown(node)} has two labels. Keep one.")
        vectors.store(run, stage, {"label": Inline(label)})
        return {}

    return run.stage("truth", build, source.fingerprint, vars(options), network.stage)


def adjusted_rand(part: Shared, label: Shared) -> float:
    """Over the nodes that have a label. scikit-learn's would hold several copies of both vectors as 64-bit numbers."""
    table = sp.csr_array((part.max() + 1, label.max() + 1))
    for span, labels in label.pieces():
        known = labels >= 0
        table += sp.csr_array((np.ones(int(known.sum())), (part[span][known], labels[known])), shape=table.shape)
    both, rows, columns, total = (
        float((n * (n - 1)).sum()) for n in (table.data, table.sum(axis=1), table.sum(axis=0), table.sum())
    )
    chance = rows * columns / total if total else 0.0
    return 1.0 if rows + columns == 2 * chance else (both - chance) / ((rows + columns) / 2 - chance)
