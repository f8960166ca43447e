"""The command takes an OME-Zarr's labels along with its image."""

import numpy as np
import pytest
import tifffile
import zarr
from independent_readers import contents_of
from numpy.testing import assert_array_equal
from other_programs import write_ome_zarr

IDS = 100 * np.random.default_rng(0).integers(0, 5, (4, 6), dtype=np.uint16)
FINE = IDS.repeat(2, 0).repeat(2, 1)


def write_store(path, ids=FINE, scale=(0.5, 0.5), translation=None):
    group = write_ome_zarr(path, np.stack([FINE, FINE]), "cyx", (1, 0.5, 0.5))
    group.create_group("labels").attrs["labels"] = ["cells"]
    write_ome_zarr(path / "labels" / "cells", ids, "yx", scale, translation)


@pytest.mark.parametrize("labels", [(), (IDS, (1, 1), (0.25, 0.25))])
def test_labels_move_with_their_image(tmp_path, geowarp, labels):
    write_store(tmp_path / "a.ome.zarr", *labels)
    for version in "0.4", "0.5":
        printed = geowarp(
            f"rotate a.ome.zarr b.ome.zarr --angle 90 --overwrite --ome-zarr-version {version}"
        )
    assert ("resampled to the image's pixels" in printed.err) == bool(printed.err) == bool(labels)
    image, mask = (contents_of(tmp_path / "b.ome.zarr" / k) for k in ("", "labels/cells"))
    assert_array_equal(mask.pixels, [np.rot90(FINE)])
    assert_array_equal(mask.pixels[0], image.pixels[0])
    assert (mask.steps, mask.offsets) == (image.steps, image.offsets)


def test_labels_get_no_new_ids_and_no_new_levels(tmp_path, geowarp):
    write_store(tmp_path / "a.ome.zarr")
    geowarp("scale a.ome.zarr b.ome.zarr --factor 3 --method bicubic")
    assert_array_equal(
        zarr.open(tmp_path / "b.ome.zarr/labels/cells/0")[0], FINE.repeat(3, 0).repeat(3, 1)
    )
    geowarp("quantize a.ome.zarr c.ome.zarr --levels 2")
    assert_array_equal(zarr.open(tmp_path / "c.ome.zarr/labels/cells/0")[0], FINE)


def test_labels_go_beside_a_tiff_and_are_otherwise_named(tmp_path, geowarp):
    write_store(tmp_path / "a.ome.zarr")
    assert "b cells.ome.tif" in geowarp("rotate a.ome.zarr b.ome.tif --angle 180").out
    assert_array_equal(tifffile.imread(tmp_path / "b cells.ome.tif"), FINE[::-1, ::-1])
    (tmp_path / "b.ome.tif").unlink()
    assert "exists already" in geowarp("rotate a.ome.zarr b.ome.tif --angle 9", 1).err
    assert "the labels 'cells'" in geowarp("rotate a.ome.zarr b.zarr --angle 9").err
