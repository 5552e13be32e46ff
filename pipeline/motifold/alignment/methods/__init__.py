"""The alignment methods, a module or folder each, and their table."""
