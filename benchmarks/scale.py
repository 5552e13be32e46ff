"""Large jobs from text files to results, on two workers under a memory limit, beside NetworKit."""

from harness import OUT, align, case, heading, job, main, networkit_times, row

HEADINGS = "job", "limit", "seconds", "largest process, MB", "store, MB", "disk at its peak, MB", "result"


def flags(limit, workers=2):
    return "--workers", workers, "--memory-limit", limit


def report(name, limit, summary):
    store = sum(file.stat().st_size for file in OUT.rglob("*") if file.is_file() and "store.zarr" in file.parts)
    result = [
        f"{key.replace('_', ' ')} {summary[key]:.4g}"
        for key in ("accuracy", "normalised_cut", "iterations")
        if key in summary
    ]
    row(
        name,
        limit,
        *(round(x) for x in (summary["wall"], summary["peak"] / 1e6, store / 1e6, summary["disk"] / 1e6)),
        ", ".join(result),
    )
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


def million():
    heading(*HEADINGS)
    for model in "geometric", "powerlaw":
        for size in "1e5", "1e6":
            report(f"align {model}-{size}", "1GB", align(case(f"{model}-{size}"), *flags("1GB")))
        row(
            f"NetworKit reads and counts one network of {model}-1e6",
            "",
            sum(networkit_times(case(f"{model}-1e6") / "a.tsv")),
        )


def others():
    folder = case("geometric-1e6")
    heading(*HEADINGS)
    report("align geometric-1e6, lambda-tame", "1GB", align(folder, "--method", "lambda-tame", *flags("1GB")))
    report("rank geometric-1e6", "1GB", job("rank", folder / "a.tsv", *flags("1GB")))
    report("partition geometric-1e6, 16 parts", "1GB", job("partition", folder / "a.tsv", "--parts", 16, *flags("1GB")))


def one_worker():
    heading(*HEADINGS)
    report("align geometric-1e6, one worker", "1GB", align(case("geometric-1e6"), *flags("1GB", 1)))


def ten_million():
    heading(*HEADINGS)
    report("align geometric-1e7", "1.5GB", align(case("geometric-1e7"), *flags("1.5GB")))


def ten_million_parts():
    heading(*HEADINGS)
    report(
        "partition geometric-1e7, 16 parts",
        "1.5GB",
        job("partition", case("geometric-1e7") / "a.tsv", "--parts", 16, *flags("1.5GB")),
    )


if __name__ == "__main__":
    main(million, others, one_worker, ten_million, ten_million_parts)
