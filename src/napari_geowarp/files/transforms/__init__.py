"""Transforms as files: matrices, ITK's and elastix's formats, and displacement fields."""
