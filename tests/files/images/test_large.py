"""Large images go through a piece at a time, and stopping leaves nothing behind."""

import dask.array as da
import numpy as np
import pytest
import tifffile
import zarr
from distributed import LocalCluster
from napari.layers import Image
from numpy.testing import assert_allclose, assert_array_equal
from other_programs import ome_pixels, ome_zarr_image

import napari_geowarp as gw
from napari_geowarp.core.progress import Progress
from napari_geowarp.files.images import pyramid_writing

RAMP = (np.add.outer(np.arange(300), np.arange(420)) // 3).astype(np.uint8)


def test_a_tiled_pyramid_stays_one(geowarp):
    with tifffile.TiffWriter("in.ome.tif") as file:
        layout = {"tile": (64, 64), "compression": "zlib"}
        file.write(RAMP, subifds=2, metadata={"PhysicalSizeX": 1, "PhysicalSizeY": 1}, **layout)
        for step in 2, 4:
            file.write(RAMP[::step, ::step], subfiletype=1, **layout)
    geowarp("rotate in.ome.tif out.ome.tif --angle 90")
    with tifffile.TiffFile("out.ome.tif") as file:
        levels = file.series[0].levels
        assert [(k.keyframe.is_tiled, k.keyframe.compression) for k in levels] == [(True, 8)] * 3
        assert_array_equal(levels[0].asarray(), np.rot90(RAMP))
        assert_allclose(
            levels[2].asarray(), np.rot90(RAMP).reshape(105, 4, 75, 4).mean((1, 3)), atol=1
        )
    assert ome_pixels("out.ome.tif").physical_size_x == 1
    geowarp("rotate in.ome.tif out.ome.zarr --angle 0")
    levels, placements = ome_zarr_image("out.ome.zarr")
    assert [level.shape for level in levels] == [(300, 420), (150, 210), (75, 105)]
    assert placements[2] == [
        {"type": "scale", "scale": [4, 4]},
        {"type": "translation", "translation": [1.5, 1.5]},
    ]


def test_a_large_result_gets_a_pyramid(geowarp):
    tifffile.imwrite("in.tif", RAMP[:10])
    geowarp("scale in.tif out.ome.tif --factor 10")
    with tifffile.TiffFile("out.ome.tif") as file:
        assert [level.shape[1] for level in file.series[0].levels] == [4200, 2100, 1050, 525, 263]
        assert file.pages[0].is_tiled


@pytest.mark.parametrize(
    "layout", [{}, {"compression": "zlib"}, {"compression": "lzw", "tile": (32, 48)}]
)
@pytest.mark.parametrize("output", ["out.zarr", "out.tif"])
def test_a_tiff_over_the_memory_limit_goes_through(geowarp, monkeypatch, layout, output):
    stack = np.stack([np.dstack([RAMP, RAMP[::-1], RAMP // 2])] * 2)
    tifffile.imwrite("in.tif", stack, **layout)
    monkeypatch.setenv("GEOWARP_MAX_BYTES", "1000")
    geowarp(f"rotate in.tif {output} --angle 90")
    result = zarr.open(output)[:] if "zarr" in output else tifffile.imread(output)
    assert_array_equal(result, np.rot90(stack, axes=(1, 2)))


@pytest.mark.parametrize("output", ["out.ome.zarr", "out.ome.tif", "out.png"])
def test_ctrl_c_leaves_nothing_behind(geowarp, tmp_path, monkeypatch, output):
    da.from_array(RAMP, 64).to_zarr("in.zarr")
    monkeypatch.setattr(pyramid_writing, "_CHUNK_SIDE", 16)
    report, reports = Progress.report, []

    def interrupted(self, fraction):
        reports.append(fraction)
        if sum(map(bool, reports)) == 3:
            raise KeyboardInterrupt
        report(self, fraction)

    monkeypatch.setattr(Progress, "report", interrupted)
    geowarp(f"rotate in.zarr {output} --angle 9", status=130)
    assert [path.name for path in tmp_path.iterdir()] == ["in.zarr"]


def test_a_lazy_source_that_is_damaged_gives_one_line(geowarp, tmp_path):
    tifffile.imwrite("in.tif", RAMP, tile=(64, 64), compression="zlib")
    raw = (tmp_path / "in.tif").read_bytes()
    (tmp_path / "in.tif").write_bytes(raw[:-400] + bytes(400))
    (line,) = geowarp("rotate in.tif out.ome.zarr --angle 9", status=1).err.splitlines()
    assert "damaged" in line
    assert [path.name for path in tmp_path.iterdir()] == ["in.tif"]


def test_a_cluster_computes_a_zarr_output(geowarp):
    tifffile.imwrite("in.tif", RAMP, tile=(64, 64), compression="zlib")
    layout = {
        "n_workers": 1,
        "threads_per_worker": 2,
        "processes": False,
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(
        host="127.0.0.1", protocol="tcp", scheduler_kwargs={"dashboard": False}, **layout
    ) as cluster:
        geowarp(f"rotate in.tif out.ome.zarr --angle 90 --scheduler {cluster.scheduler_address}")
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) > 0
        assert (
            "is for a .zarr"
            in geowarp(
                f"rotate in.tif out.tif --angle 9 --scheduler {cluster.scheduler_address}", status=1
            ).err
        )
    assert_array_equal(zarr.open("out.ome.zarr/0"), np.rot90(RAMP))


def test_a_lazy_layer_is_written_without_being_held(tmp_path, monkeypatch):
    layer = gw.layers.rotate(Image([da.from_array(RAMP, 100), da.from_array(RAMP[::2, ::2])]), 90)
    monkeypatch.setenv("GEOWARP_MAX_BYTES", "1000")
    for name in "a.ome.tif", "a.ome.zarr":
        gw.layers.write(tmp_path / name, layer)
        (back,) = gw.layers.read(tmp_path / name)
        assert [type(level) for level in back.data] == [da.Array] * 2
        assert_array_equal(back.data[0], np.rot90(RAMP))
