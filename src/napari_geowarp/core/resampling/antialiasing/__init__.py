"""Widen the kernel where a warp shrinks: a mipmap along the axes, then anisotropic filtering."""
