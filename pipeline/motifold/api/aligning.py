"""The jobs on two networks: `align` and `score`."""

import os
from collections.abc import Sequence
from typing import Any, Unpack

from motifold.alignment.evidence import knowledge
from motifold.alignment.evidence.features import import_features
from motifold.alignment.methods.table import METHODS, REFINEMENTS, solve
from motifold.alignment.problem import Options, Problem
from motifold.alignment.scoring import figures
from motifold.alignment.tables import Tables
from motifold.api.alignment import Alignment
from motifold.api.job import Job, job
from motifold.api.options import JobOptions, flag, for_side_files, one_of, read_options, within
from motifold.api.sources import Input, input_of
from motifold.engine.run import Run
from motifold.enumeration.finding import Motif
from motifold.network.importing import import_graph, note_unused_weights
from motifold.report.wording import no_better_than_chance
from motifold_storage.errors import InputError
from motifold_storage.formats.annotations import EXPERIMENTAL
from motifold_storage.formats.files import File
from motifold_storage.formats.numbers import is_number
from motifold_storage.formats.records import Kind
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.writers.tsv import write_tsv

FOR_ANNEALING = ("objective", "prior", "prior_weight")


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
    **options: Unpack[JobOptions],
) -> Alignment:
    """Find which node of network `a` is which node of network `b`.

    A network is a path or URL, an imported folder, a matrix, a NetworkX or igraph graph, a frame or a list of edges.
    `prior`, `seeds` and `truth` are tables of pairs, and `features` is two tables of numbers by node. `effort` trades
    time for quality. docs/choosing.md says which method suits what, and docs/commands.md which takes which option.

    >>> kite = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (0, 5)]
    >>> motifold.align(kite, [("pqrstu"[i], "pqrstu"[j]) for i, j in kite], quiet=True).to_dict()[4]
    't'
    """
    one_of("method", method, METHODS)
    refine = refine or METHODS[method].refine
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
    }
    tuning = _checked(method, refine, effort, specific, prior is not None)
    if features is not None and (isinstance(features, str) or len(features) != 2):
        raise InputError("--features takes two tables, one for each network.")
    first, second = features if features is not None else (None, None)
    side: dict[str, tuple[Any, Kind]] = {
        "prior": (prior, "prior"),
        "seeds": (seeds, "pairs"),
        "features_a": (first, "features"),
        "features_b": (second, "features"),
        "truth": (truth, "pairs"),
    }
    parameters = {"method": method, "refine": refine, "effort": effort} | specific
    outputs = ["matching.tsv", "matching_right.tsv"][: 1 + bipartite]
    with job("align", _inputs(a, b, side, options), parameters, [*outputs, *METHODS[method].files], options) as this:
        problem, known = _import(this, tuning)
        _note_unused(this.run, problem, method, refine)
        result = solve(this.run, problem, method, refine, min_confidence or 0.0)
        summary = _figures(this.run, problem, result, known)
        own_figures, own_tables = METHODS[method].tables(this.run, problem, known.get("truth"))
        summary |= own_figures
        for name, batches in zip(METHODS[method].files, own_tables, strict=True):
            with this.writing(name) as file:
                write_tsv(file, batches)
        if no_better_than_chance(summary):
            this.run.warn(
                f"The alignment is no better than chance: it conserves {summary['edges_conserved']:,} edges, and a "
                f"search between unrelated networks of these sizes could find {summary['edges_by_search']:,}."
            )
        tables = Tables({stage.path: stage for stage in this.run.stages}, bipartite)
        with this.run.measured("results"):
            for right, name in enumerate(outputs):
                with this.writing(name) as file:
                    write_tsv(file, tables.matching(bool(right)))
        return this.finish(Alignment, summary)


def score(
    a: Any,
    b: Any,
    matching: Any,
    *,
    truth: Any = None,
    prior: Any = None,
    bipartite: bool = False,
    annotations: Sequence[str | os.PathLike[str]] | None = None,
    ontology: str | os.PathLike[str] | None = None,
    evidence: str | None = None,
    depth: int | None = None,
    **options: Unpack[JobOptions],
) -> Alignment:
    """Measure any tool's alignment of two networks.

    `annotations` is a GAF file or a `node term` table for each network, for ortholog correctness. `evidence` lists the
    codes to keep ("EXP,IDA", or "all"), and `depth` is the level of the OBO `ontology` at which terms are compared.

    >>> motifold.score([(1, 2), (2, 3)], [("x", "y"), ("y", "z")], {1: "x", 2: "y"}, quiet=True).edges_conserved
    1
    """
    side: dict[str, tuple[Any, Kind]] = {
        "matching": (matching, "pairs"),
        "truth": (truth, "pairs"),
        "prior": (prior, "prior"),
    }
    within("depth", depth, 0, whole=True)
    if annotations is not None and (isinstance(annotations, str) or len(annotations) != 2):
        raise InputError("--annotations takes two files, one for each network.")
    if (annotations is None and (ontology or evidence)) or (depth is not None and ontology is None):
        raise InputError("--ontology and --evidence need --annotations, and --depth needs --ontology. Give those too.")
    parameters = {"bipartite": bipartite, "evidence": evidence, "depth": depth}
    with job("score", _inputs(a, b, side, options), parameters, [], options) as this:
        problem, known = _import(this, Options(Motif(3), bipartite=bipartite))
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


def _checked(method: str, refine: str, effort: float, given: Json, has_prior: bool) -> Options:
    one_of("refine", refine, REFINEMENTS)
    one_of("objective", given["objective"], ("edges", "triangles"))
    within("effort", effort, 0.01, 1000)
    within("min_confidence", given["min_confidence"], 0, 1)
    within("alpha", given["alpha"], 0, 1)
    for name in "prior_weight", "penalty":
        within(name, given[name], 0)
    for name in "iterations", "rank", "levels", "top_k":
        within(name, given[name], 1, whole=True)
    takes = [*METHODS[method].takes.split(), *(FOR_ANNEALING if refine == "anneal" else ())]
    for name, value in given.items():
        if value is not None and name not in takes and not (name == "motif" and value == "triangle"):
            users = ", ".join(other for other, entry in METHODS.items() if name in entry.takes.split())
            raise InputError(f"--method {method} does not take {flag(name)}. Leave it out, or use one of: {users}.")
    one_of("rounding", given["rounding"], ("one-to-one", "row-max") if method == "big-align" else ("exact", "sparse"))
    if given["rounding"] == "row-max" and refine != "none":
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


def _inputs(a: Any, b: Any, side: dict[str, tuple[Any, Kind]], options: JobOptions) -> dict[str, Input]:
    reading = read_options(options)
    inputs = {"a": input_of(a, "graph", reading), "b": input_of(b, "graph", reading)}
    for name, (data, kind) in side.items():
        if data is not None:
            inputs[name] = input_of(data, kind, for_side_files(reading))
    return inputs


def _import(this: Job, options: Options) -> tuple[Problem, dict[str, Stage]]:
    """Every input is read before any work starts, so that a fault in the last one costs no time."""
    run, inputs = this.run, this.inputs
    a, b = (import_graph(run, side, inputs[side].source, inputs[side].options, options.bipartite) for side in "ab")
    files = {name: given.unread for name, given in inputs.items() if given.kind != "graph"}
    reading = for_side_files(inputs["a"].options)
    known: dict[str, Stage] = {
        name: knowledge.import_pairs(run, name, files[name], reading, a, b)
        for name in ("seeds", "truth", "matching")
        if name in files
    }
    prior = knowledge.import_prior(run, files["prior"], reading, a, b) if "prior" in files else None
    features = None
    if "features_a" in files:
        features = import_features(run, (files["features_a"], files["features_b"]), reading, a, b)
    return Problem(a, b, options, prior, known.get("seeds"), features), known


def _note_unused(run: Run, problem: Problem, method: str, refine: str) -> None:
    takes = [*METHODS[method].takes.split(), *(("prior", "features") if refine == "anneal" else ())]
    if "weights" not in takes:
        note_unused_weights(run, f"--method {method}", problem.a, problem.b)
    for name in "prior", "features":
        if getattr(problem, name) and name not in takes:
            run.warn(f"--method {method} does not use {flag(name)}; --method auto does.")


def _figures(run: Run, problem: Problem, result: Stage, known: dict[str, Stage]) -> Json:
    a, b = problem.a, problem.b
    summary = figures.against_truth(result, known["truth"]) if "truth" in known else {}
    summary |= figures.score(run, problem, result).info | figures.of_confidence(result) | result.info
    dropped = {f"{name}_dropped": [g.stage.info[name] for g in (a, b)] for name in ("repeats", "loops")}
    return summary | {"nodes": [a.nodes, b.nodes], "edges": [a.edges, b.edges]} | dropped
