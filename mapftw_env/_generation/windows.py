"""Time windows for agents whose shortest distances are known."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mapftw_env._arrays import Float64s, Int64s
from mapftw_env._errors import InputError, require_choice, require_integer, shown
from mapftw_env._generation.random import Seed, Stream, as_generator, below, new_stream
from mapftw_env._jit import kernel
from mapftw_env._problem.documents import check_keys
from mapftw_env._problem.limits import MAX_HORIZON
from mapftw_env._problem.validation import is_list, parse_windows

WindowFunction = Callable[[Int64s, np.random.Generator], ArrayLike]
Windows = str | Mapping[str, Sequence[int] | int] | WindowFunction
TaskWindows = Windows | Sequence[float]
_Rule = Callable[[Int64s, np.random.Generator], Float64s]

# The mean trip that the presets for tasks are made for: that of a 32x32 map.
USUAL_TRIP = 25


@dataclass(frozen=True)
class _Ranges:
    """Inclusive ranges of whole numbers."""

    slack: tuple[int, int]
    width: tuple[int, int] = (5, 20)

    def __call__(self, distances: Int64s, rng: np.random.Generator) -> Float64s:
        windows = np.empty((len(distances), 2))
        _fill_windows(distances, *self.slack, *self.width, new_stream(rng), windows)
        return windows


class _Stretching(_Ranges):
    """Ranges that grow with the map, since the ways to the pickups do."""

    def __call__(self, distances: Int64s, rng: np.random.Generator) -> Float64s:
        times = max(1, round(distances.mean() / USUAL_TRIP))
        slack, width = ((times * low, times * high) for low, high in (self.slack, self.width))
        return _Ranges(slack, width)(distances, rng)


@dataclass(frozen=True)
class _UsersFunction:
    function: WindowFunction

    def __call__(self, distances: Int64s, rng: np.random.Generator) -> Float64s:
        windows: Any = self.function(distances, rng)
        if not is_list(windows) or len(windows) != len(distances):
            raise InputError(
                f"the windows function must return [early, last] for each of the "
                f"{len(distances)} agents or tasks, not {shown(windows)}"
            )
        return parse_windows(windows, "the windows function, agent {}".format)


@dataclass(frozen=True)
class OneForAll:
    window: list[float]

    @classmethod
    def parse(cls, window: object) -> "OneForAll":
        return cls(parse_windows([window], lambda _: "windows")[0].tolist())

    def __call__(self, distances: Int64s, rng: np.random.Generator) -> Float64s:
        return np.tile(self.window, (len(distances), 1))


_PRESETS = {"tight": _Ranges((0, 0)), "mixed": _Ranges((-4, 8)), "loose": _Ranges((5, 20))}
# A task's slack must also cover the wait for an agent, and that agent's way to the pickup.
_TASK_PRESETS = {
    "tight": _Stretching((0, 10), (10, 20)),
    "mixed": _Stretching((5, 20), (10, 30)),
    "loose": _Stretching((20, 40), (20, 40)),
}
WINDOW_PRESETS = tuple(_PRESETS)


def draw_windows(distances: ArrayLike, windows: Windows = "mixed", seed: Seed = 0) -> Float64s:
    """`(agents, 2)` windows `[early, last]` for agents with these shortest distances.

    With a preset or ranges, `early` is `max(0, distance + slack)`, `last` is `early + width`, and
    an agent's window does not depend on how many agents follow it.

    Args:
        distances: a whole number for each agent.
        windows: a preset, inclusive ranges such as `{"slack": [-4, 8], "width": [5, 20]}`, or a
            function `(distances, rng) -> windows`.
        seed: a whole number, a NumPy `Generator`, or `None` for a fresh one.
    """
    steps = np.asarray(distances)
    if steps.ndim != 1 or (steps.size and (steps.dtype.kind not in "iu" or steps.min() < 0)):
        raise InputError(f"distances must be a list of whole numbers, not {shown(distances)}")
    return window_rule(windows)(steps.astype(np.int64), as_generator(seed))


def task_window_rule(windows: Any) -> _Rule:
    """For tasks, from their trips' lengths. The windows count from each task's release."""
    return OneForAll.parse(windows) if is_list(windows) else window_rule(windows, _TASK_PRESETS)


def window_ranges(windows: Windows, *, for_tasks: bool) -> tuple[tuple[int, int], tuple[int, int]]:
    """The slack and the width that a preset or ranges stand for."""
    ranges = window_rule(windows, _TASK_PRESETS if for_tasks else _PRESETS)
    assert isinstance(ranges, _Ranges)
    return ranges.slack, ranges.width


def window_rule(windows: Windows, presets: Mapping[str, _Ranges] = _PRESETS) -> _Rule:
    """Check a `windows` argument, and return the function that draws by it."""
    if callable(windows):
        return _UsersFunction(windows)
    if not isinstance(windows, Mapping):
        return presets[require_choice(windows, "windows preset", WINDOW_PRESETS)]
    check_keys(windows, "windows", (), ("slack", "width"))
    default = presets["mixed"]
    return _Ranges(
        _parse_range(windows.get("slack", default.slack), "the windows' slack", -MAX_HORIZON),
        _parse_range(windows.get("width", default.width), "the windows' width", 0),
    )


def _parse_range(value: Any, field: str, lowest: int) -> tuple[int, int]:
    ends = value if is_list(value) else (value, value)
    if len(ends) != 2:
        raise InputError(f"{field} must be [low, high], not {shown(value)}")
    low, high = (require_integer(end, field, lowest, MAX_HORIZON) for end in ends)
    if low > high:
        raise InputError(f"{field} has low {low} > high {high}")
    return low, high


@kernel
def _fill_windows(
    distances: Int64s,
    least_slack: int,
    most_slack: int,
    least_width: int,
    most_width: int,
    stream: Stream,
    windows: Float64s,
) -> None:
    for agent in range(len(distances)):
        slack = least_slack + below(stream, most_slack - least_slack + 1)
        width = least_width + below(stream, most_width - least_width + 1)
        windows[agent, 0] = max(0, distances[agent] + slack)
        windows[agent, 1] = windows[agent, 0] + width
