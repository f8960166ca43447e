import pytest

from napari_geowarp.compiled import compilation, engine_choice


@pytest.fixture(autouse=True, scope="module")
def _loaded():
    # Once another test has made a Qt application, a warp would not wait for the compiler.
    compilation.start().join()
    assert compilation.loop()


@pytest.fixture(autouse=True)
def _nothing_chosen(monkeypatch):
    monkeypatch.delenv("GEOWARP_ENGINE", raising=False)
    monkeypatch.setattr(engine_choice, "_chosen", None)


@pytest.fixture
def calls(monkeypatch):
    """A list that grows with every call of the compiled loop."""
    calls, loop = [], compilation.loop()
    monkeypatch.setattr(compilation, "_outcome", lambda *given: calls.append(loop(*given)))
    return calls
