"""Starting a matching, and growing it along the edges."""
