"""What there is to show at a time, and which times of an episode become frames."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mapftw_env._arrays import Bools
from mapftw_env._errors import InputError
from mapftw_env._problem.episode import Episode, EpisodeState, as_state
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.plan import Plan, padded_positions
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._problem.satisfaction import customer_satisfaction

_MOST_FRAMES = 300
_FEWEST_FRAMES = 10
_MOST_AGENTS_TIMES_FRAMES = 100_000
_SECONDS_PER_STEP = 0.2
_LONGEST_PLAY_SECONDS = 24.0


@dataclass(frozen=True, eq=False)
class Moment:
    state: EpisodeState
    blocked: Bools  # (agents,): whose move failed since the frame before

    @classmethod
    def of(cls, state: Instance | EpisodeState, blocked: ArrayLike | None) -> Self:
        """From a user's arguments."""
        state = as_state(state)
        count = state.instance.num_agents
        codes = np.zeros(count) if blocked is None else np.asarray(blocked)
        if codes.shape != (count,):
            raise InputError(f"blocked must have the shape ({count},), not {codes.shape}")
        return cls(state, codes != 0)

    @cached_property
    def arrived(self) -> Bools:
        return np.not_equal(self.state.arrivals, NOT_ARRIVED)

    @cached_property
    def remaining(self) -> list[float]:
        """The CS that each agent holds or, if it is under way, would get by arriving now."""
        times = np.where(self.arrived, self.state.arrivals, self.state.time).tolist()
        windows = zip(times, self.state.instance.windows.tolist(), strict=True)
        return [customer_satisfaction(time, *window) for time, window in windows]

    @property
    def caption(self) -> str:
        collected = np.mean(self.arrived * self.remaining)
        return (
            f"time {self.state.time}  |  arrived {self.arrived.sum()}/{len(self.arrived)}  |  "
            f"mean CS {collected:.3f}"
        )


def as_episode(source: Episode | Plan) -> Episode:
    """A plan is shown up to its last move, however far away the horizon is."""
    if isinstance(source, Episode):
        return source
    if not isinstance(source, Plan):
        raise InputError(f"expected an Episode or a Plan, not {type(source).__name__}")
    if source.paths is None or source.start.time != 0:
        raise InputError("only a plan with paths, made from time 0, can be drawn")
    positions = padded_positions(source.paths)
    shape = (len(positions) - 1, len(source.paths))
    unused_actions, blocked = np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=np.int8)
    return Episode(source.start.instance, positions, unused_actions, blocked)


def moments(episode: Episode, steps: int | None = None) -> list[Moment]:
    """Frames for `steps` steps, by default the episode's. A long or crowded one skips steps."""
    steps = episode.steps if steps is None else steps
    affordable = max(_FEWEST_FRAMES, _MOST_AGENTS_TIMES_FRAMES // episode.instance.num_agents)
    times = np.linspace(0, steps, min(steps, _MOST_FRAMES, affordable) + 1).round()
    times = times.astype(np.int64).clip(max=episode.steps).tolist()
    return [
        Moment(episode.state_at(time), np.count_nonzero(episode.blocked[before:time], axis=0) > 0)
        for before, time in zip([0, *times], times, strict=False)
    ]


def seconds_per_frame(frames: int) -> float:
    return min(_SECONDS_PER_STEP, _LONGEST_PLAY_SECONDS / frames)
