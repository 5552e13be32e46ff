"""The names of what a partition may be asked to lower. docs/partitioning.md defines them."""

NORMALISED, CUT, KM1 = OBJECTIVES = ("normalised-cut", "cut", "km1")
