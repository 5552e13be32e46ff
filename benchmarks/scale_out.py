"""What more workers would gain: the client's share, the bytes read, a projection, and a store with latency."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from unittest.mock import patch

from harness import OUT, WORK, align, case, heading, main, networkit_times, row, tool
from projection import Trace
from scale import HEADINGS, flags, report

LATENCY_SECONDS = 0.02


def metered(model="geometric"):
    """On a cluster of two workers, measured from outside."""
    heading("case", "seconds", "client's share", "GB read", "largest process, MB", "tasks", "accuracy")
    for name in f"{model}-5e5", f"{model}-2e6":
        shutil.rmtree(OUT, ignore_errors=True)
        files = [case(name) / f"{table}.tsv" for table in ("a", "b", "truth")]
        job = [sys.executable, "-m", "motifold", "align", *files[:2], "--truth", files[2], "--out", OUT]
        seen, summary = tool("cluster_meter", "600MB", *job), json.loads((OUT / "summary.json").read_text())
        sizes = seen["bytes_read"] / 1e9, round(max(seen["client_peak"], seen["worker_peak"]) / 1e6)
        row(name, round(seen["wall"]), f"{seen['client_share']:.1%}", *sizes, seen["tasks"], summary["accuracy"])


def metered_powerlaw():
    metered("powerlaw")


def traced(name, limit, workers=2):
    path = WORK / f"{name}.{workers}.trace"
    path.unlink(missing_ok=True)
    with patch.dict(os.environ, MOTIFOLD_TRACE=str(path)):
        summary = align(case(name), *flags(limit, workers))
    report(f"align {name}, {workers} workers", limit, summary)
    return summary, Trace(path, summary["wall"], workers)


def projected(name, summary, trace):
    heading(name, "workers", "projected seconds", "times faster than one", "GB/s from the store, decoded")
    read = sum(stage["bytes_read"] for stage in summary["stages"]) / 1e9
    for workers in 1, 2, 8, 32, 128:
        seconds = trace.seconds(workers)
        row("", workers, round(seconds), trace.seconds(1) / seconds, read / seconds)
    print(f"    {trace.tasks:,} tasks, {1000 * trace.overhead:.1f} ms more for each; {trace.serial:.0f} s without any")
    steps = (f"{step} {share:.0%} ({tasks})" for step, (share, tasks) in trace.steps().items() if share > 0.02)
    print("    steps over 2%, with their fewest tasks:", ", ".join(steps))


def million():
    """Each trace is fitted to its own run, so it is checked against the run on the other number of workers."""
    heading(*HEADINGS)
    (one, from_one), (two, from_two) = (traced("geometric-1e6", "800MB", workers) for workers in (1, 2))
    projected("geometric-1e6", two, from_two)
    heading("workers", "measured seconds", "projected from the other run")
    row(1, one["wall"], from_two.seconds(1))
    row(2, two["wall"], from_one.seconds(2))


def ten_million():
    """Between two runs of a million nodes, as a machine's speed drifts."""
    heading(*HEADINGS)
    (before, _), (large, trace), (after, _) = (traced(f"geometric-{size}", "800MB") for size in ("1e6", "1e7", "1e6"))
    heading("geometric-1e7 takes so many times the run before it", "and the run after it")
    row(large["wall"] / before["wall"], large["wall"] / after["wall"])
    projected("geometric-1e7", large, trace)


def networkit_ten_million():
    row(
        "NetworKit reads and counts one network of geometric-1e7", sum(networkit_times(case("geometric-1e7") / "a.tsv"))
    )


def object_store():
    """The tests' S3 server, which shares the two cores, with a delay on every request."""
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from s3_server import Server

    server, requests, folder = Server(), Counter(), case("geometric-1e6")
    server.interfere = lambda environ: requests.update([environ["REQUEST_METHOD"]]) or time.sleep(LATENCY_SECONDS)
    heading("store", "seconds", "requests", "the server's processor seconds")
    row("local", round(align(folder, *flags("1GB"))["wall"]), "", "")
    with patch.dict(os.environ, server.env):
        import s3fs

        s3fs.S3FileSystem().call_s3("create_bucket", Bucket="jobs")
        words = "align", folder / "a.tsv", folder / "b.tsv", "--truth", folder / "truth.tsv", "--out", "s3://jobs/run"
        start, used = time.perf_counter(), time.process_time()
        subprocess.run([sys.executable, "-m", "motifold", *map(str, words + flags("1GB")), "--quiet"], check=True)
        row("S3", round(time.perf_counter() - start), dict(requests), round(time.process_time() - used))
    server.stop()


if __name__ == "__main__":
    main(metered, metered_powerlaw, million, ten_million, networkit_ten_million, object_store)
