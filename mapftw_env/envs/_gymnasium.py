"""The Gymnasium environment: one joint action, and the mean of the agents' rewards."""

from typing import Any

import gymnasium
from gymnasium.error import ResetNeeded

from mapftw_env._arrays import Int64s
from mapftw_env._generation.map_source import Size
from mapftw_env._generation.random import require_seed
from mapftw_env._generation.windows import Windows
from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.instance import Instance
from mapftw_env._simulation.batch import Outcome
from mapftw_env.envs._snapshot import Snapshot, checked_moment, saved_rng, take_snapshot
from mapftw_env.envs._source import InstanceGenerator, InstanceLike, InstanceSource
from mapftw_env.envs._spaces import (
    Info,
    Observation,
    action_space,
    checked_actions,
    observation_and_info,
    observation_space,
)
from mapftw_env.envs._viewer import RENDER_FPS, RENDER_MODES, Viewer
from mapftw_env.generation._arguments import MapArgument as Map


class MapftwEnv(gymnasium.Env[Observation, Int64s]):
    """Multi-agent path finding with time windows. An episode's return is its mean CS.

    Each reset draws an instance as `generate_instance` does, by default with 10 agents that stay
    on their goals. Instead, `instance` fixes one (an `Instance`, its dict or a path), or
    `generator`, a function from a NumPy `Generator` to an `Instance`, makes them; `num_agents`,
    `on_goal` and `horizon` must then agree with the instances, if they are given.
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self,
        *,
        size: Size = 32,
        num_agents: int | None = None,
        density: float = 0.2,
        windows: Windows = "mixed",
        view_radius: int = 5,
        on_goal: str | None = None,
        map: Map = "random",
        horizon: int | None = None,
        instance: InstanceLike | None = None,
        generator: InstanceGenerator | None = None,
        render_mode: str | None = None,
    ) -> None:
        self._viewer = Viewer(render_mode)
        self._source = InstanceSource(
            size, num_agents, density, windows, on_goal, map, horizon, instance, generator
        )
        self._batch = self._source.make_batch(1, view_radius)
        self.num_agents, self.view_radius = self._batch.num_agents, self._batch.view_radius
        self.render_mode = render_mode
        self.observation_space = observation_space(self.view_radius, self.num_agents)
        self.action_space = action_space(self.num_agents)

    @property
    def instance(self) -> Instance:
        """The present episode's instance."""
        return self._require_episode()

    @property
    def episode_state(self) -> EpisodeState:
        """A copy of where the episode stands, from which `solve` can plan the rest."""
        self._require_episode()
        return self._batch.state(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Start an episode, of `options["instance"]` if given. Other options are ignored."""
        given = (options or {}).get("instance")
        instance = None if given is None else self._source.fitting(given)
        super().reset(seed=None if seed is None else require_seed(seed))
        if instance is None:
            self._source.begin_episode(self._batch, 0, self.np_random)
        else:
            self._batch.start(0, instance)
        return self._publish(self._batch.advance(None))

    def step(self, action: Int64s) -> tuple[Observation, float, bool, bool, Info]:
        self._require_running()
        batch = self._batch
        outcome = batch.advance(checked_actions(action, (self.num_agents,)))
        observation, info = self._publish(outcome)
        terminated, truncated = batch.ending(0)
        return observation, outcome.mean_rewards.item(), terminated, truncated, info

    def snapshot(self) -> Snapshot:
        """Save this moment, for `restore` on any environment with as many agents."""
        self._require_episode()
        return take_snapshot(self._batch, 0, self.np_random)

    def restore(self, snapshot: Snapshot | EpisodeState) -> tuple[Observation, Info]:
        """Go to a saved moment, or to any `EpisodeState`. Returns what `reset` does."""
        moment, rng = checked_moment(snapshot), saved_rng(snapshot, self.np_random)
        self._source.fitting(moment.state.instance)
        self._batch.resume(0, moment)
        if rng is not self.np_random:
            self.np_random = rng
        return self._publish(self._batch.advance(None))

    def render(self) -> Any:
        if self.render_mode is None:
            gymnasium.logger.warn("render() needs a render_mode, given when making the environment")
            return None
        self._require_episode()
        return self._viewer.render(self._batch, 0)

    def close(self) -> None:
        self._viewer.close()

    def _publish(self, outcome: Outcome) -> tuple[Observation, Info]:
        if self.render_mode == "human":
            self.render()
        return observation_and_info(outcome, 0)

    def _require_episode(self) -> Instance:
        instance = self._batch.instances[0]
        if instance is None:
            raise ResetNeeded("there is no episode yet: call reset() first")
        return instance

    def _require_running(self) -> None:
        self._require_episode()
        if any(self._batch.ending(0)):
            raise ResetNeeded("the episode has ended: call reset() before the next step")
