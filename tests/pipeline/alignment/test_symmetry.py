"""Exact copies, and rivals: networks in which more than one matching is as good."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motifold
from motifold import InputError
from motifold.alignment.auto.evidence import channels
from motifold.alignment.auto.verify import copies
from motifold.report.wording import verdict
from schedules import as_if_large
from support import clustered, examples, noisy_copy, table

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


def test_without_a_rival(tmp_path):
    result = align(clustered(60), noisy_copy(clustered(60), 0.05)[0])
    assert result.rival() is None
    with pytest.raises(InputError, match="no rival"):
        result.export(tmp_path / "rival.tsv", "rival")


def geometric(nodes, seed=0):
    return nx.random_geometric_graph(nodes, (3.5 / nodes) ** 0.5, seed=seed)


@pytest.mark.parametrize("large", [False, True], ids=["small", "as if large"])
@pytest.mark.parametrize("family", ["mirror", "lattice", "five copies"])
def test_no_pair_of_a_repetitive_network_is_sure(family, large, monkeypatch):
    if large:
        as_if_large(monkeypatch, first_nodes=500)
    if family == "mirror":
        a, b, _ = mirrored(geometric(500))
    else:
        whole = (
            nx.triangular_lattice_graph(22, 44) if family == "lattice" else nx.disjoint_union_all([geometric(220)] * 5)
        )
        a, b = (noisy_copy(whole, 0.03, seed)[0] for seed in (1, 2))
    summary = align(a, b).summary
    assert summary["edge_correctness"] > 0.7
    assert summary["sure_share"] == 0
    assert "ambiguous" in verdict(summary)


def test_many_copies_are_not_sure_though_no_patch_can_grow_further():
    whole = nx.disjoint_union_all([geometric(260)] * 12)
    summary = align(*(noisy_copy(whole, 0.03, seed)[0] for seed in (1, 2)), effort=0.1).summary
    assert summary["edge_correctness"] > 0.7
    assert summary["sure_share"] == 0


def test_what_is_unique_stays_sure_beside_two_identical_parts(monkeypatch):
    as_if_large(monkeypatch, first_nodes=500)
    whole = nx.disjoint_union_all([geometric(220), geometric(220), geometric(700, seed=1)])
    (a, first), (b, second) = (noisy_copy(whole, 0.03, seed) for seed in (1, 2))
    frame = align(a, b).to_pandas()
    sure = frame[frame.confidence >= 0.9]
    nodes = sure.a.map({name: node for node, name in first.items()})
    assert nodes.min() >= 440
    assert len(nodes) > 450
    assert (nodes.map(second) == sure.b).mean() > 0.98


def test_a_few_seeds_settle_a_large_mirror_image(monkeypatch):
    as_if_large(monkeypatch, first_nodes=500)
    a, b, truth = mirrored(geometric(700))
    hubs = sorted(truth.keys() & a.nodes, key=a.degree)[-3:]
    for image in truth, {u: truth[(u + 700) % 1400] for u in truth if (u + 700) % 1400 in truth}:
        summary = align(a, b, truth=image, seeds={u: image[u] for u in hubs}).summary
        assert summary["accuracy"] > 0.85
        assert summary["sure_share"] > 0.5
        assert summary["accuracy_of_sure"] > 0.97


def test_the_manuals_channel_tells_left_from_right(way, monkeypatch):
    (code,) = (code for _, code in examples(Path(__file__).parents[3] / "docs/architecture.md") if "(Channel)" in code)
    exec(code, module := {"__name__": "last_letter"})
    monkeypatch.setattr(channels, "CHANNELS", [*channels.CHANNELS, module["LastLetter"]])
    a, b, truth = mirrored(clustered(40, links=4))
    mine, theirs = {u: f"{u}{'LR'[u // 40]}" for u in a}, {t: f"{t}{'LR'[u // 40]}" for u, t in truth.items()}
    named = {mine[u]: theirs[t] for u, t in truth.items() if u in a}
    summary = align(nx.relabel_nodes(a, mine), nx.relabel_nodes(b, theirs), truth=named, **way).summary
    assert summary["accuracy"] > 0.9
    assert summary["sure_share"] > 0.6
    assert summary["model"]["evidence"]["last letter"] > 0.2
    assert "rival" not in summary
