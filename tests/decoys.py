"""Priors that leave a method work to do."""

import numpy as np


def misleading_prior(truth, decoys, seed=0):
    """Each node's partner among `decoys` others, all with scores of the same kind: by itself it finds few pairs."""
    rng, names = np.random.default_rng(seed), list(truth.values())
    return [(u, str(t), 1 + rng.random()) for u, v in truth.items() for t in [v, *rng.choice(names, decoys)]]
