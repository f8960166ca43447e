"""Join recipes into one, and turn one round."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

from ..arrays.geometry import plan_warp
from ..core.checks import show
from ..core.errors import GeowarpError
from ..core.geometry.coordinate_transform import CoordinateTransform, compose
from ..core.geometry.matrix_transform import scale_by
from ..core.interpolation.options import Settings
from ..core.resampling.canvas_cropping import ClipRegion
from ..core.tiling.plan import Plan
from ..core.type_aliases import Shape
from ..data.grid import Grid, in_pixels
from ..units import conversion, convertible
from .fusing import canvases_that_cut, fused_options, grouped
from .operations.inverse import inverse_of_step, move_between
from .recipe import FORMAT, Operation, Recipe

MOST_STEPS = 100


def chain(*recipes: Mapping[str, Any]) -> dict[str, Any]:
    """Join recipes into one, which resamples once for each run of geometric steps.

    Parameters
    ----------
    *recipes : dict
        In the order in which they act. Each is a result's ``metadata["geowarp"]``, a recipe
        from `read_recipe`, or another chain. There may be up to 100 steps in all.

    Returns
    -------
    dict
        A recipe for `layers.replay`, `write_recipe` and `invert`.

    Examples
    --------
    >>> from napari.layers import Image
    >>> image = Image(np.eye(8))
    >>> there = gw.layers.rotate(image, 30, expand=False).metadata["geowarp"]
    >>> back = gw.layers.rotate(image, -30, expand=False).metadata["geowarp"]
    >>> gw.layers.replay(gw.chain(there, back), image).data[3].round(6)
    array([0., 0., 0., 1., 0., 0., 0., 0.])
    """
    return chain_of(_parsed(recipes)).to_json()


def invert(recipe: Mapping[str, Any]) -> dict[str, Any]:
    """Return the recipe that takes a result, or what was drawn on it, back to the source's grid.

    Parameters
    ----------
    recipe : dict
        Any recipe of geometric steps. An intensity step has no inverse, and is refused.

    Returns
    -------
    dict
        A recipe for `layers.replay` and `write_recipe`.

    Examples
    --------
    >>> from napari.layers import Image, Points
    >>> rotated = gw.layers.rotate(Image(np.zeros((11, 11))), 90)
    >>> gw.layers.replay(gw.invert(rotated.metadata["geowarp"]), Points([(0, 5)])).data
    array([[ 5., 10.]])
    """
    return inverse_of(Recipe.from_json(recipe).steps).to_json()


def inverse_of(steps: Sequence[Recipe]) -> Recipe:
    inverses = []
    for number, step in enumerate(steps, 1):
        with _about_step(number if len(steps) > 1 else None):
            inverses.append(inverse_of_step(step))
    return chain_of(inverses[::-1])


def chain_of(recipes: Iterable[Recipe], source: Grid | None = None) -> Recipe:
    """Return one recipe of all the steps, each made to start on the grid that the last one left."""
    steps = [step for recipe in recipes for step in recipe.steps]
    _require_count(len(steps))
    if len(steps) == 1:
        return steps[0] if source is None else steps[0].for_grid(source)
    first = next((step for step in steps if not step.operation.changes_values), steps[0])
    source = source or first.source
    grid, unit, fitted = source, first.units[0], []
    for number, step in enumerate(steps, 1):
        with _about_step(number):
            _require_fit(step, first.axes, unit)
            if step.operation.changes_values:
                fitted.append(_adjustment_in(step, unit))
                continue
            grid = grid.in_unit(conversion(unit, step.units[0]))
            fitted.append(step if grid.matches(step.source) else step.for_grid(grid))
            grid, unit = fitted[-1].landing_grid, step.units[1]
    return _joined(fitted, source, grid, first.axes, (first.units[0], unit))


def chain_of_files(recipes: Sequence[Recipe], shape: Shape) -> Recipe:
    """Return the chain that does to a file of this shape what the recipes would do in turn.

    A file has no place in the world, so each step takes the last one's pixels for its source's.
    """
    steps: list[Recipe] = []
    last: Recipe | None = None
    for step in (step for recipe in recipes for step in recipe.steps):
        if len(step.axes) == len(shape):
            step = step.for_shape(shape)
        if not step.operation.changes_values:
            if last and (move := move_between(last, step.source, step.units[0])):
                steps.append(move)
            last, shape = step, step.landing_grid.shape
        steps.append(step)
    return chain_of(steps)


@dataclass(frozen=True, eq=False)
class Chain(Operation):
    name = "chain"
    steps: tuple[Recipe, ...]

    def __post_init__(self) -> None:
        own = [step.operation for step in self.steps]
        moving = [operation for operation in own if not operation.changes_values]
        self._keep(
            changes_values=not moving,
            keeps_field_of_view=all(operation.keeps_field_of_view for operation in own),
            placement=moving[-1].placement if moving else None,
            frames=next((operation.frames for operation in own if operation.frames), None),
        )
        if len({(k.frames.index, k.frames.count) for k in own if k.frames}) > 1:
            raise GeowarpError("Its steps align stacks along different axes. Run them in turn.")

    @classmethod
    def recipe_from_json(cls, data: Mapping[str, Any]) -> Recipe:
        steps = data["steps"]
        if not isinstance(steps, list) or any("steps" in step for step in steps):
            raise GeowarpError("Its steps must be a list of single recipes.")
        return chain_of(_parsed(steps))

    @property
    def resamples(self) -> bool:
        """Whether it needs new pixels on a new grid, and not just other values or another place."""
        needs = (k.operation.resamples or k.operation.changes_values for k in self.steps)
        return not self.changes_values and any(needs)

    @property
    def is_transparent(self) -> bool:
        return any(step.operation.is_transparent for step in self.steps)

    def suits(self, transform: CoordinateTransform) -> bool:
        return True

    def opaque(self) -> Self:
        steps = (dataclasses.replace(k, operation=k.operation.opaque()) for k in self.steps)
        return dataclasses.replace(self, steps=tuple(steps))

    def title(self, target: Grid) -> str:
        titles = [step.title for step in self.steps]
        resampled = [step for step in self.steps if step.operation.resamples]
        if resampled and all(step.operation.goes_back for step in resampled):
            return resampled[0].title
        return ", ".join(titles) if len(titles) <= 3 else f"after {len(self.steps)} steps"

    def plan(
        self, settings: Settings, transform: CoordinateTransform, grid: Grid, target: Grid
    ) -> Plan:
        """Plan one pass. What a step cut off is clipped, since the source still holds it."""
        cutting, clips = canvases_that_cut(self.steps), []
        back: CoordinateTransform = target.to_world
        for index in range(len(self.steps) - 1, min(cutting, default=len(self.steps)), -1):
            back = _onward(self.steps[index - 1], self.steps[index]).inverse @ back
            if index - 1 in cutting:
                canvas = self.steps[index - 1].landing_grid
                clips.append(ClipRegion(canvas.to_world.inverse @ back, canvas.shape))
        if clips:
            return plan_warp(
                settings, in_pixels(transform, grid, target), target.shape, clips=clips
            )
        return self.resize_or_warp(settings, transform, grid, target)


@dataclass(frozen=True)
class ChainRecipe(Recipe):
    """A recipe of several steps. Its own `options` override theirs."""

    operation: Chain

    @property
    def steps(self) -> tuple[Recipe, ...]:
        return self.operation.steps

    @property
    def landing_grid(self) -> Grid:
        return self.target

    def result_grid(self, grid: Grid) -> Grid:
        return self.for_grid(grid).target

    def for_grid(self, grid: Grid) -> Recipe:
        return self if grid.matches(self.source) else self._like(chain_of(self.steps, grid))

    def for_shape(self, shape: Shape) -> Recipe:
        return self if shape == self.source.shape else self._like(chain_of_files(self.steps, shape))

    def for_frame(self, frame: int) -> Recipe:
        steps = [step.for_frame(frame) for step in self.steps]
        return self._like(_joined(steps, self.source, self.target, self.axes, self.units))

    def passes(self, grid: Grid) -> list[Recipe]:
        found = []
        for group in grouped(self.for_grid(grid).steps):
            one = first = group[0]
            if not first.operation.changes_values:
                if len(group) > 1 or not first.operation.resamples:
                    units = first.units[0], group[-1].units[1]
                    one = _joined(group, first.source, group[-1].landing_grid, self.axes, units)
                own = fused_options(group) if one is not first else one.options
                one = dataclasses.replace(one, options=own | self.options)
            found.append(one)
        return found

    def to_json(self) -> dict[str, Any]:
        first = dataclasses.replace(self.steps[0], labels=self.labels, orientation=self.orientation)
        steps = [dataclasses.replace(k, first_source=None) for k in (first, *self.steps[1:])]
        saved = [step.to_json() for step in steps]
        return {"format": FORMAT, "version": 3, "operation": Chain.name, "steps": saved}

    def _like(self, other: Recipe) -> Recipe:
        own: dict[str, Any] = {k: getattr(self, k) for k in ("options", "labels", "orientation")}
        return dataclasses.replace(other, **own)


def _joined(
    steps: Sequence[Recipe],
    source: Grid,
    target: Grid,
    axes: tuple[int, ...],
    units: tuple[str, str],
) -> Recipe:
    moving = [step for step in steps if not step.operation.changes_values] or steps[:1]
    transform = compose(
        [moving[0].transform, *itertools.starmap(_onward, itertools.pairwise(moving))]
    )
    first = steps[0]
    return ChainRecipe(
        Chain(tuple(steps)),
        transform,
        source,
        target,
        {},
        axes,
        units,
        first.labels,
        first.orientation,
        first.first_source,
    )


def _onward(before: Recipe, step: Recipe) -> CoordinateTransform:
    """Return a step's transform, from the unit in which the step before it ends."""
    return step.transform @ scale_by([conversion(before.units[1], step.units[0])] * len(step.axes))


def _adjustment_in(step: Recipe, unit: str) -> Recipe:
    grid = step.source.in_unit(conversion(step.units[0], unit))
    return dataclasses.replace(step, source=grid, target=grid, units=(unit, unit))


def _require_fit(step: Recipe, axes: tuple[int, ...], unit: str) -> None:
    if step.operation.maps_each_value:  # it knows nothing of where pixels lie
        return
    if not (step.axes == axes or (step.operation.changes_values and set(step.axes) < set(axes))):
        own, others = (
            (f"in {len(k)}D" if len(axes) != len(step.axes) else f"on the axes {k}")
            for k in (step.axes, axes)
        )
        raise GeowarpError(f"It ({step.title}) works {own}, and the steps before it {others}.")
    if not convertible(unit, step.units[0]):
        raise GeowarpError(
            f"It ({step.title}) starts in the unit {show(step.units[0])}, and the steps before it "
            f"end in {show(unit)}."
        )


def _require_count(count: int) -> None:
    if not 0 < count <= MOST_STEPS:
        raise GeowarpError(f"A chain has from 1 to {MOST_STEPS} steps, and this has {count}.")


def _parsed(recipes: Sequence[Any]) -> list[Recipe]:
    _require_count(len(recipes))
    steps: list[Recipe] = []
    for data in recipes:
        with _about_step(len(steps) + 1):
            steps += Recipe.from_json(data).steps
        _require_count(len(steps))
    return steps


@contextmanager
def _about_step(number: int | None) -> Iterator[None]:
    try:
        yield
    except GeowarpError as error:
        raise GeowarpError(f"{'' if number is None else f'Step {number}: '}{error}") from None
