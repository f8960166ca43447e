"""Find pairs of points between two images: search, refine, rank and verify."""
