"""Writes benchmark cases and scores results. It shares no code with the product, and needs only NumPy and SciPy."""
