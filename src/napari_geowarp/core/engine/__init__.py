"""What every plan shares: options, kernels, edges, dtypes, and the loop over windows."""
