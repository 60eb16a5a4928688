"""The shapes that every picture is made of, in pixels from the top left."""

from collections.abc import Sequence
from typing import NamedTuple

from mapftw_env._arrays import Bools, Float64s

Point = tuple[float, float]


class Line(NamedTuple):
    points: Sequence[Point]
    colour: str
    width: float
    opacity: float = 1.0


class Polygon(NamedTuple):
    points: Sequence[Point]
    fill: str
    outline: str | None = None
    width: float = 1.0


class Dial(NamedTuple):
    """A disc round the origin, filled clockwise from the top to `share` of a turn."""

    radius: float
    share: float
    colour: str


class Label(NamedTuple):
    at: Point  # halfway up the text
    text: str
    size: float
    colour: str
    anchor: str = "middle"  # or "start" or "end"


class Cells(NamedTuple):
    """A square of side `size` wherever `mask` is true, from the origin."""

    mask: Bools
    size: int
    colour: str


class Outlines(NamedTuple):
    """Many lines or, without a `width`, filled polygons."""

    points: Float64s  # (outlines, points of each, 2)
    colour: str
    width: float | None


class Dots(NamedTuple):
    centres: Float64s
    radius: float
    colour: str


class Group(NamedTuple):
    at: Point  # the origin of its shapes
    shapes: Sequence["Shape"]
    visible: bool = True


class Transients(NamedTuple):
    """Hashable groups that never change, but need not be in every scene of an animation."""

    groups: Sequence[Group]


Shape = Line | Polygon | Dial | Label | Cells | Outlines | Dots | Group | Transients


class Scene(NamedTuple):
    """Later shapes cover earlier ones. An animation's scenes have the same structure."""

    width: int
    height: int
    backdrop: Group  # the same in all of them
    shapes: Sequence[Shape]


def rectangle(left: float, top: float, right: float, bottom: float) -> tuple[Point, ...]:
    return (left, top), (right, top), (right, bottom), (left, bottom)


def rim_width(dial: Dial) -> float:
    return max(0.6, dial.radius / 10)
