"""Whether another matching is as good, and how sure each pair is."""
