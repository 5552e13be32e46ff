"""The channels of evidence, one a file: what speaks for a pair apart from its edges."""
