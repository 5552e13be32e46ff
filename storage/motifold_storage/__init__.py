"""Everything in Motifold that touches bytes. Internal: programs should import `motifold`."""
