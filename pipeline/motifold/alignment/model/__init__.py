"""The model behind the default aligner: kinds of arcs, what is learnt about them, and confidence."""
