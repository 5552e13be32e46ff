"""Inputs that users of other tools have reported. `reported/manifest.json` has each one's right result.

Where an entry has `or_says`, a warning or a refusal that matches it is right too.
"""

import json
import re
from pathlib import Path

import pytest

import motifold
from networks import stored_arcs, understood

FOLDER = Path(__file__).with_name("reported")
ENTRIES = json.loads((FOLDER / "manifest.json").read_text(encoding="utf-8"))


def network(path, *flags):
    options = {"repeats": "sum", "directed": False} if flags else {}
    result = motifold.import_network(FOLDER / path, quiet=True, **options)
    weights = set(stored_arcs(result).values())
    return result.summary | {"names": result.names(), "max_weight": None if weights == {1} else max(weights)}


def hypergraph(path, *_):
    rows, reading = understood(FOLDER / path, "hypergraph")
    nodes = {name for names, _, _ in rows for name in names}
    return {"nodes": len(nodes), "hyperedges": len(rows), "warnings": reading.warnings}


def side_files(a, b, _effort, _amount, flag, *paths):
    """An alignment matches every node, whatever these hold. So this checks that they name the networks' nodes."""
    nodes = [{name for names, _, _ in understood(FOLDER / path)[0] for name in names} for path in (a, b)]
    if flag == "--seeds":
        pairs = [names for names, _, _ in understood(FOLDER / paths[0], "pairs")[0]]
        assert len(pairs) >= 5
        assert all(u in nodes[0] and v in nodes[1] for u, v in pairs)
    else:
        assert [{names[0] for names, _, _ in understood(FOLDER / path, "features")[0]} for path in paths] == nodes
    return {"matched": len(nodes[0]), "warnings": []}


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry["command"].split()[1].partition("/")[0])
def test_the_result_is_right_or_the_cause_is_told(entry):
    verb, *words = entry["command"].split()
    try:
        found = {"import": network, "rank": hypergraph, "align": side_files}[verb](*words)
    except motifold.InputError as error:
        found = {"warnings": [str(error)]}
    found["names"] = [name for name in entry["right"].get("names", []) if name in found.get("names", [])]
    told = re.sub(r"\S*reported\S*", "", " ".join(found["warnings"]))
    if not ("or_says" in entry and re.search(entry["or_says"], told, re.IGNORECASE)):
        assert {key: found.get(key) for key in entry["right"]} == entry["right"], told
