import pytest

from napari_geowarp.compiled import compilation, engine_choice


@pytest.fixture(autouse=True, scope="module")
def _loaded():
    # Once another test has made a Qt application, a warp would not wait for the compiler.
    compilation.start().join()
    assert compilation.loops()


@pytest.fixture(autouse=True)
def _nothing_chosen(monkeypatch):
    monkeypatch.delenv("GEOWARP_ENGINE", raising=False)
    monkeypatch.setattr(engine_choice, "_chosen", None)


@pytest.fixture
def calls(monkeypatch):
    """A list that gains the name of a compiled loop with every call of it."""
    calls = []

    def counted(name, loop):
        return lambda *given: (calls.append(name), loop(*given))

    loops = {name: counted(name, loop) for name, loop in compilation.loops().items()}
    monkeypatch.setattr(compilation, "_outcome", loops)
    return calls
