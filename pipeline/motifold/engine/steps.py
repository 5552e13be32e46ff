"""The few steps that a user sees, and the stages that each is made of."""

STEPS = {
    "Reading the input": "graph hypergraph prior seeds truth features weights fixed",
    "Examining the structure": "triangles kinds sketches components scaled-features egonets rotations",
    "Finding the motifs": "motifs fibers points",
    "Embedding the nodes": "factor eigenpair",
    "Finding similar nodes": "similarity nearest nearest-features first-candidates proposed-candidates factor-start",
    "Aligning the networks": "candidates sweep rounding",
    "Growing the alignment": "propagated",
    "Finishing the pairs": "matching",
    "Cutting into parts": "parts",
    "Finding the community": "community",
    "Ranking the nodes": "ranks",
    "Measuring the result": "score levels overview",
    "Writing the results": "results report",
    "Compiling code for this machine": "compile",
}


def step_of(key: str) -> str | None:
    """The step of a stage such as "a/graph". One that is not listed continues the step before it."""
    name = key.rpartition("/")[2]
    return next((words for words, names in STEPS.items() if name in names.split()), None)
