import math

import networkx as nx
import pytest

import motifold

A, B = nx.path_graph(["a0", "a1", "a2", "a3"]), nx.path_graph(["b0", "b1", "b2", "b3"])
MATCHING = {f"a{k}": f"b{k}" for k in range(4)}


def correctness(*files, **options):
    return motifold.score(A, B, MATCHING, annotations=files, quiet=True, **options).summary["ortholog_correctness"]


def test_the_hypergeometric_test_with_bonferroni(tmp_path):
    """Among 30 terms, sharing two of two is significant; one of one would be only without the correction."""
    assert 1 / math.comb(30, 2) < 0.05 / 4 < 1 / 30 < 0.05
    shared = "{0}0 T0\n{0}0 T1\n{0}1 T2\n"
    (tmp_path / "a").write_text(shared.format("a") + "".join(f"a2 T{k}\n" for k in range(3, 30)))
    (tmp_path / "b").write_text(shared.format("b"))
    assert correctness(tmp_path / "a", tmp_path / "b") == {"all": 0.25}


@pytest.mark.parametrize(
    ("qualifier", "term", "code", "options", "expected"),
    [
        ("enables", "GO:7", "IDA", {}, 0.25),
        ("enables", "GO:deep", "IDA", {}, 0.25),
        ("enables", "GO:alt", "IDA", {}, 0.25),
        ("enables", "GO:old", "IDA", {}, 0.25),
        ("enables", "GO:dead", "IDA", {}, 0),
        ("NOT|enables", "GO:7", "IDA", {}, 0),
        ("enables", "GO:7", "IEA", {}, 0),
        ("enables", "GO:7", "IEA", {"evidence": "all"}, 0.25),
    ],
)
def test_gaf_with_obo(tmp_path, qualifier, term, code, options, expected):
    stanzas = [
        "id: GO:root",
        *(f"id: GO:{k}\nis_a: GO:root ! the root" + "\nalt_id: GO:alt" * (k == 7) for k in range(100)),
    ]
    stanzas += [
        "id: GO:deep\nrelationship: part_of GO:7",
        "id: GO:old\nis_obsolete: true\nreplaced_by: GO:7",
        "id: GO:dead\nis_obsolete: true",
    ]
    (tmp_path / "go.obo").write_text("".join(f"[Term]\n{text}\nnamespace: molecular_function\n\n" for text in stanzas))

    def gaf(name, rows):
        lines = [
            "\t".join(["DB", "X1", node, q, t, "PMID:1", c, "", "F", "", "", "protein", "taxon:1", "20200101", "DB"])
            for node, q, t, c in rows
        ]
        (tmp_path / name).write_text("\n".join(["!gaf-version: 2.2", *lines]))
        return tmp_path / name

    a = gaf("a", [("a0", "enables", "GO:7", "IDA"), *(("a1", "enables", f"GO:{k}", "EXP") for k in range(100))])
    b = gaf("b", [("b0", qualifier, term, code), ("b3", "enables", "GO:1", "IMP")])
    assert correctness(a, b, ontology=tmp_path / "go.obo", depth=1, **options) == {"molecular_function": expected}
