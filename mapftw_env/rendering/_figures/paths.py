"""Agents' paths in a colour each, and where the agents, goals and orders are at their end."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D

from mapftw_env._arrays import Bools, Float64s, Int32s
from mapftw_env.rendering import _palette as palette
from mapftw_env.rendering._figures.axes import add_key, room_of
from mapftw_env.rendering._figures.floor import LARGEST_MARK, draw_floor
from mapftw_env.rendering._geometry import geometry_of
from mapftw_env.rendering._moments import Moment, Pile

_READABLE_MARK, _SMALLEST_NUMBERED_MARK = 9.0, 6.0
_NEUTRAL = "#59616b"
_PILE_COLOURS = {
    "order": palette.FULL,
    "order, CS falling": palette.FALLING,
    "order, no CS left": palette.PAPER,
}


def draw_paths(
    ax: Axes, end: Moment, trails: Int32s, blocked: Bools, agents: list[int], labels: bool
) -> None:
    """`trails` are `(steps + 1, agents)` vertices up to `end`, and `blocked` `(steps, agents)`."""
    drawing = _Drawing(ax, end, agents, labels)
    if len(trails) > 1:
        drawing.trails(trails[:, agents])
    drawing.goals()
    drawing.piles(end.piles or {})
    drawing.agents()
    drawing.crosses(np.unique(trails[:-1, agents][blocked[:, agents]]))
    add_key(ax, drawing.key, end.caption.replace("  |  ", ", ") if labels else None)


class _Drawing:
    """Sizes are in points. Each kind of mark that is drawn adds itself to `key`."""

    def __init__(self, ax: Axes, end: Moment, agents: list[int], labels: bool) -> None:
        self._ax, self._end, self._agents = ax, end, np.array(agents)
        self._geometry = geometry = geometry_of(end.instance)
        self._move = draw_floor(ax, geometry, labels)
        # On a large map with room to spare, agents are drawn larger than their cells.
        room = self._move * math.sqrt(geometry.size.prod() / len(agents))
        affordable = min(_READABLE_MARK, room / 3, max(room_of(ax)) / 30)
        self._mark = min(LARGEST_MARK, max(0.8 * self._move, affordable))
        self._is_numbered = labels and self._mark >= _SMALLEST_NUMBERED_MARK
        self._colours = np.resize(palette.DISTINCT, len(agents))
        self.key: dict[str, Line2D] = {}

    def trails(self, vertices: Int32s) -> None:
        """Each agent keeps a little to one side, so that shared stretches show."""
        reach = min(0.5, 0.4 * self._mark / self._move) * self._geometry.spacing
        shifts = np.linspace(-reach, reach, len(self._agents) + 2)[1:-1]
        lines = [
            _beside(self._geometry.points[[vertex for vertex, _ in itertools.groupby(path)]], shift)
            for path, shift in zip(vertices.T.tolist(), shifts, strict=True)
        ]
        self._lines(lines, self._colours, self._mark / 8, label="_paths")
        moved = np.array([len(line) > 1 for line in lines])
        starts = np.array([line[0] for line in lines])[moved]
        self._marks("start", starts, "o", 0.42, self._colours[moved], edge=palette.PAPER)

    def goals(self) -> None:
        end, shown = self._end, ~self._end.empty[self._agents]
        agents, colours = self._agents[shown], self._colours[shown]
        places, goals = (self._geometry.points[x[agents]] for x in (end.vertices, end.goals))
        away = end.vertices[agents] != end.goals[agents]
        lines = np.stack([places, goals], axis=1)[away]
        self._lines(lines, colours[away], self._mark / 14, linestyles=":")
        name = "goal" if end.piles is None else "delivery"
        self._marks(name, goals, "s", 1.1, palette.PAPER, edge=colours)
        # Of squares on one vertex only the last shows, and their numbers would overprint.
        on_top = {goal: index for index, goal in enumerate(end.goals[agents].tolist())}
        numbered = [index for index in on_top.values() if away[index]]
        self._numbers(goals[numbered], agents[numbered], itertools.repeat(palette.INK))

    def piles(self, piles: dict[int, Pile]) -> None:
        for name, colour in _PILE_COLOURS.items():
            these = {
                vertex: orders
                for vertex, (orders, satisfaction) in piles.items()
                if palette.satisfaction_colour(satisfaction) == colour
            }
            places, counts = self._geometry.points[list(these)], np.array(list(these.values()))
            self._marks(name, places, "D", 0.72, colour, edge=palette.INK, line=0.05)
            self._numbers(places[counts > 1], counts[counts > 1], itertools.repeat(palette.INK))

    def agents(self) -> None:
        end, places = self._end, self._geometry.points[self._end.vertices[self._agents]]
        if end.piles is not None:
            self._marks("carrying", places[~end.empty[self._agents]], "D", 1.0, palette.INK)
        self._marks("agent", places, "o", 1.0, self._colours)
        self._numbers(places, self._agents, map(_readable_on, self._colours))

    def crosses(self, vertices: Int32s) -> None:
        places = self._geometry.points[vertices]
        self._marks("blocked", places, "X", 0.55, palette.INK, edge=palette.PAPER, zorder=2.8)

    def _lines(self, lines: Iterable[Any], colours: Any, width: float, **style: Any) -> None:
        style |= {"colors": colours, "linewidths": width, "joinstyle": "round", "zorder": 2}
        self._ax.add_collection(LineCollection(list(lines), **style))

    def _marks(
        self,
        name: str,
        places: Float64s,
        marker: str,
        scale: float,
        fill: Any,
        edge: Any = "none",
        line: float = 0.08,
        zorder: float | None = None,
    ) -> None:
        """`fill` and `edge` are one colour, or one for each place."""
        if not len(places):
            return
        self._ax.scatter(
            places[:, 0],
            places[:, 1],
            s=(scale * self._mark) ** 2,
            marker=marker,
            facecolors=fill,
            edgecolors=edge,
            linewidths=line * self._mark,
            zorder=zorder or 3 + len(self.key),
            clip_on=False,
            label=f"_{name}",
        )
        fill, edge = (x if isinstance(x, str) else _NEUTRAL for x in (fill, edge))
        style: dict[str, Any] = {"markersize": 7 * min(1, scale + 0.2), "markeredgewidth": 8 * line}
        self.key[name] = Line2D([], [], ls="", marker=marker, mfc=fill, mec=edge, **style)

    def _numbers(self, places: Float64s, numbers: Iterable[int], inks: Iterable[str]) -> None:
        """On the marks that were drawn last."""
        if self._is_numbered:
            style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "in_layout": False}
            for (x, y), text, ink in zip(places, map(str, numbers), inks, strict=False):
                size = self._mark * (0.8 - 0.1 * len(text))
                self._ax.text(x, y, text, size=size, c=ink, zorder=2.5 + len(self.key), **style)


def _beside(line: Float64s, shift: float) -> Float64s:
    """A parallel line, on the same side of a lane whichever way the lane is taken."""
    if len(line) == 1:
        return line
    normals = np.sign(np.diff(line @ (1j, -1)))
    normals *= np.where(normals.real + 0.8 * normals.imag < 0, -1, 1)
    before, after = np.append(normals[0], normals), np.append(normals, normals[-1])
    mitres = (before + after) / np.maximum(0.7, 1 + (before * after.conj()).real)
    shifted: Float64s = line + shift * np.stack([mitres.real, mitres.imag], axis=1)
    return shifted


def _readable_on(colour: str) -> str:
    return palette.INK if np.dot(to_rgb(colour), (0.3, 0.59, 0.11)) > 0.55 else palette.PAPER
