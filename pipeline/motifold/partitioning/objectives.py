"""The names of what a partition may be judged by. docs/partitioning.md defines them."""

NORMALISED, CUT, KM1 = OBJECTIVES = ("normalised-cut", "cut", "km1")  # the cuts, which a `Goal` lowers
MODULARITY = "modularity"
