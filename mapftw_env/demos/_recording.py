"""The work done per episode, wherever it runs: solve, replay and compress."""

import json
import math
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mapftw_env._problem.lifelong_episode import task_satisfaction
from mapftw_env._problem.plan import Status
from mapftw_env.demos._recipe import Recipe
from mapftw_env.envs import MapftwEnv, MapftwLifelongEnv
from mapftw_env.envs._ids import single_env
from mapftw_env.policies import Expert
from mapftw_env.solvers import solve

GZIP_LEVEL = 3
BATCH_EPISODES = 256
_CHUNK_BYTES = 4 << 20
_SMALLEST_WORTH_COMPRESSING = 512

# An action, followed by what `step` returned for it.
_Step = tuple[Any, ...]


@dataclass(frozen=True)
class Compressed:
    """An array as HDF5's gzip filter stores it: whole chunks of `rows` rows, each deflated."""

    shape: tuple[int, ...]
    dtype: str
    rows: int
    chunks: list[bytes]

    @property
    def nbytes(self) -> int:
        return sum(map(len, self.chunks))


@dataclass(frozen=True)
class Attempt:
    """One seed's outcome. It has `arrays` if it has a plan, unless it was read from a batch."""

    seed: int
    status: Status
    upper_bound: float
    mean_cs: float = 0.0
    steps: int = 0
    instance_json: str = ""
    arrays: dict[str, Compressed | NDArray[Any]] = field(default_factory=dict)  # by HDF5 path

    @property
    def has_plan(self) -> bool:
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)

    @property
    def nbytes(self) -> int:
        return len(self.instance_json) + sum(array.nbytes for array in self.arrays.values())


def record(recipe: Recipe, seed: int) -> Attempt:
    env = single_env(**recipe.env)
    start = env.reset(seed=seed)
    if isinstance(env, MapftwLifelongEnv):
        steps, status, upper_bound = _routed(env, start[0], seed), Status.FEASIBLE, 1.0
        mean_cs = float(task_satisfaction(env.instance, env.task_log).mean())  # type: ignore[arg-type]
    else:
        plan = solve(env.instance, recipe.solver, recipe.time_limit, recipe.late, seed)
        if plan.mean_cs is None or plan.actions is None:
            return Attempt(seed, plan.status, plan.upper_bound)
        steps = [(actions, *env.step(actions)) for actions in plan.actions]
        status, upper_bound, mean_cs = plan.status, plan.upper_bound, plan.mean_cs
    arrays = _in_minaris_layout(start, steps, status)
    collected = float(arrays["rewards"].sum())
    if arrays["infos/blocked"].any() or not math.isclose(collected, mean_cs, abs_tol=1e-9):
        raise RuntimeError(f"bug: the plan for seed {seed} did not play out as planned")
    return Attempt(
        seed,
        status,
        upper_bound,
        mean_cs,
        steps=len(steps),
        instance_json=json.dumps(env.instance.to_dict(), separators=(",", ":")),
        arrays={path: _compressed(array) for path, array in arrays.items()},
    )


def _routed(env: MapftwEnv, observation: Any, seed: int) -> list[_Step]:
    """A stream has no plan beforehand, so the expert is asked at each step."""
    expert, steps, ended = Expert(), [], False
    expert.reset(seed)
    while not ended:
        actions = expert.act(observation, env.episode_state)
        outcome = observation, _, terminated, truncated, _ = env.step(actions)
        steps.append((actions, *outcome))
        ended = terminated or truncated
    return steps


def _in_minaris_layout(
    start: tuple[Any, Any], steps: list[_Step], status: Status
) -> dict[str, NDArray[Any]]:
    """There, observations and infos include those of the reset."""
    actions, observations, rewards, terminations, truncations, infos = zip(*steps, strict=True)
    arrays: dict[str, NDArray[Any]] = {
        "actions": np.array(actions),
        "rewards": np.array(rewards, dtype=np.float64),
        "terminations": np.array(terminations),
        "truncations": np.array(truncations),
        # Also among the infos, since that is all that Minari's filters and merges get to see.
        "infos/optimal": np.full(len(steps) + 1, status is Status.OPTIMAL),
    }
    for group, first, rest in (
        ("observations", start[0], observations),
        ("infos", start[1], infos),
    ):
        for key, value in first.items():
            arrays[f"{group}/{key}"] = np.array([value, *(entry[key] for entry in rest)])
    return arrays


def _compressed(array: NDArray[Any]) -> Compressed | NDArray[Any]:
    if array.nbytes < _SMALLEST_WORTH_COMPRESSING:
        return array
    rows = min(len(array), max(1, _CHUNK_BYTES // array[0].nbytes))
    size = rows * array[0].nbytes
    chunks = [
        zlib.compress(array[first : first + rows].tobytes().ljust(size, b"\0"), GZIP_LEVEL)
        for first in range(0, len(array), rows)
    ]
    return Compressed(array.shape, array.dtype.str, rows, chunks)
