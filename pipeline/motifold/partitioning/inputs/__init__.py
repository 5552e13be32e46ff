"""What a partition is given besides a hypergraph or a network."""
