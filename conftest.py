"""Set-up shared by the tests and by the examples in docstrings."""

import gc

import numpy as np
import pytest
from hypothesis import settings

import napari_geowarp as gw

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare every later garbage collection the objects that importing has made."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def _names_for_examples(doctest_namespace):
    doctest_namespace.update(gw=gw, np=np)


@pytest.fixture(autouse=True)
def _folder_for_examples(request, monkeypatch):
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))


@pytest.fixture
def rng():
    return np.random.default_rng(0)
