"""napari runs OpenGL commands as it removes a layer, so the context must be current by then."""

from napari.components import ViewerModel

from napari_geowarp.widgets.canvas import qt_canvas


def test_the_context_is_made_current_before_a_layer_goes(monkeypatch):
    model, counts = ViewerModel(), []
    model.add_points([(1, 2)])
    monkeypatch.setattr(qt_canvas, "_make_current", lambda _: counts.append(len(model.layers)))
    qt_canvas.guard_removal(model)
    model.layers.pop()
    assert counts[0] == 1
