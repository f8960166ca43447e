"""What every resampler shares: kernels, edge modes, dtypes and options."""
