import pytest

import napari_geowarp.compiled.choice as choice
from napari_geowarp.compiled import loading


@pytest.fixture(autouse=True, scope="module")
def _loaded():
    # Once another test has made a Qt application, a warp would not wait for the compiler.
    loading.start().join()
    assert loading.loop()


@pytest.fixture(autouse=True)
def _nothing_chosen(monkeypatch):
    monkeypatch.delenv("GEOWARP_ENGINE", raising=False)
    monkeypatch.setattr(choice, "_chosen", None)


@pytest.fixture
def calls(monkeypatch):
    """A list that grows with every call of the compiled loop."""
    calls, loop = [], loading.loop()
    monkeypatch.setattr(loading, "_outcome", lambda *given: calls.append(loop(*given)))
    return calls
