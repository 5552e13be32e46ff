"""Motif tensors: contractions, Z-eigenpairs, fibers and tall-skinny algebra."""
