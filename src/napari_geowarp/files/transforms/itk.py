"""ITK's linear transforms. They map the fixed image to the moving one, in (x, y, z)."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.checks import show
from ...core.errors import GeowarpError
from ...core.geometry.matrix_transform import Transform, affine
from ...core.type_aliases import Floats

_HEADER = "#Insight Transform File V1.0"
_AFFINE = "AffineTransform", "MatrixOffsetTransformBase"
_DEFORMABLE = {
    "bspline": "a B-spline",
    "field": "a displacement field",
    "kernel": "a thin-plate or other kernel spline",
}


class ItkStep(NamedTuple):
    """One transform as ITK stores it."""

    name: str
    ndim: int
    parameters: Sequence[float]
    fixed: Sequence[float]


def is_itk_text(text: str) -> bool:
    return bool(re.search(r"^\s*(#\s*Insight\s+Transform|Transform\s*:\s*\w+_\d)", text, re.M))


def from_text(text: str) -> Transform:
    steps = []
    for block in re.split(r"^\s*Transform\s*:", re.sub(r"#.*", "", text), flags=re.M)[1:]:
        name, *rest = re.split(r"\b(FixedParameters|Parameters)\s*:", block)
        require_linear(name.strip())
        lists = dict(zip(rest[::2], map(numbers_in, rest[1::2]), strict=True))
        steps.append(_step(name, lists.get("Parameters", []), lists.get("FixedParameters", [])))
    return _from_steps(steps)


def from_mat(path: Path) -> Transform:
    """Read MATLAB 4's variables, which come in pairs: the parameters, and then "fixed"."""
    from scipy.io import loadmat, whosmat  # noqa: PLC0415 - it is slow to import

    try:
        names = [name for name, _, _ in whosmat(path) if name != "fixed"]
        for name in names:
            require_linear(name)
        if len(names) != 1:
            raise GeowarpError(f"It holds {len(names)} transforms, and one is needed.")
        variables = loadmat(path)
        lists = [np.ravel(variables[name]).astype(float).tolist() for name in (*names, "fixed")]
    except GeowarpError:
        raise
    except Exception:  # SciPy raises many kinds
        raise GeowarpError("It is damaged, or is a MATLAB file that ITK did not write.") from None
    return _from_steps([_step(names[0], *lists)])


def from_hdf5(path: Path) -> Transform:
    with simple_itk("An ITK transform in HDF5") as sitk:
        whole = sitk.CompositeTransform(sitk.ReadTransform(str(path)))
        whole.FlattenTransform()
        for index in range(whole.GetNumberOfTransforms()):
            require_linear(whole.GetNthTransform(index).Downcast().GetName())
        if not whole.IsLinear():
            raise GeowarpError("It is not a linear transform.")
        return in_our_order(_matrix_of(whole))


def require_linear(name: str) -> None:
    for word, kind in _DEFORMABLE.items():
        if word in name.lower():
            raise GeowarpError(
                f"It holds {kind} ({show(name.partition('_')[0])}), and only linear transforms "
                "can be read. Apply it with the program that made it."
            )


def numbers_in(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split()]
    except ValueError:
        raise GeowarpError(f"Its parameters are not all numbers: {show(text.strip())}.") from None


def _step(name: str, parameters: Sequence[float], fixed: Sequence[float]) -> ItkStep:
    if not (found := re.fullmatch(r"(\w+?)_(?:double|float)_([23])(?:_\2)?", name.strip())):
        raise GeowarpError(f"{show(name.strip())} is not an ITK transform in 2D or 3D.")
    return ItkStep(found[1], int(found[2]), parameters, fixed)


def _from_steps(steps: list[ItkStep]) -> Transform:
    is_composite = bool(steps) and steps[0].name == "CompositeTransform"
    if len(steps) > 1 and not is_composite:
        raise GeowarpError(f"It lists {len(steps)} separate transforms. Save the one you need.")
    return composed(steps[is_composite:])


def composed(steps: Sequence[ItkStep]) -> Transform:
    """Return our transform for ITK's steps, of which the last acts first."""
    if len({step.ndim for step in steps}) != 1:
        raise GeowarpError("It holds no transform, or mixes 2D and 3D.")
    product = np.eye(steps[0].ndim + 1)
    with np.errstate(all="ignore"):
        for step in steps:
            product = product @ _matrix(step)
    return in_our_order(product)


def in_our_order(matrix: Floats) -> Transform:
    return Transform.from_xy(matrix).inverse


def _matrix(step: ItkStep) -> Floats:
    name, n, parameters, fixed = step
    if name == "IdentityTransform":
        return np.eye(n + 1)
    if name == "TranslationTransform":
        _require_counts(step, n, [0])
        return affine(np.eye(n), parameters).matrix
    if name in _AFFINE:
        _require_counts(step, n * n + n, [n])
        linear = np.reshape(parameters[:-n], (n, n))
        return affine(linear, np.add(fixed, parameters[-n:]) - linear @ fixed).matrix
    with simple_itk(f"ITK's {name}") as sitk:
        kind = getattr(sitk, name.replace("Rigid2D", "Euler2D"), None)
        if not (
            isinstance(kind, type) and issubclass(kind, sitk.Transform) and name != "Transform"
        ):
            raise GeowarpError(f"ITK's {name} cannot be read. Save it as an AffineTransform.")
        made = kind(n) if name in ("ScaleTransform", "CompositeTransform") else kind()
        # ITK itself would read past the end of a short list.
        _require_counts(step, len(made.GetParameters()), [n, len(made.GetFixedParameters())])
        if made.GetDimension() != n:
            raise GeowarpError(f"A {name} is not for {n}D.")
        made.SetFixedParameters([*fixed, *made.GetFixedParameters()[len(fixed) :]])
        made.SetParameters(parameters)
        return _matrix_of(made)


def _require_counts(step: ItkStep, count: int, fixed_counts: Sequence[int]) -> None:
    if len(step.parameters) != count or len(step.fixed) not in fixed_counts:
        raise GeowarpError(
            f"Its {step.name} needs {count} parameters and {fixed_counts[0]} fixed ones (the "
            f"centre), and has {len(step.parameters)} and {len(step.fixed)}."
        )


def _matrix_of(linear: Any) -> Floats:
    n = linear.GetDimension()
    origin, *units = (linear.TransformPoint(p) for p in np.eye(n + 1, n, -1).tolist())
    return affine(np.subtract(units, origin).T, origin).matrix


def write_affine(path: Path, transform: Transform) -> None:
    matrix, n = transform.inverse.to_xy(), transform.ndim
    matrix = matrix / matrix[-1, -1] + 0.0
    parameters = [*matrix[:n, :n].ravel().tolist(), *matrix[:n, n].tolist()]
    name = f"AffineTransform_double_{n}_{n}"
    if path.suffix.lower() == ".mat":
        from scipy.io import savemat  # noqa: PLC0415

        variables = {name: parameters, "fixed": np.zeros(n)}
        savemat(path, variables, appendmat=False, format="4", oned_as="column")
    elif path.suffix.lower() in (".h5", ".hdf5"):
        with simple_itk("An ITK transform in HDF5") as sitk:
            sitk.WriteTransform(sitk.AffineTransform(parameters[:-n], parameters[-n:]), str(path))
    else:
        lines = [_HEADER, "#Transform 0", f"Transform: {name}"]
        lines += [f"Parameters: {' '.join(map(repr, parameters))}", "FixedParameters:" + " 0" * n]
        path.write_text("\n".join(lines) + "\n", "ascii", newline="")


@contextlib.contextmanager
def simple_itk(purpose: str) -> Iterator[Any]:
    """Yield SimpleITK, and turn its errors and its warnings into refusals."""
    try:
        import SimpleITK  # noqa: PLC0415 - it is optional
    except ImportError:
        raise GeowarpError(
            f'{purpose} needs SimpleITK. Install it with: pip install "napari-geowarp[itk]"'
        ) from None
    sitk: Any = SimpleITK
    warnings: list[str] = []

    class Listener(sitk.LoggerBase):  # type: ignore[misc]
        def DisplayText(self, text: str) -> None:  # noqa: N802
            warnings.append(text)

    listener = Listener()
    previous = listener.SetAsGlobalITKLogger()
    try:
        yield sitk
        if warnings:  # such as that it has read only the first of several transforms
            raise RuntimeError(warnings[0])
    except RuntimeError as error:
        reason = re.split(r"ERROR:|\(0x\w+\):|line \d+", str(error))[-1].split()
        raise GeowarpError(f"SimpleITK refused it: {' '.join(reason)[:200]}") from None
    finally:
        previous.SetAsGlobalITKLogger()
