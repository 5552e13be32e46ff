"""Node weights, fixed nodes and the limit on a part's weight: reading them, and refusing what cannot be met."""

import math
from dataclasses import dataclass

import numpy as np

from motifold.engine.run import Run
from motifold.network.graph import Nodes
from motifold.network.importing import plural
from motifold.network.lookup import node_rows
from motifold.partitioning import packing
from motifold.partitioning.goal import Goal
from motifold_storage import strings
from motifold_storage.arrays import Parts, Weights
from motifold_storage.errors import InputError, shown
from motifold_storage.formats.records import ReadOptions, Source
from motifold_storage.store.chunks import Json
from motifold_storage.store.stage import Stage

NODE_BYTES = 120  # a constrained job's per-node vectors, with their temporaries
FREE, UNLISTED = -1, -2


@dataclass(frozen=True)
class Constraints:
    """The stages hold the vectors `weight` and `fixed`. Without them, every node weighs 1 and is free."""

    nodes: int
    goal: Goal
    weights: Stage | None = None
    pinned: Stage | None = None

    @property
    def binding(self) -> bool:
        return self.goal.balanced or self.pinned is not None

    @property
    def identity(self) -> tuple[object, ...]:
        return self.goal.objective, self.goal.parts, str(self.goal.capacity[0]), self.weights, self.pinned

    def weight(self) -> Weights:
        return self.weights.read_all("nodes")["weight"] if self.weights else np.ones(self.nodes)

    def fixed(self) -> Parts:
        return self.pinned.read_all("nodes")["fixed"] if self.pinned else np.full(self.nodes, FREE, np.int32)


def import_weights(run: Run, source: Source, options: ReadOptions, network: Nodes) -> Stage:
    def build(stage: Stage) -> Json:
        weight = np.full(network.nodes, np.nan)
        for nodes, records in node_rows(run, source, "features", options, network):
            assert records.values is not None
            if (columns := records.values.shape[1]) != 1:
                raise InputError(f"{source.label}: has {columns} numbers for each node. Keep only its weight.")
            before, given = weight[nodes], records.values[:, 0]
            if (given < 0).any():
                node = _name(network, nodes[given.argmin()])
                raise InputError(f"{source.label}: node {node} weighs {given.min():g}. Give a weight of 0 or more.")
            weight[nodes] = given
            if (clash := (weight[nodes] != given) | (~np.isnan(before) & (before != given))).any():
                raise InputError(f"{source.label}: node {_name(network, nodes[clash][0])} has two weights. Keep one.")
        if len(missing := np.flatnonzero(np.isnan(weight))):
            run.warn(
                f"{source.label}: gives no weight for {plural(len(missing), 'node')}, such as "
                f"{_name(network, missing[0])}. Those weigh 1."
            )
            weight[missing] = 1
        with np.errstate(over="ignore"):
            if not np.isfinite(2 * weight.sum()):
                raise InputError(f"{source.label}: the weights are too large to add up. Give them in a larger unit.")
        stage.write("nodes", {"weight": weight})
        return {}

    return run.stage("weights", build, source.fingerprint, vars(options), network.stage)


def import_fixed(run: Run, source: Source, options: ReadOptions, network: Nodes, parts: int) -> Stage:
    """In a table that lists every node, as hMETIS's fix files do, part -1 leaves a node free."""

    def out_of_range(node: int, text: str) -> InputError:
        return InputError(
            f"{source.label}: node {_name(network, node)} is fixed in part {shown(text)}, and the {parts:,} parts are "
            f"numbered from 0 to {parts - 1}. Correct it, or give more --parts."
        )

    def build(stage: Stage) -> Json:
        fixed = np.full(network.nodes, UNLISTED, np.int32)
        for nodes, records in node_rows(run, source, "labels", options, network):
            coded = strings.take(records.names, records.starts[:-1] + 1).dictionary_encode()
            texts, codes = coded.dictionary.to_pylist(), np.array(coded.indices)
            before, given = fixed[nodes], np.array([_part_number(text, parts) for text in texts])[codes]
            if given.min() == UNLISTED:
                raise out_of_range(nodes[given.argmin()], texts[codes[given.argmin()]])
            fixed[nodes] = given
            if (clash := (fixed[nodes] != given) | ((before != UNLISTED) & (before != given))).any():
                node = _name(network, nodes[clash][0])
                raise InputError(f"{source.label}: node {node} is fixed in two parts. Keep one.")
        if (fixed == FREE).any() and (fixed == UNLISTED).any():
            raise out_of_range(int((fixed == FREE).argmax()), str(FREE))
        stage.write("nodes", {"fixed": np.maximum(fixed, FREE)})
        return {"fixed": int((fixed >= 0).sum())}

    return run.stage("fixed", build, source.fingerprint, vars(options), network.stage, parts)


def _part_number(text: str, parts: int) -> int:
    try:
        number = float(text.strip("'")) if "_" not in text else math.nan  # a Python string comes quoted
    except ValueError:
        return UNLISTED
    return int(number) if number.is_integer() and FREE <= number < parts else UNLISTED


def constraints_of(
    run: Run,
    network: Nodes,
    parts: int,
    objective: str,
    imbalance: float | None,
    weights: Stage | None,
    pinned: Stage | None,
) -> Constraints:
    """The constraints, if a partition can meet them."""
    if parts > network.nodes:
        raise InputError(f"--parts {parts} is more than the {network.nodes:,} nodes. Ask for fewer.")
    given = Constraints(network.nodes, Goal.of(parts, objective), weights, pinned)
    if imbalance is not None or pinned:
        run.budget.require(NODE_BYTES * network.nodes, "--imbalance or --fixed", "Give a higher --memory-limit.")
    if pinned:
        _require_free_nodes(given.fixed(), parts)
    if imbalance is None:
        return given
    weight = given.weight()
    capacity = packing.capacity_of(weight, parts, imbalance)
    _require_room(network, weight, given.fixed(), parts, imbalance, capacity)
    return Constraints(network.nodes, Goal.of(parts, objective, capacity), weights, pinned)


def _require_free_nodes(fixed: Parts, parts: int) -> None:
    free, *counts = np.bincount(fixed + 1, minlength=parts + 1).tolist()
    if free < counts.count(0):
        raise InputError(
            f"--fixed leaves {plural(free, 'free node')} for {plural(counts.count(0), 'empty part')}. "
            "Fix fewer nodes, or ask for fewer --parts."
        )


def _require_room(network: Nodes, weight: Weights, fixed: Parts, parts: int, imbalance: float, capacity: float) -> None:
    pinned = np.bincount(fixed + 1, weight, parts + 1)[1:]
    if weight.max() > capacity:
        fault, other_way = f"Node {_name(network, int(weight.argmax()))} weighs {weight.max():,.12g}", "fewer --parts"
    elif pinned.max() > capacity:
        fault, other_way = f"The nodes fixed in part {pinned.argmax()} weigh {pinned.max():,.12g}", "fix fewer nodes"
    else:
        heaviest = packing.heaviest_part(weight, packing.heavy_packing(weight, fixed, parts, capacity))
        if heaviest <= capacity:
            return
        fault = f"The best packing that was found for these weights has a part of {heaviest:,.12g}"
        other_way = "another number of --parts"
    needed = packing.heaviest_part(weight, packing.repacked(weight, fixed, fixed >= 0, parts, np.inf))
    enough = math.ceil(1000 * (needed / packing.mean_weight(weight, parts) - 1) + 1e-6) / 1000
    raise InputError(
        f"{fault}, and with --imbalance {imbalance:g} each of {parts:,} parts may weigh {capacity:,.10g} of the "
        f"{weight.sum():,.12g} in all. Give --imbalance {enough:g} or more, or {other_way}."
    )


def _name(network: Nodes, node: int) -> str:
    return shown(network.names.take(np.array([node], np.int32))[0].as_py())
