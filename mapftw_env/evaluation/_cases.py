"""The instances that every policy is run on."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mapftw_env._atomic import StrPath
from mapftw_env._errors import InputError, require_integer, shown
from mapftw_env._problem.instance import Instance
from mapftw_env.envs import MapftwEnv

_Source = Instance | StrPath
Instances = _Source | Mapping[str, _Source] | Iterable[_Source | tuple[str, _Source]]

_SEEDED_EPISODES = 20
_MAX_EPISODES = 10**9


class Setting(NamedTuple):
    """An environment to play once per seed."""

    name: str | None  # of its fixed instance
    agents: int
    env_options: dict[str, Any]


class Case(NamedTuple):
    setting: Setting
    seed: int


@dataclass(frozen=True)
class Cases:
    settings: list[Setting]
    seeds: range

    def __len__(self) -> int:
        return len(self.settings) * len(self.seeds)

    def __getitem__(self, index: int) -> Case:
        # Seed by seed, so that a sweep which is cut short still covers every agent count.
        turn, setting = divmod(index, len(self.settings))
        return Case(self.settings[setting], self.seeds[turn])

    def __iter__(self) -> Iterator[Case]:
        return (self[index] for index in range(len(self)))


def make_cases(
    instances: Instances | None,
    num_agents: int | Sequence[int] | None,
    episodes: int | None,
    seed: int,
    env_options: dict[str, Any],
) -> Cases:
    seed = require_integer(seed, "seed", low=0)
    if episodes is None:
        episodes = _SEEDED_EPISODES if instances is None else 1
    episodes = require_integer(episodes, "episodes", low=1, high=_MAX_EPISODES)
    if instances is None:
        variants = [(None, options) for options in _per_agent_count(num_agents)]
    elif num_agents is None:
        variants = [(name, {"instance": instance}) for name, instance in _named(instances)]
    else:
        raise InputError("give either instances or num_agents, not both")
    if not variants:
        raise InputError("there are no instances to evaluate on")
    settings = [_setting(name, env_options | options, seed) for name, options in variants]
    return Cases(settings, range(seed, seed + episodes))


def _per_agent_count(num_agents: Any) -> list[dict[str, Any]]:
    if num_agents is None:
        return [{}]
    given = num_agents if np.iterable(num_agents) else [num_agents]
    counts = {require_integer(count, "num_agents", low=1) for count in given}
    return [{"num_agents": count} for count in sorted(counts)]


def _named(instances: Any) -> Iterator[tuple[Any, Instance]]:
    if isinstance(instances, Mapping):
        instances = instances.items()
    elif isinstance(instances, str) or not np.iterable(instances):
        instances = [instances]
    for index, entry in enumerate(instances):
        is_pair = isinstance(entry, tuple) and len(entry) == 2
        name, source = entry if is_pair else (None, entry)
        if isinstance(source, str | os.PathLike):
            yield str(name or os.fspath(source)), Instance.load(source)
        elif isinstance(source, Instance):
            yield str(name or f"instance {index}"), source
        else:
            raise InputError(f"instances must be Instance objects or paths, not {shown(source)}")


def _setting(name: str | None, env_options: dict[str, Any], seed: int) -> Setting:
    """Bad options are refused here, before they can pass for a policy's failure."""
    env = MapftwEnv(**env_options)
    env.reset(seed=seed)
    return Setting(name, env.instance.num_agents, env_options)
