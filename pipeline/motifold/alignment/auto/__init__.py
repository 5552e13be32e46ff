"""The default aligner. Read it from driver.py; docs/methods.md states its model."""
