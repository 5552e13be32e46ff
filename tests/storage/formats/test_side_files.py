"""Priors, features, seeds and truth: what their headings mean, and why their names are unknown."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import motifold
from motifold import InputError
from motifold.alignment.inputs.features import import_features
from motifold.alignment.inputs.knowledge import import_pairs, import_prior
from motifold.api.sources import input_of
from motifold.network.importing import import_graph
from motifold_storage.formats.records import ReadOptions
from networks import understood

AWKWARD, PLAIN = Path(__file__).with_name("awkward"), ReadOptions()


def source(data, kind):
    return input_of(data, kind, PLAIN).source


def pair(run, a=AWKWARD / "ring_a.tsv", b=AWKWARD / "ring_b.tsv"):
    return [import_graph(run, side, source(data, "graph"), PLAIN) for side, data in (("a", a), ("b", b))]


def true_nodes(run, a, b):
    return import_pairs(run, "truth", source(AWKWARD / "ring_truth.tsv", "pairs"), PLAIN, a, b).read(
        "pairs", "first", "second"
    )


@pytest.mark.parametrize("name", ["prior_evalue.tsv", "prior_matrix.csv", "frame", "distances"])
def test_the_true_partner_scores_highest(run, name):
    matrix = pd.read_csv(AWKWARD / "prior_matrix.csv", index_col=0)
    data = {"frame": matrix, "distances": (0.9 - matrix).stack().rename("distance")}.get(name, AWKWARD / name)
    a, b = pair(run)
    rows, (scores,) = import_prior(run, source(data, "prior"), PLAIN, a, b).whole("score")
    first, second = true_nodes(run, a, b)
    assert len(scores) == (16 if "evalue" in name else 64)
    assert rows.matrix(b.nodes, scores).toarray().argmax(axis=1)[first].tolist() == second.tolist()
    assert any("turned round" in text for _, text in run.messages) == (name in ("prior_evalue.tsv", "distances"))


HITS = "a\tx\t98.5\t1e-50\t200\na\ty\t99.5\t0.003\t30\n"


@pytest.mark.parametrize(
    ("text", "values", "lower"),
    [
        (
            "# BLASTP 2.14\n# Fields: query acc.ver, subject acc.ver, % identity, evalue, bit score\n" + HITS,
            [200, 30],
            None,
        ),
        ("# DIAMOND v2\n# Fields: Query ID, Subject ID, Identity, Expected value, Bit score\n" + HITS, [200, 30], None),
        (
            "# PSIBLAST 2\n# Fields: query id, subject id, % identity, evalue, length\n"
            + HITS
            + "\nSearch has CONVERGED!\n",
            [1e-50, 0.003],
            "significance",
        ),
        ("qseqid\tsseqid\tpident\tevalue\tbitscore\n" + HITS, [200, 30], None),
        ("#qseqid\tsseqid\tpident\tevalue\tlength\n" + HITS, [1e-50, 0.003], "significance"),
        (HITS, [1e-50, 0.003], "significance"),
        ("a x 1e-50\na y 0.003\n", [1e-50, 0.003], "significance"),
        ("a x 1.2345e-12\na y 0.003\n", [1.2345e-12, 0.003], None),
        ("p-value,sseqid,qseqid\n0.01,x,a\n0.5,y,a\n", [0.01, 0.5], "significance"),
        ("a,b,distance,score\na,x,1,7\na,y,2,3\n", [7, 3], None),
    ],
    ids=range(10),
)
def test_which_column_is_the_score(tmp_path, text, values, lower):
    (tmp_path / "hits").write_text(text)
    rows, reading = understood(tmp_path / "hits", "prior")
    assert [row[:2] for row in rows] == [(("a", "x"), values[0]), (("a", "y"), values[1])]
    assert reading.lower_is_better == lower


def test_the_identity_is_never_taken_by_accident(tmp_path):
    (tmp_path / "hits").write_text(hits := "a\tx\t98.5\t200\na\ty\t99.5\t30\n")
    with pytest.raises(InputError, match='Add a header that calls the right column "bitscore"'):
        understood(tmp_path / "hits", "prior")
    (tmp_path / "hits").write_text("one\ttwo\tthree\tbitscore\n" + hits)
    assert [row[1] for row in understood(tmp_path / "hits", "prior")[0]] == [200, 30]


@pytest.mark.parametrize("form", ["file", "name last", "text column", "indexed frame", "parquet"])
def test_features_are_paired_by_heading(run, tmp_path, form):
    data = AWKWARD / "features_b_reordered.csv"
    frame = pd.read_csv(data)
    if form in ("name last", "text column"):
        changed = frame[["mass", "size", "name"]] if form == "name last" else frame.assign(colour="red")
        changed.to_csv(data := tmp_path / "b.csv", index=False)
    elif form == "indexed frame":
        data = frame.set_index("name").rename_axis(None).assign(colour="red")
    elif form == "parquet":
        frame.set_index("name").rename_axis(None).to_parquet(data := tmp_path / "b.parquet")
    a, b = pair(run)
    found = import_features(
        run, (source(AWKWARD / "features_a.csv", "features"), source(data, "features")), PLAIN, a, b
    )
    first, second = true_nodes(run, a, b)
    assert np.array_equal(found.u.whole()[first], found.v.whole()[second])
    assert found.u.columns == 2


def test_differing_headings_are_an_error(run):
    other = pd.read_csv(AWKWARD / "features_b_reordered.csv").rename(columns={"mass": "age"})
    with pytest.raises(InputError, match=r'"age, size".*"size, mass"'):
        import_features(
            run, (source(AWKWARD / "features_a.csv", "features"), source(other, "features")), PLAIN, *pair(run)
        )


def test_a_truth_that_counts_from_1(run):
    networks = pair(run, AWKWARD / "from0_a.tsv", AWKWARD / "from0_b.tsv")
    with pytest.raises(InputError, match=r"counts its nodes from 1.*from 0. Subtract 1"):
        import_pairs(run, "truth", source(AWKWARD / "truth_from_1.tsv", "pairs"), PLAIN, *networks)
    lowered = np.loadtxt(AWKWARD / "truth_from_1.tsv", int) - 1
    assert len(import_pairs(run, "truth", source(lowered, "pairs"), PLAIN, *networks).array("pairs", "first")) == 6


@pytest.mark.parametrize(
    ("name", "cause"), [("Zoe\u0308", "Unicode normal form"), ("ZOË", "letter case"), ("Zoë ", "outer spaces")]
)
def test_the_cause_of_an_unknown_name_is_told(run, name, cause):
    networks = pair(run, [("Zoë", "b")], [("x", "y")])
    import_pairs(run, "seeds", source([(name, "x"), ("b", "y")], "pairs"), PLAIN, *networks)
    assert any(level == "warning" and f"only in {cause}." in text for level, text in run.messages)
    with pytest.raises(InputError, match=f"only in {cause}."):
        import_pairs(run, "truth", source([(name, "x")], "pairs"), PLAIN, *networks)


def test_seeds_as_two_parallel_lists():
    assert [row[0] for row in understood(([1, 2, 3, 4], list("wxyz")), "pairs")[0]] == list(
        zip("1234", "wxyz", strict=True)
    )
    for seeds in ([1, 2], [3, 4]), [[1, 2, 3], [4, 5, 6]], np.array([[1, 2, 3], [4, 5, 6]]):
        with pytest.raises(motifold.InputError, match="two parallel lists"):
            understood(seeds, "pairs")
