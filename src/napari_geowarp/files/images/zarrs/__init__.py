"""Zarr stores: bare arrays and OME-Zarr."""
