"""The marks of agents, goals and orders in a frame, each round the origin, and their key."""

import functools

from mapftw_env.rendering import _palette as palette
from mapftw_env.rendering._shapes import Dial, Group, Label, Line, Polygon, Shape, rectangle

KEY_WIDTH = 500


def dial(size: float, satisfaction: float, *, arrived: bool = False, empty: bool = False) -> Dial:
    if empty:
        return Dial(size * 0.44, 1.0, palette.WALL)
    colour = palette.satisfaction_colour(satisfaction, spent=palette.FALLING)
    return Dial(size * 0.44, satisfaction, palette.ARRIVED if arrived else colour)


def goal(size: float) -> list[Shape]:
    half = size * 0.41
    square = rectangle(-half, -half, half, half)
    return [Polygon(square, palette.PAPER, palette.ROUTE, max(1.0, size / 20))]


def arrival(size: float) -> list[Shape]:
    return [Polygon(rectangle(-size / 2, -size / 2, size / 2, size / 2), palette.ROUTE)]


def cross(size: float) -> list[Shape]:
    reach = size * 0.55
    return [Line([(-reach, y), (reach, -y)], palette.BLOCKED, size / 4) for y in (-reach, reach)]


def order(size: float, colour: str) -> list[Shape]:
    return [_diamond(size * 0.5, colour)._replace(outline=palette.INK, width=max(0.5, size / 24))]


def load(size: float) -> list[Shape]:
    """Its corners show from behind the agent."""
    return [_diamond(size * 0.68, palette.INK)]


def _diamond(reach: float, colour: str) -> Polygon:
    return Polygon(((0, -reach), (reach, 0), (0, reach), (-reach, 0)), colour)


@functools.cache
def key(*, of_orders: bool) -> list[Shape]:
    size = 16
    trips: list[tuple[int, str, list[Shape]]] = [
        (8, "full CS", [dial(size, 1.0)]),
        (90, "falling", [dial(size, 0.65)]),
        (168, "none left", [dial(size, 0.0)]),
        (262, "goal", goal(size)),
        (330, "arrived", [*arrival(size), dial(size, 1.0, arrived=True)]),
        (418, "blocked", [*cross(size), dial(size, 1.0)]),
    ]
    orders: list[tuple[int, str, list[Shape]]] = [
        (8, "waiting", order(size, palette.FULL)),
        (88, "carried", [*load(size), dial(size, 1.0)]),
        (168, "CS falling", [*load(size), dial(size, 0.65)]),
        (262, "delivery", goal(size)),
        (346, "empty", [dial(size, 0.0, empty=True)]),
        (422, "blocked", [*cross(size), dial(size, 0.0, empty=True)]),
    ]
    return [
        Group((x, 0), [*mark, Label((14, 0), words, 13, palette.INK, "start")])
        for x, words, mark in (orders if of_orders else trips)
    ]
