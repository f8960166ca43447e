"""Generated layers and files, saved in every format and read by other libraries.

`CANNOT_HOLD` and `REFUSES` say what each format lacks. Any other loss or refusal fails.
Set ``GEOWARP_EXAMPLES`` to the number of images to try in each format, for each test.
"""

import contextlib
import io
import os
import re
from dataclasses import dataclass, field

import dask.array as da
import numpy as np
import PIL.Image
import pytest
import tifffile
import zarr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from independent_readers import SYMBOLS, Contents, contents_of, in_si
from napari.layers import Image, Labels
from numpy.testing import assert_allclose, assert_array_equal

import napari_geowarp as gw
from napari_geowarp.cli import main
from napari_geowarp.core.progress import Progress

EXAMPLES = settings(
    max_examples=int(os.environ.get("GEOWARP_EXAMPLES", "4")), phases=[Phase.generate]
)
PHOTOS = "png", "jpg", "webp", "avif", "heic"
FORMATS = "ome.tif", "ome.zarr", "tif", "zarr", *PHOTOS

CHANNELS = {"channel names", "channel colours", "display range"}
FLIPS = {"direction of Y", "direction of X"}
# tifffile leaves out an axis of length one, so only OME-XML keeps its step and its place.
SINGLE_PLANE = {"place of a single plane", "step of a single plane"}
OF_PHOTOS = {*SINGLE_PLANE, "position", "step without a unit", "pyramid", "mask", *FLIPS, *CHANNELS}
CANNOT_HOLD = {
    "ome.tif": {"mask", "time without a unit", "64-bit integers", "display range", *FLIPS},
    "ome.zarr": {"RGB", "which sample is opacity", *SINGLE_PLANE},
    "tif": {"mask", "display range", "time without a unit", *FLIPS},
    "zarr": {
        *("pixel size", "Z step", "time step", "step without a unit", "time without a unit"),
        "which sample is opacity",
        *SINGLE_PLANE,
        *("position", "pyramid", "mask", "direction of Z", "direction of T", *FLIPS, *CHANNELS),
    },
    "png": {"booleans", "integers of a mask", *OF_PHOTOS},
    "webp": {"booleans", "16 bits", "grey", *OF_PHOTOS},
    "jpg": {"booleans", "16 bits", "exact values", "opacity", *OF_PHOTOS},
    "avif": {"booleans", "16 bits", "exact values", "grey", *OF_PHOTOS},
    "heic": {"booleans", "16 bits", "exact values", "grey", *OF_PHOTOS},
}
REFUSES = {
    "holds one plane": lambda to, image: to in PHOTOS and planes_in(image) > 1,
    "would change the IDs": lambda to, image: to in PHOTOS[1:] and image.is_mask,
    "would lose the depth": lambda to, image: (
        to in PHOTOS and image.pixels.dtype not in (bool, "u1", "u2") and not image.is_mask
    ),
    "colours within channels|at most time, depth and channels": lambda to, image: (
        to == "ome.zarr" and {"C", "S"} <= set(image.letters)
    ),
}
# How the note on a file words a loss. Those that are not here change no value and no place.
WORDS = {
    "the pixel size": {"pixel size", "step without a unit", *FLIPS},
    "the Z step": {"Z step", "step without a unit", "direction of Z"},
    "the time step": {"time step", "time without a unit", "direction of T"},
    "the position": {"position", "time without a unit"},
    "the channel names": {"channel names"},
    "the channel colours": {"channel colours"},
    "the opacity": {"which sample is opacity"},
    "which channel is opacity": {"which sample is opacity"},
    "the display range": {"display range"},
    "the plane times and positions": {"place of a single plane"},
    "OME's acquisition details": {"step of a single plane"},
    **{f"that {k} runs backwards": {f"direction of {k}"} for k in "TZYX"},
    "that an axis runs backwards": {"direction of Z", "direction of T", *FLIPS},
}


@dataclass
class Sample:
    pixels: np.ndarray = field(repr=False)
    letters: str
    calibration: dict
    """By letter: step, unit and offset."""
    is_named: bool
    is_mask: bool
    is_lazy: bool
    is_pyramid: bool

    @property
    def levels(self):
        halved = tuple(slice(None, None, 1 + (k in "YX")) for k in self.letters)
        return [self.pixels, self.pixels[halved]][: 1 + self.is_pyramid]

    def column(self, index, letters):
        return [self.calibration.get(k, (1, None, 0))[index] for k in letters]


def planes_in(image):
    sizes = zip(image.letters, image.pixels.shape, strict=True)
    return np.prod([size for letter, size in sizes if letter not in "YXS"])


@st.composite
def samples(draw, to, dtypes=("u1", "u2", "i2", "u4", "i8", "f2", "f4", "f8", "?"), any_order=True):
    one_of = lambda *choices: draw(st.sampled_from(choices))  # noqa: E731
    is_named, kind = one_of(True, False), one_of("grey", "grey", "mask", "RGB")
    # Most of what a format for photographs is given should be something that it can hold.
    is_photo = to in PHOTOS and one_of(True, True, True, False)
    if is_photo:
        leading, dtypes = "", [k for k in dtypes if k in ("u1", "u2", "?")]
    elif is_named or not any_order:
        leading = one_of("", "Z", "C", "T", "CZ", "TZ", "TC", "TCZ")
        leading = "".join(draw(st.permutations(leading))) if any_order else leading
    else:
        leading = one_of("", "Z", "TZ", "TCZ")  # what OME's formats take unnamed axes for
    shape = [one_of(2, 3, 1) for _ in leading] + [16, 18] + [one_of(3, 4)] * (kind == "RGB")
    allowed = {"grey": "uifb", "mask": "ui", "RGB": "u"}[kind]
    dtype = np.dtype(one_of(*(k for k in dtypes if np.dtype(k).kind in allowed)))
    dtype = np.dtype("u1") if kind == "RGB" and (to in PHOTOS or dtype == "u4") else dtype
    # Smooth, so that a lossy format stays close to it, and different in every plane.
    ramp = np.tensordot([2, 3, 5, 3, 2, 9][-len(shape) :], np.indices(shape), 1)
    pixels = ramp > 60 if dtype.kind == "b" else (ramp + 40).astype(dtype)
    calibration, state = {}, one_of("units", "units", "mixed units", "no units", "none")
    for letter in (leading.replace("C", "") + "YX") * (state != "none"):
        units = ("second", "minute") if letter == "T" else ("micrometer", "nanometer", "millimeter")
        unit = {"units": units[0], "mixed units": one_of(*units)}.get(state)
        step = one_of(0.65, 3, 40, 1) * one_of(1, 1, 1, -1)
        calibration[letter] = step, unit, one_of(0, 0, 7.5, -120)
    letters = leading + "YX" + "S" * (kind == "RGB")
    flags = is_named, kind == "mask", one_of(False, True), one_of(False, False, True)
    return Sample(pixels, letters, calibration, *flags)


def as_layer(sample):
    axes = sample.letters.removesuffix("S")
    levels = [da.from_array(k, chunks=7) if sample.is_lazy else k for k in sample.levels]
    state = {
        "scale": sample.column(0, axes),
        "units": [unit or "pixel" for unit in sample.column(1, axes)],
        "translate": sample.column(2, axes),
        "axis_labels": tuple(axes.lower()) if sample.is_named else None,
        "multiscale": sample.is_pyramid,
        "visible": False,
    }
    data = levels if sample.is_pyramid else levels[0]
    return (
        Labels(data, **state)
        if sample.is_mask
        else Image(data, rgb=axes != sample.letters, **state)
    )


def as_contents(sample):
    steps = {k: in_si(step, unit) for k, (step, unit, _) in sample.calibration.items()}
    offsets = {k: in_si(offset, unit) for k, (_, unit, offset) in sample.calibration.items()}
    found = Contents(sample.pixels, sample.letters, steps, offsets, len(sample.levels))
    found.is_mask = sample.is_mask
    return found


def channels_of(sample):
    count = sample.pixels.shape[sample.letters.index("C")] if "C" in sample.letters else 1
    channels = [("DAPI", (0, 0, 255)), ("007", (9, 200, 7)), ("µ <&>", (255, 0, 255))]
    return channels[:count] if sample.is_named and not sample.is_mask else []


def save_ome_tiff(folder, sample):
    metadata, planes = {"axes": sample.letters}, {}
    is_rgb, leading = "S" in sample.letters, sample.letters.removesuffix("S")[:-2]
    indices = np.indices(sample.pixels.shape[: len(leading)]).reshape(
        len(leading), planes_in(sample).astype(int)
    )
    for letter, (step, unit, offset) in sample.calibration.items():
        if unit:
            size = "TimeIncrement" if letter == "T" else f"PhysicalSize{letter}"
            place = "DeltaT" if letter == "T" else f"Position{letter}"
            index = (
                indices[leading.index(letter)] if letter in leading else np.zeros(indices.shape[1])
            )
            metadata |= {size: abs(step), f"{size}Unit": SYMBOLS[unit]}
            planes |= {
                place: list(offset + step * index),
                f"{place}Unit": [SYMBOLS[unit]] * len(index),
            }
    if channels := channels_of(sample) * (not is_rgb):
        colours = [int.from_bytes(bytes([*c, 255]), signed=True) for _, c in channels]
        metadata["Channel"] = {"Name": [name for name, _ in channels], "Color": colours}
    options = {"photometric": "rgb" if is_rgb else "minisblack"}
    options["tile"] = (16, 16) if sample.is_lazy else None
    with tifffile.TiffWriter(folder / "in.ome.tif") as file:
        metadata |= {"Plane": planes} if planes else {}
        file.write(sample.pixels, metadata=metadata, subifds=int(sample.is_pyramid), **options)
        for level in sample.levels[1:]:
            file.write(level, subfiletype=1, **options)
    return folder / "in.ome.tif"


def save_ome_zarr(folder, sample):
    if "S" in sample.letters:
        return save_ome_tiff(folder, sample)
    group, letters = zarr.open_group(folder / "in.ome.zarr", zarr_format=2), sample.letters
    axes = [
        {"name": k.lower(), "type": {"T": "time", "C": "channel"}.get(k, "space")}
        | ({"unit": unit} if unit else {})
        for k, unit in zip(letters, sample.column(1, letters), strict=True)
    ]
    datasets = []
    for index, level in enumerate(sample.levels):
        group.create_array(str(index), data=level)
        scale = np.multiply(sample.column(0, letters), np.divide(sample.pixels.shape, level.shape))
        moves = {"scale": scale.tolist(), "translation": sample.column(2, letters)}
        moves = [{"type": kind, kind: values} for kind, values in moves.items()]
        datasets.append({"path": str(index), "coordinateTransformations": moves})
    group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": datasets}]
    if channels := channels_of(sample):
        window = {"start": 2, "end": 90, "min": 0, "max": 255}
        described = [{"label": k, "color": bytes(c).hex(), "window": window} for k, c in channels]
        group.attrs["omero"] = {"channels": described}
    if sample.is_mask:
        group.attrs["image-label"] = {"version": "0.4"}
    return folder / "in.ome.zarr"


def save_plain(folder, sample):
    """Save it as a scanner or ImageJ would, if they can."""
    pixels, letters = sample.pixels, sample.letters
    if pixels.dtype == np.uint8 and letters.startswith("YX"):
        PIL.Image.fromarray(pixels).save(folder / "in.png", dpi=(300, 600))
        return folder / "in.png"
    if pixels.dtype not in ("u1", "u2", "f4") or "S" in letters:
        return save_ome_tiff(folder, sample)
    stored = "".join(k for k in "TZCYX" if k in letters)
    t, z, y, x = np.abs(sample.column(0, "TZYX")).tolist()
    tifffile.imwrite(
        folder / "in.tif",
        pixels.transpose([letters.index(k) for k in stored]),
        imagej=True,
        resolution=(1 / x, 1 / y),
        metadata={"axes": stored, "unit": "um", "spacing": z, "finterval": t},
    )
    return folder / "in.tif"


def in_standard_order(found, letters):
    """Return pixels as (T, C, Z, Y, X, S), whichever of those axes they have."""
    missing = "".join(k for k in "TCZYXS" if k not in letters)
    pixels = found.pixels.reshape(found.pixels.shape + (1,) * len(missing))
    return pixels.transpose([(letters + missing).index(k) for k in "TCZYXS"])


def lost_values(given, saved):
    letters = saved.letters
    if "Q" in letters:  # they had no names, so they must be in their places
        assert saved.pixels.squeeze().shape == given.pixels.squeeze().shape
        letters = given.letters if len(letters) == len(given.letters) else letters
    if "S" in given.letters and "S" not in letters:
        yield "RGB"
        letters = letters.replace("C", "S")
    old, new = in_standard_order(given, given.letters), in_standard_order(saved, letters)
    if (old.shape[-1], new.shape[-1]) == (1, 3):
        yield "grey"
        new = new[..., :1]
    if (old.shape[-1], new.shape[-1]) == (4, 3):
        yield "opacity"
        old = old[..., :3] * (old[..., 3:] / 255) + (255 - old[..., 3:])
    elif old.dtype == bool and new.dtype == np.uint8:
        yield "booleans"
        old = 255 * old
    elif old.dtype == np.uint16 and new.dtype == np.uint8 and not given.is_mask:
        yield "16 bits"
        old = np.rint(old / 257)
    elif old.dtype.itemsize > new.dtype.itemsize or old.dtype.kind != new.dtype.kind:
        yield "64-bit integers" if new.dtype.itemsize == 4 else "integers of a mask"
    assert old.shape == new.shape
    if (old != new).any():
        yield "exact values"
        assert np.abs(old.astype(float) - new).mean() < 3


def losses(given, saved):
    """Return the words for what other programs do not find in a saved file."""
    found = set(lost_values(given, saved))
    sizes = dict(zip(given.letters, given.pixels.shape, strict=True))
    for letter in (k for k in "TZYX" if sizes.get(k, 1) > 1):
        (old, has_unit), (new, kept_unit) = (
            k.steps.get(letter, (1, False)) for k in (given, saved)
        )
        unitless = "time without a unit" if letter == "T" else "step without a unit"
        if abs(new) != pytest.approx(abs(old), rel=2e-3, abs=0) or has_unit != kept_unit:
            assert not kept_unit, f"The step of {letter} is {new}, and not {old}."
            words = {"T": "time step", "Z": "Z step"}.get(letter, "pixel size")
            found.add(words if has_unit else unitless)
        elif old * new < 0:
            found.add(f"direction of {letter}")
        before, after = (k.offsets.get(letter, (0, False))[0] for k in (given, saved))
        if abs(before - after) > 1e-3 * abs(old):
            assert not after, f"The position of {letter} is {after}, and not {before}."
            found.add(unitless if letter == "T" and not has_unit else "position")
    if any(given.channel_names) and given.channel_names != saved.channel_names:
        found.add("channel names")
    if (
        set(given.channel_colours) - {(255, 255, 255)}
        and given.channel_colours != saved.channel_colours
    ):
        found.add("channel colours")
    if saved.levels < given.levels:
        found.add("pyramid")
    return found | ({"mask"} if given.is_mask and not saved.is_mask else set())


def check(given, path, to, refusal, notes):
    """Return what is lost, having checked it against the tables; or None if it is refused."""
    reasons = [words for words, applies in REFUSES.items() if applies(to, given)]
    if refusal or reasons:
        assert any(re.search(words, refusal) for words in reasons), refusal
        assert not path.exists()
        return None
    lost = losses(given, contents_of(path))
    # A .tif keeps 64-bit integers, and so cannot use OME-XML, which has none.
    allowed = CANNOT_HOLD["zarr" if (to, given.pixels.dtype) == ("tif", "i8") else to]
    if "time without a unit" in allowed and given.steps.get("T", (1, True))[1] is False:
        allowed = allowed | {"direction of T"}  # it goes with the step
    assert lost <= allowed, lost - allowed
    for listed in re.findall(r"Not carried over: (.*?)\.(?:\s|$)", notes):
        for words in re.split(", | and (?!positions)", listed):
            # A step that is lost takes its direction along, but a lost direction excuses no step.
            meanings = {
                k for k in WORDS.get(words, ()) if "backwards" in words or "direction" not in k
            }
            assert meanings & allowed, words
    return lost


@pytest.mark.parametrize("to", FORMATS)
@EXAMPLES
@given(data=st.data())
def test_a_layer(tmp_path_factory, to, data):
    sample, path = data.draw(samples(to)), tmp_path_factory.mktemp("layer") / f"out.{to}"
    layer, refusal = as_layer(sample), ""
    with (watcher := Progress()).watching():
        try:
            gw.layers.write(path, layer)
        except gw.GeowarpError as error:
            refusal = str(error)
    lost = check(as_contents(sample), path, to, refusal, " ".join(watcher.notes))
    if lost is None or lost & {"16 bits", "grey", "opacity"}:
        return
    (back,) = gw.layers.read(path)
    assert (type(back), back.units) == (type(layer), layer.units)
    assert back.axis_labels == layer.axis_labels
    assert_allclose([back.scale, back.translate], [layer.scale, layer.translate], atol=1e-9)
    if "exact values" not in lost:
        pixels = np.asarray(back.data[0] if back.multiscale else back.data)
        assert_array_equal(pixels, sample.pixels, strict=True)


@pytest.mark.parametrize("to", PHOTOS)
def test_a_photograph_gives_a_layer_its_single_frame_back(tmp_path, to):
    pixels, path = np.full((1, 16, 18, 3), 99, np.uint8), tmp_path / f"out.{to}"
    gw.layers.write(path, Image(pixels, rgb=True, scale=(0.65, 3, 3), units=("s", "um", "um")))
    (back,) = gw.layers.read(path)
    assert contents_of(path).pixels.shape == (16, 18, 3)
    assert (back.data.shape, back.scale.tolist()) == (pixels.shape, [0.65, 3, 3])


@pytest.mark.parametrize("to", FORMATS)
@EXAMPLES
@given(data=st.data())
def test_a_file_through_the_command(tmp_path_factory, to, data):
    sample = data.draw(samples(to, ("u1", "u2", "i2", "u4", "f4", "f8"), any_order=False))
    save = data.draw(st.sampled_from([save_ome_tiff, save_ome_zarr, save_plain]))
    source = save(tmp_path_factory.mktemp("file"), sample)
    path = source.with_name(f"out.{to}")
    with contextlib.redirect_stderr(printed := io.StringIO()):
        failed = main(["scale", str(source), str(path), "--factor", "1"])
    notes = printed.getvalue()
    for loss in check(contents_of(source), path, to, notes * bool(failed), notes) or ():
        named = [words in notes for words, meanings in WORDS.items() if loss in meanings]
        assert any(named) or not named, f"Nothing tells of {loss}."


@pytest.mark.parametrize("to", FORMATS[:3])
@EXAMPLES
@given(data=st.data())
def test_a_file_through_its_layers(tmp_path_factory, to, data):
    sample = data.draw(samples(to, ("u1", "u2", "i2", "f4"), any_order=False))
    save = data.draw(st.sampled_from([save_ome_tiff, save_ome_zarr, save_plain]))
    source, refusal = save(tmp_path_factory.mktemp("layers"), sample), ""
    path = source.with_name(f"out.{to}")
    with (watcher := Progress()).watching():
        try:
            gw.layers.write(path, gw.layers.read(source))
        except gw.GeowarpError as error:
            refusal = str(error)
    check(contents_of(source), path, to, refusal, " ".join(watcher.notes))
