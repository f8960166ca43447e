"""The resamplers and their inner loops."""
