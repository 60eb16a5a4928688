"""Scenes as SVG. Whatever differs between the scenes of an animation is animated, through SMIL.

There are no ids, style sheets or scripts, so any number of these can share a page.
"""

import html
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mapftw_env.rendering import _palette as palette
from mapftw_env.rendering._geometry import row_runs
from mapftw_env.rendering._shapes import (
    Cells,
    Dial,
    Dots,
    Group,
    Label,
    Line,
    Outlines,
    Point,
    Polygon,
    Scene,
    Transients,
    rim_width,
)

_DIGIT_HALF_HEIGHT = 0.35  # in font sizes; `dominant-baseline` is missing from many editors


def to_svg(scenes: Sequence[Scene], title: str, seconds: Sequence[float], *, smooth: bool) -> str:
    """Each scene lasts for its `seconds`. A viewer that cannot animate shows the first."""
    width, height, backdrop, _ = scenes[0]
    writer = _Writer(seconds, smooth)
    content = writer.shapes([[backdrop]]) + writer.shapes([scene.shapes for scene in scenes])
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        f'height="{height}" role="img" font-family="Helvetica,Arial,sans-serif" fill="none" '
        f'text-anchor="middle"><title>{html.escape(title)}</title>'
        f'<rect width="{width}" height="{height}" fill="{palette.PAPER}"/>'
        f"{content}</svg>"
    )


def _number(value: float, places: int = 1) -> str:
    return f"{value:.{places}f}".rstrip("0").rstrip(".")


def _points(points: Iterable[Point]) -> str:
    return " ".join(f"{_number(x)},{_number(y)}" for x, y in points)


def _changes(values: Sequence[str]) -> dict[int, str]:
    return {at: value for at, value in enumerate(values) if at == 0 or value != values[at - 1]}


def _element(tag: str, content: str = "", **attributes: object) -> str:
    """Attributes that are `None` are left out."""
    written = "".join(
        f' {name.replace("_", "-")}="{_number(value, 2) if isinstance(value, float) else value}"'
        for name, value in attributes.items()
        if value is not None
    )
    return f"<{tag}{written}>{content}</{tag}>" if content else f"<{tag}{written}/>"


class _Writer:
    """Each method takes a track: one shape as it is in every scene."""

    def __init__(self, seconds: Sequence[float], smooth: bool) -> None:
        self._smooth = smooth
        starts = [0, *itertools.accumulate(seconds)]
        self._loop = {"dur": f"{_number(starts[-1], 2)}s", "repeatCount": "indefinite"}
        self._key_times = [_number(start / starts[-1], 4) for start in starts]

    def shapes(self, frames: Sequence[Sequence[Any]]) -> str:
        writers: dict[type, Any] = {
            Group: self._group,
            Line: self._line,
            Polygon: self._polygon,
            Dial: self._dial,
            Label: self._label,
            Cells: self._cells,
            Outlines: self._outlines,
            Dots: self._dots,
            Transients: self._transients,
        }
        return "".join(writers[type(track[0])](track) for track in zip(*frames, strict=True))

    def _animation(self, tag: str, keys: dict[int, str], **attributes: str) -> str:
        times = ";".join(self._key_times[frame] for frame in keys)
        values = ";".join(keys.values())
        return _element(tag, "", **attributes, values=values, keyTimes=times, **self._loop)

    def _switch(self, attribute: str, values: Sequence[str]) -> str:
        keys = _changes(values)
        if len(keys) == 1:
            return ""
        return self._animation("animate", keys, attributeName=attribute, calcMode="discrete")

    def _glide(self, tag: str, frames: Sequence[Sequence[Point]], **attributes: str) -> str:
        """Move smoothly, with a key only where the speed or direction changes."""
        if all(frame == frames[0] for frame in frames):
            return ""
        if not self._smooth:
            jumps = _changes(list(map(_points, frames)))
            return self._animation(tag, jumps, **attributes, calcMode="discrete")
        held = [*frames, frames[-1]]
        turns = np.flatnonzero(np.diff(np.array(held), n=2, axis=0).any(axis=(1, 2))) + 1
        keys = {at: _points(held[at]) for at in (0, *turns.tolist(), len(frames))}
        return self._animation(tag, keys, **attributes)

    def _shown(self, visible: Sequence[bool]) -> tuple[str | None, str]:
        """The `display` attribute and its animation."""
        values = ["inline" if each else "none" for each in visible]
        return None if visible[0] else "none", self._switch("display", values)

    def _group(self, track: Sequence[Group]) -> str:
        if not any(group.visible for group in track):
            return ""
        display, blinking = self._shown([group.visible for group in track])
        places = [[group.at] for group in track]
        motion = self._glide(
            "animateTransform", places, attributeName="transform", type="translate"
        )
        is_still = all(group.shapes is track[0].shapes for group in track)
        members = self.shapes([group.shapes for group in (track[:1] if is_still else track)])
        transform = f"translate({_points(places[0])})" if any(track[0].at) else None
        return _element("g", blinking + motion + members, transform=transform, display=display)

    def _transients(self, track: Sequence[Transients]) -> str:
        visible: dict[Group, list[bool]] = defaultdict(lambda: [False] * len(track))
        for frame, transients in enumerate(track):
            for group in transients.groups:
                visible[group][frame] = True
        written = []
        for group, frames in visible.items():
            display, blinking = self._shown(frames)
            written.append(_element("g", blinking + self._group([group]), display=display))
        return "".join(written)

    def _line(self, track: Sequence[Line]) -> str:
        points, colour, width, opacity = track[0]
        return _element(
            "polyline",
            self._glide("animate", [line.points for line in track], attributeName="points"),
            points=_points(points),
            stroke=colour,
            stroke_width=width,
            stroke_opacity=opacity if opacity < 1 else None,
        )

    def _polygon(self, track: Sequence[Polygon]) -> str:
        points, fill, outline, width = track[0]
        return _element(
            "polygon",
            points=_points(points),
            fill=fill,
            stroke=outline,
            stroke_width=width if outline else None,
        )

    def _dial(self, track: Sequence[Dial]) -> str:
        radius, _, colour = track[0]
        rim = {"stroke": palette.INK, "stroke_width": rim_width(track[0])}
        if all(dial.share >= 1 and dial.colour == colour for dial in track):
            return _element("circle", "", r=radius, fill=colour, **rim)
        # A sector is a dash along a circle of half the radius, stroked as wide as the radius.
        dashes = [f"{_number(math.pi * radius * dial.share)} 999" for dial in track]
        sector = _element(
            "circle",
            self._switch("stroke-dasharray", dashes)
            + self._switch("stroke", [dial.colour for dial in track]),
            r=radius / 2,
            stroke=colour,
            stroke_width=radius,
            stroke_dasharray=dashes[0],
            transform="rotate(-90)",
        )
        face = _element("circle", r=radius, fill=palette.PAPER)
        return face + sector + _element("circle", "", r=radius, **rim)

    def _label(self, track: Sequence[Label]) -> str:
        """SMIL cannot change a text, so each wording is shown in its turn."""
        (x, y), _, size, colour, anchor = track[0]
        style = {
            "font_size": size,
            "fill": colour,
            "text_anchor": None if anchor == "middle" else anchor,
        }
        place = {"x": x or None, "y": y + _DIGIT_HALF_HEIGHT * size}
        wordings = dict.fromkeys(label.text for label in track)
        if len(wordings) == 1:
            return _element("text", html.escape(track[0].text), **place, **style)
        turns = []
        for text in wordings:
            display, blinking = self._shown([label.text == text for label in track])
            turns.append(_element("text", html.escape(text) + blinking, **place, display=display))
        return _element("g", "".join(turns), **style)

    def _outlines(self, track: Sequence[Outlines]) -> str:
        points, colour, width = track[0]
        path = "".join(f"M{_points(outline)}" for outline in points.tolist())
        if width is None:
            return _element("path", d=path, fill=colour)
        return _element("path", d=path, stroke=colour, stroke_width=width)

    def _dots(self, track: Sequence[Dots]) -> str:
        centres, radius, colour = track[0]
        path = "".join(f"M{_points([centre])}h0" for centre in centres.tolist())
        style = {"stroke": colour, "stroke_width": 2 * radius, "stroke_linecap": "round"}
        return _element("path", "", d=path, **style)

    def _cells(self, track: Sequence[Cells]) -> str:
        mask, size, colour = track[0]
        return _element(
            "path",
            d="".join(f"M{x} {y}h{after - x}" for y, x, after in row_runs(mask).tolist()),
            transform=f"scale({size})translate(0,.5)",
            stroke=colour,
            shape_rendering="crispEdges",
        )
