"""`--method auto`: candidates from sketches, sparse soft propagation, annealing, and a vote."""
