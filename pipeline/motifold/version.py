"""The release number, in one place."""

__version__ = "0.3.2"
