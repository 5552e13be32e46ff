"""Importing the user's node features as two tables with the same columns."""

from dataclasses import replace

import numpy as np

from motifold.alignment.problem import Factors
from motifold.engine.run import Run
from motifold.engine.shuffle import deal
from motifold.network.graph import Graph
from motifold.network.importing import plural
from motifold.network.lookup import rows_of_nodes
from motifold.network.pieces import reading_of
from motifold.tensor.power import factor_table
from motifold_storage.errors import InputError, shown
from motifold_storage.formats.records import ReadOptions, Source
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import Table


def import_features(run: Run, sources: tuple[Source, Source], options: ReadOptions, a: Graph, b: Graph) -> Factors:
    """Where both tables have headings, B's columns are put in the order of A's."""
    u = _import(run, sources[0], options, a, None)
    v = _import(run, sources[1], options, b, u.stage.info["headings"])
    if u.columns != v.columns:
        raise InputError(
            f"{sources[0].label} has {plural(u.columns, 'feature')} and {sources[1].label} has {v.columns}. "
            "Give both the same columns."
        )
    return Factors(u, v)


def _import(run: Run, source: Source, options: ReadOptions, graph: Graph, headings: list[str] | None) -> Table:
    def build(stage: Stage) -> Json:
        dealt, seen, table, count = stage.scratch("dealt"), np.zeros(graph.nodes, np.int32), None, 0
        reading = replace(reading_of(run, "features", options), features=headings)
        for nodes, records in rows_of_nodes(run, source, reading, graph):
            assert records.values is not None
            width = records.values.shape[1]
            table = table or factor_table(run, stage, graph.nodes, width, width)
            if width != table.columns:
                raise InputError(
                    f"{source.label}: its parts have {table.columns} and {width} features. Make them agree."
                )
            dealt.write_parts(count, deal(nodes // table.height, table.bands, node=nodes, values=records.values))
            np.add.at(seen, nodes, 1)
            count += 1
        assert table is not None
        if seen.max() > 1:
            node = graph.names.take(seen.argmax(0, keepdims=True))[0].as_py()
            raise InputError(f"{source.label}: node {shown(node)} has two rows of features. Keep one.")
        if missing := int((seen == 0).sum()):
            run.warn(f"{source.label}: has no row for {plural(missing, 'node')} of {graph.label}; theirs count as 0.")
        run.each(_write_band, range(table.bands), table, dealt, count)
        return {"table": table.name, "headings": reading.features}

    stage = run.stage(graph.stage.beside("features"), build, source.fingerprint, vars(options), graph.stage, headings)
    return Table.open(stage, stage.info["table"])


def _write_band(band: int, table: Table, dealt: Stage, senders: int) -> None:
    got, values = dealt.read_parts(range(senders), band), np.zeros((table.height, table.columns))
    values[got["node"] - band * table.height] = got["values"]
    table.write_band(band, values)
