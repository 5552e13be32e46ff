"""Large jobs from text files to results, on two workers under a memory limit, beside NetworKit."""

import re

from harness import OUT, align, case, heading, job, main, networkit_times, row

MEGABYTES = "largest process", "all processes", "store", "store, decoded", "disk at its peak"
HEADINGS = "job", "limit", "seconds", *(f"{name}, MB" for name in MEGABYTES), "result"


def flags(limit, workers=2):
    return "--workers", workers, "--memory-limit", limit


def store_sizes():
    """The bytes of the store's files, and of its chunks once they are decoded, which Blosc's header tells."""
    files, decoded = [file for file in (OUT / "store.zarr").rglob("*") if file.is_file()], 0
    for chunk in (file for file in files if re.fullmatch(r"c(\.\d+)*", file.name)):
        with open(chunk, "rb") as file:
            decoded += int.from_bytes(file.read(8)[4:], "little")
    return sum(file.stat().st_size for file in files), decoded


def report(name, limit, summary):
    sizes = summary["peak"], summary["together"], *store_sizes(), summary["disk"]
    result = [
        f"{key.replace('_', ' ')} {summary[key]:.4g}"
        for key in ("accuracy", "normalised_cut", "iterations")
        if key in summary
    ]
    row(name, limit, round(summary["wall"]), *(round(size / 1e6) for size in sizes), ", ".join(result))
    slow = sorted(summary["stage"].values(), key=lambda stage: -stage["seconds"])[:6]
    print(
        "    slowest stages:",
        ", ".join(f"{s['name']} {s['seconds']:.0f} s ({s['peak_memory_bytes'] / 1e6:.0f} MB)" for s in slow),
    )
    if "beliefs" in summary["stage"]:
        rounds = len(summary["propagation"])
        blocks = len(list((OUT / "store.zarr/a/graph").glob("[0-9]*")))
        read = summary["stage"]["beliefs"]["bytes_read"] / rounds / 1e6
        print(f"    propagation: {blocks} blocks, {rounds} rounds, {read:,.0f} MB read a round")


def peer(name):
    row(f"NetworKit reads and counts one network of {name}", "", sum(networkit_times(case(name) / "a.tsv")))


def million():
    heading(*HEADINGS)
    for model in "geometric", "powerlaw":
        for size in "1e5", "1e6":
            report(f"align {model}-{size}", "1GB", align(case(f"{model}-{size}"), *flags("1GB")))
        peer(f"{model}-1e6")


def others():
    folder = case("geometric-1e6")
    heading(*HEADINGS)
    report("align geometric-1e6, lambda-tame", "1GB", align(folder, "--method", "lambda-tame", *flags("1GB")))
    report("rank geometric-1e6", "1GB", job("rank", folder / "a.tsv", *flags("1GB")))
    report("partition geometric-1e6, 16 parts", "1GB", job("partition", folder / "a.tsv", "--parts", 16, *flags("1GB")))


def one_worker():
    heading(*HEADINGS)
    report("align geometric-1e6, one worker", "1GB", align(case("geometric-1e6"), *flags("1GB", 1)))


def small_blocks():
    heading(*HEADINGS)
    report("align geometric-1e6", "550MB", align(case("geometric-1e6"), *flags("550MB")))


def ten_million():
    heading(*HEADINGS)
    report("align geometric-1e7", "1.5GB", align(case("geometric-1e7"), *flags("1.5GB")))
    peer("geometric-1e7")


def ten_million_parts():
    heading(*HEADINGS)
    report(
        "partition geometric-1e7, 16 parts",
        "1.5GB",
        job("partition", case("geometric-1e7") / "a.tsv", "--parts", 16, *flags("1.5GB")),
    )


if __name__ == "__main__":
    main(million, others, one_worker, small_blocks, ten_million, ten_million_parts)
