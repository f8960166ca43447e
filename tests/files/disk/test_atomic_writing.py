"""A write loses nothing: not its own source, nor what else a store holds, and it leaves nothing."""

import gc
import os
import signal
import subprocess
import sys
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import psutil
import pytest
import tifffile
import zarr
from napari.layers import Image
from numpy.testing import assert_array_equal
from other_programs import write_ome_zarr

import napari_geowarp as gw
from napari_geowarp.layers.io import reading

RAMP = np.arange(48 * 32, dtype=np.uint16).reshape(48, 32)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def save_ramp(path):
    if path.suffix == ".tif":
        tifffile.imwrite(path, RAMP, tile=(16, 16))
    elif path.name.endswith(".ome.zarr"):
        write_ome_zarr(path, RAMP, "yx", (1, 1))
    else:
        zarr.create_array(path, data=RAMP, chunks=(16, 16))
    return path


def write_over_and_over(path):
    (source,) = gw.layers.read(path)
    rotated = gw.layers.rotate(source, 180)
    assert isinstance(rotated.data, da.Array)
    for _ in range(2):
        gw.layers.write(path, rotated)
    (second,) = gw.layers.read(path)
    gw.layers.write(path, Image(np.zeros_like(RAMP)))
    assert_array_equal(da.stack([source.data, second.data]), [RAMP, RAMP[::-1, ::-1]])
    assert not np.asarray(gw.layers.read(path)[0].data).any()


@pytest.mark.parametrize("name", ["a.ome.zarr", "a.zarr", "a.tif", "a.ome.tif"])
def test_lazy_layers_outlive_their_source(tmp_path, monkeypatch, name):
    monkeypatch.setattr(reading, "_LARGEST_IN_MEMORY", 0)
    write_over_and_over(path := save_ramp(tmp_path / name))
    gc.collect()
    assert list(tmp_path.iterdir()) == [path]


def closed_tiff(path):
    with tifffile.TiffFile(path) as file:
        return zarr.open(file.aszarr(), mode="r")


def delayed_tiff(path):
    return da.from_delayed(dask.delayed(tifffile.imread)(str(path)), RAMP.shape, RAMP.dtype)


@pytest.mark.parametrize(
    ("name", "open_lazily"),
    [
        ("a.zarr", zarr.open),
        ("a.zarr", da.from_zarr),
        ("a.ome.zarr", lambda path: da.from_zarr(path / "0") + 1),
        ("a.tif", closed_tiff),
        ("a.tif", delayed_tiff),
    ],
)
def test_another_librarys_lazy_array_is_not_written_over_its_source(tmp_path, name, open_lazily):
    path = save_ramp(tmp_path / name)
    array, before = open_lazily(path), contents(tmp_path)
    layer = gw.layers.rotate(Image(array, visible=False), 180)
    with pytest.raises(gw.GeowarpError, match="reads its pixels from there"):
        gw.layers.write(path, layer)
    assert contents(tmp_path) == before
    for _ in range(2):
        gw.layers.write(tmp_path / f"other {name}", layer)
    if isinstance(array, zarr.Array):
        array.store.close()


@pytest.mark.parametrize("version", ["0.4", "0.5"])
@pytest.mark.parametrize(
    "other", ["labels/cells", "tables", "1", "0/notes.txt", "notes.txt", "the attribute 'patient'"]
)
def test_a_store_that_holds_more_is_not_replaced(tmp_path, geowarp, version, other):
    path = tmp_path / "a.ome.zarr"
    group = write_ome_zarr(path, RAMP, "yx", (1, 1), version=version)
    if other.endswith(".txt"):
        (path / other).write_text("mine")
    elif "attribute" in other:
        group.attrs["patient"] = 7
    else:
        group.create_array(other, data=RAMP)
    source, before = save_ramp(tmp_path / "in.tif"), contents(tmp_path)
    with pytest.raises(gw.GeowarpError, match=f"would delete {other},"):
        gw.layers.write(path, Image(RAMP))
    assert other in geowarp(f"scale {source.name} a.ome.zarr --factor 2 --overwrite", 1).err
    assert contents(tmp_path) == before


STOPPED_WRITE = """
import os, sys, time
from pathlib import Path
from napari_geowarp.files.disk import replacing
with replacing(Path(sys.argv[1])) as temporary:
    temporary.write_text("new")
    os.kill(os.getpid(), int(sys.argv[2]))
    time.sleep(30)
"""


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such signals")
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("name", ["SIGHUP", "SIGTERM", "SIGKILL"])
def test_a_stopped_write_leaves_nothing_or_is_named_by_the_next(tmp_path, name):
    (path := tmp_path / "a.txt").write_text("old")
    number = int(getattr(signal, name))
    restore = f"import signal; signal.signal({signal.SIGHUP}, signal.SIG_DFL)"  # under nohup
    ended = subprocess.run([sys.executable, "-c", restore + STOPPED_WRITE, path, str(number)])
    assert (ended.returncode, path.read_text()) == (-number, "old")
    left = [other.name for other in tmp_path.iterdir() if other != path]
    assert len(left) == (name == "SIGKILL")
    for hidden in left:
        with pytest.warns(UserWarning, match=hidden):
            gw.layers.write(tmp_path / "b.png", Image(RAMP))


@pytest.mark.skipif(sys.platform != "linux", reason="it imitates Windows, by Linux's memory maps")
@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif"])
@pytest.mark.parametrize("is_pyramid", [False, True])
def test_no_file_is_open_when_it_is_renamed(tmp_path, monkeypatch, name, is_pyramid):
    def as_on_windows(source, target):
        process = psutil.Process()
        held = {file.path for file in (*process.open_files(), *process.memory_maps())}
        if held & {str(source), str(target)}:
            raise PermissionError
        return source.rename(target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    pixels = np.eye(64, dtype=np.uint8)
    layer = Image([pixels, pixels[::2, ::2]] if is_pyramid else pixels)
    gw.layers.write(tmp_path / name, layer)
    gw.layers.write(tmp_path / name, layer)
    with (tmp_path / name).open("rb") as file:
        before = file.read()
        with pytest.raises(gw.GeowarpError, match="open in another program"):
            gw.layers.write(tmp_path / name, Image(pixels * 2))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]
