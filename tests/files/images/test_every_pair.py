"""Through any two formats, a property arrives unchanged, or is in the note, or is refused."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from other_programs import ome_pixels, ome_zarr_image

import napari_geowarp as gw
from napari_geowarp.core.progress import Progress
from napari_geowarp.data.image import ImageData
from napari_geowarp.data.image_metadata import Axis, Channel, ImageMetadata, Meaning, Storage
from napari_geowarp.files.images.reading import read_image
from napari_geowarp.files.images.writing import write_image

ENDINGS = ["png", "jpg", "webp", "avif", "heic", "tif", "ome.tif", "zarr", "ome.zarr"]
LENGTHS = "pixel size", "Z step", "time step", "position"
LOSSY = "jpg", "avif", "heic"
SIZES = {
    "micrometer": 1e-6,
    "nanometer": 1e-9,
    "millimeter": 1e-3,
    "centimeter": 0.01,
    "inch": 0.0254,
    "second": 1,
    "minute": 60,
    None: 1,
}
STEPS = st.sampled_from([0.25, 0.65, 3, 40])


@st.composite
def images(draw):
    letters = draw(
        st.sampled_from(["YX", "YX", "YXS", "YXS", "ZYX", "CYX", "TZCYX", "CZYX", "ZYXS", "YXC"])
    )
    sizes = {"Y": 16, "X": 18, "S": draw(st.sampled_from([3, 4])), "C": 2, "Z": 5, "T": 6}
    dtype = (
        "uint8"
        if "S" in letters
        else draw(st.sampled_from(["uint8", "uint16", "int16", "float32"]))
    )
    data = np.random.default_rng(0).integers(1, 99, [sizes[k] for k in letters]).astype(dtype)
    lengths = st.sampled_from(["micrometer", "nanometer", "millimeter"])
    is_calibrated, is_placed = draw(st.booleans()), draw(st.booleans())
    axes = [
        Axis(
            k,
            draw(STEPS),
            draw(st.sampled_from(["second", "minute"]) if k == "T" else lengths),
            draw(STEPS) if is_placed else None,
        )
        if is_calibrated and k not in "CS"
        else Axis(k)
        for k in letters
    ]
    channel = st.builds(
        Channel,
        st.sampled_from([None, "DAPI", "007", "µ <&>"]),
        st.sampled_from([None, (0, 255, 0), (9, 8, 7)]),
        window=st.sampled_from([None, (2.0, 50.0)]),
    )
    is_grey = "S" not in letters
    description = ImageMetadata(
        tuple(axes),
        Meaning.MEASUREMENTS if is_grey else Meaning.RGB,
        opacity="straight" * (not is_grey and sizes["S"] == 4),
        channels=[draw(channel) for _ in range(2 if "C" in letters else 1)] * is_grey,
        no_data=draw(st.sampled_from([None, None, 0])),
        inverted=is_grey and draw(st.sampled_from([False, False, True])),
        storage=Storage(
            draw(st.sampled_from(["", "imagej"])), tiled=draw(st.sampled_from([False, False, True]))
        ),
    )
    return ImageData(data, description)


def properties(image):
    """Return each property under the words that a note would use for it."""
    description, found = image.description, {}
    for letters, words in ("YX", "pixel size"), ("Z", "Z step"), ("T", "time step"):
        found[words] = [(a.step or 0) * SIZES[a.unit] for a in map(description.axis, letters)]
    found["position"] = [(a.offset or 0) * SIZES[a.unit] for a in map(description.axis, "TZYX")]
    found["axis labels"] = sorted(image.letters.replace("S", "").replace("C", ""))
    channels = list(description.channels) + [Channel()] * 2
    found["channel names"] = [channel.name for channel in channels[:2]]
    found["channel colours"] = [channel.colour or (255, 255, 255) for channel in channels[:2]]
    found["display range"] = [channel.window for channel in channels[:2]]
    return found | {
        "no-data": description.no_data,
        "invert": description.inverted,
        "opacity": description.opacity,
    }


def through(path, image):
    """Return the image as it is read back, having checked it; or None if it is refused."""
    with (watcher := Progress()).watching():
        try:
            write_image(path, image)
        except gw.GeowarpError as error:
            assert "Write a" in str(error)  # noqa: PT017
            assert not path.exists()
            return None
    assert len(watcher.notes) <= 1
    note, back = " ".join(watcher.notes), read_image(path)
    before, after = properties(image), properties(back)
    is_in_palette = image.description.inverted and back.description.table is not None
    for words, value in before.items():
        if words in note or (is_in_palette and words in ("invert", "channel colours")):
            continue
        if words.startswith(("channel", "display")):
            pairs = zip(value, after[words], strict=True)
            assert all(old in (None, (255, 255, 255), new) for old, new in pairs), words
        else:
            assert after[words] == (
                pytest.approx(value, rel=2e-3, abs=1e-15) if words in LENGTHS else value
            ), words
    if not path.name.endswith(LOSSY) and "values are" not in note and "loses depth" not in note:
        old, new = (np.asarray(p.ending_in("TZCYXS").data) for p in (image, back))
        assert np.array_equal(old, new) or (
            path.suffix == ".webp" and np.array_equal(old, new[..., 0])
        )
    if path.name.endswith(".ome.tif"):
        assert ome_pixels(path).size_x == 18
    if path.name.endswith(".ome.zarr"):
        assert ome_zarr_image(path)[1][0][0]["scale"][-1] * SIZES[
            back.description.axis("X").unit
        ] == pytest.approx(before["pixel size"][1] or 1, rel=2e-3)
    return back


@pytest.mark.parametrize("first", ENDINGS)
@settings(max_examples=8, phases=[Phase.generate])
@given(image=images())
def test_a_description_through_every_pair_of_formats(tmp_path_factory, first, image):
    folder = tmp_path_factory.mktemp("pair")
    if between := through(folder / f"first.{first}", image):
        for second in ENDINGS:
            through(folder / f"second.{second}", between)
