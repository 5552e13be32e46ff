"""Fits the weights of the confidence, `CONFIDENCE` in alignment/auto/tuning.py, to cases with a known truth.

Every case counts alike.
"""

import sys
from pprint import pprint
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from harness import WORK, heading, row
from motifold.alignment.auto import tuning
from motifold.alignment.auto.verify import confidence
from motifold.engine.shared import Shared
from referee.alignments import read_pairs
from runs import aligned, in_parallel

SEED, PAIRS = 0, 12_000  # so many pairs of a case are enough
CASES = """
    dbp15k-zh-named-bare srprs-fr-named-bare hyper-drugs thin-facebook overlap-facebook acm-dblp foursquare-twitter
    phone-email larva-brain yeast-25 yeast-15 dbp15k-zh wordnet streets-200000 streets-seeded-20000 overlap-geometric
    geometric-1e4-noise20 geometric-1e5 powerlaw-1e4-noise20 grqc facebook napabench-1 douban acm-dblp-seeded enron
    srprs-fr larva-sides worm-sides worm-animals-seeded hyper-email yeast-5 streets-1000 streets-10000 allmovie-imdb
    geometric-1e4 highschool-80 part-geometric weighted-1e5
""".split()  # noqa: SIM905


def signs(name):
    """For some pairs that the truth can judge: their signs, and whether they are `right`."""
    kept, seen, signs_of = WORK / "signs" / f"{name}.npz", {}, confidence.signs_of

    def noting(run, grown, partner, *rest):
        found, problem = signs_of(run, grown, partner, *rest), grown.problem
        nodes = np.flatnonzero((partner.read() >= 0) & (problem.seeded.read() < 0))
        for key, sign in found.items():
            seen[key] = sign.read()[nodes] if isinstance(sign, Shared) else np.full(len(nodes), sign)
        for key, graph, some in ("a", problem.a, nodes), ("b", problem.b, partner.read()[nodes]):
            seen[key] = np.array(graph.names.take(some).to_pylist(), np.int64)
        return found

    if not kept.exists():
        with patch.object(confidence, "signs_of", noting):
            folder, _ = aligned(name, SEED)
        truth, a, b = read_pairs(folder / "truth.tsv"), seen.pop("a"), seen.pop("b")
        judged = np.isin(a, truth[:, 0]) | np.isin(b, truth[:, 1]) | (not (folder / "truth_is_partial").exists())
        seen["right"] = np.isin(a << 32 | b, truth[:, 0] << 32 | truth[:, 1])
        chosen = np.random.default_rng(0).permutation(np.flatnonzero(judged))[:PAIRS]
        kept.parent.mkdir(exist_ok=True)
        np.savez(kept, **{key: values[chosen] for key, values in seen.items()})
    return dict(np.load(kept))


def chances(table, weights):
    return [expit(sum(weight * table[name] for name, weight in one.items())) for one in weights.values()]


def fitted(tables):
    joined = {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}
    right, sizes = joined["right"], [len(table["right"]) for table in tables]
    weight = np.repeat(1 / np.maximum(sizes, 800), sizes)
    weight /= weight.sum()

    def named(values):
        values = iter(values)
        return {factor: {name: next(values) for name in own} for factor, own in tuning.CONFIDENCE.items()}

    def loss(values):
        factors = chances(joined, weights := named(values))
        chance = np.prod(factors, axis=0).clip(1e-6, 1 - 1e-6)
        slope = weight * np.where(right, -1, chance / (1 - chance))
        gradient = [
            joined[k] @ (slope * (1 - p)) for own, p in zip(weights.values(), factors, strict=True) for k in own
        ]
        return 1e-5 * values @ values - weight @ np.log(np.where(right, chance, 1 - chance)), gradient + 2e-5 * values

    start = [value for own in tuning.CONFIDENCE.values() for value in own.values()]
    return named(minimize(loss, start, jac=True).x.round(2).tolist())


if __name__ == "__main__":
    CASES = sys.argv[1:] or CASES
    tables = list(in_parallel(signs, CASES))
    weights = fitted(tables)
    heading("case", "calibration error", "sure", "right, of those")
    for name, table in zip(CASES, tables, strict=True):
        chance, right = np.prod(chances(table, weights), axis=0), table["right"]
        error = np.abs(np.bincount(np.minimum(10 * chance, 9).astype(int), chance - right)).sum() / len(right)
        row(
            name, error, float(np.mean(chance >= 0.9)), float(right[chance >= 0.9].mean()) if max(chance) >= 0.9 else ""
        )
    pprint(weights, sort_dicts=False, width=120)
