"""Lazy images: the time to a first window, and the memory to write a whole result."""

import tempfile
import time
from functools import partial

import dask.array as da
import numpy as np
from measure import heading, peak_memory, row
from peers import mild_perspective

import napari_geowarp as gw


def lazy_image(side):
    return da.random.default_rng(0).integers(0, 256, (side, side), np.uint8, chunks=1024)


def first_window():
    heading("A projective warp of a lazy 40,000² uint8 image, ms", "return", "a 1024² window")
    image = lazy_image(40_000)
    image[:1, :1].compute()  # dask imports its schedulers on first use
    start = time.perf_counter()
    result = gw.warp(image, mild_perspective(40_000))
    returned = time.perf_counter()
    result[20_000:21_024, 20_000:21_024].compute()
    row(1000 * (returned - start), 1000 * (time.perf_counter() - returned))


def writing():
    heading(
        "Warping one zarr store into another",
        "side",
        "image, MiB",
        "peak from zarr, MiB",
        "from a dask computation, MiB",
    )
    for side in 8192, 16_384, 32_768:
        with tempfile.TemporaryDirectory() as folder:
            da.ones((side, side), dtype=np.uint8, chunks=1024).to_zarr(f"{folder}/in.zarr")
            peaks, stored = [], da.from_zarr(f"{folder}/in.zarr")
            for source in stored, stored + 1:
                write = partial(gw.warp(source, mild_perspective(side)).to_zarr, overwrite=True)
                peaks.append(peak_memory(partial(write, f"{folder}/out.zarr"))[0])
            row(side, side**2 // 2**20, *peaks)


if __name__ == "__main__":
    first_window()
    writing()
