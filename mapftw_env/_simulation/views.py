"""The observation's planes, and the canvas on which an episode's agents are painted for them."""

from typing import NamedTuple

import numpy as np

from mapftw_env._arrays import UInt8s
from mapftw_env._jit import inlined
from mapftw_env._simulation.features import MAX_URGENCY
from mapftw_env._simulation.lanes import read, where, write
from mapftw_env._simulation.records import (
    NOT_BLOCKED,
    SQUAD_SIZE,
    WAIT,
    Records,
    aligned_zeros,
    squad_count,
    squad_dtype,
)
from mapftw_env._simulation.squares import PATCH_SIDE
from mapftw_env._simulation.terrain import Layout

_PARKED, _STANDING, _MOVING = 1, 2, 3
# Each plane's name and upper bound.
PLANE_HIGHS = {"walls": 1, "nearer": 1, "agents": _MOVING, "urgency": MAX_URGENCY, "heading": 15}
PLANES = tuple(PLANE_HIGHS)
WALLS, NEARER, AGENTS, URGENCY, HEADING = range(len(PLANES))

_MARKS = squad_dtype(
    [
        ("corner", np.uint32),  # where its view starts
        ("spot", np.uint32),  # where it is painted; if it is absent, on a byte that no view shows
        ("look", np.uint8),
    ]
)


class Canvas(NamedTuple):
    """Bytes for a map's cells with a margin of the view's radius, all zero between episodes."""

    looks: UInt8s  # the agents plane in the low two bits, and the heading plane above them
    urgencies: UInt8s
    marks: Records  # (squads,)
    stride: int
    radius: int


def empty_canvas(layout: Layout, radius: int) -> Canvas:
    stride = layout.width + 2 * radius
    looks, urgencies = np.zeros((2, (layout.height + 2 * radius) * stride + PATCH_SIDE), np.uint8)
    marks = aligned_zeros((squad_count(layout.agents),), _MARKS)
    return Canvas(looks, urgencies, marks, stride, radius)


@inlined
def paint(team: Records, canvas: Canvas) -> None:
    to_centre, out_of_sight = canvas.radius * (canvas.stride + 1), len(canvas.looks) - 1
    for number in range(len(team)):
        squad, marks = team[number], canvas.marks[number]
        moved = (read(squad.action) != WAIT) & (read(squad.blocked) == NOT_BLOCKED)
        activity = where(read(squad.distance) == 0, _PARKED, where(moved, _MOVING, _STANDING))
        corner = read(squad.row) * canvas.stride + read(squad.col)
        write(marks.corner, corner)
        write(marks.spot, where(read(squad.present) != 0, corner + to_centre, out_of_sight))
        write(marks.look, activity | read(squad.heading) << 1)  # a heading never has bit 0
        for lane in range(SQUAD_SIZE):
            spot = marks.spot[lane]
            canvas.looks[spot], canvas.urgencies[spot] = marks.look[lane], squad.urgency[lane]


@inlined
def wipe(canvas: Canvas) -> None:
    for marks in canvas.marks:
        for lane in range(SQUAD_SIZE):
            spot = marks.spot[lane]
            canvas.looks[spot] = canvas.urgencies[spot] = 0
