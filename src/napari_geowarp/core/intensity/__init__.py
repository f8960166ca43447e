"""Plans that change values and move nothing: tone curves, quantization and pixelation."""
