"""The partitioners and rankers: one folder a method."""
