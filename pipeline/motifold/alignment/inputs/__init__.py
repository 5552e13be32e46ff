"""Importing what the user knows about the nodes: seeds, a prior, features and the truth."""
