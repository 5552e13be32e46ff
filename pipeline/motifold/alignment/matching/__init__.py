"""Rounding scores to a one-to-one matching."""
