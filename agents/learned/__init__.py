"""Trained agents: their networks and their files. Most of this needs the `train` extra."""
