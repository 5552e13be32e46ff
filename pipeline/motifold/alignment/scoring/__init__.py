"""Measuring a matching."""
