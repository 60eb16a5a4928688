"""The report's plots, as inline SVG."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from mapftw_env.evaluation._records import EXPERT
from mapftw_env.evaluation._summary import Summary, with_expert

# Okabe and Ito's colours, which stay apart under colour blindness.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_EXPERT_COLOUR = "#222222"
OUTCOME_COLOURS = {"on_time": "#0072b2", "late": "#e69f00", "undelivered": "#b8b8b8"}

_WIDTH, _LEFT, _RIGHT, _ROW, _AXIS = 520, 130, 500, 30, 24
_LONGEST_LABEL = 18
_MOST_DOTS = 200
_GOLDEN_RATIO = 0.618


class _Scale(NamedTuple):
    ticks: list[float]
    start: float  # in pixels
    end: float

    def __call__(self, value: float) -> float:
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(self.start + min(1.0, max(0.0, share)) * (self.end - self.start), 1)


def policy_colours(names: Iterable[str]) -> dict[str, str]:
    cycle = itertools.cycle(_COLOURS)
    return {name: _EXPERT_COLOUR if name == EXPERT else next(cycle) for name in names}


def score_plot(policies: Mapping[str, Summary]) -> str:
    """Each policy's mean CS and its interval."""
    ends = [end for figures in policies.values() for end in _score_range(figures)]
    x = _Scale(_ticks(ends), _LEFT, _RIGHT)
    rows = {}
    for name, colour in policy_colours(policies).items():
        rows[name] = ""
        if span := _score_range(policies[name]):
            whisker = _line(x(span[0]), 0, x(span[1]), 0, colour, width=2)
            rows[name] = whisker + _dot(x(policies[name]["mean_cs"]), 0, colour)
    return _row_plot("Mean CS by policy", rows, x)


def outcome_plot(policies: Mapping[str, Summary]) -> str:
    x = _Scale(_ticks([0, 1]), _LEFT, _RIGHT)
    rows = {name: "".join(_stacked_bar(figures, x)) for name, figures in policies.items()}
    return _row_plot("Shares of agents on time, late and undelivered", rows, x)


def gap_plot(gaps: Mapping[str, Sequence[float]]) -> str:
    """A dot per episode, or per quantile where there are too many."""
    x = _Scale(_ticks([0.0, *itertools.chain(*gaps.values())]), _LEFT, _RIGHT)
    rows = {}
    for name, colour in policy_colours(gaps).items():
        values = gaps[name]
        if len(values) > _MOST_DOTS:
            values = np.quantile(values, np.linspace(0, 1, _MOST_DOTS)).tolist()
        heights = ((index * _GOLDEN_RATIO + 0.5) % 1 * 18 - 9 for index in itertools.count())
        dots = (_dot(x(gap), y, colour, 2.5) for gap, y in zip(values, heights, strict=False))
        rows[name] = f'<g opacity=".55">{"".join(dots)}</g>'
    return _row_plot("Gap to the expert in each episode", rows, x)


def sweep_plot(by_agents: Mapping[str, Summary]) -> str:
    """Mean CS against the number of agents, whose counts are spaced evenly."""
    groups = [with_expert(group) for group in by_agents.values()]
    ends = [end for group in groups for figures in group.values() for end in _score_range(figures)]
    left, bottom = 44, 200
    x = _Scale([-0.3, len(groups) - 0.7], left, _RIGHT)
    y = _Scale(_ticks(ends), bottom, 10)
    parts = [_line(left, y(tick), _RIGHT, y(tick), "#ddd") for tick in y.ticks]
    parts += [_text(left - 6, y(tick), f"{tick:g}", "end") for tick in y.ticks]
    parts += [_text(x(at), bottom + 14, count, "middle") for at, count in enumerate(by_agents)]
    for name, colour in policy_colours(groups[0]).items():
        parts += _series([group[name] for group in groups], x, y, colour)
    return _svg("Mean CS by number of agents", bottom + _AXIS, parts)


def _series(points: Sequence[Summary], x: _Scale, y: _Scale, colour: str) -> Iterator[str]:
    previous = None
    for at, figures in enumerate(points):
        here = None
        if span := _score_range(figures):
            here = x(at), y(figures["mean_cs"])
            yield _line(x(at), y(span[0]), x(at), y(span[1]), colour, width=2)
            yield _dot(*here, colour, 3.5)
            if previous is not None:
                yield _line(*previous, *here, colour, width=1.5)
        previous = here


def _score_range(figures: Summary) -> list[float]:
    """The interval as far as scores are possible, or nothing if no episode finished."""
    if figures["mean_cs"] is None:
        return []
    low, high = figures["mean_cs_interval"] or [figures["mean_cs"]] * 2
    return [max(0.0, low), min(1.0, high)]


def _stacked_bar(figures: Summary, x: _Scale) -> Iterator[str]:
    start = 0.0
    for outcome, colour in OUTCOME_COLOURS.items():
        end = start + (figures[outcome] or 0.0)
        yield _line(x(start), 0, x(end), 0, colour, width=18)
        start = end


def _ticks(values: Sequence[float]) -> list[float]:
    """A few round numbers that span `values`."""
    low, high = min(values, default=0.0), max(values, default=1.0)
    steps = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
    step = next(step for step in steps if high - low <= 5 * step)
    last = math.ceil(high / step - 1e-9)
    first = min(last - 1, math.floor(low / step + 1e-9))
    return [round(index * step, 3) for index in range(first, last + 1)]


def _row_plot(title: str, rows: Mapping[str, str], x: _Scale) -> str:
    """Each row's marks are drawn about `y = 0`."""
    bottom = _ROW * len(rows)
    parts = [_line(x(tick), 0, x(tick), bottom, "#ddd") for tick in x.ticks]
    parts += [_text(x(tick), bottom + 12, f"{tick:g}", "middle") for tick in x.ticks]
    for row, (name, marks) in enumerate(rows.items()):
        short = name if len(name) <= _LONGEST_LABEL else f"…{name[1 - _LONGEST_LABEL :]}"
        label = f"<title>{escape(name)}</title>{_text(_LEFT - 10, 0, short, 'end')}"
        parts.append(f'<g transform="translate(0 {_ROW * (row + 0.5):g})">{label}{marks}</g>')
    return _svg(title, bottom + _AXIS, parts)


def _svg(title: str, height: float, parts: Iterable[str]) -> str:
    attributes = f'class="plot" viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{title}"'
    return f"<svg {attributes}>{''.join(parts)}</svg>"


def _line(x1: float, y1: float, x2: float, y2: float, colour: str, width: float = 1) -> str:
    return f'<path d="M{x1} {y1}L{x2} {y2}" stroke="{colour}" stroke-width="{width}"/>'


def _dot(x: float, y: float, colour: str, radius: float = 4.5) -> str:
    return f'<circle cx="{x}" cy="{y:.1f}" r="{radius}" fill="{colour}"/>'


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" dy=".35em" text-anchor="{anchor}">{escape(text)}</text>'
