"""Describe what users can call, as plain data that a later release can be held against."""

import inspect

import numpy as np
import typer
from napari.layers import Image

import napari_geowarp as gw
from napari_geowarp.cli import app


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
    return {
        "Fit": gw.estimate([(0, 0)], [(1, 1)], "translation"),
        "Transform": gw.Transform.translation(),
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
