"""What the simulators of one trip share, on grids and on graphs."""

import functools
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapftw_env._arrays import Bools, Float64s, Int8s, Int32s, Int64s
from mapftw_env._generation.recipe import Measure
from mapftw_env._problem.distances import UNREACHABLE
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._simulation.batch import Batch
from mapftw_env._simulation.records import Records
from mapftw_env._simulation.simulator import ALL, Bounds, Envs, Moment, Restarts
from mapftw_env._simulation.workers import Work, Workers


class TripBatch(Batch):
    """Most of a `Simulator`, and what a stream of tasks needs. Subclasses keep the agents."""

    on_grid: bool
    num_actions: int

    def __init__(self, num_envs: int, num_agents: int, view_radius: int, threads: int) -> None:
        super().__init__(num_envs, num_agents, view_radius)
        self._workers = Workers(threads, num_envs, num_agents)

    def start(self, env: int, instance: Instance) -> None:
        self._load(env, instance, instance.starts)
        self._begin(env, instance, instance.starts)

    def start_drawn(self, env: int, draw: Callable[[Measure], Instance]) -> None:
        instance = draw(functools.partial(self._measure, env))
        self._begin(env, instance, instance.starts)

    def resume(self, env: int, moment: Moment) -> None:
        state = moment.state
        self._load(env, state.instance, state.positions)
        self._begin(env, state.instance, state.positions)
        self._set_column("arrival", env, state.arrivals)
        self._set_column("action", env, moment.actions)
        self._set_column("blocked", env, moment.blocked)
        if state.time:
            self._set_column("held", env, state.satisfaction)
        self._skip_to(env, state.time, bool((state.arrivals != NOT_ARRIVED).all()))

    def _begin(self, env: int, instance: Instance, positions: Int32s) -> None:
        self._place(env, instance, positions)
        self._note_start(env, instance, instance.on_goal == "vanish")

    def move(self, envs: Int64s, actions: Int64s) -> None:
        """Step these episodes, whether or not they have ended. Nothing is paid or observed."""
        self._step(0, envs, actions, np.zeros(actions.shape), np.zeros(self.num_envs))

    def close(self) -> None:
        self._workers.close()

    def state(self, env: int) -> EpisodeState:
        time, arrivals = int(self._episodes["time"][env]), self._column("arrival", env)
        return EpisodeState(self._instance(env), time, self.positions(env), arrivals)

    def moment(self, env: int) -> Moment:
        return Moment(self.state(env), *self.last_step(env))

    def last_step(self, env: int) -> tuple[NDArray[np.uint8], Int8s]:
        """Each agent's action, and what blocked it."""
        return self._column("action", env), self._column("blocked", env)

    def metrics(self, env: int) -> dict[str, float]:
        return self.state(env).metrics()

    def team_rewards(self, rewards: Float64s) -> Float64s:
        means: Float64s = rewards.mean(axis=1)
        return means

    def trapped(self) -> Bools:
        """The agents from whose positions no way leads to their goals."""
        trapped: Bools = self._column("distance") == UNREACHABLE
        return trapped

    def distances(self) -> Int32s:
        return self._column("distance")

    def returns(self) -> Float64s:
        return self._column("held")

    def present(self) -> Bools:
        return self._column("present").view(np.bool_)

    def blocked(self) -> Int8s:
        return self._column("blocked")

    def _step_and_observe(
        self, actions: Int64s | None, restarts: Restarts | None, observe: Work
    ) -> tuple[Float64s, Float64s]:
        """Returns the agents' rewards and the scalar ones."""
        rewards = np.zeros((self.num_envs, self.num_agents)), np.zeros(self.num_envs)

        def work(thread: int, envs: Int64s) -> None:
            if actions is not None:
                self._step(thread, self._under_way(envs), actions, *rewards)
            observe(thread, envs)

        if restarts is None:
            self._workers.run(work, self._all_envs)
        elif self._workers.count == 1:
            restarts.start_all()
            work(0, self._all_envs)
        else:

            def restart() -> None:
                restarts.start_all()
                observe(0, self._all_envs[restarts.envs])

            self._workers.run(work, self._all_envs[~restarts.envs], restart)
        return rewards

    def _instance(self, env: int) -> Instance:
        instance: Instance | None = self.instances[env]
        assert instance is not None
        return instance

    @property
    @abstractmethod
    def bounds(self) -> dict[str, Bounds]: ...

    @property
    @abstractmethod
    def records(self) -> tuple[Records, Records]:
        """All that `move` changes."""

    @abstractmethod
    def retarget(self, legs: Records) -> None:
        """Take over those of the `(envs, agents)` legs that are new, and mark them as old."""

    @abstractmethod
    def goals(self, env: Envs = ALL) -> Int32s: ...

    @abstractmethod
    def coordinates(self, env: int) -> Float64s: ...

    @abstractmethod
    def positions(self, env: Envs = ALL) -> Int32s: ...

    @abstractmethod
    def _column(self, field: str, env: Envs = ALL) -> NDArray[Any]:
        """A copy of one field of the agents' records."""

    @abstractmethod
    def _set_column(self, field: str, env: int, values: Any) -> None: ...

    @abstractmethod
    def _measure(self, env: int, map: Any, starts: Int32s, goals: Int32s) -> Int64s:
        """End the episode, load a map and its goals, and return the distances from `starts`."""

    @abstractmethod
    def _load(self, env: int, instance: Instance, positions: Int32s) -> None:
        """Load an instance, keeping its distance maps if it is the present one."""

    @abstractmethod
    def _step(
        self, thread: int, envs: Int64s, actions: Int64s, rewards: Float64s, team_rewards: Float64s
    ) -> None: ...

    @abstractmethod
    def _place(self, env: int, instance: Instance, positions: Int32s) -> None:
        """Set up the agents of the instance just measured or loaded, for time 0."""


TripBatchMaker = Callable[[], TripBatch]


def int32s(positions: Int32s) -> Int32s:
    """A writable copy: kernels compile again for each type, layout and read-only flag."""
    return np.array(positions, dtype=np.int32, order="C")


def step_info(
    rewards: Float64s, positions: Int32s, blocked: Int8s, mask: Int8s
) -> dict[str, NDArray[Any]]:
    return {"rewards": rewards, "positions": positions, "blocked": blocked, "action_mask": mask}
