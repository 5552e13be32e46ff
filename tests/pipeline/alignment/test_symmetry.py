"""Exact copies, and rivals: networks in which more than one matching is as good."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from motifold.alignment.auto.evidence.candidates import gather_evidence

import motifold
from motifold import InputError
from motifold.alignment.auto.verify import copies
from motifold.alignment.auto.verify.repetition import repetition
from motifold.alignment.auto.verify.rivals import REPEATED
from motifold.report.wording import verdict
from problems import problem_of
from support import clustered, noisy_copy, table

SYMMETRIC = st.one_of(
    st.builds(nx.grid_2d_graph, st.integers(2, 7), st.integers(2, 7), st.booleans()),
    st.builds(nx.random_labeled_tree, st.integers(2, 40), seed=st.integers(0, 99)),
    st.builds(nx.random_regular_graph, st.integers(2, 4), st.sampled_from([6, 12, 30]), st.integers(0, 99)),
    st.builds(nx.hypercube_graph, st.integers(1, 5)),
)


def align(a, b, **options):
    return motifold.align(a, b, **{"quiet": True, "effort": 0.3} | options)


@given(st.lists(SYMMETRIC, min_size=1, max_size=3), st.booleans(), st.booleans(), st.integers(0, 99))
def test_an_exact_copy_conserves_every_edge(parts, directed, typed, seed):
    rng, graph = np.random.default_rng(seed), nx.disjoint_union_all([*parts, parts[0]])
    arcs = [(u, v, "pq"[max(graph.degree[u], graph.degree[v]) % 2]) for u, v in graph.edges]
    copy = [(f"b{u}", f"b{v}", kind.upper()) for u, v, kind in (arcs[k] for k in rng.permutation(len(arcs)))]
    result = align(
        *([arc[: 2 + typed] for arc in listed] for listed in (arcs, copy)), directed=directed, typed=typed, seed=seed
    )
    assert result.summary["start"] == "copy"
    assert result.summary["arcs_conserved" if directed else "edges_conserved"] == len(arcs)


def test_a_copy_is_as_sure_as_its_symmetries_allow(way):
    graph = nx.disjoint_union_all([nx.grid_2d_graph(3, 4), nx.star_graph(3), nx.frucht_graph()])
    symmetries = list(nx.vf2pp_all_isomorphisms(graph, graph))
    frame = align(graph, noisy_copy(graph)[0], **way).to_pandas()
    assert list(frame.confidence) == pytest.approx(
        [1 / len({each[node] for each in symmetries}) for node in frame.a], abs=0.01
    )


def test_equal_degrees_are_not_enough():
    assert align(nx.cycle_graph(6), nx.disjoint_union(nx.cycle_graph(3), nx.cycle_graph(3))).edges_conserved == 4


def test_the_search_for_a_copy_gives_up_and_falls_back(monkeypatch):
    monkeypatch.setattr(copies, "LEAST_STEPS", 0)
    monkeypatch.setattr(copies, "STEPS_PER_ENTRY", 0)
    graph = nx.paley_graph(13).to_undirected()
    summary = align(graph, noisy_copy(graph)[0]).summary
    assert summary["search"] != "copy"
    assert summary["edges_conserved"] > 30


def mirrored(half, seed=0):
    """Two noisy readings of a network of two identical halves, with edges across."""
    rng, size = np.random.default_rng(seed), len(half)
    across = rng.random(half.number_of_edges()) < 0.3
    whole = nx.Graph(
        (u + size * side, v + size * (side ^ far))
        for (u, v), far in zip(half.edges, across.tolist(), strict=True)
        for side in (0, 1)
    )
    return nx.Graph(edge for edge in whole.edges if rng.random() < 0.92), *noisy_copy(whole, 0.08, seed + 1)


def test_a_mirror_image_is_reported_and_one_seed_settles_it(way, tmp_path):
    a, b, truth = mirrored(clustered(40, links=4))
    result = align(a, b, truth=truth, **way)
    rival, deciding = result.rival(), result.summary["rival"]["deciding"]
    assert result.summary["sure_share"] < 0.05
    assert "rival" in verdict(result.summary)
    assert sorted([result.accuracy, (rival.a.map(truth) == rival.b).mean()]) == pytest.approx([0, 1], abs=0.1)
    assert set(rival.a[rival.decides.notna()]) == {int(pair["a"]) for pair in deciding}
    result.export(tmp_path / "rival.tsv", "rival")
    assert table(tmp_path / "rival.tsv")[0] == ["a", "b", "differs", "decides"]
    node = int(deciding[0]["a"])
    for image in truth, {u: truth[(u + 40) % 80] for u in truth}:
        settled = align(a, b, truth=image, seeds={node: image[node]}).summary
        assert settled["accuracy"] > 0.9
        assert settled["sure_share"] > 0.6
        assert "rival" not in settled


def test_with_no_room_to_look_for_a_rival_no_pair_is_sure(monkeypatch):
    monkeypatch.setattr("motifold.alignment.auto.verify.rivals.RIVAL_NODE_BYTES", 10**9)
    summary = align(*mirrored(clustered(40, links=4))[:2]).summary
    assert summary["sure_share"] == 0
    assert any("no room to look for a rival" in warning for warning in summary["warnings"])


def test_without_a_rival(tmp_path):
    result = align(clustered(60), noisy_copy(clustered(60), 0.05)[0])
    assert result.rival() is None
    with pytest.raises(InputError, match="no rival"):
        result.export(tmp_path / "rival.tsv", "rival")


@pytest.mark.parametrize("twice", [False, True])
def test_repeated_structure_is_noticed(twice, run):
    half = nx.gnm_random_graph(1500, 9000, 1)
    graph = nx.disjoint_union(half, half if twice else nx.gnm_random_graph(1500, 9000, 2))
    problem, (names_a, names_b), _ = problem_of(run, graph, graph)
    partner = np.argsort(names_b).astype(np.int32)[names_a]
    assert (repetition(run, gather_evidence(run, problem), partner) > REPEATED) == twice
