"""Ranking and partitioning hypergraphs."""
