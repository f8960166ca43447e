"""What `write` saves, `read` gives back, and other programs see in the same place."""

import numpy as np
import pandas as pd
import PIL.Image
import pytest
import tifffile
from napari.components import ViewerModel
from napari.layers import Image, Labels, Points, Shapes, Vectors
from numpy.testing import assert_allclose, assert_array_equal
from other_programs import ome_pixels, ome_zarr_image
from PIL import ImageCms

import napari_geowarp as gw
from napari_geowarp.layers.io.writing import extensions_for, write_all

PLANE = {"scale": (0.3, 0.65), "translate": (-4, 7.5), "units": ("um", "um")}
STACK = {"scale": (5, 2, 300, 0.3), "translate": (1, 2, 3, 4), "units": ("s", "um", "nm", "um")}
STACK_FORMATS = ["ome.tif", "ome.zarr", "tif", "zarr"]


def values(*shape, dtype=np.uint8):
    return np.random.default_rng(0).integers(0, 99, shape).astype(dtype)


FLAT = {
    "plain": lambda: Image(values(5, 6)),
    "calibrated": lambda: Image(values(5, 6, dtype=np.uint16), axis_labels=("up", "µ"), **PLANE),
    "no unit": lambda: Image(values(5, 6), scale=(2, 2), translate=(0.5, 0.5)),
    "RGBA": lambda: Image(values(5, 6, 4), rgb=True, **PLANE),
    "mask": lambda: Labels(values(5, 6, dtype=np.int64), **PLANE),
    "boolean": lambda: Image(values(5, 6) > 50),
    "one plane": lambda: Image(values(1, 5, 6), scale=(3, 1, 1), units="mm"),
}
DEEP = {
    "named": lambda: Image(
        values(2, 3, 5, 6, dtype=np.float32), axis_labels=tuple("tzyx"), **STACK
    ),
    "unnamed": lambda: Labels(values(2, 3, 5, 6, dtype=np.uint32), **STACK),
    "channels inside": lambda: Image(values(3, 2, 1, 5, 6), axis_labels=tuple("zctyx")),
    "channels last": lambda: Image(values(5, 6, 7), axis_labels=("y", "x", "band")),
    "narrow": lambda: Image(values(6, 5, 3, dtype=np.float16), rgb=False),
    "RGB stack": lambda: Image(values(2, 5, 6, 3), rgb=True, scale=(9, 1, 1), units="um"),
    "steps without time": lambda: Image(values(2, 3, 5, 6), scale=(7, 2, 1, 1)),
}


def assert_same_place(back, layer):
    assert (type(back), back.units, back.axis_labels) == (
        type(layer),
        layer.units,
        layer.axis_labels,
    )
    assert_array_equal(back.scale, layer.scale)
    assert_array_equal(back.translate, layer.translate)


@pytest.mark.parametrize(
    ("name", "ending"),
    [(n, e) for n in FLAT for e in (*STACK_FORMATS, "png")]
    + [(n, e) for n in DEEP for e in STACK_FORMATS],
)
def test_an_image_comes_back(tmp_path, name, ending):
    layer, path = (FLAT | DEEP)[name](), tmp_path / f"turned -15.494°.{ending}"
    gw.layers.write(path, Image(values(2, 2)))
    gw.layers.write(path, layer)
    (back,) = gw.layers.read(path)
    assert_array_equal(back.data, layer.data, strict=True)
    assert_same_place(back, layer)
    assert (back.name, getattr(back, "rgb", None)) == (
        "turned -15.494°",
        getattr(layer, "rgb", None),
    )
    assert [p.name for p in tmp_path.iterdir()] == [path.name]
    if ending == "ome.tif":
        assert ome_pixels(path).size_y == 5


def test_other_programs_see_the_calibration(tmp_path):
    for ending in "ome.tif", "ome.zarr":
        gw.layers.write(tmp_path / f"a.{ending}", DEEP["unnamed"]())
    pixels = ome_pixels(tmp_path / "a.ome.tif")
    assert (pixels.size_t, pixels.time_increment, pixels.physical_size_z) == (2, 5, 2)
    assert (pixels.physical_size_y, pixels.physical_size_y_unit.value) == (300, "nm")
    scale, translation = ome_zarr_image(tmp_path / "a.ome.zarr")[1][0]
    assert (scale["scale"], translation["translation"]) == ([5, 2, 300, 0.3], [1, 2, 3, 4])


def test_a_photograph_keeps_its_profile_and_its_place(tmp_path):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    PIL.Image.new("RGB", (40, 32), "red").save(
        tmp_path / "in.jpg", icc_profile=profile, dpi=(300, 300)
    )
    layer = gw.layers.rescale(gw.layers.read(tmp_path / "in.jpg")[0], 2)
    gw.layers.write(tmp_path / "out.jpg", layer)
    with PIL.Image.open(tmp_path / "out.jpg") as saved:
        assert (saved.info["icc_profile"], saved.info["dpi"]) == (profile, (600, 600))
    assert_same_place(gw.layers.read(tmp_path / "out.jpg")[0], layer)


def test_what_another_program_has_changed_since_is_believed(tmp_path):
    gw.layers.write(path := tmp_path / "a.jpg", Image(values(8, 8), translate=(5, 5)))
    with PIL.Image.open(path) as saved:
        saved.resize((4, 4)).save(path, exif=saved.getexif())
    assert gw.layers.read(path)[0].translate.tolist() == [0, 0]


def test_a_turn_that_no_format_holds_is_told_of(tmp_path):
    layer = Image(values(5, 6), rotate=30, **PLANE)
    with pytest.warns(UserWarning, match="regrid"):
        gw.layers.write(tmp_path / "a.ome.tif", layer)
    assert_allclose(
        gw.layers.read(tmp_path / "a.ome.tif")[0].data_to_world((3, 4)), layer.data_to_world((3, 4))
    )


FEATURES = pd.DataFrame({"name": ["=1+1", "007"], "area": [1.5, np.nan], "index": [True, False]})


@pytest.mark.parametrize(
    "layer",
    [
        lambda: Points([(1, 2), (3.25, 4)]),
        lambda: Points([(1, 2), (3.25, 4)], features=FEATURES, axis_labels=("y", "x"), **PLANE),
        lambda: Points(np.arange(8).reshape(2, 4), **STACK),
        lambda: Points(ndim=2, **PLANE),
        lambda: Vectors([[(1, 2), (3, 4)]], **PLANE),
        lambda: Shapes(
            [[(0, 0), (0, 4), (3, 4)], [(1, 1), (5, 5)]], shape_type=["polygon", "line"], **PLANE
        ),
    ],
)
def test_annotations_come_back_and_open_in_napari(tmp_path, npe2pm, layer):
    layer = layer()
    gw.layers.write(tmp_path / "a.csv", layer)
    (back,) = gw.layers.read(tmp_path / "a.csv")
    assert_same_place(back, layer)
    assert [np.asarray(k).tolist() for k in back.data] == [
        np.asarray(k).tolist() for k in layer.data
    ]
    if layer.features.size:
        pd.testing.assert_frame_equal(back.features, layer.features)
    if len(layer.data) and not isinstance(layer, Vectors):
        npe2pm.register("napari")
        (theirs,) = ViewerModel().open(tmp_path / "a.csv", plugin="napari")
        assert_array_equal(np.concatenate(theirs.data), np.concatenate(layer.data))


def test_several_layers_are_written_all_or_none(tmp_path):
    layers = {tmp_path / "a.png": Image(values(5, 6)), tmp_path / "b.png": Image(values(2, 5, 6))}
    with pytest.raises(gw.GeowarpError, match=r"b\.png: PNG holds one plane"):
        write_all({path: [layer] for path, layer in layers.items()})
    assert list(tmp_path.iterdir()) == []
    (tmp_path / "folder.zarr").mkdir()
    with pytest.raises(gw.GeowarpError, match="is a folder"):
        gw.layers.write(tmp_path / "folder.zarr", Image(values(5, 6)))


def test_the_fitting_format():
    pyramid = Image([values(8, 8), values(4, 4)])
    layers = FLAT["plain"](), FLAT["calibrated"](), FLAT["RGBA"](), pyramid, Points()
    assert [extensions_for(k)[0] for k in layers] == [
        ".png",
        ".ome.tif",
        ".ome.tif",
        ".ome.zarr",
        ".csv",
    ]


def test_what_napari_cannot_show_as_it_is(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", values(8, 9, 4), extrasamples=["unspecified"])
    (layer,) = gw.layers.read(tmp_path / "a.tif")
    assert (layer.rgb, layer.data.shape) == (False, (4, 8, 9))
    tifffile.imwrite(tmp_path / "a.tif", values(8, 9, dtype=complex))
    with pytest.raises(gw.GeowarpError, match="complex"):
        gw.layers.read(tmp_path / "a.tif")


def test_a_georeference_is_saved_again_until_the_pixels_move(tmp_path):
    tags = [(33550, "d", 3, (9, 9, 0)), (33922, "d", 6, (0, 0, 0, 5, 4, 0))]
    tifffile.imwrite(tmp_path / "map.tif", values(5, 5), extratags=tags)
    (layer,) = gw.layers.read(tmp_path / "map.tif")
    gw.layers.write(tmp_path / "out.ome.tif", layer)
    with tifffile.TiffFile(tmp_path / "out.ome.tif") as file:
        assert [file.pages.first.tags[tag[0]].value for tag in tags] == [tag[3] for tag in tags]
    with pytest.warns(UserWarning, match="Not carried over: the georeference"):
        gw.layers.write(tmp_path / "out.ome.tif", gw.layers.rotate(layer, 90))


def test_plane_times_are_saved_again_or_named(tmp_path):
    metadata = {"axes": "TYX", "Plane": {"DeltaT": [0, 7.5, 9]}}
    tifffile.imwrite(tmp_path / "film.ome.tif", values(3, 5, 6), metadata=metadata)
    rotated = gw.layers.rotate(gw.layers.read(tmp_path / "film.ome.tif")[0], 90)
    gw.layers.write(tmp_path / "out.ome.tif", rotated)
    assert [plane.delta_t for plane in ome_pixels(tmp_path / "out.ome.tif").planes] == [0, 7.5, 9]
    rotated.data = rotated.data[1:]
    with pytest.warns(UserWarning, match="Not carried over: the plane times"):
        gw.layers.write(tmp_path / "out.ome.tif", rotated)


def test_a_photographs_exif_reaches_its_saved_result(tmp_path):
    exif = PIL.Image.Exif()
    exif[271], exif[274] = "Maker", 6
    PIL.Image.fromarray(values(5, 6, 3)).save(tmp_path / "in.jpg", exif=exif)
    (layer,) = gw.layers.read(tmp_path / "in.jpg")
    gw.layers.write(tmp_path / "out.jpg", gw.layers.rescale(layer, 2))
    with PIL.Image.open(tmp_path / "out.jpg") as saved:
        assert (saved.getexif()[271], saved.getexif().get(274, 1)) == ("Maker", 1)
        assert saved.size == (10, 12)
