"""elastix's TransformParameters files, which have ITK's direction and formulas."""

from __future__ import annotations

import re
from pathlib import Path, PureWindowsPath

from ...core.checks import show
from ...core.errors import GeowarpError
from ...core.geometry.matrix_transform import Transform
from ..disk import about, read_text
from .itk import ItkStep, composed, numbers_in, require_linear

_ENTRY = re.compile(r'//.*|\(\s*(\w+)((?:"[^"\n]*"|[^()"])*+)\)')
_ITK_NAMES = {
    "TranslationTransform": "TranslationTransform",
    "EulerTransform": "Euler{}DTransform",
    "SimilarityTransform": "Similarity{}DTransform",
    "AffineTransform": "AffineTransform",
}
_INITIAL = "InitialTransformParameterFileName", "InitialTransformParametersFileName"
_MOST_FILES, _LARGEST_FILE = 32, 2**28


def is_elastix_text(text: str) -> bool:
    return bool(re.search(r'\(\s*Transform\s+"', text))


def from_elastix(text: str, path: Path | None) -> Transform:
    """Return a file's transform, with those of the initial transforms that it names."""
    entries = _entries(text)
    steps = [_step(entries)]
    while name := _initial(entries):
        if len(steps) == _MOST_FILES:
            raise GeowarpError("Its initial transforms name each other in a circle.")
        if entries.get("HowToCombineTransforms", "Compose") != "Compose":
            raise GeowarpError('Only HowToCombineTransforms "Compose" can be read.')
        with about(path := _find(name, path)):
            steps.append(_step(entries := _entries(read_text(path, _LARGEST_FILE))))
    return composed(steps)


def is_in_pixels(text: str) -> bool:
    """Return whether elastix saw the fixed image with no pixel size and no origin."""
    spacing, origin = (set(numbers_in(_entries(text).get(k, ""))) for k in ("Spacing", "Origin"))
    return spacing == {1} and origin <= {0}


def _entries(text: str) -> dict[str, str]:
    return {key: value.replace('"', "").strip() for key, value in _ENTRY.findall(text) if key}


def _initial(entries: dict[str, str]) -> str | None:
    names = (entries.get(key) for key in _INITIAL)
    return next((name for name in names if name and name != "NoInitialTransform"), None)


def _find(name: str, naming: Path | None) -> Path:
    """Look beside the file that names it first, since a folder of results is often moved."""
    folder = naming.parent if naming else Path()
    for path in folder / name, folder / PureWindowsPath(name).name, Path(name):
        if path.is_file() and path != naming:
            return path
    raise GeowarpError(f"Its initial transform, {name!r}, is missing. Put it in the same folder.")


def _step(entries: dict[str, str]) -> ItkStep:
    require_linear(name := entries.get("Transform", ""))
    if name not in _ITK_NAMES:
        raise GeowarpError(f"elastix's {show(name)} cannot be read, only {', '.join(_ITK_NAMES)}.")
    if "TransformParameters" not in entries:
        raise GeowarpError(
            "It has no TransformParameters. Open elastix's result, not its settings."
        )
    parameters = numbers_in(entries["TransformParameters"])
    centre = numbers_in(entries.get("CenterOfRotationPoint", ""))
    ndim = len(parameters if name == "TranslationTransform" else centre)
    if ndim not in (2, 3):
        raise GeowarpError("It needs a CenterOfRotationPoint, and must be in 2D or 3D.")
    if name == "EulerTransform" and ndim == 3:
        centre.append(float(entries.get("ComputeZYX") == "true"))
    fixed = [] if name == "TranslationTransform" else centre
    return ItkStep(_ITK_NAMES[name].format(ndim), ndim, parameters, fixed)
