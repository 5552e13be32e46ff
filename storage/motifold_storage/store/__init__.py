"""The Zarr store: versioned, checksummed, and written so that any task may run twice."""
