"""`--method auto`: the multilevel partitioner."""
