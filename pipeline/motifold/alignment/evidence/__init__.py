"""What speaks for a pair apart from its neighbours: sketches, features, priors and seeds."""
