"""The names of what a partition may be judged by. docs/partitioning.md defines them."""

NORMALISED, CUT, KM1, MODULARITY = OBJECTIVES = ("normalised-cut", "cut", "km1", "modularity")
