"""Show a comparison: its layers in the viewer, and its table in the widget."""

from __future__ import annotations

from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

from ...arrays.inputs import is_lazy
from ...files.disk import write_text
from ...files.tables.rows import as_csv
from ...layers.change_detection import Fingerprint, fingerprint
from ...layers.comparing.methods import Comparison
from ...layers.comparing.overlays import LONGEST_SIDE, shared_grid
from ...layers.layer_geometry import LayerGeometry
from ..base.panel_callbacks import Actions
from ..canvas.connections import Connections
from ..canvas.qt_canvas import remove_together, select_only
from ..canvas.viewport import Viewport
from ..controls.basic import Form, Note, button, row
from ..controls.dialogs import copy_text, may_remove, save_as
from ..controls.number_table import NumberTable, figure

VIEW_CHOICES = {
    "magenta and green": "overlay",
    "checkerboard": "checkerboard",
    "difference": "difference",
    "blink": "blink",
}
_COLUMNS = {
    "method": ("Method", "The interpolation method."),
    "restored": ("Restored", "The RMSE in enlarging a half-size copy. Lower is better."),
    "rmse": ("RMSE", "The root mean square error, in the image's values. Lower is better."),
    "psnr": ("PSNR", "The peak signal-to-noise ratio, in decibels. Higher is better."),
    "ssim": ("SSIM", "The structural similarity. 1 is identical."),
    "seconds": ("ms", "The time that the operation took, in milliseconds."),
}
_BLINK_MILLISECONDS = 500


class ComparisonPanel(Form):
    def __init__(self, viewer: ViewerModel, actions: Actions) -> None:
        self._viewer, self._actions = viewer, actions
        self._layers: dict[Layer, Fingerprint] = {}
        self._cells: list[list[Any]] = []
        self.table = NumberTable(tooltip="The errors. Point at a heading for its meaning.")
        self.note = Note()
        self.copy_button = button(
            "Copy table", "Copy it for a spreadsheet.", actions.editing(self._copy)
        )
        self.save_button = button("Save as CSV…", "Save the table.", actions.editing(self._save))
        self.remove_button = button(
            "Remove the comparison", "Delete its layers, and restore the view.", self.remove_layers
        )
        buttons = row(self.copy_button, self.save_button)
        super().__init__(self.table, self.note, buttons, self.remove_button)
        self.native.hide()

    def present(self, comparison: Comparison) -> str:
        layers, table = comparison.layers, comparison.table
        are_methods = "method" in table
        picking_view = self._actions.open_view(
            left=[] if are_methods else layers,
            right=layers if are_methods else [],
            apart=True,
            hide=lambda layer: True,
        )
        self._layers |= {layer: fingerprint(layer) for layer in layers}
        for layer in layers:
            layer.name_overlay.visible = are_methods
        picking_view.fit(layers)
        if are_methods and len(layers) > 1:
            self._viewer.layers.link_layers(layers, ("contrast_limits", "gamma", "colormap"))
        elif len(layers) > 1:
            _blink(layers[-1], picking_view.connections)
        self._cells = [list(table.columns), *table.to_numpy(object).tolist()]
        shown = [name for name in _COLUMNS if name in table]
        texts = [[_text(name, line[name]) for name in shown] for line in table.to_dict("records")]
        self.table.fill(dict(_COLUMNS[name] for name in shown), texts, len(texts))
        if are_methods:
            for column in 0, 1:
                self.table.fit_column(column)
        # The controls above the table may have been changed since.
        subject = f"Of {layers[0].name.partition(': ')[2]}. " * are_methods
        self.note.say(subject + comparison.note)
        self.reset_choices()
        self.native.show()
        return "Zoom in to see the differences."

    def reset_choices(self, *_: Any) -> None:
        """Follow the layer list."""
        self.remove_button.enabled = any(layer in self._viewer.layers for layer in self._layers)

    def remove_layers(self) -> None:
        layers = [layer for layer in self._layers if layer in self._viewer.layers]
        if not may_remove(self, layers, self._layers):
            return
        self._layers = {}
        with self._actions.ignoring_events():
            self._actions.close_view()
            selected = set(self._viewer.layers.selection) - set(layers)
            self._viewer.layers.unlink_layers(layers)
            remove_together(self._viewer, layers)
            select_only(self._viewer, selected)
        self.native.hide()
        self._actions.refresh()

    def _copy(self) -> str:
        copy_text(as_csv(self._cells, "\t"))
        return "Copied the table."

    def _save(self) -> str | None:
        text = as_csv(self._cells)
        return save_as(
            self, "Save the table", ["Table (*.csv)"], lambda p: write_text(p, text), "comparison"
        )


def _blink(layer: Layer, connections: Connections) -> None:
    """Show and hide a layer in turn, until the connections are closed."""
    connections.callback(setattr, layer, "visible", True)
    timer = connections.timer(lambda: setattr(layer, "visible", not layer.visible))
    timer.setSingleShot(False)
    timer.start(_BLINK_MILLISECONDS)


def _text(name: str, value: Any) -> str:
    return value if name == "method" else figure(value * (1000 if name == "seconds" else 1))


def keywords_for_two(viewport: Viewport, second: Layer) -> dict[str, Any]:
    """Return what makes `compare_two` take the slice on show, and of large data the region."""
    first = viewport.geometry
    geometries = first, LayerGeometry(second, viewport.axes, first.unit)
    grid, keywords = shared_grid(geometries, None), viewport.what_is_in_view(second)
    is_large = any(
        geometry.layer.multiscale or is_lazy(geometry.levels[0]) for geometry in geometries
    )
    if not is_large and max(grid.shape) <= LONGEST_SIDE:
        del keywords["region"]
    if len(keywords["position"]) == 2:
        del keywords["position"]
    return keywords if viewport.axes == (-2, -1) else {**keywords, "axes": viewport.axes}
