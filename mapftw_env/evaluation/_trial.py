"""The work done per instance, wherever it runs: every policy plays it once."""

import copy
import dataclasses
import random
import sys
import threading
import traceback
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from mapftw_env._arrays import Int64s
from mapftw_env._compile_watch import working_clock
from mapftw_env._errors import described
from mapftw_env._problem.episode import Episode, EpisodeState
from mapftw_env._problem.plan import Plan
from mapftw_env.envs import MapftwEnv
from mapftw_env.evaluation._cases import Case
from mapftw_env.evaluation._records import EXPERT, EpisodeResult
from mapftw_env.evaluation._rollout import rollout
from mapftw_env.policies import Expert, Policy, load_policy
from mapftw_env.policies._base import Observation
from mapftw_env.policies._loading import PolicySpec
from mapftw_env.wrappers import ActionDelay

_COUNTS = ("blocked_moves", "makespan", "sum_of_arrivals")


class Played(NamedTuple):
    result: EpisodeResult
    episode: Episode | None = None  # None after an error


class _LoadedPolicies(threading.local):
    """Policies keep state, so each thread has its own, loaded once per evaluation."""

    token = ""
    policies: dict[str, Policy]


_loaded = _LoadedPolicies()


@dataclass(frozen=True)
class Trial:
    specs: dict[str, PolicySpec]
    expert_options: dict[str, Any]
    delay: float
    is_concurrent: bool
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def policies(self) -> dict[str, Policy]:
        if _loaded.token != self.token:
            policies = {
                name: load_policy(spec, **self.expert_options) for name, spec in self.specs.items()
            }
            _loaded.policies = copy.deepcopy(policies) if self.is_concurrent else policies
            _loaded.token = self.token
        return _loaded.policies

    def run(self, case: Case) -> dict[str, Played]:
        policies = self.policies()
        expert = policies.get(EXPERT)
        if expert is not None:
            expert.reset()  # or, if the environment fails, the last case's plan would count again
        played = {name: self._play(name, policy, case) for name, policy in policies.items()}
        if not isinstance(expert, Expert) or expert.first_plan is None:
            return played
        reference = played[EXPERT].result
        return {
            name: Played(_compared(result, reference, expert.first_plan), episode)
            for name, (result, episode) in played.items()
        }

    def failed(self, case: Case, error: BaseException) -> dict[str, Played]:
        """The outcome of a case that was lost as a whole, as when its process died."""
        return {name: Played(_result(name, case, error=described(error))) for name in self.specs}

    def _play(self, name: str, policy: Policy, case: Case) -> Played:
        env: gymnasium.Env[Any, Any] = MapftwEnv(**case.env_options)
        if self.delay:
            env = ActionDelay(env, self.delay)
        timed = _Timed(policy)
        try:
            with _seeded_globals(case.seed):
                episode = rollout(env, timed, case.seed)
        except (Exception, SystemExit) as error:
            return Played(_result(name, case, error=_located(error, timed.time)))
        metrics = episode.metrics()
        measures = metrics | {key: int(metrics[key]) for key in _COUNTS}
        result = _result(
            name, case, steps=episode.steps, decision_seconds=timed.seconds, **measures
        )
        return Played(result, episode)


class _Timed(Policy):
    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self.seconds, self.time = 0.0, 0

    def reset(self, seed: int = 0) -> None:
        began = working_clock()
        self._policy.reset(seed)
        self.seconds = working_clock() - began

    def act(self, observation: Observation, state: EpisodeState) -> Int64s:
        self.time = state.time
        began = working_clock()
        actions = self._policy.act(observation, state)
        self.seconds += working_clock() - began
        return actions


def _result(name: str, case: Case, **fields: Any) -> EpisodeResult:
    return EpisodeResult(
        policy=name, instance=case.name, seed=case.seed, agents=case.agents, **fields
    )


def _compared(result: EpisodeResult, expert: EpisodeResult, plan: Plan) -> EpisodeResult:
    gap = None
    # Without a plan the expert acts by a fallback, which is nothing to measure a gap to.
    if plan.paths is not None and expert.mean_cs is not None and result.mean_cs is not None:
        gap = expert.mean_cs - result.mean_cs
    return dataclasses.replace(
        result, gap=gap, expert_status=plan.status.value, upper_bound=plan.upper_bound
    )


def _located(error: BaseException, time: int) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{described(error)} (time {time}; {Path(frame.filename).name}, line {frame.lineno})"


@contextmanager
def _seeded_globals(seed: int) -> Iterator[None]:
    """A policy that draws from a global generator then gives the same episode on any worker."""
    # Derived, so that these draws are not those of an environment with the same seed.
    derived = int(np.random.SeedSequence([seed, 1]).generate_state(1)[0])
    with ExitStack() as restore:
        restore.callback(random.setstate, random.getstate())
        restore.callback(np.random.set_state, np.random.get_state())
        random.seed(derived)
        np.random.seed(derived)
        if generator := getattr(sys.modules.get("torch"), "default_generator", None):
            restore.callback(generator.set_state, generator.get_state())
            generator.manual_seed(derived)
        yield
