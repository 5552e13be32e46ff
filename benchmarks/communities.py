"""Communities, beside igraph's Leiden: their quality, their time at scale, a known number, and one node's."""

from functools import partial

import igraph
import numpy as np
from sklearn.metrics import adjusted_rand_score

import motifold
from harness import WORK, heading, job, main, row, seconds, timed, tool
from referee.cases import DATA

SEEDS = range(3)
CASES = "email", "school", "planted-20000-mix30", "planted-20000-mix60", "heavy-20000"
LIMIT = "--memory-limit", "1GB"


def spread(values, form=".3f"):
    return f"{np.mean(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def case(name, seed=0):
    folder = WORK / f"groups-{name}.{seed}"
    if not (folder / "labels.tsv").exists():
        tool("groups", "case", name, folder, f"--seed={seed}")
    return folder


def labels(folder):
    return dict(line.split() for line in (folder / "labels.tsv").read_text().splitlines())


def leiden(folder, weighted=False, iterations=2):
    """Its groups, their adjusted Rand index, and the seconds to read and to search. Two iterations are its default."""
    read = partial(igraph.Graph.Read_Ncol, weights=True) if weighted else igraph.Graph.Read_Edgelist  # the fastest
    graph, reading = timed(read, str(folder / "edges.tsv"), directed=False)
    options = {"weights": "weight" if weighted else None, "n_iterations": iterations}
    found, took = timed(graph.community_leiden, "modularity", **options)
    names, truth = graph.vs["name"] if weighted else map(str, range(graph.vcount())), labels(folder)
    part = dict(zip(names, found.membership, strict=True))
    return found, adjusted_rand_score(list(truth.values()), [part[name] for name in truth]), reading, took


def rand_by_scale(result, truth):
    """The adjusted Rand index of the default scale, and of the best."""
    levels = result.levels()
    known = [truth[node] for node in levels.pop("node")]
    scores = {column: adjusted_rand_score(known, levels[column]) for column in levels}
    return scores[result.summary["default_level"]], max(scores.values())


def quality():
    """Each seed is that of the case too. Leiden runs until it gains nothing."""
    heading("case", "default scale", "best scale", "Leiden", "--objective modularity", "Leiden's modularity")
    for name in CASES:
        figures, weighted = [], name.startswith("heavy")
        for seed in SEEDS:
            folder, options = case(name, seed), {"parts": "auto", "weighted": weighted, "seed": seed, "quiet": True}
            scales = rand_by_scale(motifold.partition(folder / "edges.tsv", **options), labels(folder))
            ours = motifold.partition(folder / "edges.tsv", objective="modularity", **options).summary["modularity"]
            theirs, rand, _, _ = leiden(folder, weighted, -1)
            figures.append((*scales, rand, ours, theirs.modularity))
        columns = np.transpose(figures)
        row(name, *map(spread, columns[:3]), *(f"{column.mean():.4f}" for column in columns[3:]))
    school = DATA / "hypergraphs/contact-high-school"
    truth = {str(node): label for node, label in enumerate((school / "node-labels.txt").read_text().split(), 1)}
    options = {"hypergraph": True, "parts": "auto", "quiet": True}
    scales = [rand_by_scale(motifold.partition(school / "hyperedges.txt", seed=s, **options), truth) for s in SEEDS]
    row("contact-high-school, as a hypergraph", *map(spread, np.transpose(scales)), "", "", "")


def partition(folder, *flags):
    return job("partition", folder / "edges.tsv", "--truth", folder / "labels.tsv", *flags)


def _at_scale(name):
    heading(name, "parts", "adjusted Rand", "seconds from the file", "of those, for the groups", "largest process, MB")
    found = partition(case(name), "--parts", "auto", *LIMIT)
    took, peak = seconds(found, "motifs", "parts"), round(found["peak"] / 1e6)
    row("Motifold, under 1GB", found["parts"], f"{found['adjusted_rand']:.4f}", round(found["wall"]), round(took), peak)


def million():
    _at_scale("planted-1e6-mix30")
    found, rand, reading, took = leiden(case("planted-1e6-mix30"))
    row("igraph's Leiden", len(found), f"{rand:.4f}", round(reading + took), round(took), "")


def ten_million():
    _at_scale("planted-1e7-mix30")


def known_number():
    heading("case", "options", "adjusted Rand", "normalised cut", "seconds")
    for name in "email", "planted-20000-mix60":
        for words in "--parts auto", "--parts K --objective modularity", "--parts K":
            found = []
            for seed in SEEDS:
                count = len(set(labels(folder := case(name, seed)).values()))
                found.append(partition(folder, *words.replace("K", str(count)).split(), "--seed", seed))
            cut = spread([s["normalised_cut"] for s in found], ".2f") if words == "--parts K" else ""
            row(
                name, words, spread([s["adjusted_rand"] for s in found]), cut, spread([s["wall"] for s in found], ".1f")
            )


def _f1(found, members):
    return 2 * len(members & set(found.to_dict())) / (len(members) + found.summary["members"])


def around():
    """From one random member of each of the ten largest groups."""
    heading("case", "F1", "nodes read", "seconds")
    for name, seeds in ("email", range(30)), ("planted-1e6-mix30", range(1)):
        network, groups = motifold.import_network(case(name) / "edges.tsv", quiet=True), {}
        for node, label in labels(case(name)).items():
            groups.setdefault(label, set()).add(node)
        scores, summaries = [], []
        for seed in seeds:
            rng, largest = np.random.default_rng(seed), sorted(groups.values(), key=len)[-10:]
            found = [motifold.partition(network, around=str(rng.choice(sorted(own))), quiet=True) for own in largest]
            scores.append(np.mean(list(map(_f1, found, largest))))
            summaries += [result.summary for result in found]
        read, took = ([summary[key] for summary in summaries] for key in ("nodes_read", "seconds"))
        row(name, spread(scores), spread(read, ",.0f"), spread(took, ".1f"))


if __name__ == "__main__":
    main(quality, million, ten_million, known_number, around)
