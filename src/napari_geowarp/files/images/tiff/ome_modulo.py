"""OME's Modulo annotation, which folds a further axis, such as lifetime, into Z, T or C."""

from __future__ import annotations

from typing import Any, NamedTuple

from ome_types import model

from ....core.errors import GeowarpError
from ....data.image import ImageData
from ..axis_names import TOO_MANY_AXES

TYPES = {"A": "angle", "P": "phase", "R": "tile", "H": "lifetime", "E": "lambda", "Q": "other"}
"""The kinds of axis, by tifffile's letters. Such an axis has its kind as its label."""
_NAMESPACE = "openmicroscopy.org/omero/dimension/modulo"


class Fold(NamedTuple):
    kind: str
    size: int


def page_order(image: ImageData, ome: Any) -> tuple[str, dict[str, Fold]]:
    """Return OME's letters for the axes before the plane, and what is folded into each.

    `ome` is the source's model, whose choice of letters is kept where it fits.
    """
    old = {fold.kind: letter for a in _annotations(ome) for letter, fold in _folds(a).items()}
    letters, folds = "", dict[str, Fold]()
    for axis, size in zip(image.metadata.axes, image.data.shape, strict=True):
        if axis.letter in "TCZ":
            letters += axis.letter
        elif axis.letter == "Q":
            # It varies faster than the axis that it is folded into, so that is the one before it.
            unused = [k for k in "TZC" if k not in image.letters + letters]
            choices = [k for k in (*letters[-1:], *unused) if k not in folds]
            if not choices:
                raise GeowarpError(TOO_MANY_AXES)
            kind = axis.label or "other"
            letter = old[kind] if old.get(kind) in choices else choices[0]
            letters += letter * (letter not in letters)
            folds[letter] = Fold(kind, size)
    return letters, folds


def annotate(ome: Any, folds: dict[str, Fold]) -> None:
    """Make the model's image refer to these folds. An annotation that says the same is kept."""
    image, old = ome.images[0], _annotations(ome)
    kept = [annotation for annotation in old if _folds(annotation) == folds][:1]
    if folds and not kept:
        along = "".join(
            f'<ModuloAlong{letter} Type="{kind}" Start="0" End="{size - 1}"/>'
            for letter, (kind, size) in folds.items()
        )
        schema = "http://www.openmicroscopy.org/Schemas/Additions/2011-09"
        value = f'<Modulo namespace="{schema}">{along}</Modulo>'
        kept = [model.XMLAnnotation(id="Annotation:Modulo", namespace=_NAMESPACE, value=value)]
    if not old + kept:
        return
    stale = {annotation.id for annotation in old}
    others = [a for a in ome.structured_annotations or () if a.id not in stale]
    ome.structured_annotations = [*kept, *others]
    # tifffile looks only at the first reference.
    references = [reference for reference in image.annotation_refs if reference.id not in stale]
    image.annotation_refs = [*(model.AnnotationRef(id=a.id) for a in kept), *references]


def folds_of(ome: Any, ome_image: Any) -> dict[str, Fold]:
    wanted = {reference.id for reference in ome_image.annotation_refs}
    return next((_folds(a) for a in _annotations(ome) if a.id in wanted), {})


def _annotations(ome: Any) -> list[Any]:
    return [a for a in ome.structured_annotations or () if a.namespace == _NAMESPACE]


def _folds(annotation: Any) -> dict[str, Fold]:
    folds = {}
    for along in (child for modulo in annotation.value.any_elements for child in modulo.children):
        stated, size = along.attributes, len(along.children)  # it has a range, or a list of labels
        if "Start" in stated:
            span = float(stated["End"]) - float(stated["Start"])
            size = round(span / float(stated.get("Step", 1))) + 1
        folds[along.qname[-1]] = Fold(stated.get("Type", "other"), size)
    return folds
