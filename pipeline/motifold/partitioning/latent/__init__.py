"""The latent graph of a hypergraph: its Markov chains and their second eigenvector."""
