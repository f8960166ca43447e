"""What the command prints."""

from __future__ import annotations

import typer

from ..core.errors import GeowarpError

EXPECTED = GeowarpError, OSError, MemoryError


def complain(sentence: str) -> None:
    typer.echo(f"Error: {_one_line(sentence)}", err=True)


def remark(path: object, sentence: str) -> None:
    typer.echo(_one_line(f"Note: {path}: {sentence}"), err=True)


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
