"""The jobs on two networks: `align` and `score`."""

import os
from collections.abc import Sequence
from typing import Any, Unpack

from motifold.alignment import learnt_tables
from motifold.alignment.methods.table import METHODS, REFINEMENTS, default_refinement, solve, takes
from motifold.alignment.problem import Options, Problem
from motifold.alignment.scoring import figures
from motifold.alignment.tables import Tables
from motifold.api.alignment import Alignment
from motifold.api.job import Job, job
from motifold.api.options import NetworkOptions
from motifold.api.pair_inputs import SideFiles, import_problem, pair_inputs
from motifold.engine.run import Run
from motifold.enumeration.finding import Motif
from motifold.network.importing import note_unused_signs, note_unused_weights
from motifold.options import flag, one_of, within
from motifold.report.alignment_wording import alignment_warnings
from motifold_storage.errors import InputError
from motifold_storage.formats.annotations import EXPERIMENTAL
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import is_number
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.writers.tsv import write_tsv

UNUSED = {"directed": "the direction of edges", "typed": "edge types"}


def align(
    a: Any,
    b: Any,
    *,
    method: str = "auto",
    refine: str | None = None,
    prior: Any = None,
    prior_weight: float | None = None,
    seeds: Any = None,
    features: Sequence[Any] | None = None,
    truth: Any = None,
    bipartite: bool = False,
    hypergraph: bool = False,
    objective: str | None = None,
    effort: float = 1.0,
    min_confidence: float | None = None,
    motif: str | None = None,
    samples: int | None = None,
    alpha: float | None = None,
    beta: float | str | None = None,
    iterations: int | None = None,
    rank: int | None = None,
    levels: int | None = None,
    top_k: int | None = None,
    penalty: float | None = None,
    rounding: str | None = None,
    **options: Unpack[NetworkOptions],
) -> Alignment:
    """Find which node of network `a` is which node of network `b`.

    A network is a path or URL, an imported folder, a matrix, a NetworkX or igraph graph, a frame or a list of edges.
    `prior`, `seeds` and `truth` are tables of pairs, and `features` is two tables of numbers by node. `effort` trades
    time for quality. `directed`, `weighted` and `typed` say what the edges are, where the input does not; with
    `hypergraph`, both inputs are hypergraphs.
    docs/choosing.md says which method suits what, and docs/commands.md which takes which option.

    >>> kite = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (0, 5)]
    >>> motifold.align(kite, [("pqrstu"[i], "pqrstu"[j]) for i, j in kite], quiet=True).to_dict()[4]
    't'
    """
    one_of("method", method, METHODS)
    specific = {
        "objective": objective,
        "prior_weight": prior_weight,
        "min_confidence": min_confidence,
        "motif": motif,
        "samples": samples,
        "alpha": alpha,
        "beta": beta,
        "iterations": iterations,
        "rank": rank,
        "levels": levels,
        "top_k": top_k,
        "penalty": penalty,
        "rounding": rounding,
        "bipartite": bipartite or None,
        "hypergraph": hypergraph or None,
    }
    tuning = _checked(method, refine, effort, specific, prior is not None)
    if features is not None and (isinstance(features, str) or len(features) != 2):
        raise InputError("--features takes two tables, one for each network.")
    first, second = features if features is not None else (None, None)
    side: SideFiles = {
        "prior": (prior, "prior"),
        "seeds": (seeds, "pairs"),
        "features_a": (first, "features"),
        "features_b": (second, "features"),
        "truth": (truth, "pairs"),
    }
    inputs = pair_inputs(a, b, side, hypergraph, options)
    asked = {name: options.get(name) for name in ("directed", "weighted", "typed")}
    _refuse_unusable(method, refine, asked | {"hypergraph": inputs["a"].kind == "hypergraph"})
    parameters = {"method": method, "refine": refine or METHODS[method].refine, "effort": effort} | specific
    outputs = ["matching.tsv", "matching_right.tsv"][: 1 + bipartite]
    files = [*outputs, *METHODS[method].files, *[learnt_tables.TYPE_MATCHING] * bool(options.get("typed"))]
    with job("align", inputs, parameters, files, options) as this:
        problem, known = import_problem(this, tuning)
        refine = this.parameters["refine"] = refine or default_refinement(this.run, problem, method)
        _note_unused(this.run, problem, method, refine)
        result = solve(this.run, problem, method, refine, min_confidence or 0.0)
        summary = _figures(this.run, problem, result, known)
        own_figures, own_tables = METHODS[method].tables(this.run, problem, known.get("truth"))
        summary |= own_figures
        for name, batches in zip(METHODS[method].files, own_tables, strict=True):
            with this.writing(name) as file:
                write_tsv(file, batches)
        summary |= _write_results(this, problem, outputs)
        for warning in alignment_warnings(summary):
            this.run.warn(warning)
        return this.finish(Alignment, summary)


def score(
    a: Any,
    b: Any,
    matching: Any,
    *,
    truth: Any = None,
    prior: Any = None,
    bipartite: bool = False,
    hypergraph: bool = False,
    annotations: Sequence[str | os.PathLike[str]] | None = None,
    ontology: str | os.PathLike[str] | None = None,
    evidence: str | None = None,
    depth: int | None = None,
    **options: Unpack[NetworkOptions],
) -> Alignment:
    """Measure any tool's alignment of two networks.

    `annotations` is a GAF file or a `node term` table for each network, for ortholog correctness. `evidence` lists the
    codes to keep ("EXP,IDA", or "all"), and `depth` is the level of the OBO `ontology` at which terms are compared.

    >>> motifold.score([(1, 2), (2, 3)], [("x", "y"), ("y", "z")], {1: "x", 2: "y"}, quiet=True).edges_conserved
    1
    """
    side: SideFiles = {
        "matching": (matching, "pairs"),
        "truth": (truth, "pairs"),
        "prior": (prior, "prior"),
    }
    within("depth", depth, 0, whole=True)
    if annotations is not None and (isinstance(annotations, str) or len(annotations) != 2):
        raise InputError("--annotations takes two files, one for each network.")
    if (annotations is None and (ontology or evidence)) or (depth is not None and ontology is None):
        raise InputError("--ontology and --evidence need --annotations, and --depth needs --ontology. Give those too.")
    parameters = {"bipartite": bipartite, "hypergraph": hypergraph, "evidence": evidence, "depth": depth}
    with job("score", pair_inputs(a, b, side, hypergraph, options), parameters, [], options) as this:
        problem, known = import_problem(this, Options(Motif(3), bipartite=bipartite))
        summary = _figures(this.run, problem, known["matching"], known)
        if annotations is not None:
            from motifold.alignment.scoring.orthologs import (  # scipy.stats is slow to load
                DEFAULT_DEPTH,
                ortholog_correctness,
            )

            codes = None if evidence == "all" else tuple(evidence.upper().split(",")) if evidence else EXPERIMENTAL
            summary["ortholog_correctness"] = ortholog_correctness(
                this.run,
                (problem.a, problem.b),
                known["matching"].array("nodes", "partner"),
                [File(os.fspath(place)) for place in annotations],
                File(os.fspath(ontology)) if ontology else None,
                codes,
                DEFAULT_DEPTH if depth is None else depth,
            )
        return this.finish(Alignment, summary)


def _refuse_unusable(method: str, refine: str | None, asked: Json) -> None:
    for name in (name for name, value in asked.items() if value):
        if name.replace("weighted", "weights") not in takes(method, refine):
            raise InputError(f"--method {method} cannot use {flag(name)}. Leave that out, or use --method auto.")


def _checked(method: str, refine: str | None, effort: float, given: Json, has_prior: bool) -> Options:
    one_of("refine", refine, REFINEMENTS)
    one_of("objective", given["objective"], ("edges", "triangles"))
    within("effort", effort, 0.01, 1000)
    within("min_confidence", given["min_confidence"], 0, 1)
    within("alpha", given["alpha"], 0, 1)
    for name in "prior_weight", "penalty":
        within(name, given[name], 0)
    for name in "iterations", "rank", "levels", "top_k":
        within(name, given[name], 1, whole=True)
    if method == "auto" and refine == "propagate":
        raise InputError("--method auto propagates already. Leave out --refine, or give another --method.")
    for name, value in given.items():
        if value is not None and name not in takes(method, refine) and not (name == "motif" and value == "triangle"):
            users = ", ".join(other for other, entry in METHODS.items() if name in entry.takes.split())
            raise InputError(f"--method {method} does not take {flag(name)}. Leave it out, or use one of: {users}.")
    one_of("rounding", given["rounding"], ("one-to-one", "row-max") if method == "big-align" else ("exact", "sparse"))
    if given["rounding"] == "row-max" and refine not in (None, "none"):
        raise InputError("--rounding row-max is not one-to-one, so it cannot be refined. Leave out one of the two.")
    if given["motif"] == "cycle3":
        raise InputError("--motif cycle3 is for partition, rank and motifs. Alignment takes triangle or clique:K.")
    if given["alpha"] == 1 and method in ("moana", "final", "isorank"):
        raise InputError(f"--alpha 1 leaves --method {method} without a prior, and so without a solution. Give less.")
    if given["prior_weight"] is not None and not has_prior:
        raise InputError("--prior-weight weighs a prior. Give --prior too.")
    if method == "ctame" and not has_prior:
        raise InputError("--method ctame keeps the nodes that have a prior match. Give --prior, or use --method tame.")
    if method == "big-align" and not given["bipartite"]:
        raise InputError("--method big-align is for bipartite networks. Give --bipartite, or use --method uni-align.")
    beta = given["beta"]
    if isinstance(beta, str) and is_number(beta.replace(",", "?")):
        beta = float(beta)
    within("beta", None if beta == "sweep" else beta, 0)
    return Options(
        Motif.parse(given["motif"] or "triangle", given["samples"]),
        given["objective"] or "edges",
        effort,
        bipartite=bool(given["bipartite"]),
        beta=None if beta == "sweep" else beta,
        sweep=beta == "sweep",
        **{
            name: given[name]
            for name in ("prior_weight", "alpha", "iterations", "rank", "levels", "top_k", "penalty", "rounding")
        },
    )


def _note_unused(run: Run, problem: Problem, method: str, refine: str) -> None:
    used, user = takes(method, refine), f"--method {method}"
    if "weights" not in used:
        note_unused_weights(run, user, problem.a, problem.b)
    elif "typed" not in used:
        note_unused_signs(run, user, problem.a, problem.b)
    elif problem.classes == "type" and problem.a.weighted and problem.b.weighted:
        run.warn(f"{user} compares arcs by their types here, and so ignores their weights.")
    given = {
        "prior": problem.prior,
        "features": problem.features,
        "directed": problem.directed,
        "typed": problem.classes == "type",
    }
    for name, value in given.items():
        if value and name not in used:
            run.warn(f"{user} does not use {UNUSED.get(name) or flag(name)}; --method auto does.")


def _write_results(this: Job, problem: Problem, outputs: list[str]) -> Json:
    """The matching and the table of types. Gives what the summary says of a rival."""
    stages = {stage.path: stage for stage in this.run.stages}
    tables = Tables(stages, problem.options.bipartite)
    with this.run.measured("results"):
        for right, name in enumerate(outputs):
            with this.writing(name) as file:
                write_tsv(file, tables.matching(bool(right)))
        if problem.classes == "type" and learnt_tables.stage_with(stages, "model"):
            with this.writing(learnt_tables.TYPE_MATCHING) as file:
                write_tsv(file, [learnt_tables.type_matching(stages)])
    return learnt_tables.deciding_pairs(stages, tables)


def _figures(run: Run, problem: Problem, result: Stage, known: dict[str, Stage]) -> Json:
    a, b = problem.a, problem.b
    summary = figures.against_truth(result, known["truth"]) if "truth" in known else {}
    summary |= figures.score(run, problem, result).info | figures.of_confidence(result) | result.info
    dropped = {f"{name}_dropped": [g.stage.info[name] for g in (a, b)] for name in ("repeats", "loops")}
    return summary | {"nodes": [a.nodes, b.nodes], "edges": [a.edges, b.edges]} | dropped
