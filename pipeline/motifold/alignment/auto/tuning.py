"""Every fitted number of the default aligner."""

DISTINCTIVE, DISTINCTIVE_SHARE = 20_000, 0.01  # only nodes of high degree need first candidates: at least this many

# grow/growth.py
LARGE, UNDER_WAY = 50_000, 0.03  # from this many nodes on, the search narrows once this share has a likely partner
EXPLORING_ROUNDS = 10
MOST_ROUNDS = 16  # at effort 1; rounds go on beyond this for as long as the matching still grows
RIVAL_ROUNDS = 3  # after exploring
OUTGROWN = 1.5  # or once this many times the nodes that had first candidates have one
SPREADING = 1.5  # times the least degree of those nodes; under a power law, nearly half of them are below that
QUIET = 0.002  # growth has ended when fewer than this share of the nodes change
GROWING = 0.003  # and it is still going while a round makes this share of them likely
SLOW_GROWTH = 0.02  # or adds this share to those that are, as growth from a few seeds does at first
ALMOST_ALL = 0.9  # a large network with this share of likely nodes needs no more than a few rounds
LOCAL = 0.6  # a network has locality if this share of its edges stay within a block
RELEARN = 1.2  # the model is learnt again when the number of sure pairs has changed by this factor
CAVITY = 0.7  # of a typical edge's gain, what a node takes back out of each message
AVOIDANCE = 0.3  # of its score, what a pair loses while a rival is sought; a ban would cost a mirror its midline

# grow/starts.py
INFORMED = 1.15  # a start that ignores telling evidence must conserve this many times the edges to win
COMMUNITY_ATTEMPTS = 3  # each cuts the networks into communities anew
RELAXED_NODES = 800  # at effort 1; the dense relaxation then takes a few seconds

# grow/prospects.py
RELATED = 0.75  # of the smaller network's edges; growth between related species conserves less
RELATED_IN_LARGER = 0.45  # so much of the larger network's edges also shows that there is a true matching
CHEAP_EDGES = 50_000  # with fewer, a search takes seconds
FEW_POOR, FEW_SURE, GUESSWORK_SURE = 0.1, 0.2, 0.25  # shares of the nodes

# grow/regrowth.py
MOST_PASSES = 5
GOOD, POOR = 0.85, 0.7  # a region's conservation, relative to the best regions'
LEAST_POOR = 0.01  # a smaller share of nodes in poor regions is left to annealing
MOSTLY_GOOD = 0.08  # below this share, clearing the margin of the poor regions is enough
LEAST_SUPPORT = 3  # conserved edges that a node needs to be kept
TOOK_OFF = 0.25  # growth between unrelated sparse networks conserves up to about this share of the edges
LEAST_CHANCE = 0.05  # a less likely pair is not judged
STALLED = 1.01  # a pass that conserves less than this many times the edges of the last one ends the passes

# grow/judging.py
UNMATCHED = 0.3  # an edge to a node without a partner counts this much against a region, as the overlap may be partial
BEST_REGIONS = 0.9  # the quantile that stands for them

# grow/rescoring.py
FIRM_CHANCE, SETTLED_LEAD = 0.99, 2.5  # a node this sure, and this many typical edges ahead, is not rescored
DOUBTFUL = 0.9  # a less sure node may have its partner outside its block's region

# grow/relaxation.py
SHARPNESS = 3.0, 40.0  # β, for rows of unit length on average; this span suited brains and hypergraphs alike
HEAVIER = 0.5  # an arc one standard deviation heavier counts exp(HEAVIER) times as much

# grow/communities.py
RESOLUTIONS = 1.0, 2.5  # of modularity; each attempt draws one between these, and so cuts the networks differently
SIZES, LEAST_DEGREE = (20, 600), 8  # of a community that is worth relaxing; growth copes with sparser ones
WELL_MATCHED = 0.6  # a community that conserves this share of its edges is left as it is
BETTER, WORTH_GROWING = 1.1, 0.01  # one must conserve this many times more, and all must add this share of A's edges

# grow/belief_kernels.py
OWN_CLAIM = 0.3  # a node is not put off by the demand for a candidate that it believes in this much

# model/model.py
# Edges are not independent, and neighbours' partners are not certain, so the arcs' log-likelihood is scaled down.
TEMPER = 0.6
# Light arcs come in crowds that say the same. So, as far as the two networks' weights agree, heavy arcs have higher
# odds, and an arc's mere presence has a higher chance. Both were set on connectomes.
HEAVY_ARCS, LIGHT_ARCS = 1.3, 0.4
LOCAL_CHANCE = 0.05  # a rival is near the true partner, and has its edge with this chance times the clustering
# While a matching grows, most nodes without a partner are merely not reached yet. So they count for this share at most.
MOST_ALONE, LEAST_ALONE = 0.1, 0.03
LOSS_TEMPER = 0.3  # and a missing arc's even more, as nodes differ in how many of their arcs they keep
EXPLORING_GAIN = 1.4, 3.4  # of a typical edge, from the first round of a start from nothing to the last
EXPLORING_LOSS, EXPLORING_SLACK = 0.08, -4.0  # a missing arc's loss, in typical edges; and the slack

# model/gains.py
SECOND_ARC = 0.5  # the lesser of two parallel arcs counts this much, as the two partly say the same thing

# model/tally.py
LEARN_FROM = 0.8  # the least probability of a pair that the model learns from
STRANGERS = 0.2  # the weight of random false pairs beside siblings, so that the widest gaps are seen too

# model/curves.py
DOUBT = 0.003  # the share of sure pairs that are allowed to look like false ones, which bounds a curve from below

# evidence/sketches.py
EXPLORING_SKETCH = 3.0, 1.0  # what a unit of the sketches' gap costs meanwhile

# evidence/prior.py
BEHIND_WEIGHT = 2.0  # a pair that is behind in the prior costs both its nodes a better one
MOST_PRIOR = 6.0  # the first guess for a listed pair of typical score, if the prior is sparse enough to say that much

# sample/voting.py
RUNS, DRAWS, DRAW_SWEEPS = 2, 10, 16
FEW_NODES = 3000  # where so few move, it is worth making more runs, the more so the fewer votes their partners have
PILOT = 0.25  # so the first runs there are a pilot, with this share of the cluster moves
MEAN_VOTES, MORE_RUNS = (0.4, 0.9, 0.96), (14, 6, RUNS)
REHEAT = 1.5  # each draw starts this much warmer than it ends
REDUNDANCY, HOTTEST = 0.3, 2.0  # the edges of a node partly say the same, so sampling is warmer where it has many
ALL_DOUBTFUL = 20_000  # nodes; in a network up to this size, sampling may move them all
FIRM_LEAD = 6.5  # else a node stays if every swap loses this many typical edges; adjacent twins seem to lose 2
MANY_NODES, BRIEF_SWEEPS = 40_000, 4  # with more to move, there is one run of such brief draws, without cluster moves
BELIEF_SHARE, MORE_WITH_PRIOR = 0.2, 0.45  # of a candidate's probability comes from propagation; the rest from votes
PAIRED, EASE = (0.85, 0.95), (1.5, 5.0)  # the more of the nodes have partners, the less it takes to match one
BETTER_RUN = 0.08  # the run that ended higher has this much more say

# sample/finishing.py
LOOSE = 0.25  # pairs with fewer votes than this are free to settle where they conserve the most

# verify/confidence.py
HIGHEST = 0.995  # only a seed is certain
# A region that conserves these shares of what the best ones do may have grown from a wrong start.
QUALITIES, TRUST = (0.5, 0.7, 0.85), (0.6, 0.89, HIGHEST)
UNANCHORED = 0.85  # the most confidence for a pair whose neighbours are mostly in doubt themselves
ANCHORS = 4  # sure neighbours that are always enough; so is one, if the pair conserves all its edges to such
IMPOSTOR = 0.5  # the best pairing of two nodes that have no partners conserves about this share of a true pair's rate
INDEPENDENT_EDGES = 20  # a node's further edges mostly repeat what these say

# verify/comparison.py
CLEAR = 5.0  # mirror images of brains have |z| up to about 3, and matchings without a rival above 8
SEEDS_SPEAK, OVERWHELMING = 1.5, 10.0  # seeds whose own edges have this |z| decide, unless all edges have that against

# verify/rivals.py
AVOIDANCES = 0.1, 0.3  # a relaxation may fall back to the same matching under the first, or apart under the second
PROMISING = 0.85  # a rival whose first pass conserves a smaller share of the result's edges gets no more
REPEATED = 0.7  # a mirror image gives a repetition above 1, and geometric networks about 0.3
