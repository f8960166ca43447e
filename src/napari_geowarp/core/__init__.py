"""The engine: NumPy and the standard library, nothing else."""
