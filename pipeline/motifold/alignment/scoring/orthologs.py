"""Ortholog correctness (TAME paper, section 4.3.4): the share of pairs whose annotations overlap beyond chance.

Equation 23 and the Bonferroni threshold divide by the conserved edges where the text means the matched pairs; this
uses the matched pairs. Annotations are held in memory.
"""

from collections import defaultdict
from functools import cache

import numpy as np
from scipy.stats import hypergeom

from motifold.engine.run import Run
from motifold.network.graph import Graph
from motifold.network.lookup import Unknown, find_nodes
from motifold.network.pieces import reading_of
from motifold_storage import strings
from motifold_storage.arrays import Partners
from motifold_storage.errors import InputError
from motifold_storage.formats import annotations
from motifold_storage.formats.files import File
from motifold_storage.formats.records import ReadOptions

SIGNIFICANCE = 0.05  # the paper's τ
DEFAULT_DEPTH = 5  # the paper's distance from the root

Terms = dict[str, dict[int, set[str]]]  # branch -> node -> terms


def ortholog_correctness(
    run: Run,
    graphs: tuple[Graph, Graph],
    partner: Partners,
    files: list[File],
    obo: File | None,
    evidence: tuple[str, ...] | None,
    depth: int,
) -> dict[str, float]:
    """By branch of the ontology. With an ontology, a term stands for its ancestors at `depth`."""
    ontology = annotations.read_obo(obo, reading_of(run, "labels", ReadOptions())) if obo else None
    depths = ontology.depths() if ontology else {}

    @cache
    def counted(term: str) -> list[tuple[str, str]]:
        assert ontology is not None
        return [(t, ontology.branch[t]) for t in ontology.lineage(term) if depths.get(t) == depth]

    sides: list[Terms] = []
    for file, graph in zip(files, graphs, strict=True):
        terms: Terms = defaultdict(lambda: defaultdict(set))
        for node, term, branch in _annotated(run, file, graph, evidence):
            for kept, its_branch in counted(term) if ontology else [(term, branch)]:
                terms[its_branch][node].add(kept)
        if not terms:
            raise InputError(f"{file}: no annotation reaches depth {depth} of {obo}. Give a lower --depth.")
        sides.append(terms)
    pairs = [(int(i), int(partner[i])) for i in np.flatnonzero(partner >= 0)]
    return {
        branch: share_significant(pairs, sides[0][branch], sides[1][branch])
        for branch in sorted({*sides[0], *sides[1]})
    }


def share_significant(pairs: list[tuple[int, int]], first: dict[int, set[str]], second: dict[int, set[str]]) -> float:
    universe = len(set[str]().union(*first.values(), *second.values()))
    counts = [
        (len(first[i] & second[t]), len(first[i]), len(second[t])) for i, t in pairs if i in first and t in second
    ]
    overlap, mine, theirs = np.array(counts).reshape(-1, 3).T
    return float((hypergeom.sf(overlap - 1, universe, mine, theirs) <= SIGNIFICANCE / len(pairs)).sum() / len(pairs))


def _annotated(run: Run, file: File, graph: Graph, evidence: tuple[str, ...] | None) -> list[tuple[int, str, str]]:
    """A GAF row goes to the first of its identifier, symbol and synonyms that is a node."""
    rows = list(annotations.read_annotations(file, reading_of(run, "labels", ReadOptions()), evidence))
    if not rows:
        raise InputError(f"{file}: no annotation has one of the evidence codes. Give --evidence all.")
    names = sorted({name for aliases, _, _ in rows for name in aliases})
    node = dict(zip(names, find_nodes(graph, strings.strings(names), literal=False).tolist(), strict=True))
    found = [
        (next((node[name] for name in aliases if node[name] >= 0), -1), term, branch) for aliases, term, branch in rows
    ]
    unknown = Unknown()
    unknown.see(np.array([row[0] >= 0 for row in found]), strings.strings(aliases[0] for aliases, _, _ in rows))
    unknown.report(run, str(file), "annotation", graph.label)
    return [row for row in found if row[0] >= 0]
