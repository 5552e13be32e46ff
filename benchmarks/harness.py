"""What the benchmarks share: the referee's cases, jobs run as whole processes, and tables.

The public data is looked for in ../shared/data, or in $MOTIFOLD_DATA. Cases and job folders go to $MOTIFOLD_WORK,
or to a folder in the system's temporary one.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import psutil

WORK = Path(os.environ.get("MOTIFOLD_WORK", Path(tempfile.gettempdir()) / "motifold-benchmarks"))
RELEASE = os.environ.get("MOTIFOLD_RELEASE")
OUT = WORK / f"job-{os.getpid()}"


def tool(name, *words):
    """What one of the referee's commands prints."""
    command = [sys.executable, "-m", f"referee.{name}", *map(str, words)]
    done = subprocess.run(command, check=True, capture_output=True, cwd=Path(__file__).parent)
    return json.loads((done.stdout or b"null").splitlines()[-1])


def referee(*words):
    return tool("alignments", *words)


def case(name, seed=0):
    folder = WORK / f"{name}.{seed}"
    if not folder.exists():
        draft = WORK / f"draft-{os.getpid()}"
        referee("case", name, draft, "--seed", seed)
        with suppress(OSError):  # another process was quicker
            draft.rename(folder)
        shutil.rmtree(draft, ignore_errors=True)
    return folder


def knowledge(folder):
    """Whatever the case offers, as options of `align`."""
    known = {name: path for name in ("truth", "prior", "seeds") if (path := folder / f"{name}.tsv").exists()}
    features = [folder / f"{side}_features.tsv" for side in "ab"]
    return known | ({"features": features} if features[0].exists() else {})


def flags_of(folder):
    """What the case's files are, as flags of `align`."""
    return (folder / "flags.txt").read_text().split() if (folder / "flags.txt").exists() else []


def job(*words):
    """A fresh job's summary, with what is seen from outside.

    That is its `wall` time, the `peak` of its largest process, that of all `together`, and the most `disk` in use.
    """
    shutil.rmtree(OUT, ignore_errors=True)
    WORK.mkdir(exist_ok=True)
    start, peak, together, free, least = time.perf_counter(), 0, 0, *[shutil.disk_usage(WORK).free] * 2
    with tempfile.TemporaryFile() as log:
        process = psutil.Popen(
            [sys.executable, "-m", "motifold", *map(str, words), "--out", OUT], stdout=log, stderr=log
        )
        while process.poll() is None:
            with suppress(psutil.Error, OSError):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, *(_high_water(p.pid) for p in family))
                together = max(together, sum(p.memory_info().rss for p in family))
            least = min(least, shutil.disk_usage(WORK).free)
            with suppress(psutil.TimeoutExpired):
                process.wait(0.5)
        wall = time.perf_counter() - start
        if process.returncode:
            log.seek(0)
            sys.exit(log.read().decode())
    summary = json.loads((OUT / "summary.json").read_text())
    stages = {stage["name"]: stage for stage in summary["stages"]}
    return summary | {
        "wall": wall,
        "peak": max(peak, summary["peak_memory_bytes"]),
        "together": together,
        "disk": free - least,
        "stage": stages,
    }


def in_release(function, *arguments):
    """The same call, with its jobs run by the earlier release whose unpacked source tree $MOTIFOLD_RELEASE names."""
    with patch.dict(os.environ, PYTHONPATH=f"{RELEASE}/pipeline:{RELEASE}/storage"):
        return function(*arguments)


def _high_water(pid):
    with open(f"/proc/{pid}/status") as status:
        return sum(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))  # a zombie has none


def align(folder, *flags):
    for name, value in knowledge(folder).items():
        flags += (f"--{name}", *(value if isinstance(value, list) else [value]))
    return job("align", folder / "a.tsv", folder / "b.tsv", *flags_of(folder), *flags)


def seconds(summary, *names):
    return sum(stage["seconds"] for name, stage in summary["stage"].items() if name.endswith(names))


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def networkit_times(path):
    """NetworKit's seconds to read a network, and to count its triangles."""
    import networkit

    graph, reading = timed(networkit.graphio.EdgeListReader("\t", 0).read, str(path))
    graph.indexEdges()
    return reading, timed(networkit.sparsification.TriangleEdgeScore(graph).run)[1]


def heading(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells):
    print(
        "|",
        " | ".join(
            f"{cell:.3g}" if isinstance(cell, float) else f"{cell:,}" if isinstance(cell, int) else str(cell)
            for cell in cells
        ),
        "|",
        flush=True,
    )


def main(*parts):
    """Run the parts that the command line names, or all of them."""
    known = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"no part named {unknown.pop()}; choose from: {', '.join(known)}")
    for name in sys.argv[1:] or known:
        known[name]()
    shutil.rmtree(OUT, ignore_errors=True)
