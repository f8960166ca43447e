"""Compute an output tile by tile: plans, the windows that they read, and threads."""
