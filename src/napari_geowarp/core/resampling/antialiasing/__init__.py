"""Widen the kernel where a warp shrinks: by levels along the axes, and probes on the slant."""
