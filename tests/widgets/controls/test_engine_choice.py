import sys

from driving import key

from napari_geowarp.compiled import compilation
from napari_geowarp.compiled.engine_choice import engine_name, use_engine
from napari_geowarp.widgets.controls.engine_choice import EngineChoice


def test_every_tick_shows_the_one_engine_and_a_missing_numba_gets_a_sentence(qtbot, monkeypatch):
    monkeypatch.setattr(
        compilation, "start", lambda: None
    )  # nothing is warped, so spare the compiling
    first, second = EngineChoice(), EngineChoice()
    for choice in first, second:
        qtbot.addWidget(choice.native)
    with use_engine("numpy"):
        first.show()
        key(first.tick, "Space")
        second.show()
        assert (engine_name(), second.tick.value) == ("numba", True)
        key(second.tick, "Space")
        monkeypatch.setitem(sys.modules, "numba", None)
        key(second.tick, "Space")
        assert (engine_name(), second.tick.value) == ("numpy", False)
        assert "napari-geowarp[fast]" in second.refusal.value
