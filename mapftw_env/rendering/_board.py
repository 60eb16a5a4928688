"""The map with its agents, as a scene."""

import math
from collections.abc import Iterator

import numpy as np

from mapftw_env._arrays import Int32s
from mapftw_env._problem.episode import Episode
from mapftw_env._problem.instance import Instance
from mapftw_env.rendering import _palette as palette
from mapftw_env.rendering._moments import Moment
from mapftw_env.rendering._shapes import (
    Cells,
    Dial,
    Group,
    Label,
    Line,
    Point,
    Polygon,
    Scene,
    Shape,
    rectangle,
)

_USUAL_SIDE, _LONGEST_SIDE = 704, 1400
_READABLE_CELL, _LARGEST_CELL = 22, 56
_SMALLEST_NUMBERED_MARK, _MOST_NUMBERED_AGENTS = 15, 1000
_SMALLEST_CROWD = 40
_MARGIN, _CAPTION_HEIGHT, _KEY_HEIGHT, _KEY_WIDTH = 12, 36, 36, 500


class Board:
    """The layout for an instance. Its size depends on the map's alone, and is even, for video."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        rows, cols = instance.grid.shape
        side, agents = max(rows, cols), instance.num_agents
        readable = min(_READABLE_CELL, _LONGEST_SIDE // side)
        self._cell = min(_LARGEST_CELL, max(1, readable, _USUAL_SIDE // side))
        self._extent = cols * self._cell, rows * self._cell
        # On a large map with room to spare, agents are drawn larger than their cells.
        room = math.sqrt(math.prod(self._extent) / agents)
        self._mark = max(self._cell, 4, min(_READABLE_CELL, int(room / 4)))
        self._route_opacity = round(max(0.25, min(0.8, 5 / math.sqrt(agents))), 2)
        self._width = _even(max(self._extent[0], _KEY_WIDTH) + 2 * _MARGIN)
        self._height = _even(self._extent[1] + _CAPTION_HEIGHT + _KEY_HEIGHT)
        self._goals = self._centres(instance.goals)
        self._goal_marks = [
            (*_goal(self._mark), *self._number(agent, palette.ROUTE)) for agent in range(agents)
        ]
        self._numbers = [self._number(agent, palette.INK) for agent in range(agents)]
        self._cross, self._arrival = _cross(self._mark), _arrival(self._mark)

    def scene(self, moment: Moment) -> Scene:
        """Agents where they are, each tied to its goal by a line."""
        places = self._centres(moment.state.positions)
        width = max(1.0, self._mark * self._route_opacity / 10)
        routes = [
            Line(ends, palette.ROUTE, width, self._route_opacity)
            for ends in zip(places, self._goals, strict=True)
        ]
        return self._framed(moment, [*routes, *self._marks(moment, moment.state.vanished.tolist())])

    def summary(self, episode: Episode) -> Scene:
        """The end of an episode, with the paths that led there and where moves were blocked."""
        count = self._instance.num_agents
        end = Moment(episode.final_state, np.zeros(count, dtype=np.bool_))
        times, agents = episode.blocked.nonzero()
        stops = self._centres(np.unique(episode.positions[times, agents], axis=0))
        crosses = [Group(place, self._cross) for place in stops]
        shapes = [*self._trails(episode), *crosses, *self._marks(end, [False] * count)]
        return self._framed(end, shapes)

    def _centres(self, cells: Int32s) -> list[Point]:
        return [(x, y) for y, x in ((cells + 0.5) * self._cell).tolist()]

    def _number(self, agent: int, colour: str) -> tuple[Shape, ...]:
        digits = len(str(agent))
        if (
            self._mark < _SMALLEST_NUMBERED_MARK
            or self._instance.num_agents > _MOST_NUMBERED_AGENTS
        ):
            return ()
        return (Label((0, 0), str(agent), self._mark * (0.68 - 0.075 * digits), colour),)

    def _marks(self, moment: Moment, hidden: list[bool]) -> Iterator[Shape]:
        arrived, blocked = moment.arrived.tolist(), moment.blocked.tolist()
        for agent, goal in enumerate(self._goals):
            arrival = Group((0, 0), self._arrival, arrived[agent])
            yield Group(goal, (*self._goal_marks[agent], arrival), not hidden[agent])
        for agent, place in enumerate(self._centres(moment.state.positions)):
            cross = Group((0, 0), self._cross, blocked[agent])
            dial = _dial(self._mark, moment.remaining[agent])
            pointer = self._pointer(place, self._goals[agent])
            yield Group(place, (cross, *pointer, dial, *self._numbers[agent]), not hidden[agent])

    def _pointer(self, place: Point, goal: Point) -> list[Shape]:
        """In a crowd the lines to the goals are faint, so a bold stub shows where each leaves."""
        if self._instance.num_agents < _SMALLEST_CROWD:
            return []
        scale = 0.75 * self._mark / (math.dist(place, goal) or 1)
        tip = round((goal[0] - place[0]) * scale), round((goal[1] - place[1]) * scale)
        return [Line([(0, 0), tip], palette.INK, self._mark / 9)]

    def _trails(self, episode: Episode) -> Iterator[Shape]:
        """Each agent keeps to a lane of its own within the cells, so shared stretches show."""
        width, dot = max(1.0, self._mark * self._route_opacity / 8), self._mark / 7
        for agent in range(self._instance.num_agents):
            cells = episode.positions[:, agent]
            moved = np.append(True, np.diff(cells, axis=0).any(axis=1))
            lane = (agent * 0.382 % 1 - 0.5) * 0.6 * self._cell
            points = [(x + lane, y + lane) for x, y in self._centres(cells[moved])]
            yield Line(points, palette.ROUTE, width, self._route_opacity)
            number = Group((0, -2.8 * dot), self._numbers[agent])
            yield Group(points[0], [Dial(dot, 1.0, palette.INK), number])

    def _framed(self, moment: Moment, shapes: list[Shape]) -> Scene:
        floor = Polygon(rectangle(0, 0, *self._extent), palette.PAPER, palette.WALL)
        walls = Cells(self._instance.grid, self._cell, palette.WALL)
        corner = (self._width - self._extent[0]) // 2, _CAPTION_HEIGHT
        caption = Label((_MARGIN, _CAPTION_HEIGHT / 2), moment.caption, 16, palette.INK, "start")
        key = Group((_MARGIN, self._height - _KEY_HEIGHT / 2), _KEY)
        return Scene(
            self._width, self._height, [Group(corner, [floor, walls, *shapes]), caption, key]
        )


def _even(length: int) -> int:
    return length + length % 2


def _dial(size: float, satisfaction: float) -> Dial:
    return Dial(size * 0.44, satisfaction, palette.satisfaction_colour(satisfaction))


def _goal(size: float) -> list[Shape]:
    half = size * 0.41
    square = rectangle(-half, -half, half, half)
    return [Polygon(square, palette.PAPER, palette.ROUTE, max(1.0, size / 20))]


def _arrival(size: float) -> list[Shape]:
    return [Polygon(rectangle(-size / 2, -size / 2, size / 2, size / 2), palette.ROUTE)]


def _cross(size: float) -> list[Shape]:
    reach = size * 0.55
    return [Line([(-reach, y), (reach, -y)], palette.BLOCKED, size / 4) for y in (-reach, reach)]


def _key() -> list[Shape]:
    size = 16
    entries: list[tuple[int, str, list[Shape]]] = [
        (8, "full CS", [_dial(size, 1.0)]),
        (90, "falling", [_dial(size, 0.65)]),
        (168, "none left", [_dial(size, 0.0)]),
        (262, "goal", _goal(size)),
        (330, "arrived", [*_arrival(size), _dial(size, 1.0)]),
        (418, "blocked", [*_cross(size), _dial(size, 1.0)]),
    ]
    return [
        Group((x, 0), [*mark, Label((14, 0), words, 13, palette.INK, "start")])
        for x, words, mark in entries
    ]


_KEY = _key()
