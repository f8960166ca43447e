"""Make the layer that a recipe describes: its data, its place and its look."""
