"""The map with its agents and orders, as a scene."""

import math
from collections.abc import Iterator

import numpy as np

from mapftw_env._problem.instance import Instance
from mapftw_env._problem.lifelong_instance import LifelongInstance
from mapftw_env.rendering import _marks as marks
from mapftw_env.rendering import _palette as palette
from mapftw_env.rendering._floor import READABLE_CELL, Floor
from mapftw_env.rendering._geometry import geometry_of
from mapftw_env.rendering._moments import Moment, Pile, chosen_agents
from mapftw_env.rendering._shapes import Group, Label, Line, Point, Scene, Shape, Transients

_SMALLEST_NUMBERED_MARK, _MOST_NUMBERED_AGENTS = 15, 1000
SMALLEST_CROWD = 40
_MARGIN, _CAPTION_HEIGHT, _KEY_HEIGHT = 12, 36, 36


class Board:
    """The layout for an instance. Its size depends on the map's alone, and is even, for video."""

    def __init__(
        self, instance: Instance | LifelongInstance, agents: object = None, labels: bool = True
    ) -> None:
        self._agents = chosen_agents(instance, agents)
        self._floor = floor = Floor(geometry_of(instance))
        count = len(self._agents)
        # On a large map with room to spare, agents are drawn larger than their cells.
        room = math.sqrt(floor.width * floor.height / count)
        self._mark = mark = max(floor.cell, 4, min(READABLE_CELL, int(room / 4)))
        self._is_numbered = (
            labels and mark >= _SMALLEST_NUMBERED_MARK and count <= _MOST_NUMBERED_AGENTS
        )
        boldest = 0.8 if instance.graph is None else 0.45  # or they would pass for lanes
        self._route_opacity = round(max(0.25, min(boldest, 5 / math.sqrt(count))), 2)
        self._width = _even(max(floor.width, marks.KEY_WIDTH) + 2 * _MARGIN)
        self._height = _even(floor.height + _CAPTION_HEIGHT + _KEY_HEIGHT)
        corner = (self._width - floor.width) // 2, _CAPTION_HEIGHT
        self._backdrop = Group(corner, floor.shapes(labels))
        self._goal_marks = {
            agent: (*marks.goal(mark), *self._number(agent, palette.ROUTE))
            for agent in self._agents
        }
        self._numbers = {agent: self._number(agent, palette.INK) for agent in self._agents}
        self._cross, self._load = marks.cross(mark), marks.load(mark)
        self._arrival = marks.arrival(mark)

    def scene(self, moment: Moment) -> Scene:
        """Agents where they are, each tied to its goal by a line."""
        places, goals = self._floor.centres(moment.vertices), self._floor.centres(moment.goals)
        width = max(1.0, self._mark * self._route_opacity / 10)
        routes = [
            Line((places[agent], goals[agent]), palette.ROUTE, width, self._route_opacity)
            for agent in self._agents
        ]
        shapes = [
            *routes,
            *self._stops(moment, goals),
            *(self._agent(moment, agent, places[agent], goals[agent]) for agent in self._agents),
        ]
        caption = Label((_MARGIN, _CAPTION_HEIGHT / 2), moment.caption, 16, palette.INK, "start")
        entries = marks.key(of_orders=moment.piles is not None)
        key = Group((_MARGIN, self._height - _KEY_HEIGHT / 2), entries)
        on_map = Group(self._backdrop.at, shapes)
        return Scene(self._width, self._height, self._backdrop, [on_map, caption, key])

    def _number(self, number: int, colour: str, scale: float = 1.0) -> tuple[Shape, ...]:
        size = scale * self._mark * (0.68 - 0.075 * len(str(number)))
        return (Label((0, 0), str(number), size, colour),) if self._is_numbered else ()

    def _stops(self, moment: Moment, goals: list[Point]) -> Iterator[Shape]:
        if moment.piles is None:
            for agent, goal in self._goal_marks.items():
                arrival = Group((0, 0), self._arrival, moment.arrived[agent])
                yield Group(goals[agent], (*goal, arrival), not moment.vanished[agent])
            return
        loaded = [agent for agent in self._agents if not moment.empty[agent]]
        yield Transients([Group(goals[agent], self._goal_marks[agent]) for agent in loaded])
        pickups = self._floor.centres(np.array(list(moment.piles), dtype=np.int32))
        yield Transients(list(map(self._pile, pickups, moment.piles.values())))

    def _pile(self, place: Point, pile: Pile) -> Group:
        count = self._number(pile.orders, palette.INK, 0.8) if pile.orders > 1 else ()
        colour = palette.satisfaction_colour(pile.satisfaction)
        return Group(place, (*marks.order(self._mark, colour), *count))

    def _agent(self, moment: Moment, agent: int, place: Point, goal: Point) -> Group:
        arrived, empty = moment.arrived[agent], moment.empty[agent]
        shapes = (
            Group((0, 0), self._cross, moment.blocked[agent]),
            Group((0, 0), self._load, moment.piles is not None and not empty),
            *self._pointer(place, goal),
            marks.dial(self._mark, moment.satisfaction.item(agent), arrived=arrived, empty=empty),
            *self._numbers[agent],
        )
        return Group(place, shapes, not moment.vanished[agent])

    def _pointer(self, place: Point, goal: Point) -> list[Shape]:
        """In a crowd the lines to the goals are faint, so a bold stub shows where each leaves."""
        if len(self._agents) < SMALLEST_CROWD:
            return []
        scale = 0.75 * self._mark / (math.dist(place, goal) or 1)
        tip = round((goal[0] - place[0]) * scale), round((goal[1] - place[1]) * scale)
        return [Line([(0, 0), tip], palette.INK, self._mark / 9)]


def _even(length: int) -> int:
    return length + length % 2
