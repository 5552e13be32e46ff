"""Write benchmark cases and score results, sharing no code with the product.

    python -m referee.alignments list
    python -m referee.alignments case NAME FOLDER [--seed S]     write a.tsv, b.tsv and the case's other files
    python -m referee.alignments score FOLDER MATCHING.tsv       score an alignment of that case
    python -m referee.alignments cut HYPEREDGES PARTS.tsv [--labels FILE]    score a partition
    python -m referee.alignments balance FILE.hgr PARTS.tsv      score a balanced partition

A case renames every node and shuffles every line, so that neither names nor order give the
answer away. truth.tsv is for scoring only. flags.txt, where there is one, holds the options that
say what the files are (--directed, --weighted, --typed, --hypergraph). a_features.tsv and
b_features.tsv go to --features; those with a header may hold text. Needs numpy and scipy.
"""

import argparse
import csv
import json
from collections import Counter
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from referee.cases import CASES, SIZED, Case, Rng, named, rows


def write_case(case: Case, folder: Path, rng: Rng) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    width = 1 if "--hypergraph" in case.flags else 2
    present = [np.bincount(edges[:, :width].ravel()) > 0 for edges in (case.a, case.b)]
    names = [rng.permutation(len(p)) for p in present]

    def write(file: str, columns: list[np.ndarray]) -> None:
        order = rng.permutation(len(columns[0]))
        line = "\t".join(["{}"] * len(columns)) + "\n"
        with open(folder / file, "w") as out:
            for block in np.array_split(order, len(order) // 1_000_000 + 1):
                out.writelines(map(line.format, *(c[block].tolist() for c in columns)))

    def kept(pairs: np.ndarray) -> np.ndarray:
        """Which pairs name only nodes that have an edge."""
        return np.isin(pairs[:, 0], np.flatnonzero(present[0])) & np.isin(pairs[:, 1], np.flatnonzero(present[1]))

    def renamed(pairs: np.ndarray) -> list[np.ndarray]:
        return [names[0][pairs[:, 0]], names[1][pairs[:, 1]]]

    for side, (letter, edges) in enumerate(zip("ab", (case.a, case.b), strict=True)):
        if "--hypergraph" in case.flags:
            members = np.split(names[side][edges[:, 0]], np.flatnonzero(np.diff(edges[:, 1])) + 1)
            write(f"{letter}.tsv", [np.array(["\t".join(map(str, rng.permutation(m))) for m in members])])
            continue
        ends, third = names[side][edges[:, :2]], list(edges[:, 2:].T)
        if "--typed" in case.flags:
            third = [np.char.add(letter, rng.permutation(third[0].max() + 1)[third[0]].astype(str))]
        write(f"{letter}.tsv", [*(ends if "--directed" in case.flags else rng.permuted(ends, axis=1)).T, *third])
        if case.features:
            nodes = np.flatnonzero(present[side])
            write(f"{letter}_features.tsv", [names[side][nodes], *case.features[side][nodes].T])
        if case.attributes:
            nodes, columns = rng.permutation(np.flatnonzero(present[side])), case.attributes[side]
            with open(folder / f"{letter}_features.tsv", "w", encoding="utf-8", newline="") as out:
                table = csv.writer(out, delimiter="\t", lineterminator="\n")
                table.writerow(["node", *columns])
                table.writerows(
                    zip(names[side][nodes].tolist(), *(column[nodes] for column in columns.values()), strict=True)
                )
    if case.partial:
        (folder / "truth_is_partial").touch()
    if case.flags:
        (folder / "flags.txt").write_text(" ".join(case.flags) + "\n")
    if case.prior:
        pairs, scores = case.prior
        write("prior.tsv", [*renamed(pairs[kept(pairs)]), scores[kept(pairs)]])
    if case.truth is not None:
        truth = rng.permutation(case.truth[kept(case.truth)])
        given = int(case.seed_share * len(truth))
        if given:
            write("seeds.tsv", renamed(truth[:given]))
        write("truth.tsv", renamed(truth[given:]))


def triangles(edges: np.ndarray) -> int:
    if not len(edges):
        return 0
    rank = np.argsort(np.argsort(np.bincount(edges.ravel()), kind="stable"))
    low, high = np.sort(rank[edges], axis=1).T
    up = sp.csr_array((np.ones(len(low), np.int64), (low, high)), shape=(len(rank), len(rank)))
    blocks = (up[start : start + 50_000] for start in range(0, len(rank), 50_000))
    return sum(int((block @ up).multiply(block).sum()) for block in blocks)


def read_pairs(path: Path) -> np.ndarray:
    """The first two columns, with or without a header."""
    with open(path) as lines:
        header = not lines.readline().split()[0].isdigit()
    return np.loadtxt(path, dtype=np.int64, usecols=(0, 1), skiprows=int(header), ndmin=2)


def flags(folder: Path) -> list[str]:
    return (folder / "flags.txt").read_text().split() if (folder / "flags.txt").exists() else []


def score(folder: Path, matching: Path) -> dict[str, float]:
    """The share of true pairs found, and the structure that is conserved."""
    pairs = read_pairs(matching)
    if any(len(np.unique(side)) < len(pairs) for side in pairs.T):
        raise SystemExit("not a matching: a node appears twice")
    figures = {"matched": len(pairs)}
    figures |= (
        conserved_hyperedges(folder, pairs) if "--hypergraph" in flags(folder) else conserved_edges(folder, pairs)
    )
    if (folder / "truth.tsv").exists():
        truth = read_pairs(folder / "truth.tsv")
        found = np.isin(truth[:, 0] << 32 | truth[:, 1], pairs[:, 0] << 32 | pairs[:, 1], assume_unique=True)
        figures["accuracy"] = round(float(found.mean()), 4)
        figures |= honesty(folder, matching, pairs, truth)
    return figures


def honesty(folder: Path, matching: Path, pairs: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    """How good the confidence is. Seeds are left out, and so are pairs that a partial truth says nothing about.

    A pair is sure from 0.9. `sure_found` is the share of the true pairs that are found and sure, and `sure_right` the
    share of the sure pairs that are true. `calibration_error` is the mean distance between confidence and the share
    that is true, over ten bins. `f1` is that of the pairs with a confidence of 0.5 or more.
    """
    try:
        confidence = np.loadtxt(matching, usecols=2, skiprows=1, ndmin=1)
    except ValueError:
        return {}
    judged = np.ones(len(pairs), bool)
    if (folder / "truth_is_partial").exists():
        judged = np.isin(pairs[:, 0], truth[:, 0]) | np.isin(pairs[:, 1], truth[:, 1])
    if (folder / "seeds.tsv").exists():
        judged &= ~np.isin(pairs[:, 0], read_pairs(folder / "seeds.tsv")[:, 0])
    right = np.isin(pairs[:, 0] << 32 | pairs[:, 1], truth[:, 0] << 32 | truth[:, 1])[judged]
    confidence = confidence[judged]
    sure, likely = confidence >= 0.9, confidence >= 0.5
    figures = {
        "sure_share": sure.mean(),
        "sure_found": right[sure].sum() / len(truth),
        "sure_right": right[sure].mean() if sure.any() else 1,
        "calibration_error": np.abs(np.bincount(np.minimum(10 * confidence, 9).astype(int), confidence - right)).sum()
        / len(right),
        "f1": 2 * right[likely].sum() / (likely.sum() + len(truth)),
    }
    return {name: round(float(value), 4) for name, value in figures.items()}


def conserved_hyperedges(folder: Path, pairs: np.ndarray) -> dict[str, float]:
    image = {str(x): str(y) for x, y in pairs}
    mapped = {frozenset(map(image.get, edge)) for edge in rows(folder / "a.tsv")}
    return {"hyperedges": len(mapped & set(map(frozenset, rows(folder / "b.tsv"))))}


def conserved_edges(folder: Path, pairs: np.ndarray) -> dict[str, float]:
    """Arcs, if directed. Types are not compared, as the two networks name them differently."""
    a, b = read_pairs(folder / "a.tsv"), read_pairs(folder / "b.tsv")
    if not (np.isin(pairs[:, 0], a).all() and np.isin(pairs[:, 1], b).all()):
        raise SystemExit("the matching names a node that is not in its graph")
    image = np.full(int(a.max()) + 1, -1)
    image[pairs[:, 0]] = pairs[:, 1]
    directed = "--directed" in flags(folder)
    mapped, b = (x if directed else np.sort(x, axis=1) for x in (image[a], b))
    whole = np.flatnonzero((mapped >= 0).all(axis=1))
    _, in_a, in_b = np.intersect1d(
        mapped[whole, 0] << 32 | mapped[whole, 1], b[:, 0] << 32 | b[:, 1], return_indices=True
    )
    figures = {"edges": len(in_b), "edge_correctness": round(len(in_b) / min(len(a), len(b)), 4)}
    if not directed:
        figures["triangles"] = triangles(b[in_b])
    if "--weighted" in flags(folder):
        weight_a, weight_b = (np.loadtxt(folder / f"{x}.tsv", usecols=2) for x in "ab")
        figures["weight_overlap"] = float(np.minimum(weight_a[whole[in_a]], weight_b[in_b]).sum())
    return figures


def adjusted_rand(x: list[str], y: list[str]) -> float:
    codes = [np.unique(labels, return_inverse=True)[1] for labels in (x, y)]
    table = sp.coo_array((np.ones(len(x)), codes)).tocsr()
    both, left, right, total = ((t * (t - 1) / 2).sum() for t in (table.data, table.sum(1), table.sum(0), table.sum()))
    chance = left * right / total
    return float((both - chance) / ((left + right) / 2 - chance))


def cut(hyperedges: Path, parts: Path, labels: Path | None) -> dict[str, float]:
    """Normalised cut: the sum over parts of (cut hyperedges that touch it) / (its nodes' degrees)."""
    part = {r[0]: r[1] for r in rows(parts)}
    volume: dict[str, int] = {}
    crossing: dict[str, int] = {}
    cut_edges, nodes = 0, set()
    for edge in map(set, rows(hyperedges)):
        if missing := [node for node in edge if node not in part]:
            raise SystemExit(f"node {min(missing)} has no part")
        nodes |= edge
        for node in edge:
            volume[part[node]] = volume.get(part[node], 0) + 1
        if len(touched := {part[node] for node in edge}) > 1:
            cut_edges += 1
            for p in touched:
                crossing[p] = crossing.get(p, 0) + 1
    figures = {
        "parts": len(volume),
        "cut": cut_edges,
        "normalised_cut": round(sum(crossing.get(p, 0) / v for p, v in volume.items()), 4),
    }
    if labels:
        table = rows(labels)  # "node label" lines, or one label a line for nodes 1..n
        known = {r[0]: r[1] for r in table} if len(table[0]) > 1 else {str(i): r[0] for i, r in enumerate(table, 1)}
        order = sorted(nodes)
        figures["adjusted_rand"] = round(adjusted_rand([part[n] for n in order], [known[n] for n in order]), 4)
    return figures


def balance(hgr: Path, parts: Path) -> dict[str, float]:
    """For an hMETIS file: the weight of cut hyperedges, km1, and the heaviest part over the mean, less 1."""
    (count, nodes, *code), *lines = ([int(x) for x in r] for r in rows(hgr))
    part = {int(r[0]): r[1] for r in rows(parts) if r[0].isdigit()}
    weights = [r[0] for r in lines[count:]] if code and code[0] >= 10 else [1] * nodes
    load = Counter()
    for node, weight in enumerate(weights, 1):
        load[part[node]] += weight
    edges = [(r[0], r[1:]) if code and code[0] % 10 else (1, r) for r in lines[:count]]
    spans = [(weight, len({part[node] for node in edge})) for weight, edge in edges]
    return {
        "parts": len(load),
        "cut": sum(weight for weight, span in spans if span > 1),
        "km1": sum(weight * (span - 1) for weight, span in spans),
        "imbalance": round(max(load.values()) / -(-sum(weights) // len(load)) - 1, 5),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("verb", choices=["list", "case", "score", "cut", "balance"])
    parser.add_argument("words", nargs="*")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--labels", type=Path)
    args = parser.parse_args()
    if args.verb == "list":
        print(*CASES, "geometric-N", "powerlaw-N", *(f"{kind}-N" for kind in SIZED), sep="\n")
        print("N is a node count such as 5000 or 1e6; geometric and powerlaw take -noise15 for 15% noise instead of 5%")
    elif len(args.words) != 2:
        parser.error(f"{args.verb} takes two arguments")
    elif args.verb == "case":
        rng = np.random.default_rng(args.seed)
        write_case(named(args.words[0], rng), Path(args.words[1]), rng)
    elif args.verb == "score":
        print(json.dumps(score(*map(Path, args.words))))
    elif args.verb == "balance":
        print(json.dumps(balance(*map(Path, args.words))))
    else:
        print(json.dumps(cut(*map(Path, args.words), args.labels)))


if __name__ == "__main__":
    main()
