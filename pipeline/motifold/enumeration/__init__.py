"""Sharded enumeration of triangles, cliques and directed 3-cycles."""
