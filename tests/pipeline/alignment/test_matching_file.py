import csv
import io

import numpy as np
import pytest

from motifold.alignment.matching_file import MatchingFile
from motifold_storage import strings
from motifold_storage.store.stage import Stage
from motifold_storage.store.table import NameTable


def table_of(run, side, names, height):
    table = NameTable(Stage(run.folder.store, f"{side}/graph", ""), len(names), height).create()
    for band in range(table.bands):
        table.write_band(band, strings.strings(names[band * height :][:height]))
    return table


@pytest.mark.parametrize(("bipartite", "estimates"), [(False, True), (True, False)])
def test_the_lines_are_those_of_a_plain_loop(run, bipartite, estimates):
    rng = np.random.default_rng(0)
    a, b = [f"a\t{k}" for k in range(100)], ["b" * (k % 5) * 90 + str(k) for k in range(70)]
    partner, confidence = rng.integers(-1, 70, 100, dtype=np.int32), rng.integers(9, size=100).astype(np.float32) / 8
    partner[:16] = -1
    matching = Stage(run.folder.store, "matching", "")
    matching.write("nodes", {"partner": partner} | ({"confidence": confidence} if estimates else {}))
    sides = ["left:", "right:"] if bipartite else [""]
    stored = ([sides[k % len(sides)] + name for k, name in enumerate(names)] for names in (a, b))
    writer = MatchingFile.prepared(run, matching, *map(table_of, [run] * 2, "ab", stored, (16, 9)), bipartite)
    for side in range(len(sides)):
        writer.write(run, file := io.BytesIO(), bool(side))
        header, *rows = csv.reader(io.StringIO(file.getvalue().decode()), delimiter="\t")
        assert header == ["a", "b", "confidence"]
        assert [(i, j, sure and float(sure)) for i, j, sure in rows] == [
            (a[k], b[partner[k]], confidence[k] if estimates else "")
            for k in range(side, 100, len(sides))
            if partner[k] >= 0
        ]
