"""Stores that other programs have written, or have changed since GeoWarp wrote them."""

import numpy as np
import pytest
import zarr
from napari.layers import Image, Labels
from numpy.testing import assert_array_equal
from other_programs import write_ome_zarr

import napari_geowarp as gw

SIZES = {"t": 3, "c": 2, "z": 4, "y": 5, "x": 6}
STEPS = {"t": 9, "c": 1, "z": 2, "y": 0.5, "x": 0.5}


def write_counting(path, axes, **sizes):
    shape = [(SIZES | sizes)[k] for k in axes]
    pixels = np.arange(np.prod(shape), dtype=np.uint16).reshape(shape)
    return write_ome_zarr(path, pixels, axes, [STEPS[k] for k in axes]), pixels


def write_labels(image_path, axes, **sizes):
    zarr.open_group(image_path).create_group("labels").attrs["labels"] = ["cells"]
    return write_counting(image_path / "labels" / "cells", axes, **sizes)[1]


@pytest.mark.parametrize(
    ("axes", "sizes", "shapes"),
    [
        ("tczyx", {"c": 1}, [(3, 4, 5, 6)]),
        ("tzyx", {}, [(3, 4, 5, 6)]),
        ("tyx", {}, [(3, 1, 5, 6)]),
        ("czyx", {"c": 1}, [(4, 5, 6)]),
        ("tczyx", {}, [(3, 4, 5, 6)] * 2),
    ],
)
def test_labels_share_the_axes_of_their_images(tmp_path, axes, sizes, shapes):
    group, _ = write_counting(path := tmp_path / "a.ome.zarr", "tczyx")
    group.attrs["omero"] = {"channels": [{"label": "DAPI"}, {"label": "GFP"}]}
    ids = write_labels(path, axes, **sizes)
    dapi, _, *masks = gw.layers.read(path)
    assert [mask.data.shape for mask in masks] == shapes
    assert_array_equal(np.stack([mask.data for mask in masks], 1).ravel(), ids.ravel())
    for mask in masks:
        assert isinstance(mask, Labels)
        assert mask.axis_labels == dapi.axis_labels[-mask.ndim :] == tuple("tzyx")[-mask.ndim :]
        assert mask.scale.tolist() == [9, 2, 0.5, 0.5][-mask.ndim :]


def test_labels_under_a_series(tmp_path, geowarp):
    zarr.open_group(path := tmp_path / "a.zarr", zarr_format=2).attrs["bioformats2raw.layout"] = 3
    write_counting(path / "0", "yx")
    ids = write_labels(path / "0", "yx")
    _, second = write_counting(path / "1", "zyx")
    layers = gw.layers.read(path)
    assert [(type(k), k.name) for k in layers] == [
        (Image, "a 0"),
        (Image, "a 1"),
        (Labels, "a 0/cells"),
    ]
    assert_array_equal(layers[2].data, ids)
    geowarp("scale a.zarr b.zarr --factor 1 --series 1")
    assert_array_equal(zarr.open(tmp_path / "b.zarr"), second)


@pytest.mark.parametrize("before", [{}, {"scale": (3, 3), "units": "mm", "translate": (6, 6)}])
@pytest.mark.parametrize(
    ("unit", "scale", "translation"),
    [
        ("micrometer", [0.25, 0.25], [0, 0]),
        ("millimeter", [3.01, 3.01], [6, 6]),
        ("millimeter", [3, 3], [-1, 2]),
        (None, [1, 1], [0, 0]),
        (None, [1, -1], [0, 4]),
    ],
)
def test_standard_fields_outrank_the_private_attribute(tmp_path, before, unit, scale, translation):
    gw.layers.write(path := tmp_path / "a.ome.zarr", Image(np.eye(4), **before))
    attributes = zarr.open_group(path).attrs
    (pyramid,) = attributes["multiscales"]
    pyramid["axes"] = [{"name": k, "type": "space", "unit": unit} for k in "yx"]
    pyramid["datasets"][0]["coordinateTransformations"] = [
        {"type": "scale", "scale": scale},
        {"type": "translation", "translation": translation},
    ]
    attributes["multiscales"] = [pyramid]
    (layer,) = gw.layers.read(path)
    assert (layer.scale.tolist(), layer.translate.tolist()) == (scale, translation)
    assert list(map(str, layer.units)) == [unit or "pixel"] * 2


def test_other_standard_fields_outrank_it_too(tmp_path):
    pixels = np.arange(60, dtype=np.uint8).reshape(2, 5, 6)
    gw.layers.write(path := tmp_path / "a.ome.zarr", Image(pixels, axis_labels=tuple("cyx")))
    attributes = zarr.open_group(path).attrs
    attributes["omero"] = {"channels": [{"label": "DAPI"}, {"label": "GFP"}]}
    assert [layer.name for layer in gw.layers.read(path)] == ["DAPI", "GFP"]

    gw.layers.write(path, Image(pixels))
    attributes = zarr.open_group(path).attrs
    attributes["image-label"] = {"version": "0.4"}
    assert isinstance(gw.layers.read(path)[0], Labels)
    (pyramid,) = attributes["multiscales"]
    pyramid["axes"][0] = {"name": "t", "type": "time"}
    attributes["multiscales"] = [pyramid]
    assert gw.layers.read(path)[0].axis_labels == tuple("tyx")

    gw.layers.write(path := tmp_path / "a.zarr", Image(pixels, axis_labels=tuple("zyx")))
    (path / "zarr.json").write_text((path / "zarr.json").read_text().replace('"z",', '"t",', 1))
    assert gw.layers.read(path)[0].axis_labels == tuple("tyx")
