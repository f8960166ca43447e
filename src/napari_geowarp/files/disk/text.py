"""Read text in whichever encoding it was saved."""

from __future__ import annotations

import codecs
import contextlib
import re
from pathlib import Path

from ...core.errors import GeowarpError
from ...core.memory_limits import in_units

LARGEST_TEXT = 2**30
TWO_BYTE_CODE_PAGES = "cp932", "gbk", "cp950", "cp949"
# UTF-32 first, since its mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
