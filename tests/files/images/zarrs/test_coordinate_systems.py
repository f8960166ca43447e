"""OME-Zarr 0.6, laid out as ome-zarr-py 0.21 writes it."""

import numpy as np
import pytest
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from other_programs import ome_pixels

import napari_geowarp as gw

PIXELS = np.arange(60, dtype=np.uint16).reshape(2, 5, 6)
TO_STAGE = {"input": {"name": "physical"}, "output": {"name": "stage"}}
SHEAR = [[1, 0, 0, 0], [0, 0, 2, 10], [0, 1, 1, 20]]


def system(name, unit="micrometer"):
    axes = [{"name": k, "type": "space", "unit": unit} for k in "yx"]
    return {"name": name, "axes": [{"name": "c", "type": "channel", "discrete": True}, *axes]}


def write_image(path, *onward):
    group = zarr.open_group(path, mode="w")
    group.create_array("s0", data=PIXELS)
    steps = [
        {"type": "scale", "scale": [1, 0.5, 0.25]},
        {"type": "translation", "translation": [0, 3, 4]},
    ]
    own = {"type": "sequence", "transformations": steps}
    own |= {"input": {"path": "s0"}, "output": {"name": "physical"}}
    multiscale = {
        "coordinateSystems": [system("stage", "millimeter"), system("physical")],
        "datasets": [{"path": "s0", "coordinateTransformations": [own]}],
        "coordinateTransformations": list(onward),
    }
    omero = {"channels": [{"label": "a"}, {"label": "b"}]}
    group.attrs["ome"] = {"version": "0.6", "multiscales": [multiscale], "omero": omero}
    return path


@pytest.mark.parametrize(
    ("onward", "place", "unit"),
    [
        (None, (4, 5), "micrometer"),
        ({"type": "scale", "scale": [1, 2, -3]}, (8, -15), "millimeter"),
        ({"type": "affine", "affine": SHEAR}, (20, 29), "millimeter"),
    ],
)
def test_where_a_pixel_lies(tmp_path, onward, place, unit):
    path = write_image(tmp_path / "a.ome.zarr", *[onward | TO_STAGE] if onward else [])
    _, layer = gw.layers.read(path)
    assert_array_equal(layer.data, PIXELS[1])
    assert_allclose(layer.data_to_world((2, 4)), place)
    assert (layer.name, str(layer.units[0])) == ("b", unit)


def test_a_scene_places_its_images(tmp_path):
    link = {"type": "affine", "affine": SHEAR}
    link |= {key: {"path": k, "name": "physical"} for key, k in [("input", "b"), ("output", "a")]}
    scene = {"version": "0.6", "scene": {"coordinateTransformations": [link]}}
    zarr.open_group(path := tmp_path / "s.zarr").attrs["ome"] = scene
    write_image(path / "a"), write_image(path / "b")
    places = [layer.data_to_world((2, 4)) for layer in gw.layers.read(path)]
    assert_allclose(places, [(4, 5), (4, 5), (20, 29), (20, 29)])


def test_a_displacement_field_is_named_and_not_applied(tmp_path, geowarp):
    write_image(tmp_path / "a.ome.zarr", {"type": "displacements", "path": "field"} | TO_STAGE)
    assert "not applied" in geowarp("scale a.ome.zarr b.ome.tif --factor 2").err
    assert ome_pixels(tmp_path / "b.ome.tif").physical_size_x == 0.125
