"""Recipes and alignments, as JSON."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import GeowarpError
from ..recipes.recipe import FORMAT, Recipe
from .disk import TWO_BYTE_CODE_PAGES, PathLike, about, read_text, write_text

LARGEST_JSON = 64 * 2**20
DEEPEST_JSON = 100
_LINE_WIDTH = 100
_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)


def read_recipe(path: PathLike) -> dict[str, Any]:
    """Read a saved recipe or alignment.

    Parameters
    ----------
    path : str or path-like
        A JSON file from `write_recipe`, a widget or the command.

    Returns
    -------
    dict
        The recipe, checked, as `layers.replay` takes it.

    Examples
    --------
    >>> try:
    ...     gw.read_recipe("no such file.json")
    ... except gw.GeowarpError as error:
    ...     print(error)
    no such file.json: No such file or directory.
    """
    return load_recipe(path).to_json()


def write_recipe(path: PathLike, recipe: Mapping[str, Any]) -> None:
    """Save a recipe as JSON. That of an alignment holds its pairs.

    Parameters
    ----------
    path : str or path-like
        The file to write or replace.
    recipe : dict
        A result layer's ``metadata["geowarp"]``.

    Examples
    --------
    >>> from napari.layers import Image
    >>> gw.write_recipe("turn.json", gw.layers.rotate(Image(np.eye(4)), 30).metadata["geowarp"])
    >>> gw.read_recipe("turn.json")["arguments"]["degrees"]
    30.0
    """
    write_json(path, Recipe.from_json(recipe).to_json())


def load_recipe(path: PathLike) -> Recipe:
    with about(path) as source:
        data = json_object(source, read_text(source, LARGEST_JSON)) or {}
        if data.get("format") != FORMAT:
            raise GeowarpError(
                "It is not a GeoWarp recipe or alignment. A matrix or a table of pairs goes to "
                "geowarp warp, or to the Affine or Align by points widget."
            )
        return Recipe.from_json(data)


def json_object(path: Path, text: str) -> dict[str, Any] | None:
    """Return the object in a file whose text has been read, or None if it is not JSON."""
    if not text.lstrip().startswith("{"):
        return None
    if len(text) > LARGEST_JSON:
        raise GeowarpError(f"It is larger than {LARGEST_JSON >> 20} MiB, the limit for JSON.")
    try:
        return dict(parse_json(text))
    except GeowarpError:
        # In some code pages, half of a character reads as a backslash.
        for encoding in TWO_BYTE_CODE_PAGES:
            with contextlib.suppress(GeowarpError, UnicodeError):
                return dict(parse_json(path.read_bytes().decode(encoding)))
        raise


def require_shallow(text: str) -> None:
    """Refuse JSON that is nested so deeply that code which walks it would overflow the stack."""
    letters = np.frombuffer(_STRING.sub("", text).encode("ascii", "ignore"), np.uint8) | 32
    brackets = letters[(letters == ord("{")) | (letters == ord("}"))]  # bit 32 makes [ into {
    if np.cumsum(np.where(brackets == ord("{"), 1, -1)).max(initial=0) > DEEPEST_JSON:
        raise GeowarpError(f"The JSON is too deep: it has more than {DEEPEST_JSON} levels.")


def parse_json(text: str, on_object: Callable[[dict[str, Any]], Any] | None = None) -> Any:
    require_shallow(text)
    try:
        return json.loads(text, parse_int=_integer, object_hook=on_object)
    except json.JSONDecodeError as error:
        cause = re.sub(r"( starting)? at$", "", error.msg)
        raise GeowarpError(f"line {error.lineno}: The JSON is damaged ({cause}).") from None


def _integer(digits: str) -> int:
    if len(digits) > 300:  # it would overflow a float
        raise GeowarpError("The JSON is damaged: a number is too long.")
    return int(digits)


def write_json(path: PathLike, data: Any) -> None:
    write_text(path, _readable(data, "") + "\n", LARGEST_JSON)


def _readable(value: Any, indent: str) -> str:
    """Return JSON with each pair, and each row of a matrix, on a line of its own."""
    flat, inner = json.dumps(value, ensure_ascii=False), indent + "  "
    if isinstance(value, dict) and len(flat) > _LINE_WIDTH:
        lines = [f"{inner}{json.dumps(k)}: {_readable(v, inner)}" for k, v in value.items()]
    elif isinstance(value, list) and value and isinstance(value[0], list | dict):
        lines = [inner + json.dumps(item) for item in value]
    else:
        return flat
    return f"{flat[0]}\n" + ",\n".join(lines) + f"\n{indent}{flat[-1]}"
