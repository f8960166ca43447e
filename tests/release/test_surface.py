"""Each release's names, arguments, flags and widgets still work.

They were recorded from those releases, and are never edited.
"""

import json

import numpy as np
import pytest
from npe2.manifest.utils import import_python_name
from release.surface import FIXTURES, MANIFEST, commands, named, parameters_of, returned_values

import napari_geowarp as gw

RELEASES = {
    version: json.loads((FIXTURES / name).read_text("utf-8"))
    for version, name in {"0.1.0": "surface-0.1.0.json", "0.2.0": "0.2.0/surface.json"}.items()
}


def each(part):
    return [(version, name) for version, released in RELEASES.items() for name in released[part]]


@pytest.fixture(params=RELEASES)
def released(request):
    return RELEASES[request.param]


def test_every_name_is_still_listed(released):
    assert set(released["all"]) <= set(gw.__all__)
    assert set(released["layers_all"]) <= set(gw.layers.__all__)
    assert issubclass(gw.GeowarpError, ValueError)


@pytest.mark.parametrize(("version", "path"), each("signatures"))
def test_a_released_call_still_binds_alike(version, path):
    before, now = RELEASES[version]["signatures"][path], parameters_of(named(path))
    positional = [p for p in before if p[1].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional
    # An argument that was by keyword only may come to be taken by position as well.
    now += [[name, "KEYWORD_ONLY", default] for name, kind, default in now if "OR_KEYWORD" in kind]
    assert [p for p in before if p not in now] == []
    added = [
        p for p in now if p[0] not in [old[0] for old in before] and not p[1].startswith("VAR")
    ]
    assert [name for name, _, default in added if default is None] == []


def test_returned_values_keep_their_attributes(released, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = returned_values()
    for kind, names in released["attributes"].items():
        assert [name for name in names if not hasattr(values[kind], name)] == []
    assert set(released["compare_columns"]) <= set(values["Comparison"].table.columns)


@pytest.mark.parametrize(("option", "value"), RELEASES["0.1.0"]["options"])
def test_every_option_value_is_still_taken(option, value):
    assert gw.resize(np.ones((4, 4, 4)), (2, 2), **{option: value}).shape == (2, 2, 4)


@pytest.mark.parametrize(("version", "name"), each("commands"))
def test_a_command_keeps_its_arguments_and_flags(version, name):
    before, now = RELEASES[version]["commands"][name], commands()[name]
    assert now["arguments"] == before["arguments"]
    assert set(now["required"]) <= set(before["required"])
    assert {flag: now["flags"].get(flag) for flag in before["flags"]} == before["flags"]


def test_widgets_and_samples_keep_their_names(released):
    assert (
        released["widgets"].items() <= {w.display_name: w.command for w in MANIFEST.widgets}.items()
    )
    assert released["samples"].items() <= {s.key: s.command for s in MANIFEST.sample_data}.items()
    for python_name in released["python_names"]:
        assert callable(import_python_name(python_name))
