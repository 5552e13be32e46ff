"""The MLPPR paper: its ranks, its recursive bipartition, and the two methods that it is compared with."""
