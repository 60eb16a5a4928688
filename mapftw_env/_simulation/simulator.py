"""What the fronts and the wrappers ask of a simulator."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from mapftw_env._arrays import Bools, Float64s, Int8s, Int32s, Int64s
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.lifelong_episode import TaskLog
from mapftw_env._problem.lifelong_instance import LifelongInstance

# One episode, or several along a first axis.
Envs = int | slice
ALL = slice(None)
# The lowest and highest values of an array, in its shape and type.
Bounds = tuple[NDArray[Any], NDArray[Any]]


class Progress(NamedTuple):
    """What a lifelong episode's future depends on, beyond what its state shows."""

    instance: LifelongInstance
    log: TaskLog


class Moment(NamedTuple):
    """One episode's state, and the step that led to it, which observations show."""

    state: EpisodeState
    actions: NDArray[np.integer[Any]]  # (agents,)
    blocked: Int8s  # (agents,)
    progress: Progress | None = None


class Restarts(NamedTuple):
    """Episodes to start in the calling thread, while other threads may step the rest."""

    envs: Bools  # (envs,)
    start_all: Callable[[], None]


class Outcome(NamedTuple):
    """Fresh arrays, which the simulator never touches again."""

    observation: dict[str, NDArray[Any]]  # each (envs, agents, ...)
    info: dict[str, NDArray[Any]]  # likewise, with "rewards" among them
    team_rewards: Float64s  # (envs,): Gymnasium's scalar reward


class Simulator(Protocol):
    """Episodes with equally many agents. It trusts its callers: the fronts check users' input.

    Arrays are copies, with the axes `(envs, agents)` or `(envs,)`.
    """

    num_envs: int
    num_agents: int
    num_actions: int
    view_radius: int
    on_grid: bool
    instances: list[Any]  # of the simulator's kind, and None until an environment's first episode

    @property
    def bounds(self) -> dict[str, Bounds]:
        """Of each part of one agent's observation."""

    def start(self, env: int, instance: Any) -> None: ...

    def resume(self, env: int, moment: Moment) -> None: ...

    def advance(self, actions: Int64s | None, restarts: Restarts | None = None) -> Outcome:
        """Step and observe, or with no actions only observe. Episodes just begun do not step."""

    def close(self) -> None: ...

    def ending(self, env: int) -> tuple[bool, bool]:
        """Whether one episode has terminated, and whether it has been truncated."""

    def state(self, env: int) -> EpisodeState: ...

    def moment(self, env: int) -> Moment: ...

    def metrics(self, env: int) -> dict[str, float]:
        """The episode's outcome if it ended now."""

    def coordinates(self, env: int) -> Float64s:
        """Two numbers in [0, 1] for each agent, which say where it is."""

    def team_rewards(self, rewards: Float64s) -> Float64s:
        """The scalar rewards that go with the agents' `rewards`. Linear in them."""

    def episode_counts(self) -> Int64s:
        """How many episodes each environment has started or resumed."""

    def times(self) -> Int32s: ...

    def terminated(self) -> Bools: ...

    def truncated(self) -> Bools: ...

    def positions(self) -> Int32s:
        """Cells or vertices. A vanished agent keeps its goal as its position."""

    def goals(self) -> Int32s: ...

    def distances(self) -> Int32s:
        """To the goal, ignoring other agents. In a trap, one more than the longest way there."""

    def returns(self) -> Float64s:
        """The sum of each agent's rewards so far."""

    def present(self) -> Bools:
        """False for agents that have vanished."""

    def blocked(self) -> Int8s:
        """What stopped each agent's last action."""


def unit_bounds(lows: Mapping[str, int], *leading: int) -> Bounds:
    """For features with these lower bounds and the upper bound 1."""
    low = np.tile(np.array(list(lows.values()), dtype=np.float32), (*leading, 1))
    return low, np.ones_like(low)
