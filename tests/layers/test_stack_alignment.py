import json
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from moving_scenes import SCENE, film, pose
from napari.layers import Image, Labels, Points, Shapes, Vectors
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import napari_geowarp as gw

SHIFTS = np.array([(0, 0), (3, -2), (7, 1), (-4, 5)])
PLACE = {"scale": (30, 0.5, 0.5), "translate": (60, 3, -2), "units": ("s", "um", "um")}
FIXTURE = Path(__file__).parents[1] / "release" / "fixtures" / "align_stack-v3.json"
INNER = np.s_[..., 8:-8, 8:-8]


def crops(scene, shifts=SHIFTS):
    return np.array([scene[50 + r : 114 + r, 50 + c : 122 + c] for r, c in shifts])


MOVIE = crops(SCENE).astype(np.uint8)
MASK = crops(np.arange(300**2).reshape(300, 300) % 251)


@pytest.fixture(scope="module")
def aligned():
    return gw.layers.align_stack(Image(MOVIE, name="movie", **PLACE))


@pytest.fixture(scope="module")
def recipe(aligned):
    return json.loads(json.dumps(aligned.metadata["geowarp"]))


def assert_steady(frames, first=MOVIE[0]):
    assert np.abs(np.asarray(frames)[INNER] - first[INNER].astype(float)).max() <= 2


def test_the_frames_lie_still_and_keep_their_dtype_and_calibration(aligned):
    assert_steady(aligned.data)
    assert (aligned.name, aligned.dtype) == ("movie aligned (bilinear)", np.uint8)
    assert_allclose([aligned.scale, aligned.translate], [PLACE["scale"], PLACE["translate"]])


def test_masks_move_frame_by_frame(recipe):
    assert recipe["version"] == 3
    assert_array_equal(
        gw.layers.replay(recipe, Labels(MASK, **PLACE)).data[INNER], MASK[[0] * 4][INNER]
    )


def test_a_saved_recipe_still_opens():
    recipe = gw.read_recipe(FIXTURE)
    assert recipe == json.loads(FIXTURE.read_text("utf-8"))
    assert_array_equal(
        gw.layers.replay(recipe, Labels(MASK, **PLACE)).data[INNER], MASK[[0] * 4][INNER]
    )


def test_annotations_move_with_their_frames(recipe):
    spots = np.column_stack([range(4), (30, 40) - SHIFTS])
    still = [(frame, 30, 40) for frame in range(4)]
    assert_allclose(gw.layers.replay(recipe, Points(spots, **PLACE)).data, still, atol=0.05)
    in_world = Points(spots * PLACE["scale"] + PLACE["translate"], units=PLACE["units"])
    moved = gw.layers.replay(recipe, in_world).data
    assert_allclose((moved - PLACE["translate"]) / PLACE["scale"], still, atol=0.05)
    track = gw.layers.replay(recipe, Vectors([(spots[1], spots[2] - spots[1])], **PLACE))
    assert_allclose(track.data, [(still[1], (1, 0, 0))], atol=0.05)
    box = spots[2] + np.array([(0, 0, 0), (0, 0, 5), (0, 5, 5), (0, 5, 0)])
    assert_allclose(
        gw.layers.replay(recipe, Shapes([box], **PLACE)).data[0][0], still[2], atol=0.05
    )


def test_a_point_outside_the_frames_is_left_out_with_a_note(recipe):
    with pytest.warns(UserWarning, match="outside the 4 frames: 1 of 2"):
        assert len(gw.layers.replay(recipe, Points([(0, 5, 5), (4, 5, 5)], **PLACE)).data) == 1


@pytest.mark.parametrize(
    "layer", [lambda: Image(MOVIE[0]), lambda: Image(MOVIE[:3]), lambda: Points([(5, 5)])]
)
def test_a_layer_without_those_frames_is_refused(recipe, layer):
    with pytest.raises(gw.GeowarpError, match="in its own way"):
        gw.layers.replay(recipe, layer())


@pytest.mark.parametrize("is_pyramid", [False, True])
def test_a_lazy_stack_stays_lazy(aligned, is_pyramid):
    lazy = da.from_array(MOVIE, (3, 40, 40))
    result = gw.layers.align_stack(
        Image([lazy, lazy[:, ::2, ::2]] if is_pyramid else lazy, **PLACE)
    )
    pixels = result.data[0] if is_pyramid else result.data
    assert isinstance(pixels, da.Array)
    assert_array_equal(pixels, aligned.data)


def test_the_union_holds_every_frame():
    result = gw.layers.align_stack(Image(MOVIE, **PLACE), canvas="union", method="nearest")
    assert result.data.shape == (4, 64 + 11, 72 + 7)
    assert_allclose(result.translate, (60, 3 - 4 * 0.5, -2 - 2 * 0.5))
    assert_array_equal(result.data[2, 11:, 3:75], MOVIE[2])


@pytest.mark.parametrize(("degrees", "least"), [(0, 89 * 86), (10, 70 * 70), (45, 58 * 58)])
def test_the_intersection_has_no_fill(degrees, least):
    frames = film([pose(), pose((3.5, -4.5), degrees), pose((-1.5, 2.5), degrees / 2)])
    model = "rigid" if degrees else "translation"
    result = gw.layers.align_stack(Image(frames), model, canvas="intersection", fill=np.nan)
    assert np.isfinite(result.data).all()
    assert result.data[0].size >= least


def test_it_joins_chains_and_is_undone(aligned, recipe):
    turned = gw.layers.rotate(aligned, 90)
    again = gw.layers.replay(gw.layers.history(turned), Image(MOVIE, **PLACE))
    assert np.abs(again.data - np.rot90(aligned.data, axes=(1, 2)).astype(int))[INNER].max() <= 1
    spots = Points(np.column_stack([range(4), (30, 40) - SHIFTS]), **PLACE)
    there = gw.layers.replay(gw.layers.history(turned), spots, like=turned)
    assert_allclose(there.data[:, 1:], [(71 - 40, 30)] * 4, atol=0.05)
    back = gw.layers.replay(gw.invert(gw.layers.history(turned)), turned)
    assert np.abs(back.data - MOVIE.astype(int))[INNER].max() <= 3


def test_one_channel_is_measured_and_all_are_moved():
    channels = np.stack([MOVIE[[0] * 4], MOVIE])
    result = gw.layers.align_stack(Image(channels, axis_labels=tuple("ctyx")), channel=1)
    assert_steady(result.data[1])
    assert_steady(result.data[0, 1], np.roll(MOVIE[0], SHIFTS[1], (0, 1)))


def test_colour_and_another_axis():
    colour = np.stack([MOVIE] * 3, axis=-1)
    assert_steady(gw.layers.align_stack(Image(colour, rgb=True)).data[..., 1])
    last = Image(np.moveaxis(MOVIE, 0, -1), rgb=False)
    assert_steady(np.moveaxis(gw.layers.align_stack(last, axes=(0, 1)).data, -1, 0))


def test_volumes_move_in_3d_unless_told_otherwise():
    volume = ndimage.gaussian_filter(np.random.default_rng(0).random((16, 50, 50)), 1.2)
    layer = Image(np.array([volume[2 * k : 10 + 2 * k, k : 40 + k, :40] for k in range(3)]))
    spot = Points([(2, 3, 20, 20)])
    recipe = gw.layers.align_stack(layer).metadata["geowarp"]
    assert_allclose(gw.layers.replay(recipe, spot).data, [(2, 7, 22, 20)], atol=0.05)
    recipe = gw.layers.align_stack(layer, axes=(-2, -1)).metadata["geowarp"]
    assert gw.layers.replay(recipe, spot).data[0, 1] == 3


def test_rigid_means_rigid_in_the_world_where_pixels_are_oblong():
    frames = ndimage.gaussian_filter(film([pose(), pose((2, 1), 12)]), (0, 0.7, 0))[:, ::2]
    recipe = gw.layers.align_stack(Image(frames, scale=(1, 2, 1)), "rigid").metadata["geowarp"]
    assert_allclose(recipe["arguments"]["matrices"][1], pose((2, 1), 12)[:2], atol=0.1, rtol=0.02)


@pytest.mark.parametrize(
    "region",
    [
        lambda: [(3, -2), (34, 16)],
        lambda: Shapes(
            [[(2, 0), (62, 36)]],
            shape_type="rectangle",
            scale=(0.5, 0.5),
            translate=(3, -2),
            units="um",
        ),
        lambda: Labels(np.broadcast_to(np.arange(72) < 36, MOVIE.shape), **PLACE),
    ],
)
def test_only_the_region_is_measured(region):
    movie = np.where(np.arange(72) < 38, MOVIE, 225 * (MOVIE[0] > 100))
    result = gw.layers.align_stack(Image(movie, **PLACE), region=region())
    matrices = np.array(result.metadata["geowarp"]["arguments"]["matrices"])
    assert_allclose(matrices[..., 2] / 0.5, SHIFTS, atol=0.05)


def test_corrections_are_in_the_world_and_kept_in_the_recipe():
    movie = MOVIE * np.array([1, 0, 1, 1], np.uint8)[:, None, None]
    pairs = {(1, 0): ([(10, 10)], [(11.5, 9)])}
    with pytest.warns(UserWarning, match="Frame 1 is doubtful"):
        gw.layers.align_stack(Image(movie))
    result = gw.layers.align_stack(Image(movie, **PLACE), exclude=[3], pairs=pairs)
    saved = result.metadata["geowarp"]["arguments"]
    assert saved["pairs"] == [{"frame": 1, "neighbour": 0, "src": [[10, 10]], "dst": [[11.5, 9]]}]
    assert saved["excluded"] == saved["doubtful"] == [3]
    assert_allclose(np.array(saved["matrices"])[:3, :, 2], SHIFTS[:3] / 2, atol=0.02)


@pytest.mark.parametrize(
    ("layer", "options", "reason"),
    [
        (lambda: Image(MOVIE[0]), {}, "no stack axis"),
        (lambda: Image(MOVIE, axis_labels=tuple("cyx")), {}, "holds channels"),
        (lambda: Image(MOVIE[:1]), {}, "only one frame"),
        (lambda: Points([(0, 1, 2)]), {}, "Image or a Labels"),
        (lambda: Image(MOVIE), {"axis": 2}, "one of those that move"),
        (lambda: Image(MOVIE), {"axis": 3}, "one of the 3"),
        (lambda: Image(MOVIE), {"canvas": "big"}, "Unknown canvas"),
        (lambda: Image(MOVIE), {"channel": 1}, "no channel 1"),
        (lambda: Image(MOVIE), {"region": [(0, 0)]}, "two corners"),
        (lambda: Labels(MASK), {"method": "bilinear"}, "invent IDs"),
    ],
)
def test_refusals(layer, options, reason):
    with pytest.raises(gw.GeowarpError, match=reason):
        gw.layers.align_stack(layer(), **options)


@pytest.mark.parametrize(
    "damage",
    [
        {"matrices": [[[1, 0, 0], [0, 1, 0]]]},
        {"matrices": [[[0, 0, 0], [0, 1, 0]]] * 4},
        {"matrices": [[[1, 0, "nan"], [0, 1, 0]]] * 4},
        {"matrices": [np.eye(4)[:3].tolist()] * 4},
        {"doubtful": [4]},
        {"axis": {"index": -3}},
        {"pairs": [{"frame": 1}]},
    ],
)
def test_a_damaged_recipe_is_refused(recipe, damage):
    with pytest.raises(gw.GeowarpError, match="damaged"):
        gw.layers.replay(recipe | {"arguments": recipe["arguments"] | damage}, Image(MOVIE))
