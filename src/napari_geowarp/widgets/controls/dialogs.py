"""The clipboard, the file dialogs, and the questions that guard the user's work."""

from __future__ import annotations

import html
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from magicgui.widgets import Widget
from napari.layers import Layer
from napari.utils.history import get_open_history, get_save_history, update_save_history
from qtpy.QtWidgets import QApplication, QFileDialog, QMessageBox

from ...layers.change_detection import Fingerprint, fingerprint

_ENDING = re.compile(r"\*(\.[\w.]+)")


def copy_text(text: str) -> None:
    clipboard = QApplication.clipboard()
    assert clipboard is not None
    clipboard.setText(text)


def ask_to_open(parent: Widget, title: str, kind: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent.native, title, "", f"{kind};;All files (*)")
    return Path(name) if name else None


def save_as(
    parent: Widget,
    title: str,
    kinds: Sequence[str],
    write: Callable[[Path], str | None],
    name: str = "",
) -> str | None:
    """Ask where to write, and return what to tell the user; None if they gave up.

    `write` may return a remark to add.
    """
    path = ask_to_save(parent, title, kinds, name)
    if path is None:
        return None
    remark = write(path)
    update_save_history(str(path))
    return f"Saved {path.name}. {remark}" if remark else f"Saved {path.name}."


def ask_to_save(
    parent: Widget, title: str, kinds: Sequence[str], proposal: str = "", **rest: Any
) -> Path | None:
    return ask_for_file_and_kind(parent, title, kinds, proposal, **rest)[0]


def ask_for_file_and_kind(
    parent: Widget,
    title: str,
    kinds: Sequence[str],
    proposal: str = "",
    *,
    also: Sequence[str] = (),
    beside: Callable[[Path], Iterable[Path]] = lambda path: (),
) -> tuple[Path | None, str]:
    """Return a path that may be written, as may those `beside` it, and the kind that was chosen.

    The path is None if the user gave up.

    A name that ends as none of the kinds does, such as "Table (*.csv)", nor in one of
    the endings `also`, is given the ending of the chosen kind.
    """
    start = str(Path(_folder_to_save_in(), proposal))
    name, kind = QFileDialog.getSaveFileName(parent.native, title, start, ";;".join(kinds))
    if not name:
        return None, kind
    known = (*(Path(f"_{ending}").suffix for ending in _ENDING.findall(" ".join(kinds))), *also)
    is_whole = name.lower().endswith(known)
    path = Path(name if is_whole else name + _ENDING.findall(kind or kinds[0])[0])
    unasked = [*([] if is_whole else [path]), *beside(path)]  # the dialog asks about its own
    taken = [other.name for other in unasked if other.exists()]
    may_write = _confirm(parent, "Save", "Replace what is there already?", taken)
    return path if may_write else None, kind


def _folder_to_save_in() -> str:
    """Until something has been saved, napari's history holds only the home folder."""
    saved_in: str = get_save_history()[0]
    return get_open_history()[0] if Path(saved_in) == Path.home() else saved_in


def may_remove(
    parent: Widget, layers: Sequence[Layer], as_made: Mapping[Layer, Fingerprint]
) -> bool:
    """Return whether layers may be deleted. The user is asked if any has been edited."""
    edited = [layer.name for layer in layers if fingerprint(layer) != as_made[layer]]
    return _confirm(parent, "Remove", "Your edits to this will be lost. Remove it anyway?", edited)


def _confirm(parent: Widget, title: str, question: str, names: Sequence[str]) -> bool:
    """Ask a question about these files or layers, unless there are none."""
    if not names:
        return True
    answers = QMessageBox.StandardButton
    listed = "".join(f"<br>{html.escape(name)}" for name in names)
    text, choices = f"<p>{question}{listed}</p>", answers.Yes | answers.No
    return QMessageBox.question(parent.native, title, text, choices, answers.No) == answers.Yes
