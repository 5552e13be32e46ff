"""Improving a matching that a method has found."""
