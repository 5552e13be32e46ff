"""Large jobs from text files to results, on two workers under a memory limit, beside NetworKit."""

import re

from harness import OUT, RELEASE, align, case, heading, in_release, job, main, networkit_times, row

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
    if "propagation" in summary:
        blocks = len(list((OUT / "store.zarr/a/graph").glob("[0-9]*")))
        read = sum(summary["stage"].get(name, {}).get("bytes_read", 0) for name in ("candidates", "propagated")) / 1e6
        print(f"    growth and sampling: {blocks} blocks, {len(summary['propagation'])} rounds, {read:,.0f} MB read")


def peer(name):
    row(f"NetworKit reads and counts one network of {name}", "", sum(networkit_times(case(name) / "a.tsv")))


def million():
    heading(*HEADINGS)
    for model in "geometric", "powerlaw":
        for size in "1e5", "1e6":
            report(f"align {model}-{size}", "1GB", align(case(f"{model}-{size}"), *flags("1GB")))
        peer(f"{model}-1e6")


def against_release():
    heading(*HEADINGS)
    report("align geometric-1e6", "1GB", align(case("geometric-1e6"), *flags("1GB")))
    if RELEASE:
        report("the same in the earlier release", "1GB", in_release(align, case("geometric-1e6"), *flags("1GB")))


def kinds():
    heading(*HEADINGS)
    for name in "weighted-1e6", "typed-1e6":
        report(f"align {name}", "1GB", align(case(name), *flags("1GB")))


def lambda_tame():
    heading(*HEADINGS)
    report(
        "align geometric-1e6, lambda-tame",
        "1GB",
        align(case("geometric-1e6"), "--method", "lambda-tame", *flags("1GB")),
    )


def others():
    folder = case("geometric-1e6")
    heading(*HEADINGS)
    report("rank geometric-1e6", "1GB", job("rank", folder / "a.tsv", *flags("1GB")))
    report("partition geometric-1e6, 16 parts", "1GB", job("partition", folder / "a.tsv", "--parts", 16, *flags("1GB")))


def ten_million_parts():
    heading(*HEADINGS)
    report(
        "partition geometric-1e7, 16 parts",
        "1.5GB",
        job("partition", case("geometric-1e7") / "a.tsv", "--parts", 16, *flags("1.5GB")),
    )


if __name__ == "__main__":
    main(million, against_release, kinds, lambda_tame, others, ten_million_parts)
