"""Every number of the default aligner that was fitted to cases, and not derived.

`benchmarks/ablation.py` turns the steps and corrections off in turn, and docs/benchmarks.md has what each is worth.
How widely the steps work is in schedule.py.
"""

# Sizes, in nodes at effort 1.
LARGE = 50_000  # beyond this, the thorough widths take minutes
FIRST_NODES = 20_000  # only nodes of high degree need first candidates: so many, or 1% of a larger network
RELAXED_NODES = 800  # the dense relaxation then takes a few seconds

# The score. Edges are not independent, and neighbours' partners are not certain, so the log-likelihood is scaled down:
TEMPER = 0.6  # at the least; three edges a node count in full, and more by the power REDUNDANCY less
REDUNDANCY = 0.3
LOSS_TEMPER = 0.3  # and a missing arc's even more, as nodes differ in how many of their arcs they keep
LOCAL_CHANCE = 0.05  # a false partner is near the true one, and has its edge with this chance times the clustering
HEAVY_ARCS = 1.3  # as far as the networks' weights agree, the log odds of an arc rise by this for a standard deviation
LIGHT_ARCS = 0.4  # and this is added to LOCAL_CHANCE, as light arcs come in crowds that say the same
SECOND_ARC = 0.5  # the lesser of two parallel arcs counts this much, as the two partly say the same thing
ALONE = 0.03, 0.1  # bounds on the share of nodes without a partner: during growth, most are merely not reached yet

# A start from nothing. Pairs of numbers are for its first round and its last.
EXPLORING_GAIN = 1.4, 3.4  # of a typical edge
EXPLORING_SKETCH = 3.0, 1.0  # what a unit of the sketches' gap costs
EXPLORING_LOSS = 0.08  # of a missing arc, in typical edges
EXPLORING_SLACK = -4.0

# Learning.
LEARN_FROM = 0.8  # the least probability of a pair that the model learns from
RELEARN = 1.2  # the model is learnt again when the number of such pairs has changed by this factor
STRANGERS = 0.2  # the weight of random false pairs beside near ones, so that the widest gaps are seen too
DOUBT = 0.003  # the share of sure pairs that are allowed to look like false ones, which bounds a curve from below
BEHIND_WEIGHT = 2.0  # a pair that is behind in the prior costs both its nodes a better one
MOST_PRIOR = 6.0  # the first guess for a listed pair of typical score, if the prior is sparse enough to say that much

# Growth.
CAVITY = 0.7  # of a typical edge's gain, the echo of a node's own belief that is taken out of a neighbour's
OWN_CLAIM = 0.3  # a node is not put off by the demand for a candidate that it believes in this much
SETTLED_LEAD = 2.5  # a sure node that is this many typical edges ahead is not rescored
QUIET = 0.003  # growth ends when a round changes a smaller share of the nodes
SLOW_GROWTH = 0.02  # but not while it adds this share to the likely ones, as growth from a few seeds does at first
LOCAL = 0.6  # a network has locality if this share of its edges stay within a block

# Judging regions, and growing again.
UNMATCHED = 0.3  # an edge to a node without a partner counts this much against a region, as the overlap may be partial
GOOD, POOR = 0.85, 0.7  # a region's conservation, relative to the best regions'
LEAST_SUPPORT = 3  # conserved edges that a node needs to be kept
WORTH_GROWING = 0.01  # another pass or start must promise this share of the nodes or edges
TOOK_OFF = 0.25  # growth between unrelated sparse networks conserves up to about this share of the edges
INFORMED = 1.15  # a start that ignores telling evidence must conserve this many times the edges to win

# The dense relaxation.
SHARPNESS = 3.0, 40.0  # β, for rows of unit length on average; this span suited brains and hypergraphs alike
RESOLUTIONS = 1.0, 2.5  # of modularity; each attempt draws one between these, and so cuts the networks differently
DENSE_DEGREE = 8  # growth copes with sparser communities
WELL_MATCHED = 0.6  # a community that conserves this share of its edges is left as it is

# Sampling.
FIRM_LEAD = 6.5  # adjacent twins seem to lose 2 typical edges by a swap, and near twins a few more
REHEAT = 1.5  # each draw starts this much warmer than it ends
BELIEF_SHARE = 0.2  # of a candidate's probability comes from growth, and the rest from the votes
EASE = 1.5, 5.0  # how much less it takes to match a node than in growth, where 85% and 95% of the nodes have partners
LOOSE = 0.25  # pairs with fewer votes than this are free to settle where they conserve the most
RELATED = 0.75, 0.45  # a true matching conserves so much of the smaller network's edges, or else of the larger's

# Rivals and confidence.
AVOIDANCE = 0.3  # of its score, what a pair loses while a rival grows; a ban would cost a mirror its midline
CLEAR = 5.0  # mirror images of brains have |z| up to about 3, and matchings without a rival above 8
TOLERANCE = 0.02  # of a region's gain: two growths differ by so much through their own faults, however large it is
SEEDS_SPEAK = 1.5  # seeds whose own edges have this |z| decide their region
ISLAND = 0.1  # where the rival agrees on a piece this much smaller than what it contests, it merely has not got there
HIGHEST = 0.995  # only a seed is certain
UNRELATED = 0.5  # the most confidence where no true matching is in sight
# The weights of the confidence's three models, fitted at seed 0 to the cases of benchmarks/calibration.py.
CONFIDENCE = {
    "choice": {
        "constant": 0.35,
        "votes": 1.04,
        "clear votes": 0.47,
        "split in few runs": -1.32,
        "split among twins": -0.31,
        "belief": -0.76,
        "sure share": 0.88,
    },
    "part": {"constant": 0.88, "anchored": 1.09, "anchors": 0.83, "region": 2.18, "surprise": -0.85},
    "job": {"constant": -2.76, "doubtful share": -2.81, "noise": -2.26, "degree": 0.09, "known": 1.0},
}
