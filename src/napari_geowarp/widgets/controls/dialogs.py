"""The clipboard and the file dialogs."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from magicgui.widgets import Widget
from qtpy.QtWidgets import QApplication, QFileDialog

from ...core.errors import GeowarpError


def copy_text(text: str) -> None:
    clipboard = QApplication.clipboard()
    assert clipboard is not None
    clipboard.setText(text)


def ask_to_open(parent: Widget, title: str, kind: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent.native, title, "", f"{kind};;All files (*)")
    return Path(name) if name else None


def save_as(
    parent: Widget, title: str, kinds: Sequence[str], write: Callable[[Path], str | None]
) -> str | None:
    """Ask where to write, and return what to tell the user; None if they gave up.

    `write` may return a remark to add.
    """
    path = _ask_to_save(parent, title, kinds)
    if path is None:
        return None
    remark = write(path)
    return f"Saved {path.name}. {remark}" if remark else f"Saved {path.name}."


def _ask_to_save(parent: Widget, title: str, kinds: Sequence[str]) -> Path | None:
    """Return a path that ends as one of the kinds, such as "Table (*.csv)", does."""
    name, kind = QFileDialog.getSaveFileName(parent.native, title, "", ";;".join(kinds))
    if not name:
        return None
    if Path(name).suffix.lower() in re.findall(r"\*(\.\w+)", " ".join(kinds)):
        return Path(name)
    path = Path(name + re.findall(r"\*(\.\w+)", kind or kinds[0])[0])
    if path.exists():  # the dialog asked about the name without its ending
        raise GeowarpError(f"{path} exists already. To replace it, choose it by its full name.")
    return path
