"""The compression that a user asks for, and which formats and images can have it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

from ...core.checks import join_words, show
from ...core.errors import GeowarpError

CODECS = "none", "deflate", "zstd", "lzw", "jpeg"
_SYNONYMS = {"zlib": "deflate", "zip": "deflate", "jpg": "jpeg"}


@dataclass(frozen=True)
class Compression:
    """None leaves the choice to the format. For TIFF and zarr, that is lossless."""

    codec: str | None = None
    quality: int | None = None

    def __post_init__(self) -> None:
        if self.codec is not None:
            name = str(self.codec).strip().lower()
            if (name := _SYNONYMS.get(name, name)) not in CODECS:
                raise GeowarpError(
                    f"The compression must be {join_words(CODECS, 'or')}, not {show(self.codec)}."
                )
            object.__setattr__(self, "codec", name)
        if (quality := self.quality) is not None:
            if isinstance(quality, bool) or not (
                isinstance(quality, Integral) and 0 < quality <= 100
            ):
                raise GeowarpError(
                    f"The quality must be a whole number from 1 to 100, not {show(quality)}."
                )
            object.__setattr__(self, "quality", int(quality))

    def require_among(self, codecs: Sequence[str], extension: str, has_quality: bool) -> None:
        """Refuse what a format cannot do. It `has_quality` if its own codec takes one."""
        if self.codec and self.codec not in codecs:
            choices = f"Choose {join_words(codecs, 'or')}" if codecs else "Leave it out"
            raise GeowarpError(
                f"A {extension} file cannot have the compression {self.codec}. {choices}."
            )
        if self.quality and not (has_quality or self.codec == "jpeg"):
            advice = "Choose the compression jpeg, or leave" if "jpeg" in codecs else "Leave"
            raise GeowarpError(f"Lossless compression has no quality. {advice} the quality out.")


DEFAULT = Compression()
