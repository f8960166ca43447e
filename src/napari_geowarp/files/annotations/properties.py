"""What a file says of an annotated object, apart from its vertices."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass(slots=True)
class ObjectProperties:
    """QuPath's model of an object, which an ImageJ ROI also fits. Every field is plain JSON."""

    properties: dict[str, Any] = field(default_factory=dict)
    """GeoJSON's member of that name: name, color, classification, measurements and others."""
    members: dict[str, Any] = field(default_factory=dict)
    """The other members of its GeoJSON feature, such as the id."""
    plane: dict[str, int] = field(default_factory=dict)
    """Those of c, z and t that are stated, counted from 0."""
    geometries: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The members of its geometry and its nucleusGeometry, except coordinates and plane."""
    lacks_geometry: bool = False
    nucleus_parts: int = 0
    """How many of its parts, the last ones, outline a cell's nucleus."""
    parent: int | None = None
    """The object that has this one among its childObjects."""
    imagej: dict[str, Any] = field(default_factory=dict)
    """The fields of its ImageJ ROI that have no place above."""

    @property
    def class_name(self) -> str:
        """QuPath's classification, with a derived class written as "Tumor: Positive"."""
        stated = self.properties.get("classification")
        if not isinstance(stated, dict):
            return stated if isinstance(stated, str) else ""
        names = stated.get("names")
        return ": ".join(map(str, names)) if isinstance(names, list) else stated.get("name") or ""

    @property
    def imagej_metadata(self) -> dict[str, str]:
        """An ROI's group, text and "key: value" properties, as QuPath's metadata."""
        if not self.imagej:
            return {}
        lines = (line.partition(":") for line in str(self.imagej.get("props", "")).splitlines())
        found = {key: str(self.imagej[key]) for key in ("group", "text") if key in self.imagej}
        return found | {key.strip(): value.strip() for key, _, value in lines if key.strip()}

    @property
    def colour(self) -> list[int] | None:
        """Its own 8-bit RGB, or else that of its class."""
        return colour_in(self.properties) or colour_in(self.properties.get("classification"))


def colour_in(holder: object) -> list[int] | None:
    if not isinstance(holder, dict):
        return None
    stated = holder.get("color", holder.get("colorRGB"))
    if isinstance(stated, int):  # packed, as before QuPath 0.4
        return [stated >> shift & 255 for shift in (16, 8, 0)]
    if not isinstance(stated, list) or len(stated) not in (3, 4):
        return None
    if all(isinstance(value, int | float) and 0 <= value <= 255 for value in stated):
        return list(map(int, stated[:3]))
    return None
