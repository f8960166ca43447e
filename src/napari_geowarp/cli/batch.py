"""Work through many files, going on past those that fail."""

from __future__ import annotations

import glob
from collections.abc import Callable, Iterator
from pathlib import Path

import typer

from ..core.checks import join_words
from ..core.errors import GeowarpError
from ..files.disk import about, file_identity, is_store
from ..files.images.reading import READABLE
from ..files.images.writing import extension_of
from .file_processing import require_free
from .reporting import EXPECTED, complain, remark


def is_folder(path: Path) -> bool:
    return path.is_dir() and not is_store(path)


def expanded(sources: list[Path]) -> Iterator[Path]:
    """Return the files that were named, with a folder's images in its place."""
    for source in sources:
        if is_folder(source):
            inside = sorted(path for path in source.iterdir() if not path.name.startswith("."))
            images = {path: None for path in inside if path.suffix.lower() in READABLE}
            if skipped := [path.name for path in inside if path not in images]:
                remark(
                    source,
                    f"Skipped, since only images are taken from a folder: {join_words(skipped)}.",
                )
            yield from images
        elif source.exists():
            yield source
        else:  # the shells of Windows leave wildcards to the program
            yield from map(Path, sorted(glob.glob(str(source))) or [str(source)])  # noqa: PTH207


def stem_of(source: Path) -> str:
    stem = source.name[: -len(extension_of(source) or source.suffix) or None]
    return stem.removesuffix(".mrk")


def result_name(source: Path, extension: str | None) -> str:
    if extension is None and extension_of(source):
        return source.name
    # A slide that cannot be written as it came goes to the format that holds the most of it.
    default = "ome.tif" if source.suffix.lower() in (".svs", ".ndpi", ".scn", ".qptiff") else "tif"
    return f"{stem_of(source)}.{(extension or default).lstrip('.')}"


def run_batch(
    inputs: list[Path],
    folder: Path,
    name_for: Callable[[Path], str],
    overwrite: bool,
    work: Callable[[Path, Path], None],
) -> None:
    """Call `work` with each input and its output, and exit with 1 if any failed."""
    with about(folder):
        if not inputs:
            raise GeowarpError("There are no images to put there.")
        # Most likely the folder was left out, and this is the last input.
        if folder.is_file() or extension_of(folder):
            raise GeowarpError("The last argument must be the folder for the results.")
        folder.mkdir(parents=True, exist_ok=True)
    written, input_at = set(), _by_identity(inputs)
    for source in inputs:
        output = folder / name_for(source)
        try:
            if file_identity(output) in written:
                raise GeowarpError(f"{source}: Another input has been written to {output}.")
            around = map(file_identity, (output, *output.resolve().parents))
            require_free(output, overwrite, *map(input_at.get, around))
            work(source, output)
            written.add(file_identity(output))
        except EXPECTED as error:
            complain(str(error) or f"{source}: There is not enough memory.")
        except Exception as error:  # whatever one file does to a codec, the others go on
            complain(f"{source}: That failed unexpectedly ({type(error).__name__}: {error}).")
    typer.echo(f"{len(written)} of {len(inputs)} written.")
    raise typer.Exit(int(len(written) < len(inputs)))


def _by_identity(inputs: list[Path]) -> dict[object, Path]:
    """Return each input under its own identity, and under that of each folder around it."""
    folders = {folder: source for source in inputs for folder in source.resolve().parents}
    pairs = *folders.items(), *zip(inputs, inputs, strict=True)
    return {file_identity(path): source for path, source in pairs}
