"""Compare methods with each other, or two layers."""
