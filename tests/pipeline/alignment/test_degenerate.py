"""Inputs that leave the model nothing to learn from give a result or a clear refusal."""

import json

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import motifold

SHAPES = st.sampled_from(
    [nx.path_graph(2), nx.path_graph(3), nx.star_graph(5), nx.complete_graph(5), nx.Graph([(0, 1), (2, 3), (4, 5)])]
) | st.builds(nx.gnm_random_graph, st.just(25), st.integers(20, 70), st.integers(0, 99))
READINGS = {
    "plain": ((), {}),
    "one type": (("pp",), {"typed": True}),
    "one directed type": (("pp",), {"typed": True, "directed": True}),
    "equal weights": ((2.5,), {"weighted": True}),
    "pairs as hyperedges": ((), {"hypergraph": True}),
}


def is_sound(result):
    confidence = result.to_pandas().confidence
    json.dumps(dict(result.summary), allow_nan=False, default=dict)
    return len(confidence) == min(result.summary["nodes"]) and confidence.between(0, 1).all()


@settings(max_examples=25)
@given(SHAPES, SHAPES, st.sampled_from(list(READINGS)), st.sampled_from(["", "features", "prior", "seeds"]))
def test_a_result_without_a_nan(a, b, reading, known):
    (third, flags), (a, b) = READINGS[reading], (nx.Graph(graph.edges) for graph in (a, b))
    knowledge = {
        "features": [{node: np.ones(3) for node in graph} for graph in (a, b)],
        "prior": [(u, v, 1.0) for u in a for v in b],
        "seeds": {min(a): min(b)},
    }
    edges = ([(*edge, *third) for edge in graph.edges] for graph in (a, b))
    assert is_sound(
        motifold.align(*edges, effort=0.02, quiet=True, **flags, **{known: knowledge[known]} if known else {})
    )


@pytest.mark.parametrize("suffix", [".sif", ".typed", ".hyper"])
def test_a_noisy_pair_with_one_kind_of_arc(suffix, tmp_path):
    files, paths = motifold.generate("geometric", nodes=80, out=tmp_path), []
    form = {".sif": "{} pp {}\n", ".typed": "{}\t{}\tpp\n", ".hyper": "{}\t{}\n"}[suffix]
    for side in "ab":
        paths.append(tmp_path / f"{side}{suffix}")
        paths[-1].write_text("".join(form.format(*line.split()) for line in files[side].read_text().splitlines()))
    flags = {".sif": {}, ".typed": {"typed": True}, ".hyper": {"hypergraph": True}}[suffix]
    result = motifold.align(*paths, truth=files["truth"], effort=0.3, quiet=True, **flags)
    assert is_sound(result)
    assert result.accuracy > 0.85
