"""Transforms from points: models, least squares, consensus and diagnosis."""
