"""Each agent's window and arrival along a time axis, as a scene."""

import math
from collections.abc import Iterator

from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._problem.satisfaction import customer_satisfaction
from mapftw_env.rendering import _palette as palette
from mapftw_env.rendering._shapes import Group, Label, Line, Polygon, Scene, Shape, rectangle

_AXIS_WIDTH, _RIGHT_MARGIN = 640, 72
_TOP, _BOTTOM = 84, 44
_ROWS_HEIGHT, _TALLEST_ROW, _SHORTEST_LABELLED_ROW = 2800, 26, 11
_LONGEST_NAME = 24
_MOST_TICKS = 10


def timeline_scene(end: EpisodeState) -> Scene:
    """A row per agent, as high at each time as the CS of arriving then, and a bar at arrival."""
    instance = end.instance
    row_height = min(_TALLEST_ROW, _ROWS_HEIGHT / instance.num_agents)
    bottom = row_height * instance.num_agents
    # A very generous window runs off the edge, so that it cannot squeeze the arrivals together.
    span = max(end.time, min(instance.windows.max(), 2 * end.time + 20), 1) * 1.03
    titles = [_title(agent, name) for agent, name in enumerate(instance.names)]
    left = 28 + 8 * max(len("agent"), *map(len, titles))
    shapes = list(_axis(span, bottom))
    for agent, satisfaction in enumerate(end.satisfaction.tolist()):
        arrival = int(end.arrivals[agent])
        early, last = instance.windows[agent].tolist()
        row = list(_row(early, last, arrival, span, row_height))
        if row_height >= _SHORTEST_LABELLED_ROW:
            score = "never" if arrival == NOT_ARRIVED else f"{satisfaction:.2f}"
            row += _row_labels(titles[agent], score, row_height)
        shapes.append(Group((0, agent * row_height), row))
    heading = f"Windows and arrivals  |  mean CS {end.satisfaction.mean():.3f}"
    return Scene(
        left + _AXIS_WIDTH + _RIGHT_MARGIN,
        math.ceil(_TOP + bottom + _BOTTOM),
        [
            Label((12, 18), heading, 16, palette.INK, "start"),
            Group((12, 44), _key()),
            Group((left, _TOP), shapes),
        ],
    )


def _title(agent: int, name: str | None) -> str:
    text = "".join(x if x.isprintable() else " " for x in name or "")
    short = text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 3]}..."
    return f"{short}  {agent}".strip()


def _axis(span: float, bottom: float) -> Iterator[Shape]:
    steps = (digit * 10**power for power in range(9) for digit in (1, 2, 5))
    for time in range(0, int(span) + 1, next(x for x in steps if x * _MOST_TICKS >= span)):
        x = time / span * _AXIS_WIDTH
        yield Line([(x, -4), (x, bottom + 4)], palette.FAINT, 1)
        yield from (Label((x, y), str(time), 12, palette.INK) for y in (-12, bottom + 13))
    yield Label((_AXIS_WIDTH / 2, bottom + 31), "time", 13, palette.INK)
    yield Label((-14, -12), "agent", 12, palette.INK, "end")
    yield Label((_AXIS_WIDTH + 24, -12), "CS", 12, palette.INK, "start")


def _row(early: float, last: float, arrival: int, span: float, height: float) -> Iterator[Shape]:
    top, base, scale = 0.2 * height, 0.9 * height, _AXIS_WIDTH / span
    corner, end = min(early, span) * scale, min(last, span) * scale
    yield Polygon(rectangle(0, top, corner, base), palette.FULL)
    if corner < end:
        cut = base - (base - top) * customer_satisfaction(min(last, span), early, last)
        yield Polygon([(corner, top), (end, cut), (end, base), (corner, base)], palette.FALLING)
    if arrival != NOT_ARRIVED:
        x = arrival * scale
        yield Line([(end, base), (max(end, x), base)], palette.SPENT, min(1.0, height / 8))
        yield Line([(x, 0.08 * height), (x, height)], palette.INK, 3)


def _row_labels(title: str, score: str, height: float) -> list[Shape]:
    size, middle = min(13, height - 2), 0.55 * height
    return [
        Label((-14, middle), title, size, palette.INK, "end"),
        Label((_AXIS_WIDTH + 24, middle), score, size, palette.INK, "start"),
    ]


def _key() -> list[Shape]:
    entries: list[tuple[int, str, Shape]] = [
        (0, "full CS until early", Polygon(rectangle(0, -6, 22, 6), palette.FULL)),
        (160, "falling until last", Polygon([(0, -6), (22, 6), (0, 6)], palette.FALLING)),
        (300, "arrival", Line([(20, -8), (20, 8)], palette.INK, 3)),
    ]
    return [
        Group((x, 0), [mark, Label((28, 0), words, 13, palette.INK, "start")])
        for x, words, mark in entries
    ]
