"""The first release's names, arguments, flags and widgets still work.

`fixtures/surface-0.1.0.json` was recorded from that release, and is never edited.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from npe2 import PluginManifest
from npe2.manifest.utils import import_python_name
from release.surface import commands, named, parameters_of, returned_values

import napari_geowarp as gw

RELEASED = json.loads((Path(__file__).parent / "fixtures/surface-0.1.0.json").read_text("utf-8"))
MANIFEST = PluginManifest.from_file(Path(gw.__file__).parent / "napari.yaml").contributions


def test_every_name_is_still_listed():
    assert set(RELEASED["all"]) <= set(gw.__all__)
    assert set(RELEASED["layers_all"]) <= set(gw.layers.__all__)
    assert issubclass(gw.GeowarpError, ValueError)


@pytest.mark.parametrize("path", RELEASED["signatures"])
def test_a_released_call_still_binds_alike(path):
    before, now = RELEASED["signatures"][path], parameters_of(named(path))
    positional = [p for p in before if p[1].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional
    # An argument that was by keyword only may come to be taken by position as well.
    now += [[name, "KEYWORD_ONLY", default] for name, kind, default in now if "OR_KEYWORD" in kind]
    assert [p for p in before if p not in now] == []
    added = [
        p for p in now if p[0] not in [old[0] for old in before] and not p[1].startswith("VAR")
    ]
    assert [name for name, _, default in added if default is None] == []


def test_returned_values_keep_their_attributes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = returned_values()
    for kind, names in RELEASED["attributes"].items():
        assert [name for name in names if not hasattr(values[kind], name)] == []
    assert set(RELEASED["compare_columns"]) <= set(values["Comparison"].table.columns)


@pytest.mark.parametrize(("option", "value"), RELEASED["options"])
def test_every_option_value_is_still_taken(option, value):
    assert gw.resize(np.ones((4, 4, 4)), (2, 2), **{option: value}).shape == (2, 2, 4)


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_a_command_keeps_its_arguments_and_flags(name):
    before, now = RELEASED["commands"][name], commands()[name]
    assert now["arguments"] == before["arguments"]
    assert set(now["required"]) <= set(before["required"])
    assert {flag: now["flags"].get(flag) for flag in before["flags"]} == before["flags"]


def test_widgets_and_samples_keep_their_names():
    assert (
        RELEASED["widgets"].items() <= {w.display_name: w.command for w in MANIFEST.widgets}.items()
    )
    assert RELEASED["samples"].items() <= {s.key: s.command for s in MANIFEST.sample_data}.items()
    for python_name in RELEASED["python_names"]:
        assert callable(import_python_name(python_name))
