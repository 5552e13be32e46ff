"""Drawing matchings near the one that was grown, by simulated annealing."""
