"""The work done per instance, wherever it runs: every policy plays it once."""

import copy
import dataclasses
import random
import sys
import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mapftw_env._errors import described
from mapftw_env._problem.plan import Plan
from mapftw_env._user_code import located
from mapftw_env.envs import MapftwEnv
from mapftw_env.evaluation._cases import Case
from mapftw_env.evaluation._records import EXPERT, EpisodeResult, Played
from mapftw_env.evaluation._rollout import Playthrough
from mapftw_env.evaluation._wrapping import Env, Wrap, WrapperSpec, load_wrapper, wrapped
from mapftw_env.policies import Expert, Policy, load_policy
from mapftw_env.policies._loading import PolicySpec
from mapftw_env.wrappers import ActionDelay

_COUNTS = ("blocked_moves", "makespan", "sum_of_arrivals")


class _Loaded(threading.local):
    """Policies keep state, so each thread has its own, loaded once per evaluation."""

    token = ""
    policies: dict[str, Policy]
    wrappers: list[Wrap]


_loaded = _Loaded()


@dataclass(frozen=True)
class Trial:
    specs: dict[str, PolicySpec]
    expert_options: dict[str, Any]
    delay: float
    wrapper_specs: list[WrapperSpec]
    is_concurrent: bool
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def loaded(self) -> _Loaded:
        if _loaded.token != self.token:
            policies = {
                name: load_policy(spec, **self.expert_options) for name, spec in self.specs.items()
            }
            _loaded.policies = copy.deepcopy(policies) if self.is_concurrent else policies
            _loaded.wrappers = [load_wrapper(spec) for spec in self.wrapper_specs]
            _loaded.token = self.token
        return _loaded

    def environment(self, case: Case, has_wrappers: bool = True) -> Env:
        env: Env = MapftwEnv(**case.env_options)
        if self.delay:
            env = ActionDelay(env, self.delay)
        return wrapped(env, self.loaded().wrappers if has_wrappers else ())

    def run(self, case: Case) -> dict[str, Played]:
        policies = self.loaded().policies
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
        """The outcome of a case that failed as a whole, as when a policy cannot be sent."""
        return {name: Played(_result(name, case, error=described(error))) for name in self.specs}

    def _play(self, name: str, policy: Policy, case: Case) -> Played:
        # The expert is the yardstick, and a wrapper may give actions another meaning.
        with _seeded_globals(case.seed), self.environment(case, name != EXPERT) as env:
            playthrough = Playthrough(env, policy)
            try:
                episode = playthrough.play(case.seed)
            except (Exception, SystemExit) as error:
                if isinstance(error.__cause__, KeyboardInterrupt):  # Ctrl-C within compiled code
                    raise error.__cause__ from None
                return Played(_result(name, case, error=located(error, f"time {playthrough.time}")))
        metrics = episode.metrics()
        measures = metrics | {key: int(metrics[key]) for key in _COUNTS}
        seconds = playthrough.decision_seconds
        result = _result(name, case, steps=episode.steps, decision_seconds=seconds, **measures)
        return Played(result, episode)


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
