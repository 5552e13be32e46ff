"""Improving a partition by moving nodes."""
