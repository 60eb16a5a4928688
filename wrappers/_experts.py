"""Wrappers that bring the expert into an episode."""

import copy
from typing import Any

import numpy as np

from mapftw_env._arrays import Bools, Int64s
from mapftw_env._errors import require_integer
from mapftw_env._simulation.records import WAIT
from mapftw_env.envs._spaces import Info, checked_actions, observation_and_info
from mapftw_env.policies._loading import PolicySpec, load_policy

from ._base import Wrapper
from ._forms import Step
from ._stacking import INFO_LISTS, OTHER_ACTIONS, SCALAR_REWARDS, SKIPPED_STEPS, STACKED_FRAMES


class _WithExperts(Wrapper):
    """Keeps a copy of the expert for each environment, since an expert remembers its plan."""

    def __init__(self, env: Any, expert: PolicySpec, **arguments: Any) -> None:
        policy = load_policy(expert)
        super().__init__(env, expert=expert, **arguments)
        self.experts = tuple(copy.deepcopy(policy) for _ in range(self._simulator.num_envs))
        self._answers = np.zeros(
            (self._simulator.num_envs, self._simulator.num_agents), dtype=np.int64
        )

    def _on_episode(self, env: int, seed: int) -> None:
        self.experts[env].reset(seed)

    def _expert_actions(self, asked: Bools | bool = True) -> Int64s:
        """What the experts do next. Those not `asked` keep their answer. After the end: wait."""
        simulator = self._simulator
        ended = simulator.terminated() | simulator.truncated()
        self._answers[ended] = WAIT
        outcome = simulator.advance(None)  # the observation as it is without wrappers
        for env in np.flatnonzero(asked & ~ended).tolist():
            observation, _ = observation_and_info(outcome, env)
            chosen = self.experts[env].act(observation, simulator.state(env))
            self._answers[env] = checked_actions(
                chosen, (simulator.num_agents,), simulator.num_actions
            )
        return self._answers.copy()


class ExpertAction(_WithExperts):
    """`info["expert_action"]` is what `expert` would do from the state just observed.

    Args:
        env: the environment, in any form.
        expert: an `Expert`, or anything else that `load_policy` takes.
    """

    _refuses = (INFO_LISTS, OTHER_ACTIONS)

    def __init__(self, env: Any, expert: PolicySpec = "expert") -> None:
        super().__init__(env, expert)

    def _entries(self, changed: Bools) -> Info:
        return {"expert_action": self._expert_actions(changed)}


class LearnerAmongExperts(_WithExperts):
    """A single-agent environment: the caller plays `agent`, and `expert` plays the others.

    The observation, reward and `info` are that agent's own, so this wrapper goes on after the
    others of this package. The episode still ends when all agents have arrived.

    Args:
        env: the environment, in any form.
        agent: the learner's number.
        expert: an `Expert`, or anything else that `load_policy` takes.
    """

    _refuses = (INFO_LISTS, OTHER_ACTIONS, SCALAR_REWARDS, SKIPPED_STEPS, STACKED_FRAMES)

    def __init__(self, env: Any, agent: int = 0, expert: PolicySpec = "expert") -> None:
        super().__init__(env, expert, agent=agent)
        self.agent = require_integer(agent, "agent", 0, self._simulator.num_agents - 1)
        self._form.show_only(self.agent)

    def reset(self, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, Any]:
        return self._form.own_part(self.agent, *super().reset(seed, options))

    def step(self, action: Any) -> Step:
        return self._form.own_step(self.agent, super().step(action))

    def _before_step(self, action: Any) -> Any:
        own = self._form.own_actions(self.agent, action)
        actions = self._expert_actions()
        actions[:, self.agent] = own
        return self._form.unbatched(actions)
