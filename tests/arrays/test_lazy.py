from unittest.mock import MagicMock

import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import napari_geowarp as gw
from napari_geowarp.arrays import lazy
from napari_geowarp.core.interpolation.edge_modes import EDGES
from napari_geowarp.core.interpolation.kernels import KERNELS
from napari_geowarp.core.resampling import separable, warping

MATRIX = [[0.9, 0.2, -1.3], [-0.15, 1.1, 2.4], [0.002, -0.001, 1]]
IMAGE = np.random.default_rng(0).integers(0, 256, (2, 130, 110), np.uint8)
VERBS = [
    (gw.rescale, 1.7),
    (gw.resize, (20, 37)),
    (gw.rotate, 33),
    (gw.warp, MATRIX),
    (gw.rectify, [(5, 9), (12, 100), (120, 90), (100, 3)]),
]


def limit_chunks(patch, side):
    patch.setattr(lazy, "_CHUNK_SIDE", side)
    patch.setattr(separable, "_TILE_SIDE", side)
    patch.setattr(warping, "_TILE_SIDES", dict.fromkeys(range(9), side))


@pytest.fixture
def small_chunks(monkeypatch):
    limit_chunks(monkeypatch, 70)


class Watched:
    """An array on disk that notes what is read from it."""

    dtype, chunks, ndim = np.dtype(np.uint8), (500, 500), 2

    def __init__(self, side):
        self.shape, self.pixels_read = (side, side), 0

    def __getitem__(self, key):
        block = np.broadcast_to(np.uint8(7), self.shape)[key]
        self.pixels_read += block.size
        return block


def assert_agrees(chunked, whole, method):
    assert chunked.dtype == whole.dtype
    assert np.abs(chunked.astype(int) - whole).max() <= KERNELS[method].blends


@pytest.mark.usefixtures("small_chunks")
@pytest.mark.parametrize("method", list(KERNELS))
def test_chunked_results_agree_with_whole_ones(method):
    for verb, argument in VERBS:
        result = verb(da.from_array(IMAGE, (1, 40, 33)), argument, method=method)
        assert isinstance(result, da.Array)
        assert_agrees(result.compute(), verb(IMAGE, argument, method=method), method)


@given(
    st.sampled_from(list(KERNELS)),
    st.sampled_from(list(EDGES)),
    st.tuples(*[st.sampled_from([0.03, 0.12, 0.5, 1.3])] * 2),
    st.floats(-180, 180),
    st.sampled_from([0, 0.003, 0.03]),
)
def test_a_chunk_is_given_all_the_input_that_it_reads(method, edge, zooms, degrees, tilt):
    image = np.tile(IMAGE[0], (5, 6))
    inverse = gw.Transform([[1, 0, 0], [0, 1, 0], [-tilt, 0, 1]])
    inverse = (
        gw.Transform.scaling(*zooms).inverse @ gw.Transform.rotation(degrees, (9, 9)) @ inverse
    )
    options = {"method": method, "edge": edge, "shape": (40, 12)}
    with pytest.MonkeyPatch.context() as patch:
        limit_chunks(patch, 8)
        chunked = gw.warp(da.from_array(image, 60), inverse.inverse, **options)
    whole = gw.warp(image, inverse.inverse, **options)
    assert_agrees(chunked.compute(scheduler="sync"), whole, method)


@pytest.mark.parametrize("through_dask", [True, False])
@pytest.mark.parametrize("tilt", [1e-6, -1e-4])
def test_a_window_reads_little_more_than_it_needs(through_dask, tilt):
    stored = Watched(40_000)
    source = da.from_array(stored, 500, name=False, meta=IMAGE[0, :0]) if through_dask else stored
    result = gw.warp(source, [[1, 0.1, 0], [0, 1, 0], [tilt, 0, 1]])
    assert stored.pixels_read == 0
    assert (result[5000:5100, 5000:5100].compute() == 7).all()
    assert 0 < stored.pixels_read <= 2000**2


def test_zarr_goes_in_and_out_lazily(tmp_path):
    stored = zarr.create_array(tmp_path / "in.zarr", data=IMAGE, chunks=(1, 64, 64))
    gw.rotate(stored, 20).to_zarr(tmp_path / "out.zarr")
    assert_array_equal(zarr.open(tmp_path / "out.zarr")[:], gw.rotate(IMAGE, 20))


def test_a_wrapped_zarr_array_is_read_directly_but_an_edited_one_is_not():
    wrapped = da.from_zarr(zarr.array(IMAGE, chunks=(1, 64, 64)))
    assert len(gw.rotate(wrapped, 20).dask.layers) == 1
    assert_array_equal(gw.rotate(wrapped, 20), gw.rotate(IMAGE, 20))
    assert_array_equal(gw.rotate(wrapped[::-1], 20), gw.rotate(IMAGE[::-1], 20))


def test_a_wrapped_zarr_array_keeps_its_own_getter_and_lock():
    stored = zarr.array(IMAGE, chunks=(1, 64, 64))
    inverted = da.from_array(stored, getitem=lambda array, key: 255 - array[key])
    assert_array_equal(gw.rotate(inverted, 20), gw.rotate(255 - IMAGE, 20))
    lock = MagicMock()
    assert_array_equal(
        gw.rotate(da.from_array(stored, lock=lock, name=False), 20), gw.rotate(IMAGE, 20)
    )
    assert lock.acquire.called


def test_a_memory_map_is_lazy_only_when_its_result_would_not_fit(tmp_path, monkeypatch):
    np.save(tmp_path / "image.npy", IMAGE)
    mapped, expected = np.load(tmp_path / "image.npy", mmap_mode="r"), gw.rotate(IMAGE, 20)
    assert type(gw.rotate(mapped, 20)) is np.ndarray
    monkeypatch.setenv("GEOWARP_MAX_BYTES", "1000")
    assert_array_equal(gw.rotate(mapped, 20).compute(), expected)


@pytest.mark.usefixtures("small_chunks")
def test_opacity_is_found_when_channels_are_in_different_chunks(rng):
    image = rng.integers(0, 256, (90, 90, 4), np.uint8)
    chunked = gw.rotate(da.from_array(image, (50, 50, 1)), 9, alpha=True)
    assert_agrees(chunked.compute(), gw.rotate(image, 9, alpha=True), "bilinear")


@pytest.mark.usefixtures("small_chunks")
def test_the_same_graph_runs_on_worker_processes():
    address = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    address["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    source = da.from_array(IMAGE, (1, 64, 64))
    with LocalCluster(n_workers=2, threads_per_worker=1, **address) as cluster, Client(cluster):
        for method in KERNELS:
            for verb, argument in VERBS[1:4:2]:
                result = verb(source, argument, method=method).compute()
                assert_agrees(result, verb(IMAGE, argument, method=method), method)
