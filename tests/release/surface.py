"""Describe what users can call, as plain data that a later release can be held against."""

import inspect
import re
from pathlib import Path

import numpy as np
import typer
from napari.layers import Image
from npe2 import PluginManifest

import napari_geowarp as gw
from napari_geowarp.cli import app

FIXTURES = Path(__file__).parent / "fixtures"
MANIFEST = PluginManifest.from_file(Path(gw.__file__).parent / "napari.yaml").contributions
# Where the recorded layers lie, by their number of axes.
PLACES = {
    2: {"scale": (0.5, 0.5), "translate": (3, -2), "units": ("um",) * 2},
    3: {"scale": (2, 0.5, 0.5), "translate": (1, 3, -2), "units": ("um",) * 3},
}


def placement_of(layer):
    """Return where the first pixel and its neighbours lie in the world."""
    return np.array([layer.data_to_world(p) for p in np.eye(layer.ndim + 1, layer.ndim, -1)])


def parameters_of(function):
    """Return [name, kind, default] for each parameter, with None for no default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def named(path):
    value = gw
    for part in path.split("."):
        value = getattr(value, part)
    return value


def returned_values():
    """Return one of each kind of value that a public function gives back. Writes a file."""
    gw.write_pairs("pairs.csv", [(0, 0)], [(1, 1)])
    square = [(0, 0), (0, 9), (9, 9), (9, 0)]
    return {
        "Fit": gw.estimate([(0, 0)], [(1, 1)], "translation"),
        "Transform": gw.Transform.translation(),
        "ThinPlate": gw.estimate(square, square, "thin-plate").transform,
        "Canvas": gw.expanded_canvas((2, 2), np.eye(3)),
        "Pairs": gw.read_pairs("pairs.csv"),
        "Comparison": gw.layers.compare(Image(np.eye(9)), "rescale", 2),
    }


def commands():
    """Return each command's arguments in order, and its flags with their defaults."""
    found = {}
    for name, command in typer.main.get_command(app).commands.items():
        options = [p for p in command.params if p.param_type_name == "option"]
        found[name] = {
            "arguments": [p.name for p in command.params if p not in options],
            "required": [p.opts[0] for p in options if p.required],
            "flags": {
                flag: {"is_switch": p.is_flag, "default": p.default}
                for p in options
                for flag in (*p.opts, *p.secondary_opts)
            },
        }
    return found


def surface():
    """Return everything that a release promises to keep. Writes a file."""
    paths = [*gw.__all__, *(f"layers.{name}" for name in gw.layers.__all__)]
    paths += [f"Transform.{name}" for name in _public(gw.Transform)]
    # A ThinPlate comes from a fit, so its constructor is private.
    paths = [p for p in paths if callable(named(p)) and p not in ("GeowarpError", "ThinPlate")]
    values = returned_values()
    offered = {item.command for item in (*MANIFEST.widgets, *MANIFEST.sample_data)}
    return {
        "all": gw.__all__,
        "layers_all": gw.layers.__all__,
        "signatures": {path: parameters_of(named(path)) for path in paths},
        "attributes": {kind: _public(value) for kind, value in values.items()},
        "compare_columns": list(values["Comparison"].table.columns),
        "commands": commands(),
        "widgets": {widget.display_name: widget.command for widget in MANIFEST.widgets},
        "samples": {sample.key: sample.command for sample in MANIFEST.sample_data},
        "python_names": [c.python_name for c in MANIFEST.commands if c.id in offered],
    }


def _public(value):
    """Return the attributes that the manual or the class's own docstring names."""
    manual = "".join(page.read_text("utf-8") for page in FIXTURES.parents[2].glob("docs/*.md"))
    text = manual + (value.__doc__ or "")
    return [
        name
        for name in dir(value)
        if not name.startswith("_")
        and _can_be_read(value, name)
        and (name in getattr(value, "_fields", ()) or re.search(rf"\.{name}\b|\n +{name} :", text))
    ]


def _can_be_read(value, name):
    try:
        return hasattr(value, name)
    except gw.GeowarpError:  # as a thin-plate spline's matrix does
        return False
