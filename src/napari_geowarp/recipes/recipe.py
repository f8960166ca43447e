"""The record of an operation, and its form as JSON data."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Self

from ..arrays.geometry import plan_resize, plan_warp
from ..arrays.inputs import AnyArray
from ..core import progress
from ..core.checks import choice, flag, show, show_axes, text
from ..core.errors import GeowarpError
from ..core.geometry.conversion import deserialize
from ..core.geometry.coordinate_transform import CoordinateTransform
from ..core.geometry.pixel_grid import scaled_shape
from ..core.intensity.pointwise import Range
from ..core.interpolation.options import Options, Settings, check_names
from ..core.tiling.plan import Plan
from ..core.type_aliases import Floats, Shape
from ..data.frame_axis import FrameAxis
from ..data.grid import Grid, grid_from_json, grid_to_json, in_pixels
from ..data.placement import Placement
from .canvases import covers, expanded, homography_of
from .json_values import (
    axes_from_json,
    is_whole,
    options_from_json,
    options_to_json,
    orientation_from_json,
    plain,
    serialized,
)

FORMAT = "napari-geowarp recipe"
VERSION = 3
CONVENTION = "(row, column), pixel centres at integers, input to output"
_OPERATIONS: dict[str, type[Operation]] = {}


class Operation:
    """What a function such as `rotate` does: a frozen dataclass of the arguments that are saved.

    A subclass checks them in ``__post_init__``, and has a ``recipe_for`` method that returns its
    recipe for a grid. The defaults here suit an operation that moves the image through the world.
    """

    name: ClassVar[str]
    saved_as: ClassVar[Operation | None] = None
    """An operation of the first release that gives the same pixels, for that release to run."""
    changes_values: ClassVar[bool] = False
    """Whether it leaves every pixel in its place, and computes by `adjust` and not by `plan`."""
    maps_each_value: ClassVar[bool] = False
    """Whether it changes each value alone, over its `value_range`."""
    keeps_field_of_view: ClassVar[bool] = False
    """Whether the result shows all of the source and no more, the same way up."""
    adopts_calibration: ClassVar[bool] = False
    """Whether the result lies on another image's grid, and so takes that image's pixel size."""
    goes_back: ClassVar[bool] = False
    """Whether it undoes another operation."""
    placement: Placement | None = None
    """The pixel coordinates that results take, in place of their sources' own."""
    value_range: Range | None = None
    frames: FrameAxis | None = None
    """Where the frames lie, if each has its own transform, which `for_frame` gives."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            _OPERATIONS[cls.name] = cls

    def title(self, target: Grid) -> str:
        """Return what was done, as the end of a result's name."""
        raise NotImplementedError

    def to_json(self) -> dict[str, Any]:
        return {name: plain(value) for name, value in vars(self).items()}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        kind: Any = cls
        operation: Self = kind(**{part.name: data[part.name] for part in dataclasses.fields(kind)})
        return operation

    @classmethod
    def recipe_from_json(cls, data: Mapping[str, Any]) -> Recipe:
        call = data.get("stands_for", data)
        return Recipe(
            operation=cls.from_json(call["arguments"]),
            transform=deserialize(data),
            source=grid_from_json(data["source"]),
            target=grid_from_json(data["target"]),
            options=options_from_json(call["options"]),
            axes=axes_from_json(data["axes"]),
            units=(text(data["source"]["unit"]), text(data["target"]["unit"])),
            labels=flag(data.get("labels", False), "labels"),
            orientation=orientation_from_json(data.get("orientation")),
            first_source=grid_from_json(data["first_source"]) if "first_source" in data else None,
        )

    @property
    def resamples(self) -> bool:
        return not self.changes_values

    @property
    def is_transparent(self) -> bool:
        """Whether other layers show around the result."""
        return False

    @property
    def grows_canvas(self) -> bool:
        return False

    @property
    def version(self) -> int:
        """The first version of the format that has these arguments."""
        return 1

    def suits(self, transform: CoordinateTransform) -> bool:
        """Return whether the operation can have this transform."""
        return homography_of(transform) is not None

    def for_frame(self, recipe: Recipe, frame: int) -> Recipe:
        return recipe

    def undone(self) -> Operation | None:
        """Return the operation back, if inverting the recipe's one transform would not do."""
        return None

    def opaque(self) -> Self:
        """Return the same operation, with a result that has the channels of its source."""
        return self

    def result_grid(self, recipe: Recipe, grid: Grid) -> Grid:
        """Return the result's grid for an image on another grid, at its own resolution."""
        if self.grows_canvas:
            return expanded(grid, recipe.transform)
        if recipe.target.matches(recipe.source):
            return grid
        finer = float(recipe.source.spacing.min() / grid.spacing.min())
        return recipe.target.resized(scaled_shape(recipe.target.shape, (finer,) * grid.ndim))

    def refitted(self, recipe: Recipe, grid: Grid) -> Recipe:
        """Return the recipe for a file of another size, which has no place in the world."""
        now, before = (" x ".join(map(str, each.shape)) for each in (grid, recipe.source))
        progress.notify(
            f"It is {now}, and the recipe was made on {before}. Their top left corners are "
            "taken to match."
        )
        return recipe.for_grid(grid)

    def default_edge(self, transform: CoordinateTransform, grid: Grid, target: Grid) -> str:
        return "constant"

    def plan(
        self, settings: Settings, transform: CoordinateTransform, grid: Grid, target: Grid
    ) -> Plan:
        return plan_warp(settings, in_pixels(transform, grid, target), target.shape)

    @staticmethod
    def resize_or_warp(
        settings: Settings,
        transform: CoordinateTransform,
        grid: Grid,
        target: Grid,
        align: str = "center",
    ) -> Plan:
        """Plan the quicker, separable resize if that is all that the transform amounts to."""
        if transform.is_affine and grid.resized(target.shape, align).moved(transform).matches(
            target
        ):
            return plan_resize(settings, target.shape, align)
        return plan_warp(settings, in_pixels(transform, grid, target), target.shape)

    def adjust(
        self,
        pixels: AnyArray,
        size: Floats,
        axes: tuple[int, ...],
        opacity: bool,
        default_range: Range | None,
    ) -> AnyArray:
        """Change the values of an array whose sides are `size` times those of the source."""
        raise NotImplementedError

    def _keep(self, **checked: Any) -> None:
        """Replace arguments by their checked forms, although the value is frozen."""
        vars(self).update(checked)


@dataclass(frozen=True)
class Recipe:
    """All that is needed to do an operation again, to the same image or to another.

    Attributes
    ----------
    transform : CoordinateTransform
        Where each point of the world goes: from the source's unit to the target's.
    source, target : Grid
        The image that the operation was first applied to, and its result.
    axes : tuple of int
        The axes of any planes, the rows and the columns, counted from the end, without
        RGB's. They are the last ones by default.
    units : (str, str)
        The world's unit for the source, and for the target.
    labels : bool
        Whether the source held IDs. A layer says so itself, but a file does not.
    orientation : int, optional
        The EXIF orientation that the source's pixels still lacked; 1 if they were upright.
    first_source : Grid, optional
        If it was the last of several steps, the image that those started from.
    """

    operation: Operation
    transform: CoordinateTransform
    source: Grid
    target: Grid
    options: Options = field(default_factory=Options)
    axes: tuple[int, ...] = ()
    units: tuple[str, str] = ("pixel", "pixel")
    labels: bool = False
    orientation: int | None = None
    first_source: Grid | None = None

    def __post_init__(self) -> None:
        check_names(self.options)
        vars(self)["axes"] = self.axes or tuple(range(-self.source.ndim, 0))
        counts = {self.transform.ndim, self.source.ndim, self.target.ndim, len(self.axes)}
        if len(counts) > 1 or not self.operation.suits(self.transform):
            raise GeowarpError("Its operation, transform, grids and axes do not go together.")

    @property
    def version(self) -> int:
        """The oldest version of the format that can express it."""
        of_transform = (
            3
            if "chain" in serialized(self.transform)
            else 1
            if homography_of(self.transform)
            else 2
        )
        return max(self.operation.version, of_transform)

    @property
    def steps(self) -> tuple[Recipe, ...]:
        return (self,)

    @property
    def frames(self) -> FrameAxis | None:
        """If this is set, `transform` holds for the reference frame alone: ask `for_frame`."""
        return self.operation.frames

    def for_frame(self, frame: int) -> Recipe:
        """Return the ordinary recipe that moves one frame of a stack."""
        return self.operation.for_frame(self, frame)

    def only_transform(self) -> CoordinateTransform:
        """Return the transform, for a use that has no place for one a frame."""
        if self.frames:
            raise GeowarpError(
                f"This recipe has a transform for each of {self.frames.count} frames, and here "
                "there is room for one. Replay it, or export its table as CSV."
            )
        return self.transform

    @property
    def landing_grid(self) -> Grid:
        """Where the result's pixels lie: on `target`, unless they are only given another place."""
        return self.target if self.operation.resamples else self.source.moved(self.transform)

    @cached_property
    def crops(self) -> bool:
        """Whether some of the source falls outside the result."""
        return bool(self.frames) or not covers(self.landing_grid, self.transform, self.source)

    @cached_property
    def reaches_outside(self) -> bool:
        """Whether some of the result lies outside the source."""
        return bool(self.frames) or not covers(
            self.source, self.transform.inverse, self.landing_grid
        )

    @property
    def title(self) -> str:
        return self.operation.title(self.target)

    def result_grid(self, grid: Grid) -> Grid:
        """Return the grid of the result, for an image on `grid`.

        The world moves the same way for every image, which keeps them in register.
        """
        return self.target if grid.matches(self.source) else self.operation.result_grid(self, grid)

    def for_grid(self, grid: Grid) -> Recipe:
        return dataclasses.replace(self, source=grid, target=self.result_grid(grid))

    def for_shape(self, shape: Shape) -> Recipe:
        """Return the recipe for a file, which may have another size than its own source."""
        if shape == self.source.shape:
            return self
        again = self.operation.refitted(self, Grid(shape, self.source.to_world))
        parts = {
            name: getattr(again, name) for name in ("operation", "transform", "source", "target")
        }
        return dataclasses.replace(self, **parts)

    def passes(self, grid: Grid) -> list[Recipe]:
        """Return the recipes to compute in turn for an image on `grid`, each in one go."""
        return [self]

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": self.version,
            "convention": CONVENTION.replace(show_axes(2), show_axes(self.source.ndim)),
            **self._call_to_json(),
            "axes": list(self.axes),
            **({"labels": True} if self.labels else {}),
            **({} if self.orientation is None else {"orientation": self.orientation}),
            **serialized(self.transform),
            "source": grid_to_json(self.source) | {"unit": self.units[0]},
            "target": grid_to_json(self.target) | {"unit": self.units[1]},
            **({"first_source": grid_to_json(self.first_source)} if self.first_source else {}),
        }

    def _call_to_json(self) -> dict[str, Any]:
        own = _call_to_json(self.operation, self.options)
        if self.operation.saved_as is None:
            return own
        edge = self.operation.default_edge(self.transform, self.source, self.target)
        options: Options = {**self.options, "edge": self.options.get("edge") or edge}
        return _call_to_json(self.operation.saved_as, options) | {"stands_for": own}

    @classmethod
    def from_json(cls, data: Any) -> Recipe:
        if not isinstance(data, Mapping) or data.get("format") != FORMAT:
            raise GeowarpError(
                f"This is not a GeoWarp recipe: {show(data)}. "
                "A result keeps its recipe in layer.metadata['geowarp']."
            )
        require_version(data, "recipe")
        if "external" in data:
            raise GeowarpError(
                f"The recipe cannot be repeated or saved: {show(data['external'])} "
                "is a transform from outside GeoWarp. Call warp with that transform again."
            )
        try:
            name = choice(data.get("stands_for", data)["operation"], "operation", _OPERATIONS)
            return _OPERATIONS[name].recipe_from_json(data)
        except KeyError as error:
            raise GeowarpError(f"The recipe is damaged: it has no {error}.") from None
        except GeowarpError as error:
            raise GeowarpError(f"The recipe is damaged. {error}") from None
        except (TypeError, ValueError, AttributeError, IndexError, OverflowError, RecursionError):
            raise GeowarpError("The recipe is damaged: a part of it has the wrong form.") from None


def require_version(data: Mapping[str, Any], kind: str) -> None:
    version = data.get("version")
    if not is_whole(version) or version < 1:
        raise GeowarpError(f"The {kind} is damaged: its format version is {show(version)}.")
    if version > VERSION:
        raise GeowarpError(
            f"The {kind} has format version {show(version)}, which is newer than this GeoWarp's "
            f"{VERSION}. Update napari-geowarp to use it."
        )


def _call_to_json(operation: Operation, options: Options) -> dict[str, Any]:
    return {
        "operation": operation.name,
        "arguments": operation.to_json(),
        "options": options_to_json(options),
    }
