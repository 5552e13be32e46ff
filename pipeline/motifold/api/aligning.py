"""The jobs on two networks: `align` and `score`."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Unpack

from motifold.alignment import learnt_tables
from motifold.alignment.matching_file import MatchingFile
from motifold.alignment.methods.table import METHODS, Uses
from motifold.alignment.plan import Plan, solve
from motifold.alignment.problem import Options, Problem
from motifold.alignment.scoring import figures
from motifold.alignment.tables import Tables
from motifold.api.alignment import Alignment
from motifold.api.head_start import head_start
from motifold.api.input_types import (
    HypergraphInput,
    NetworkInput,
    NodeValuesInput,
    PairsInput,
    Place,
    PriorInput,
)
from motifold.api.job import Job, job
from motifold.api.options import NetworkOptions
from motifold.api.pair_inputs import SideFiles, import_problem, pair_inputs
from motifold.api.sources import downloading_once
from motifold.engine.run import Run
from motifold.enumeration.finding import Motif
from motifold.network import room
from motifold.network.importing import note_unused_signs, note_unused_weights
from motifold.options import within
from motifold.report.alignment_wording import alignment_warnings
from motifold.tensor.power import DEFAULT_STEPS
from motifold_storage.errors import InputError
from motifold_storage.formats.annotations import EXPERIMENTAL
from motifold_storage.formats.files import File
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage
from motifold_storage.writers.tsv import write_tsv


@downloading_once
def align(
    a: NetworkInput | HypergraphInput,
    b: NetworkInput | HypergraphInput,
    *,
    method: str = "auto",
    refine: str | None = None,
    prior: PriorInput | None = None,
    prior_weight: float | None = None,
    seeds: PairsInput | None = None,
    features: Sequence[NodeValuesInput] | None = None,
    truth: PairsInput | None = None,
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
    Most jobs need only these arguments:

    - `out`: a folder for the results and the report. Without it, the results last as long as the returned object.
    - `directed`, `weighted`, `typed`, `hypergraph`: what the edges are, where the input does not say.
    - `seeds`: pairs that are known to be right. `prior`: scored pairs that are likely, such as BLAST hits.
    - `features`: two tables of measurements by node, one for each network.
    - `min_confidence`: leave out the pairs that are less likely to be right than this.
    - `truth`: the true pairs, which are used only to measure the accuracy.

    `effort` trades time for quality. docs/choosing.md says which `method` suits what, and `motifold align --help`
    which method takes which of the other arguments.

    >>> kite = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (0, 5)]
    >>> motifold.align(kite, [("pqrstu"[i], "pqrstu"[j]) for i, j in kite], quiet=True).to_dict()[4]
    't'
    """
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
    plan = Plan.of(method, refine, effort, specific, has_prior=prior is not None)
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
    _refuse_unusable(plan, options, hypergraph=inputs["a"].kind == "hypergraph")
    parameters = {"method": method, "refine": refine or METHODS[method].refine, "effort": effort} | specific
    outputs = ["matching.tsv", "matching_right.tsv"][: 1 + bipartite]
    files = [*outputs, *METHODS[method].files, *[learnt_tables.TYPE_MATCHING] * bool(options.get("typed"))]
    with (
        job("align", inputs, parameters, files, options) as this,
        head_start(this.run.budget) if method == "auto" else nullcontext(),
    ):
        problem, known = import_problem(this, plan.shared)
        plan = plan.with_defaults(this.run, problem)
        this.parameters["refine"] = plan.refine
        if plan.holds_vectors:
            this.run.hold_whole_vectors(f"With --method {method} --refine {plan.refine}, the larger network")
        _note_unused(this.run, problem, plan)
        _require_room(this.run, problem, plan, iterations)
        result = solve(this.run, problem, plan)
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


@downloading_once
def score(
    a: NetworkInput | HypergraphInput,
    b: NetworkInput | HypergraphInput,
    matching: PairsInput,
    *,
    truth: PairsInput | None = None,
    prior: PriorInput | None = None,
    bipartite: bool = False,
    hypergraph: bool = False,
    annotations: Sequence[Place] | None = None,
    ontology: Place | None = None,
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


def _refuse_unusable(plan: Plan, options: NetworkOptions, hypergraph: bool) -> None:
    """Refuse a way of reading the edges that the user asked for, if the method would ignore it."""
    for name, asked, use in [
        ("--directed", options.get("directed"), Uses.DIRECTION),
        ("--weighted", options.get("weighted"), Uses.WEIGHTS),
        ("--typed", options.get("typed"), Uses.TYPES),
        ("--hypergraph", hypergraph, Uses.HYPEREDGES),
    ]:
        if asked and use not in plan.uses:
            raise InputError(f"--method {plan.method} cannot use {name}. Leave that out, or use --method auto.")


def _require_room(run: Run, problem: Problem, plan: Plan, iterations: int | None) -> None:
    propagates = plan.method == "auto" or plan.refine == "propagate"
    steps = (iterations or DEFAULT_STEPS) if plan.method == "lambda-tame" else None
    size = room.for_alignment(problem.a, problem.b, propagates, steps)
    if propagates:
        size += room.for_propagation(run, problem.a, problem.b, problem.directed or problem.classes is not None)
    room.require(run, "align", size)


def _note_unused(run: Run, problem: Problem, plan: Plan) -> None:
    """Warn of whatever the inputs hold and the method ignores."""
    user = f"--method {plan.method}"
    if Uses.WEIGHTS not in plan.uses:
        note_unused_weights(run, user, problem.a, problem.b)
    elif Uses.TYPES not in plan.uses:
        note_unused_signs(run, user, problem.a, problem.b)
    elif problem.classes == "type" and problem.a.weighted and problem.b.weighted:
        run.warn(f"{user} compares arcs by their types here, and so ignores their weights.")
    for name, present, use in [
        ("--prior", problem.prior is not None, Uses.PRIOR),
        ("--features", problem.features is not None, Uses.FEATURES),
        ("the direction of edges", problem.directed, Uses.DIRECTION),
        ("edge types", problem.classes == "type", Uses.TYPES),
    ]:
        if present and use not in plan.uses:
            run.warn(f"{user} does not use {name}; --method auto does.")


def _write_results(this: Job, problem: Problem, outputs: list[str]) -> Json:
    """The matching and the table of types. Gives what the summary says of a rival."""
    stages = {stage.path: stage for stage in this.run.stages}
    tables = Tables(stages, problem.options.bipartite)
    with this.run.measured("results"):
        names = problem.a.names, problem.b.names
        matching = MatchingFile.prepared(this.run, stages["matching"], *names, problem.options.bipartite)
        for right, name in enumerate(outputs):
            with this.writing(name) as file:
                matching.write(this.run, file, bool(right))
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
