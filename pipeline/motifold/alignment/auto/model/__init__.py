"""The score of a pair, and how it is learnt from the pairs that are sure."""
