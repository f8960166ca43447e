"""Read text as people save it, and write files whole or not at all."""

from __future__ import annotations

import codecs
import contextlib
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from ..core.checks import show
from ..core.errors import GeowarpError
from ..core.memory_limits import in_units

PathLike: TypeAlias = str | os.PathLike[str]
LARGEST_TEXT = 2**30
TWO_BYTE_CODE_PAGES = "cp932", "gbk", "cp950", "cp949"
# UTF-32 first, since its mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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


def is_store(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


def read_text(path: Path, limit: int = LARGEST_TEXT) -> str:
    too_large = GeowarpError(f"It is larger than {in_units(limit)}, the limit for such a file.")
    if path.stat().st_size > limit:
        raise too_large
    raw = bytearray()
    with path.open("rb") as file:
        while part := file.read(2**20):  # a pipe or a device does not tell its size
            raw += part
            if len(raw) > limit:
                raise too_large
    text = _decoded(bytes(raw)).lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise GeowarpError("It is not a text file. From a spreadsheet, save it as CSV.")
    if not text.strip():
        raise GeowarpError("It is empty.")
    return text


def _decoded(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    # Without a mark, UTF-16 shows in the zero byte beside each digit.
    zeros = raw[0:4096:2].count(0), raw[1:4096:2].count(0)
    if encoding == "utf-8" and max(zeros) > len(raw[:4096]) / 4 > 2 * min(zeros):
        encoding = "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8" and (japanese := _as_japanese(raw)):
            return japanese
        # Every code page agrees on digits and on our headings, so only names can suffer.
        return raw.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")


def _as_japanese(raw: bytes) -> str | None:
    """Return the text if it is in cp932, whose kana and kanji start with bytes rare elsewhere."""
    with contextlib.suppress(UnicodeDecodeError):
        text = raw.decode("cp932")
        if re.search("[\u3041-\u30ff]|[\u4e00-\u9fff]{2}", text) and re.search(
            rb"[\x81-\x9f]", raw
        ):
            return text
    return None


def file_identity(path: Path) -> object:
    """Return a key that all names of one file share: its links, and on some disks any case."""
    with contextlib.suppress(OSError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino
    return path.resolve()


def is_same_file(path: Path, other: Path) -> bool:
    return file_identity(path) == file_identity(other)


@contextlib.contextmanager
def scratch_folder(beside: Path) -> Iterator[Path]:
    """Yield a hidden folder next to a path, and remove it afterwards."""
    # Not mkdtemp: on Windows, a file made inside would inherit its owner-only rights.
    folder = beside.with_name(f".geowarp-{uuid.uuid4().hex[:12]}")
    try:
        folder.mkdir()
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` only if the block succeeds."""
    path = path.resolve()
    if not path.parent.is_dir():
        raise GeowarpError(f"The folder {path.parent} does not exist.")
    if path.is_dir() and not is_store(path):
        raise GeowarpError("It is a folder. Give the name of a file.")
    with scratch_folder(path) as folder:
        draft, old = folder / path.name, folder / "replaced~"
        yield draft
        if path.exists() and (draft.is_dir() or path.is_dir()):  # a store cannot be renamed over
            path.rename(old)
        elif path.is_file():
            shutil.copymode(path, draft)
        try:
            draft.replace(path)
        except BaseException:
            if old.exists():
                old.rename(path)
            raise


def write_text(path: PathLike, text: str, limit: int = LARGEST_TEXT) -> None:
    with about(path) as target, replacing(target) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")
        if draft.stat().st_size > limit:
            raise GeowarpError(
                f"It would be larger than {in_units(limit)}, and could not be read back."
            )
