"""Plans that change values and move nothing: curves, levels and blocks."""
