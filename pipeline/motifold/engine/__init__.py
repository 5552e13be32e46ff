"""Running block tasks: the memory budget, Dask, stages that resume, and progress."""
