"""Compare policies on the same instances."""

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from typing import Any

import numpy as np

from mapftw_env._errors import InputError, require_number
from mapftw_env._executors import as_finished, require_executor
from mapftw_env.evaluation._cases import Cases, Instances, make_cases
from mapftw_env.evaluation._evaluation import Evaluation
from mapftw_env.evaluation._records import EXPERT, EpisodeResult, Replay
from mapftw_env.evaluation._trial import Played, Trial
from mapftw_env.policies._loading import PolicySpec

_REPLAYS_PER_POLICY = 3


class EvaluationInterrupted(KeyboardInterrupt):
    """Ctrl-C during `evaluate`. `evaluation` has the instances that every policy had finished."""

    def __init__(self, evaluation: Evaluation) -> None:
        super().__init__()
        self.evaluation = evaluation


def evaluate(
    policies: PolicySpec | Iterable[PolicySpec] | Mapping[str, PolicySpec],
    *,
    episodes: int | None = None,
    seed: int = 0,
    num_agents: int | Sequence[int] | None = None,
    instances: Instances | None = None,
    delay: float = 0.0,
    expert: bool = True,
    solver: str = "auto",
    time_limit: float = 60.0,
    late: str = "deliver",
    executor: Executor | None = None,
    callback: Callable[[int, int], object] | None = None,
    **env_options: Any,
) -> Evaluation:
    """Run every policy, and the expert to compare them with, on the same instances.

    Args:
        policies: whatever `load_policy` takes, one or several, or a mapping from names to those.
        episodes: how many seeds, from `seed` on, each agent count or instance is played with.
            The default is 20, or 1 with `instances`.
        num_agents: several counts make a sweep.
        instances: `Instance` objects, paths or functions of the seed, in place of random ones.
            A mapping, or `(name, instance)` pairs, gives them names.
        delay: the probability that an agent's action is replaced by a wait.
        expert: false leaves out the expert, and so the gaps, unless it is among `policies`.
        solver, time_limit, late: the expert's, as for `solve`.
        executor: where instances are played. Only the timings depend on it.
        callback: called with the numbers of instances finished and planned.
        env_options: further arguments of `MAPFTW-v0`.

    A policy's exception is recorded with its seed, and the run goes on. Ctrl-C raises
    `EvaluationInterrupted`.
    """
    require_executor(executor)
    specs = _named(policies)
    reference: dict[str, PolicySpec] = {EXPERT: EXPERT} if expert else {}
    expert_options = {"solver": solver, "time_limit": time_limit, "late": late}
    delay = require_number(delay, "delay", low=0, high=1)
    trial = Trial(specs | reference, expert_options, delay, is_concurrent=executor is not None)
    trial.policies()  # A bad name or file is refused before any work is done.
    cases = make_cases(instances, num_agents, episodes, seed, env_options)
    settings = _settings(cases, trial)
    collector = _Collector()
    try:
        _run(trial, cases, executor, collector, callback or (lambda *_: None))
    except KeyboardInterrupt:
        raise EvaluationInterrupted(collector.evaluation(specs, settings, len(cases))) from None
    return collector.evaluation(specs, settings, len(cases))


class _Collector:
    """Keeps every result and each policy's worst episodes, whatever order they come in."""

    def __init__(self) -> None:
        self._results: dict[int, list[EpisodeResult]] = {}
        self._worst: dict[str, list[tuple[tuple[float, ...], Replay]]] = {}

    def add(self, index: int, played: dict[str, Played]) -> None:
        self._results[index] = [result for result, _ in played.values()]
        expert_episode = played[EXPERT].episode if EXPERT in played else None
        for name, (result, episode) in played.items():
            if episode is not None and result.mean_cs is not None:
                rank = (result.gap is None, -(result.gap or 0.0), result.mean_cs, index)
                beside = None if name == EXPERT or result.gap is None else expert_episode
                ranked = [*self._worst.get(name, []), (rank, Replay(result, episode, beside))]
                self._worst[name] = sorted(ranked)[:_REPLAYS_PER_POLICY]

    def evaluation(
        self, names: Iterable[str], settings: dict[str, Any], planned: int
    ) -> Evaluation:
        results = [result for _, case in sorted(self._results.items()) for result in case]
        replays = {name: [replay for _, replay in self._worst.get(name, [])] for name in names}
        return Evaluation(results, settings, planned, replays)


def _run(
    trial: Trial,
    cases: Cases,
    executor: Executor | None,
    collector: _Collector,
    report: Callable[[int, int], object],
) -> None:
    report(0, len(cases))
    with closing(as_finished(trial.run, cases, executor)) as finished:
        for count, (index, future) in enumerate(finished, start=1):
            try:
                played = future.result()
            except Exception as error:
                played = trial.failed(cases[index], error)
            collector.add(index, played)
            report(count, len(cases))


def _named(policies: Any) -> dict[str, PolicySpec]:
    named: dict[str, PolicySpec] = {}
    if isinstance(policies, Mapping):
        named = {str(name): spec for name, spec in policies.items()}
    else:
        is_single = isinstance(policies, str) or callable(policies) or not np.iterable(policies)
        for spec in [policies] if is_single else policies:
            named[_free_name(spec, named)] = spec
    if not named:
        raise InputError("there are no policies to evaluate")
    if named.get(EXPERT, EXPERT) != EXPERT:
        raise InputError(f"the name {EXPERT!r} is kept for the built-in expert: choose another")
    return named


def _free_name(spec: PolicySpec, taken: Mapping[str, PolicySpec]) -> str:
    if isinstance(spec, str | os.PathLike):
        return os.fspath(spec)
    name = stem = _name_of(spec)
    copies = 1
    while name in taken or name == EXPERT:
        copies += 1
        name = f"{stem} ({copies})"
    return name


def _name_of(thing: object) -> str:
    return str(getattr(thing, "__name__", type(thing).__name__))


def _settings(cases: Cases, trial: Trial) -> dict[str, Any]:
    """What it takes to repeat the run, as plain JSON."""
    settings = {
        "seed": cases.seeds.start,
        "episodes": len(cases.seeds),
        "agents": sorted({series.agents for series in cases.series}),
        "instances": list(dict.fromkeys(s.name for s in cases.series if s.name)) or None,
        "delay": trial.delay,
        "expert": trial.expert_options if EXPERT in trial.specs else None,
        "env": cases.env_options,
    }
    # JSON has no infinity, so an unlimited time becomes null.
    return dict(json.loads(json.dumps(settings, default=_plain), parse_constant=lambda _: None))


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else _name_of(value)
