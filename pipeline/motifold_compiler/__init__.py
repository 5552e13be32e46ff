"""Compiles kernels with numba and keeps them on disk. It knows nothing of networks or files, and both use it."""
