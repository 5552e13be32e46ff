"""Runs of the default aligner on the referee's cases, two at a time, scored by the referee.

A run's figures are kept, under a digest of the product's source, so that the tables can share their runs.
"""

import hashlib
import json
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import motifold
from harness import WORK, case, flags_of, knowledge
from referee import alignments

SEEDS = 0, 1, 2
BARE = "-bare"  # after a case's name: without its attributes


@cache
def _source():
    root = Path(motifold.__file__).parent
    return hashlib.sha1(b"".join(file.read_bytes() for file in sorted(root.rglob("*.py")))).hexdigest()[:12]


def aligned(name, seed, **options):
    """The case's folder and the result."""
    folder = case(name.removesuffix(BARE), seed)
    known = {key: value for key, value in knowledge(folder).items() if key != "features" or not name.endswith(BARE)}
    flags = {flag[2:]: True for flag in flags_of(folder)}
    with warnings.catch_warnings(action="ignore"):
        return folder, motifold.align(folder / "a.tsv", folder / "b.tsv", **known | flags | options, quiet=True)


def figures(name, seed, variant="", change=nullcontext):
    """`change()` is a context in which the product differs from itself, and `variant` its name."""
    kept = WORK / f"runs-{_source()}" / f"{name}.{seed}.{variant}.json"
    if not kept.exists():
        case(name.removesuffix(BARE), seed)
        start = time.process_time()
        with change():
            folder, result = aligned(name, seed)
        summary = result.summary
        found = {"seconds": time.process_time() - start, "rival": "rival" in summary, "start": summary["start"]}
        with TemporaryDirectory() as scratch:
            result.export(Path(scratch, "matching.tsv"))
            found |= alignments.score(folder, Path(scratch, "matching.tsv"))
        assert abs(summary.get("accuracy", 0) - found.get("accuracy", 0)) < 1e-4, "the product and the referee disagree"
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(found))
    return json.loads(kept.read_text())


def in_parallel(function, *columns):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        yield from pool.map(function, *columns)


def over_seeds(names, seeds=SEEDS):
    """Each case with its runs."""
    runs = in_parallel(figures, *zip(*((name, seed) for name in names for seed in seeds), strict=True))
    return ((name, [next(runs) for _ in seeds]) for name in names)


def mean(runs, key):
    return float(np.mean([run[key] for run in runs]))


def share(value):
    return f"{value:.3f}".replace("0.", ".")


def spread(runs, key):
    low, high = (share(extreme(run[key] for run in runs)) for extreme in (min, max))
    return share(mean(runs, key)) + f" ({low} to {high})" * (low != high)
