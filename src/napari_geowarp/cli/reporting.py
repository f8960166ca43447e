"""What the command prints."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from ..core.errors import GeowarpError
from ..core.progress import Progress

EXPECTED = GeowarpError, OSError, MemoryError
_QUIET_SECONDS = 0.5


class _ShownProgress(Progress):
    def __init__(self, bar: Any) -> None:
        super().__init__()
        self._bar = bar

    def report(self, fraction: float) -> None:
        super().report(fraction)
        self._bar.update(self.fraction - self._bar.n)


@contextlib.contextmanager
def noting(path: Path) -> Iterator[None]:
    """Show long work's progress, name this file in any refusal, and print notes on success."""
    from tqdm import tqdm  # noqa: PLC0415 - --help needs neither of these

    from ..files.disk import about  # noqa: PLC0415

    with (
        tqdm(
            total=1,
            desc=one_line(path.name),
            bar_format="{desc} {percentage:3.0f}% |{bar}| {remaining} left",
            delay=_QUIET_SECONDS,
            leave=False,
            disable=not sys.stderr.isatty(),
        ) as bar,
        about(path),
        (watcher := _ShownProgress(bar)).watching(),
    ):
        yield
    for note in dict.fromkeys(watcher.notes):
        remark(path, note)


def complain(sentence: str) -> None:
    typer.echo(f"Error: {one_line(sentence)}", err=True)


def remark(path: object, sentence: str) -> None:
    typer.echo(one_line(f"Note: {path}: {sentence}"), err=True)


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
