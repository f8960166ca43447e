"""Check paths, compare them, and name them in errors."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from ...core.checks import show
from ...core.errors import GeowarpError

PathLike: TypeAlias = str | os.PathLike[str]


class FileError(GeowarpError):
    """A refusal that already names its file."""


@contextlib.contextmanager
def about(path: PathLike) -> Iterator[Path]:
    """Make any refusal or system error in the block name the file."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise GeowarpError(f"Expected the path of a file, not {show(path)}.")
    try:
        yield Path(path).expanduser()
    except FileError:
        raise
    except GeowarpError as error:
        joint = ", " if str(error).startswith("line ") else ": "
        raise FileError(f"{path}{joint}{error}") from None
    except OSError as error:
        raise FileError(f"{path}: {error.strerror or error}.") from None


def file_identity(path: Path) -> object:
    """Return a key that all names of one file share: its links, and on some disks any case."""
    with contextlib.suppress(OSError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino
    return path.resolve()


def is_same_file(path: Path, other: Path) -> bool:
    return file_identity(path) == file_identity(other)
