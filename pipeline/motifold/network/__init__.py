"""Networks in the store: naming, de-duplicating and ordering their nodes, and reading their rows."""
