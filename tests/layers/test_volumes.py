"""Layers and recipes in 3D."""

import functools

import dask.array as da
import numpy as np
import pytest
from napari.layers import Image, Labels, Points, Shapes, Vectors
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import center_of_mass
from scipy.spatial.transform import Rotation

import napari_geowarp as gw
from napari_geowarp.layers.deferred_call import Call
from napari_geowarp.layers.functions.shared_steps import recipe_of
from napari_geowarp.layers.layer_geometry import LayerGeometry
from napari_geowarp.layers.slices import Slice, at_most
from napari_geowarp.recipes.apply_to_image import options_for

TILT = np.eye(4)
TILT[:3] = np.c_[Rotation.from_rotvec((0.2, 0.3, -0.25)).as_matrix(), (1, -2, 3)]
SRC = np.array([(1, 2, 3), (2, 20, 4), (9, 4, 22), (12, 18, 20), (6, 10, 9.0)])
# napari's own warning, at the making of such a layer.
TILTED = pytest.mark.filterwarnings("ignore:Non-orthogonal slicing")
STACK = Image(np.zeros((20, 24, 26)))


def tilted(points):
    return points @ TILT[:3, :3].T + TILT[:3, 3]


def test_points_and_vectors_turn_in_3d_and_keep_their_time():
    points = Points(np.c_[range(5), SRC])
    assert_allclose(gw.layers.warp(points, TILT).data, np.c_[range(5), tilted(SRC)])
    base, step = gw.layers.warp(Vectors([[SRC[0], SRC[1] - SRC[0]]]), TILT).data[0]
    assert_allclose([base, base + step], tilted(SRC[:2]))


def version_of_fit(src, dst, model, moving=Points(SRC), **options):  # noqa: B008
    return gw.layers.align(moving, STACK, src, dst, model, **options).metadata["geowarp"]["version"]


def test_pairs_that_no_fit_of_the_plane_explains_are_fitted_in_3d():
    result = gw.layers.align(Points(SRC), STACK, Points(SRC), Points(tilted(SRC)), "rigid")
    assert_allclose(result.data, tilted(SRC))
    assert result.metadata["geowarp"]["axes"] == [-3, -2, -1]


def test_a_stack_otherwise_stays_2d():
    on_two_slices = SRC * (0, 1, 1), SRC * (0, 1, 1) + (4, 1, 2)
    assert version_of_fit(*on_two_slices, "affine") == 1
    assert version_of_fit(SRC, SRC + np.array([0, 1, 2]), "affine") == 1
    assert version_of_fit(SRC, tilted(SRC), "affine", axes=(1, 2)) == 1
    assert version_of_fit(SRC, tilted(SRC), "affine", Points(SRC, axis_labels=tuple("tyx"))) == 1
    assert version_of_fit(*on_two_slices, "translation", axes=(0, 1, 2)) == 2
    for pairs, model in (on_two_slices, "translation"), ((SRC, tilted(SRC)), "projective"):
        with pytest.warns(UserWarning, match="the fit is in 2D"):
            assert version_of_fit(*pairs, model) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gw.layers.warp(Image(np.eye(4)), TILT), "is flat, and this works in 3D"),
        (lambda: gw.layers.warp(Shapes(ndim=3), TILT), "must lie flat in a plane"),
        (lambda: gw.layers.warp(STACK, TILT, axes=(1, 2)), "is for 3 axes"),
        (lambda: gw.layers.resize(STACK, (4, 4), axes=(0, 1, 2)), "three numbers"),
        (lambda: gw.layers.rotate(STACK, 9, axes=(0, 1, 2)), "plane by plane"),
        (lambda: gw.layers.quantize(STACK, 9, axes=(0, 1, 2)), "plane by plane"),
        (lambda: gw.layers.rescale(STACK, 2, axes=(0, 1, 1)), "three different axes"),
        (lambda: gw.layers.align(STACK, STACK, SRC, SRC, axes=(0, 1, 2)), "view of a plane"),
        (lambda: gw.layers.align(STACK, STACK, SRC[:3], SRC[2:], "affine"), "taken to be in 3D"),
    ],
)
def test_what_has_no_meaning_in_3d_gets_a_sentence(call, message):
    with pytest.raises(gw.GeowarpError, match=message):
        call()


PLACE = {"scale": (1000, 0.5, 0.5), "translate": (-4000, 7, 3), "units": ("nm", "um", "um")}
IN_UM = np.array([1e-3, 1, 1])
ON_BALL = np.array([8, 15, 18.0])
BALL = np.exp(-(((np.indices((16, 32, 36)).T - ON_BALL) * (1, 0.5, 0.5)) ** 2).sum(-1).T / 4)
BENT = tilted(SRC) + np.outer([0, 0, 0, 0, 1], (0.5, -0.5, 0.5))
VERBS = {
    "resize": (gw.layers.resize, (24, 20, 27)),
    "rescale": (gw.layers.rescale, (2, 1, 0.75)),
    "cubic": (functools.partial(gw.layers.regrid, spacing=0.6, axes=(-3, -2, -1)), None),
    "warp": (
        functools.partial(gw.layers.warp, expand=True),
        np.diag([1e3, 1, 1, 1]) @ TILT @ np.diag([1e-3, 1, 1, 1]),
    ),
    "affine": (gw.layers.align, STACK, SRC / IN_UM, tilted(SRC), "affine"),
    "plate": (
        functools.partial(gw.layers.align, smoothing=0),
        STACK,
        SRC / IN_UM,
        BENT,
        "thin-plate",
    ),
}


@pytest.mark.parametrize("verb", VERBS)
def test_a_ball_its_mask_and_its_point_stay_in_register_through_time(verb):
    timed = {name: (value[1], *value) for name, value in PLACE.items()}
    others = [
        Labels(np.stack([BALL > 0.5] * 2) * [[[[3]]], [[[5]]]], **timed),
        Points([ON_BALL], **PLACE),
    ]
    draft, *arguments = VERBS[verb]
    image, mask, point = Call(draft, Image(BALL, **PLACE), tuple(arguments), {}, others).run()
    assert_allclose(point.data[0], center_of_mass(image.data), atol=0.1)
    assert mask.data[:, *np.rint(point.data[0]).astype(int)].tolist() == [3, 5]
    assert image.metadata["geowarp"]["version"] == 2


@TILTED
def test_a_tilted_layer_becomes_upright_and_a_ball_stays_a_ball():
    layer = Image(BALL, scale=(1, 0.5, 0.5), affine=TILT)
    result = gw.layers.regrid(layer, spacing=0.5)
    assert_allclose(result.affine.affine_matrix, np.eye(4))
    assert result.scale.tolist() == [0.5] * 3
    assert_allclose(
        result.data_to_world(center_of_mass(result.data)), layer.data_to_world(ON_BALL), atol=0.01
    )
    spread = np.cov(np.indices(result.data.shape).reshape(3, -1), aweights=result.data.ravel())
    assert_allclose(np.linalg.eigvalsh(spread), 8, rtol=0.1)  # twice (0.5 voxels)⁻²


@TILTED
def test_a_sheared_stack_is_deskewed_plane_by_plane(rng):
    pixels, shear = rng.random((3, 4, 5)), np.eye(4)
    shear[2, 0] = 1
    result = gw.layers.regrid(Image(pixels, scale=(2, 1, 1), affine=shear))
    assert result.scale.tolist() == [2, 1, 1]
    for plane in range(3):
        assert_allclose(result.data[plane, :, 2 * plane + 1 :][:, :5], pixels[plane], atol=1e-12)


def test_a_quarter_turn_turns_the_voxels_too(rng):
    layer = Image(rng.random((3, 4, 5)), scale=(3, 1, 2))
    result = gw.layers.warp(layer, gw.Transform.rotation_3d(about_columns=90), expand=True)
    assert_array_equal(result.data, np.rot90(layer.data, axes=(0, 1)))
    assert result.scale.tolist() == [1, 3, 2]


def pyramid_noting(read):
    def level(side):
        def note(block):
            read.append(side)
            return block

        ones = da.ones((side // 4, side, side), dtype=np.uint8, chunks=64)
        return ones.map_blocks(note, meta=np.uint8([[[]]]))

    return Image([level(1024 >> k) for k in range(5)], contrast_limits=(0, 1), visible=False)


def test_a_pyramid_of_volumes_stays_lazy_and_its_coarse_levels_read_coarse_ones():
    result = gw.layers.warp(pyramid_noting(read := []), TILT)
    assert result.data[-1].shape == (64, 256, 256)
    read.clear()
    within = (tilted(np.array([100, 300, 300])) / 4).astype(int)
    assert result.data[-1][*within].compute() == 1
    assert set(read) == {256}


def test_one_slice_is_rendered_from_little_of_a_volume():
    layer = pyramid_noting(read := [])
    recipe, plane = recipe_of(gw.layers.warp, layer, TILT), LayerGeometry(layer, (0, 1, 2))
    target = at_most(LayerGeometry(layer).grid.at_depth(100, 1), 128)
    read.clear()
    shown = Slice(plane, np.zeros(3)).render(
        recipe, target, options_for(recipe, plane.image, plane.axes)
    )
    assert (shown.shape, shown[0, 20, 20]) == ((1, 128, 128), 1)
    assert max(read) <= 256


@pytest.mark.parametrize("axes", [(0, 1, 2), (2, 0, 1)])
def test_a_rendered_slice_is_that_of_the_result(axes, rng):
    layer = Image(rng.integers(1, 256, (8, 9, 10, 3), np.uint8), rgb=True)
    recipe, plane = recipe_of(gw.layers.warp, layer, TILT, axes=axes), LayerGeometry(layer, axes)
    slab = LayerGeometry(layer, axes[1:]).grid.at_depth(4, 1)
    shown = Slice(plane, np.zeros(3)).render(
        recipe, slab, options_for(recipe, plane.image, plane.axes, transparent=True)
    )
    whole = gw.layers.warp(layer, TILT, axes=axes).data.transpose(*axes, 3)
    assert_allclose(shown[0, ..., :3], whole[4], atol=1)
    assert set(np.unique(shown[..., 3])) == {0, 255}


@pytest.mark.parametrize("labels", ["zcyx", "ztyx"])
def test_channels_or_time_after_the_depth_are_carried_along(labels):
    values = np.broadcast_to(np.arange(3.0)[:, None, None], (14, 3, 24, 26))
    stack = Image(values, axis_labels=tuple(labels), rgb=False)
    deeper = gw.layers.rescale(stack, (2, 1, 1)).data
    assert_allclose(deeper, np.broadcast_to(values[0], (28, 3, 24, 26)), atol=1e-12)
    for result in (
        gw.layers.warp(stack, TILT, edge="edge"),
        gw.layers.align(stack, stack, SRC, gw.Transform(TILT)(SRC), "rigid", edge="edge"),
    ):
        assert result.metadata["geowarp"]["axes"] == [-4, -2, -1]
        assert_allclose(result.data, values, atol=1e-9)
    with pytest.warns(UserWarning, match="taken for its depth"):
        gw.layers.replay(gw.layers.warp(STACK, TILT).metadata["geowarp"], stack)
