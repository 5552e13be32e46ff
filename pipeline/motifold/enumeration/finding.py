"""The driver that finds a network's motifs and stores them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import comb

from motifold.engine.run import Run
from motifold.engine.surveys import histogram
from motifold.enumeration import cliques, triads, triangles
from motifold.enumeration.motifs import MotifBlock, MotifSet
from motifold.enumeration.orientation import Oriented, orient
from motifold.network.graph import Graph
from motifold.network.rows import localise
from motifold_storage.arrays import Members
from motifold_storage.errors import InputError, shown
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

ESTIMATE_SAMPLES = 200_000  # enough for a count within a few percent
ESTIMATE_DEPTH = 2  # a full shadow can be as large as the enumeration that it is meant to forecast
DISK_PER_MEMBER = 2  # bytes, after compression


@dataclass(frozen=True)
class Motif:
    """A clique of `order` nodes, or a triangle whose arcs make one of some `triads`."""

    order: int
    triads: tuple[str, ...] = ()
    samples: int | None = None

    @staticmethod
    def parse(text: str, samples: int | None = None) -> "Motif":
        known = {f"clique:{order}": Motif(order) for order in range(2, 10)}
        known |= {f"triad:{name}": Motif(3, (name,)) for name in triads.TRIADS}
        known |= {"triangle": Motif(3), "cycle3": Motif(3, triads.CYCLIC), "ffl": known["triad:030T"]}
        if (motif := known.get(str(text))) is None:
            raise InputError(
                f"--motif {shown(str(text))} is not known. Use triangle, cycle3, ffl, clique:2 to clique:9, "
                f"or triad:NAME with one of {', '.join(triads.TRIADS)}."
            )
        if samples is not None and (samples < 1 or motif.triads or motif.order == 2):
            raise InputError(f"--samples {samples} must be 1 or more, with cliques of 3 to 9 nodes as the motif.")
        return replace(motif, samples=samples)

    @property
    def plural(self) -> str:
        if self.triads:
            named = {triads.CYCLIC: "directed 3-cycles", ("030T",): "feed-forward loops"}
            return named.get(self.triads, f"{self.triads[0]} triads")
        return {2: "edges", 3: "triangles"}.get(self.order, f"{self.order}-cliques")


def find_motifs(run: Run, graph: Graph, motif: Motif, name: str = "motifs") -> MotifSet:
    def build(stage: Stage) -> Json:
        oriented = orient(run, graph.rows, graph.degree, stage.scratch("oriented"))
        figures = _forecast(run, graph, oriented, motif)
        finder: tuple[Any, ...] = (cliques.cliques_of, motif.order)
        if motif.samples:
            finder = (_sampled, motif.order, motif.samples / max(figures["shadow"], 1), run.salt("shadow"))
        elif motif.order == 3:
            finder = (triads.triads_of, graph, motif.triads) if motif.triads else (triangles.triangles_of,)
        covered, blocks, count, hits = np.zeros(graph.nodes, np.bool_), list[str](), 0, 0
        for info in run.map(_store_task, range(len(oriented.tasks)), stage, oriented, run.budget.block, *finder):
            for name in info["blocks"]:
                covered[stage.array(name, "nodes")] = True
            blocks, count, hits = blocks + info["blocks"], count + info["motifs"], hits + info["hits"]
        if motif.samples:
            figures["estimate"] = hits / finder[2]
        counts = {"nodes": graph.nodes, "order": motif.order, "motifs": count, "coverage": float(covered.mean())}
        return counts | {"blocks": blocks, "estimate": figures.get("estimate")}

    seed = run.seed if motif.samples else None
    stage = run.stage(graph.stage.beside(name), build, graph.stage, vars(motif), seed)
    info = stage.info
    sampled = f", sampled from about {info['estimate']:,.0f}" if motif.samples else ""
    run.note(f"{graph.label}: {info['motifs']:,} {motif.plural}{sampled}, covering {info['coverage']:.0%} of the nodes")
    return MotifSet.of(stage)


def require_motifs(motifs: MotifSet, graph: Graph, motif: Motif, way_out: str) -> MotifSet:
    if not motifs.count:
        raise InputError(f"{graph.label} has no {motif.plural}. Use {way_out}--motif clique:2, which is its edges.")
    return motifs


def _forecast(run: Run, graph: Graph, oriented: Oriented, motif: Motif) -> Json:
    """Estimate the count, unless even its upper bound is harmless, and refuse what would fill the disk."""
    tasks, common = range(len(oriented.tasks)), (oriented, run.budget.block, motif.order)
    if motif.samples:
        run.require_disk(DISK_PER_MEMBER * motif.order * motif.samples, f"--samples {motif.samples:,}", "Give fewer.")
        return {"shadow": sum(run.map(cliques.shadow_size, tasks, *common, motif.order))}
    rows = histogram(oriented.sizes)
    bound = float(rows @ comb(np.arange(len(rows)), motif.order - 1))
    if motif.order == 2 or DISK_PER_MEMBER * motif.order * bound < (run.folder.location.free_bytes() or np.inf):
        return {}
    rate = ESTIMATE_SAMPLES / max(sum(run.map(cliques.shadow_size, tasks, *common, ESTIMATE_DEPTH)), 1)
    estimate = sum(run.map(_hits, tasks, *common, ESTIMATE_DEPTH, rate, run.salt("estimate"))) / rate
    what = f"Storing about {estimate:.2g} {motif.plural} of {graph.label}"
    run.require_disk(DISK_PER_MEMBER * motif.order * estimate, what, "Give --samples 1000000 to sample them instead.")
    return {"estimate": estimate}


def _hits(task: int, *args: Any) -> int:
    return sum(hits for _, hits in cliques.sample_cliques(task, *args))


def _sampled(
    task: int, oriented: Oriented, block: int, order: int, rate: float, salt: int
) -> Iterator[tuple[Members, int]]:
    return cliques.sample_cliques(task, oriented, block, order, order, rate, salt)


def _store_task(
    task: int, stage: Stage, oriented: Oriented, block: int, finder: Callable[..., Iterable[Any]], *args: Any
) -> Json:
    """A task makes as many blocks as it needs, and then a marker that lists them."""
    info = stage.done(f"task-{task}")
    if info is None or any(stage.done(name) is None for name in info["blocks"]):
        info = {"blocks": [], "motifs": 0, "hits": 0}
        for batch in finder(task, oriented, block, *args):
            members, hits = batch if isinstance(batch, tuple) else (batch, 0)
            info["motifs"] += len(members)
            info["hits"] += hits
            for part in np.array_split(members, members.size // (2 * block) + 1) if len(members) else []:
                info["blocks"].append(f"{task}-{len(info['blocks'])}")
                stage.write(info["blocks"][-1], MotifBlock(*localise(part, oriented.rows.rows))._asdict())
        stage.write(f"task-{task}", {}, info)
    return info
