"""Reading and writing on disk, whatever the format."""

from .atomic_writing import replacing, scratch_folder, write_text
from .paths import PathLike, about, file_identity, is_same_file
from .text import LARGEST_TEXT, TWO_BYTE_CODE_PAGES, read_text
from .zarr_folders import is_store

__all__ = [
    "LARGEST_TEXT",
    "TWO_BYTE_CODE_PAGES",
    "PathLike",
    "about",
    "file_identity",
    "is_same_file",
    "is_store",
    "read_text",
    "replacing",
    "scratch_folder",
    "write_text",
]
