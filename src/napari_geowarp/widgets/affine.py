"""The Affine widget."""

from __future__ import annotations

from magicgui.widgets import CheckBox, TextEdit
from napari.components import ViewerModel

from ..core.errors import GeowarpError
from ..core.geometry.matrix_transform import Transform
from ..files.tables.matrices import show_matrix
from ..files.transforms.reading import matrix_in_text, read_matrix
from ..layers.deferred_call import Call
from ..layers.functions.geometry import warp
from ..layers.layer_geometry import LayerGeometry
from .base.panel_callbacks import NotReady
from .base.preview_widget import PreviewWidget
from .canvas.viewport import handedness
from .controls.affine_parts import PlaneParts, VolumeParts
from .controls.basic import Note, button, menu, row, use_fixed_font
from .controls.dialogs import ask_to_open
from .controls.option_controls import OptionControls
from .controls.volume_choice import VolumeTick, volume_axes

_IDENTITIES = "1 0 0\n0 1 0\n0 0 1", "1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1"


class AffineWidget(PreviewWidget):
    preview_zoom = 0.65  # leaves room for the result to grow

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__(napari_viewer)
        self.is_typed = menu(
            "Transform",
            "The parts act about the layer's middle: flip, scale, shear, rotate, then move.",
            {"from its parts": False, "from a typed matrix": True},
        )
        self.in_3d = VolumeTick(self.viewer)
        parts, self.parts_3d = PlaneParts(), VolumeParts()
        self._parts = parts
        self.shift, self.factors, self.angle = parts.shift, parts.factors, parts.angle
        self.shears, self.flips = parts.shears, parts.flips
        self.typed = TextEdit(
            value=_IDENTITIES[0],
            tooltip="Type or paste a 2×3 or 3×3 matrix, as NumPy prints it or a spreadsheet\n"
            "copies it. It acts on world coordinates, and may be projective.\n"
            "For a volume, give a 3×4 or 4×4 one.",
        )
        self.typed.max_height = 92
        self.typed.native.setAcceptRichText(False)
        # magicgui's TextEdit never signals a change by itself.
        self.typed.native.textChanged.connect(lambda: self.typed.changed.emit(self.typed.value))
        self.is_xy = menu(
            "Coordinates",
            "How the matrix is read and shown. OpenCV, scikit-image and Xenium use (x, y).",
            {"(row, column)": False, "(x, y)": True},
        )
        self.load_button = button(
            "Load…",
            "Open a matrix in the order chosen here, or a linear transform of ITK or elastix.",
            self.editing(self._open_file),
        )
        self.inverts = CheckBox(text="Inverse", tooltip="Apply the transform that undoes this one.")
        self.matrix = Note()
        use_fixed_font(self.matrix, self.typed)
        self.expand = CheckBox(
            text="Grow the canvas",
            value=True,
            tooltip="On: nothing is cut off. Off: the result keeps the source's grid.",
        )
        self.resampling = OptionControls("constant")
        self.form.add(self.is_typed, self.in_3d, parts, self.parts_3d)
        self.form.add(
            self.typed, row(self.is_xy, self.load_button, label="Coordinates"), self.matrix
        )
        self.form.add(row(self.inverts, self.expand), self.resampling.method, self.previews)
        self.advanced.body.add(*self.resampling.advanced)
        self.in_3d.changed.connect(self._offer_identity)
        self.finish()

    def call(self) -> Call:
        is_typed, axes = self.is_typed.value, self.in_3d.axes_for(self.source.value)
        parts = self.parts_3d if axes else self._parts
        for control in self._parts, self.parts_3d, self.typed:
            self.form.show_only_if(control is (self.typed if is_typed else parts), control)
        self.matrix.say("")
        layer, keywords = self.layer, self.resampling.keywords(self.layer) | self.axes_keyword()
        if is_typed:
            transform = self._typed()
            axes = self._axes_for(transform, axes)
        geometry = LayerGeometry(layer, axes) if axes else self.geometry
        if not is_typed:
            in_world = parts.transform(geometry, handedness(self.viewer))
            transform = geometry.from_own_units.inverse @ in_world @ geometry.from_own_units
        transform = transform.inverse if self.inverts.value else transform
        self.matrix.say(show_matrix(transform.to_xy() if self.is_xy.value else transform.matrix))
        if axes:
            keywords["axes"] = axes
        if self.expand.value:
            if not transform.stays_finite(geometry.from_own_units.inverse(geometry.grid.corners)):
                raise GeowarpError(
                    "The horizon crosses the image, so the whole result would be infinitely "
                    "large. Turn off Grow the canvas."
                )
            keywords["expand"] = True
        return Call(warp, layer, (transform,), keywords, self.others)

    def _typed(self) -> Transform:
        if not self.typed.value.strip():
            raise NotReady("Type or paste a matrix.")
        saved = matrix_in_text(self.typed.value)
        is_xy = self.is_xy.value and saved.order is None
        return Transform.from_xy(saved.transform.matrix) if is_xy else saved.transform

    def _open_file(self) -> str | None:
        kind = "Matrices and transforms (*.csv *.txt *.tfm *.mat *.h5 *.json *.npy)"
        if (path := ask_to_open(self, "Load a transform", kind)) is None:
            return None
        saved = read_matrix(path)
        is_reordered = self.is_xy.value and saved.order is not None
        matrix = saved.transform.to_xy() if is_reordered else saved.transform.matrix
        self.typed.value = "\n".join(" ".join(map(repr, line)) for line in (matrix + 0.0).tolist())
        self.is_typed.value = True
        order = "" if saved.order else f". It is taken as {self.is_xy.current_choice}"
        return f"Loaded {path.name}. It acts on world coordinates, and not on pixels{order}."

    def _axes_for(self, typed: Transform, ticked: tuple[int, ...] | None) -> tuple[int, ...] | None:
        """Return the volume's axes for a 4×4 matrix, since typing one asks for 3D as well."""
        if typed.ndim == 2:
            if ticked:
                raise NotReady("Type a 3×4 or 4×4 matrix, or turn off In 3D.")
            return None
        if axes := volume_axes(self.viewer, self.layer):
            return axes
        raise GeowarpError(
            f"This matrix is for 3D, and “{self.layer.name}” is no volume. Give a 2×3 or 3×3 one."
        )

    def _offer_identity(self) -> None:
        if self.typed.value in _IDENTITIES:
            self.typed.value = _IDENTITIES[self.in_3d.value]
