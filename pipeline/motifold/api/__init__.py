"""The Python face. What users may rely on is exported by `motifold` itself."""
