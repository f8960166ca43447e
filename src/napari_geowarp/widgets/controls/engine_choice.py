"""The tick that switches the compiled engine on, for all widgets and the console alike."""

from __future__ import annotations

import contextlib

from magicgui.widgets import CheckBox
from qtpy.QtCore import QEvent

from ...compiled.engine_choice import engine_name, use_engine
from ...core.errors import GeowarpError
from .basic import EventFilter, Form, Note, set_quietly


class EngineChoice(Form):
    def __init__(self) -> None:
        self.tick = CheckBox(
            text="Fast engine",
            tooltip="Warp with compiled code, which needs numba. The pixels agree to within\n"
            "rounding. It holds for all widgets and the console, until napari closes.",
        )
        self.refusal = Note()
        super().__init__(self.tick, self.refusal)
        self.tick.changed.connect(self._choose)
        # The tick catches up whenever it is about to be seen, as when its tab comes forward.
        EventFilter(self.native, lambda _: self.follow(), QEvent.Type.Show, QEvent.Type.Paint)

    def follow(self) -> None:
        """Show the engine in use, which may have been chosen elsewhere."""
        with contextlib.suppress(GeowarpError):  # the status line reports a bad GEOWARP_ENGINE
            set_quietly(self.tick, engine_name() == "numba")

    def _choose(self, is_fast: bool) -> None:
        try:
            use_engine("numba" if is_fast else "numpy")
            self.refusal.say("")
        except GeowarpError as error:
            set_quietly(self.tick, False)
            self.refusal.say(str(error), error=True)
