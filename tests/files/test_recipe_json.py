import contextlib
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from napari.layers import Image, Points
from numpy.testing import assert_allclose, assert_array_equal

import napari_geowarp as gw
from napari_geowarp.files.recipe_json import parse_json
from napari_geowarp.files.tables.matrices import parse_matrix

FIXTURES = Path(__file__).parent / "fixtures"
MATRIX = np.array([[1.5, -0.25, 30], [0, 2, -4], [1e-3, 0, 1]])


def test_version_1_keeps_opening(rng):
    pairs = gw.read_pairs(FIXTURES / "alignment-v1.json")
    assert_array_equal(pairs.dst, [(2, 3), (2, 12), (50, 50), (np.nan, np.nan)])
    assert pairs.enabled.tolist() == [True, True, False, False]
    image = rng.random((8, 10))
    aligned = gw.layers.replay(gw.read_recipe(FIXTURES / "alignment-v1.json"), Image(image))
    assert_allclose(aligned.data, np.pad(image, ((2, 2), (3, 2))))
    turned = gw.layers.replay(gw.read_recipe(FIXTURES / "recipe-v1.json"), Image(image))
    assert_array_equal(turned.data, np.rot90(image))
    assert_array_equal(gw.read_transform(FIXTURES / "transform-v1.json").matrix, MATRIX)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text: text.replace('"version": 1', '"version": 4'), "version 4, which is newer"),
        (lambda text: text[:200], r"line \d+: The JSON is damaged"),
        (lambda text: text.replace('"matrix"', '"m"'), "damaged"),
        (lambda text: '{"a":' * 10**5, "too deep"),
        (lambda text: "{}", "not a GeoWarp recipe"),
    ],
)
@pytest.mark.parametrize(
    ("read", "name"), [(gw.read_pairs, "alignment"), (gw.read_transform, "transform")]
)
def test_a_newer_or_damaged_file_is_refused(tmp_path, change, words, read, name):
    (tmp_path / "a.json").write_text(change((FIXTURES / f"{name}-v1.json").read_text()))
    with pytest.raises(gw.GeowarpError, match=rf"a\.json.*{words}"):
        read(tmp_path / "a.json")


def places(value):
    for key in range(len(value)) if isinstance(value, list) else value:
        yield value, key
        if isinstance(value[key], list | dict):
            yield from places(value[key])


@settings(max_examples=200)
@given(
    st.integers(0, 999), st.sampled_from([None, "x", [], {}, -1, 0, True, 1e308, 10**400, [[1]]])
)
def test_any_damaged_part_raises_only_our_error(tmp_path_factory, index, value):
    data = json.loads((FIXTURES / "alignment-v1.json").read_text())
    holder, key = (found := list(places(data)))[index % len(found)]
    holder[key] = value
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_text(json.dumps(data))
    with contextlib.suppress(gw.GeowarpError):
        assert gw.read_pairs(path).src.shape[1] == 2
        gw.layers.replay(gw.read_recipe(path), Points([(1, 1)]))


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def disk_full(path, *_, **__):
        path.write_bytes(b"half")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "kept.json").write_text("old")
    monkeypatch.setattr(Path, "write_text", disk_full)
    with pytest.raises(gw.GeowarpError, match=r"kept\.json: No space left"):
        gw.write_transform(path, MATRIX)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_transforms_go_to_and_from_affinder_and_keep_their_side(tmp_path):
    np.savetxt(tmp_path / "theirs.txt", MATRIX, delimiter=",")
    assert_array_equal(gw.read_transform(tmp_path / "theirs.txt").matrix, MATRIX)
    gw.write_transform(tmp_path / "ours.txt", MATRIX)
    assert_array_equal(np.loadtxt(tmp_path / "ours.txt", delimiter=","), MATRIX)
    gw.write_transform(tmp_path / "far.json", gw.Transform(MATRIX).facing([(-2000, 0)]))
    assert gw.read_transform(tmp_path / "far.json").side == -1


@pytest.mark.parametrize(
    "text",
    [
        str(MATRIX),
        np.array2string(MATRIX, max_line_width=25),
        repr(MATRIX.astype(np.float32)),
        f"H = np.array({[list(row) for row in MATRIX]})",
        repr(gw.Transform(MATRIX)),
        "[1.5 -0.25 30; 0 2 -4; 0.001 0 1]",
        "1,5\t−0,25\t30\r\n0\t2\t-4\r\n0,001\t0\t1\r\n",
        "1.5,-.25,30,0,2,-4,1e-3,0,1",
        "  1.5  -0.25 30\n\n 0 2 -4\n0.001 0 1",
    ],
)
def test_a_matrix_is_read_as_people_paste_it(text):
    assert_allclose(parse_matrix(text), MATRIX, rtol=1e-7)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 2\n3 4", "rows of 2, 2"),
        (str(np.eye(4)), "3D"),
        ("1 0 0\n0 1 o", "'o'"),
        ("1,0,(5)\n0,1,2", "could be a negative"),
    ],
)
def test_an_unreadable_matrix_gets_a_sentence(text, words):
    with pytest.raises(gw.GeowarpError, match=words):
        parse_matrix(text)


@pytest.mark.parametrize("read", [gw.read_recipe, gw.read_pairs, gw.read_transform])
@pytest.mark.parametrize(
    ("fill", "words"),
    [("[" * depth + "0" + "]" * depth, "too deep") for depth in (200, 900, 10**5)]
    + [("9" * 400, "too long"), ("9" * 5000, "too long")],
    ids=range(5),
)
def test_deep_or_huge_values_are_refused(tmp_path, read, fill, words):
    recipe = gw.layers.rotate(Image(np.eye(4)), 30, fill=77).metadata["geowarp"]
    (path := tmp_path / "a.json").write_text(json.dumps(recipe).replace(": 77", f": {fill}"))
    with pytest.raises(gw.GeowarpError, match=words):
        read(path)


@pytest.mark.parametrize("option", ["fill", "method", "dtype"])
@pytest.mark.parametrize("depth", [900, 5000])
def test_a_deep_value_in_a_dictionary_is_refused(tmp_path, option, depth):
    layer, value = Image(np.eye(4)), 0
    for _ in range(depth):
        value = [value]
    recipe = gw.layers.rotate(layer, 30).metadata["geowarp"] | {"options": {option: value}}
    with pytest.raises(gw.GeowarpError, match="damaged"):
        gw.layers.replay(recipe, layer)
    with pytest.raises(gw.GeowarpError, match="damaged"):
        gw.invert(recipe)
    with pytest.raises(gw.GeowarpError, match="damaged"):
        gw.write_recipe(tmp_path / "a.json", recipe)


def test_brackets_in_a_name_are_no_nesting():
    name = '\\"' + "[{" * 200
    assert parse_json(json.dumps([name, name])) == [name, name]
