"""ITK's and elastix's transforms, checked against SimpleITK."""

import sys
from pathlib import Path

import numpy as np
import pytest
import SimpleITK as sitk  # noqa: N813
import tifffile
from napari.layers import Image
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import napari_geowarp as gw

RNG = np.random.default_rng(0)
POINTS = RNG.uniform(-50, 50, (5, 3))
MATRIX = np.array([[1.1, 0.2, 3], [-0.1, 0.9, -4], [0, 0, 1]])
EULER = sitk.Euler2DTransform((4, 5), 0.3, (1, -2))
LINEAR = [
    sitk.AffineTransform([1.1, 0.2, -0.1, 0.9], (3, -4), (10, 20)),
    sitk.TranslationTransform(3, (1, 2, 3)),
    sitk.Euler3DTransform((1, 2, 3), 0.1, 0.2, 0.3, (4, 5, 6)),
    sitk.Similarity3DTransform(1.2, (0, 0.6, 0.8), 0.4, (1, 2, 3), (7, 8, 9)),
    EULER,
]
ELASTIX = """// (Transform "BSplineTransform")
(Transform "{}Transform")
(TransformParameters {})
(InitialTransformParametersFileName "{}")
(CenterOfRotationPoint 4.0 5.0)
"""


@pytest.fixture(autouse=True)
def _in_an_empty_folder(geowarp):
    pass


def assert_undoes(ours, theirs):
    fixed = POINTS[:, : ours.ndim]
    moving = np.array([theirs.TransformPoint(point) for point in fixed.tolist()])
    assert_allclose(ours(moving[:, ::-1]), fixed[:, ::-1], atol=1e-9)


@pytest.mark.parametrize("extension", ["tfm", "txt", "mat", "h5"])
@pytest.mark.parametrize("theirs", LINEAR, ids=lambda transform: transform.GetName())
def test_linear_transforms_go_in_and_out(theirs, extension):
    sitk.WriteTransform(theirs, f"a.{extension}")
    assert_undoes(ours := gw.read_transform(f"a.{extension}"), theirs)
    gw.write_transform(name := f"b.{extension.replace('txt', 'tfm')}", ours)
    assert_undoes(ours, sitk.ReadTransform(name))


@pytest.mark.parametrize("name", ["a.tfm", "a.h5"])
def test_a_composite_is_read_and_a_deformation_is_refused_by_name(name):
    sitk.WriteTransform(theirs := sitk.CompositeTransform([LINEAR[0], EULER]), name)
    assert_undoes(gw.read_transform(name), theirs)
    sitk.WriteTransform(sitk.CompositeTransform([EULER, sitk.BSplineTransform(2)]), name)
    with pytest.raises(gw.GeowarpError, match="B-spline"):
        gw.read_transform(name)


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r"), ("utf-16", "\r\n")])
def test_text_reads_the_same_however_it_was_saved(encoding, newline):
    sitk.WriteTransform(EULER, "a.tfm")
    for text in Path("a.tfm").read_text(), ELASTIX.format("Euler", "0.3 1 -2", ""):
        Path("b.txt").write_text(text.replace(" ", " \t"), encoding, newline=newline)
        assert_undoes(gw.read_transform("b.txt"), EULER)


def test_elastix_applies_its_initial_transform_first():
    Path("0.txt").write_text(ELASTIX.format("Euler", "0.3 1 -2", "NoInitialTransform"))
    Path("1.txt").write_text(ELASTIX.format("Affine", "1.1 0.2 -0.1 0.9 3 -4", r"C:\out\0.txt"))
    second = sitk.AffineTransform([1.1, 0.2, -0.1, 0.9], (3, -4), (4, 5))
    assert_undoes(gw.read_transform("1.txt"), sitk.CompositeTransform([second, EULER]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ELASTIX.format("BSpline", "0", ""), "B-spline"),
        (ELASTIX.format("Euler", "0.3 1", ""), "needs 3 parameters"),
        (ELASTIX.format("Euler", "0 0 0", "gone.txt"), "gone.txt', is missing"),
        ("Transform: AffineTransform_double_2_2\nParameters: 1 0 0 x", "not all numbers"),
        ("Transform: IdentityTransform_double_2_2\n" * 2, "2 separate transforms"),
    ],
)
def test_a_bad_file_is_refused(text, words):
    Path("a.txt").write_text(text)
    with pytest.raises(gw.GeowarpError, match=words):
        gw.read_transform("a.txt")


@pytest.mark.parametrize("extension", ["tfm", "txt", "mat", "h5"])
def test_a_plain_matrix_of_an_earlier_release_opens_under_any_name(extension):
    np.savetxt(f"a.{extension}", MATRIX, "%s", ",")
    assert_array_equal(gw.read_transform(f"a.{extension}").matrix, MATRIX)


def test_a_matrix_in_x_and_y():
    gw.write_transform("a.csv", gw.Transform.translation(2, 3), order="xy")
    assert np.loadtxt("a.csv", delimiter=",")[:2, 2].tolist() == [3, 2]
    assert gw.read_transform("a.csv", order="xy")([0, 0]).tolist() == [2, 3]
    gw.write_transform("a.json", MATRIX)
    with pytest.raises(gw.GeowarpError, match="its own order"):
        gw.read_transform("a.json", order="xy")


def smooth(shape, scale, translate):
    pixels = ndimage.gaussian_filter(np.random.default_rng(1).random(shape), 2)
    return Image(pixels / pixels.std(), scale=scale, translate=translate, units="um")


def in_itk(layer):
    image = sitk.GetImageFromArray(np.asarray(layer.data))
    image.SetSpacing(layer.scale[::-1].tolist())
    image.SetOrigin(layer.translate[::-1].tolist())
    return image


def resampled_by_itk(name, source, result):
    with pytest.warns(UserWarning, match=r"moving image .* origin \(.*in µm"):
        gw.write_transform(name, gw.layers.history(result))
    if name.startswith("field"):
        theirs = sitk.DisplacementFieldTransform(sitk.ReadImage(name, sitk.sitkVectorFloat64))
    else:
        theirs = sitk.ReadTransform(name)
    moved = sitk.Resample(in_itk(source), in_itk(result), theirs, sitk.sitkLinear, np.nan)
    return sitk.GetArrayFromImage(moved)


@pytest.mark.parametrize(
    ("ndim", "model", "name"),
    [
        (2, "affine", "a.txt"),
        (3, "affine", "a.mat"),
        (2, "projective", "a.h5"),
        (2, "thin-plate", "field.nrrd"),
        (2, "thin-plate", "field.nii.gz"),
        (3, "thin-plate", "field.mha"),
    ],
)
def test_simpleitk_resamples_to_our_pixels(ndim, model, name):
    moving = smooth((12, 30, 40)[-ndim:], (2, 0.5, 0.6)[-ndim:], (1, 2, 3)[-ndim:])
    fixed = smooth((14, 36, 44)[-ndim:], (1.5, 0.4, 0.5)[-ndim:], (2, 1, 4)[-ndim:])
    src = np.random.default_rng(2).uniform(2, 20, (9, ndim))
    dst = src + 0.5 + 0.4 * np.sin(src[:, ::-1] / 4)
    axes = tuple(range(-ndim, 0))
    result = gw.layers.align(moving, fixed, src, dst, model, axes=axes, antialias=False)
    theirs = resampled_by_itk(name, moving, result)
    inside = ndimage.binary_erosion(np.isfinite(theirs), np.ones((3,) * ndim), 2)
    assert inside.mean() > 0.2
    assert_allclose(theirs[inside], result.data[inside], atol=0.03)


def test_a_chains_field_keeps_cut_what_a_step_cut_off():
    source = smooth((40, 40), (0.5, 0.5), (3, 4))
    cropped = gw.layers.warp(source, gw.Transform.translation(-10, -10))
    result = gw.layers.warp(cropped, gw.Transform.translation(10, 10))
    theirs = resampled_by_itk("field.nrrd", source, result)
    assert np.isfinite(theirs).sum() == (result.data != 0).sum() == 20 * 20


def test_the_command_takes_an_itk_transform_in_the_images_unit(geowarp):
    image = RNG.integers(1, 255, (9, 20), np.uint8)
    tifffile.imwrite("in.tif", image, imagej=True, resolution=(2, 2), metadata={"unit": "um"})
    sitk.WriteTransform(sitk.TranslationTransform(2, (-3, 0)), "a.tfm")
    assert "taken in µm" in geowarp("warp in.tif out.tif --matrix a.tfm").err
    assert_array_equal(tifffile.imread("out.tif")[:, 6:], image[:, :-6])


@pytest.mark.parametrize("origin", [(0, 0), (-30, 100), (9000, 4000)])
def test_the_command_counts_from_the_stage_position_only_if_the_transform_does(geowarp, origin):
    layer, (x, y) = smooth((30, 40), (0.5, 0.5), origin[::-1]), origin if any(origin) else (70, 90)
    plane = {"PositionX": [x], "PositionY": [y], "PositionXUnit": ["µm"], "PositionYUnit": ["µm"]}
    stated = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "Plane": plane}
    tifffile.imwrite("in.ome.tif", layer.data, metadata=stated)
    theirs = sitk.Euler2DTransform((origin[0] + 10, origin[1] + 7), 0.2, (1, 0))
    sitk.WriteTransform(theirs, "a.tfm")
    notes = geowarp("warp in.ome.tif out.tif --matrix a.tfm").err
    assert f"first pixel at {origin[::-1]}" in notes.replace("−", "-")
    expected = sitk.GetArrayFromImage(sitk.Resample(in_itk(layer), theirs))
    assert_allclose(tifffile.imread("out.tif")[8:-8, 8:-8], expected[8:-8, 8:-8], atol=1e-4)


@pytest.mark.parametrize("name", ["a.tfm", "a.mat", "a.nii", "a.nii.gz", "a.nrrd", "a.mha"])
def test_a_field_that_runs_out_of_room_leaves_the_old_file(name):
    resource = pytest.importorskip("resource")
    result = gw.layers.rectify(Image(np.zeros((90, 90))), [(0, 0), (3, 85), (89, 80), (80, 9)])
    Path(name).write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        with pytest.raises(gw.GeowarpError, match="File too large"):
            gw.write_transform(name, result.metadata["geowarp"])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


def test_without_simpleitk_the_error_gives_the_install_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "SimpleITK", None)
    with pytest.raises(gw.GeowarpError, match=r"pip install \"napari-geowarp\[itk\]"):
        gw.write_transform("a.h5", MATRIX)
    gw.write_transform("a.tfm", MATRIX)
    assert_allclose(gw.read_transform("a.tfm").matrix, MATRIX, atol=1e-12)
    assert [path.name for path in Path().iterdir()] == ["a.tfm"]
