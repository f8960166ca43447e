"""Turn a result or a written file into named numbers and strings that can be compared.

Files are read by other libraries, so that private metadata hides nothing.
"""

import csv
import json
import numbers
from collections.abc import Mapping

import numpy as np
import tifffile
import zarr
from PIL import Image

_PROBES = np.array([(0, 0, 0), (1, 9, 2), (3, 4, 17.5)])
_ATTRIBUTES = {
    "Fit": ("transform", "model", "inliers", "residuals", "rmse", "leave_one_out"),
    "Transform": ("matrix",),
    "Canvas": ("shape", "offset"),
    "Pairs": ("src", "dst", "enabled", "names"),
    "Comparison": ("layers",),
}


def facts_of(value, name):
    """Return a flat dictionary, whose keys are paths that start with `name`."""
    kind = type(value).__name__
    if value is None or isinstance(value, str | numbers.Number):
        return {name: value}
    if kind in _ATTRIBUTES:
        value = {key: getattr(value, key) for key in _ATTRIBUTES[kind]}
    elif kind == "ThinPlate":
        value = {"moved points": value(_PROBES[:, -value.ndim :])}
    elif hasattr(value, "data_to_world"):
        value = _layer_as_dict(value)
    elif isinstance(value, list | tuple):
        if value and all(isinstance(item, str) for item in value):
            return {name: ", ".join(value)}
        if not (value and all(isinstance(item, numbers.Number) for item in value)):
            value = dict(enumerate(value))
    if not isinstance(value, Mapping):
        return {name: np.asarray(value)}
    return {k: v for key in value for k, v in facts_of(value[key], f"{name}.{key}").items()}


def _layer_as_dict(layer):
    corners = np.vstack([np.zeros(layer.ndim), np.eye(layer.ndim)])
    found = {
        "kind": type(layer).__name__,
        "name": layer.name,
        "data": list(layer.data) if getattr(layer, "multiscale", False) else layer.data,
        "lazy": type(layer.data).__module__.startswith("dask"),
        "placement": np.array([layer.data_to_world(corner) for corner in corners]),
        "units": [str(unit) for unit in layer.units],
        "axis labels": list(layer.axis_labels),
        "recipe version": layer.metadata.get("geowarp", {}).get("version"),
    }
    if found["kind"] == "Image":
        found |= {"rgb": layer.rgb, "colormap": layer.colormap.name}
    elif found["kind"] != "Labels":
        found["features"] = {key: list(map(str, layer.features[key])) for key in layer.features}
        found |= {key: getattr(layer, key, None) for key in ("size", "shape_type")}
    return found


def facts_of_file(path):
    readers = {".tif": _tiff, ".zarr": _zarr, ".json": _json, ".npy": np.load}
    readers |= dict.fromkeys((".png", ".jpg", ".webp"), _photograph)
    if path.is_dir() and path.suffix != ".zarr":
        return {}
    try:
        return facts_of(readers.get(path.suffix, _table)(path), path.name)
    except Exception as error:
        return {path.name: f"unreadable: {type(error).__name__}"}


def _json(path):
    return json.loads(path.read_text("utf-8"))


def _table(path):
    def cell(text):
        try:
            return float(text)
        except ValueError:
            return text

    lines = path.read_text("utf-8-sig").splitlines()
    delimiter = max(",;\t", key=lines[-1].count)
    return [[cell(text) for text in row] for row in csv.reader(lines, delimiter=delimiter)]


def _photograph(path):
    with Image.open(path) as image:
        return {
            "pixels": np.asarray(image.convert("RGBA") if image.mode == "P" else image),
            "mode": image.mode,
            "dpi": [round(float(dpi), 1) for dpi in image.info.get("dpi", ())],
            "orientation": image.getexif().get(274, 1),
        }


def _tiff(path):
    with tifffile.TiffFile(path) as file:
        series, page = file.series[0], file.pages.first
        found = {
            "pixels": series.asarray(),
            "axes": series.axes,
            "kind": "OME" if file.is_ome else "ImageJ" if file.is_imagej else "plain",
            "series and levels": (len(file.series), len(series.levels)),
            "photometric": page.photometric.name,
            "resolution": np.round([*page.resolution, page.resolutionunit], 4).astype(float),
        }
        imagej = file.imagej_metadata or {}
        found |= {key: imagej[key] for key in ("unit", "spacing", "finterval") if key in imagej}
        if file.is_ome:
            image = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]
            pixels = (image[0] if isinstance(image, list) else image)["Pixels"]
            found |= {k: v for k, v in pixels.items() if k.startswith(("Physical", "TimeIncr"))}
            # Micrometres are OME's default, whether or not they are written.
            found = {k: v for k, v in found.items() if not (k.endswith("Unit") and v == "µm")}
            channels, planes = (_listed(pixels.get(key, [])) for key in ("Channel", "Plane"))
            found["channels"] = [str(channel.get("Name")) for channel in channels]
            found |= {k: v for plane in planes[:1] for k, v in plane.items() if "Position" in k}
        return found


def _listed(value):
    return value if isinstance(value, list) else [value]


def _zarr(path):
    node = zarr.open(path, mode="r")
    if isinstance(node, zarr.Array):
        return {"pixels": node[...]}
    multiscale = node.attrs.get("ome", node.attrs)["multiscales"][0]
    levels = multiscale["datasets"]
    return {"pixels": node[levels[0]["path"]][...], "axes": multiscale["axes"], "levels": levels}
