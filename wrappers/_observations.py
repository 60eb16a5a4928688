"""Wrappers that change what each agent observes."""

from typing import Any

import numpy as np
from gymnasium import spaces

from mapftw_env._arrays import UInt8s
from mapftw_env._errors import InputError, require_integer, shown
from mapftw_env._problem.limits import check_limits
from mapftw_env._problem.validation import is_list
from mapftw_env._simulation.batch import MAX_VIEW_BYTES, Batch

from ._base import Wrapper

MAP_PLANES = ("walls", "other_agents", "other_goals", "own_cell", "own_goal")
_WALLS, _OTHER_AGENTS, _OTHER_GOALS, _OWN_CELL, _OWN_GOAL = range(len(MAP_PLANES))


class FlatObservation(Wrapper):
    """Each agent's observation as one float32 vector, laid out as `gymnasium.spaces.flatten` does.

    Gymnasium's `FlattenObservation` makes one vector of all agents together.
    """

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        space = _dict_space(self)
        flat = spaces.flatten_space(space)
        assert isinstance(flat, spaces.Box)
        self._keys = list(space)
        self._form.set_agent_space(spaces.Box(np.float32(flat.low), np.float32(flat.high)))

    def _observed(self, observation: Any) -> Any:
        parts = self._form.batched(observation)
        rows = [parts[key].reshape(*parts[key].shape[:2], -1) for key in self._keys]
        return self._form.unbatched(np.concatenate(rows, axis=2, dtype=np.float32))


class GlobalMap(Wrapper):
    """Adds `"map"` to each agent's observation: the whole grid, in the 0/1 planes `MAP_PLANES`.

    `size`, a side or `(height, width)`, is needed only if maps differ in size. Smaller ones are
    padded with walls below and to the right.
    """

    def __init__(self, env: Any, size: int | tuple[int, int] | None = None) -> None:
        super().__init__(env, size=size)
        self.size = _sample_size(env.unwrapped) if size is None else _checked_size(size)
        shape = (len(MAP_PLANES), *self.size)
        self._shape = (self._batch.num_envs, self._batch.num_agents, *shape)
        if (total := np.prod(self._shape, dtype=np.float64)) > MAX_VIEW_BYTES:
            raise InputError(
                f"the maps would take {total:,.0f} bytes a step, above the limit of "
                f"{MAX_VIEW_BYTES:,}"
            )
        parts = {**_dict_space(self), "map": spaces.Box(0, 1, shape, dtype=np.uint8)}
        self._form.set_agent_space(spaces.Dict(parts))

    def _observed(self, observation: Any) -> Any:
        return self._form.unbatched(self._form.batched(observation) | {"map": self._draw()})

    def _draw(self) -> UInt8s:
        batch, maps = self._batch, np.zeros(self._shape, dtype=np.uint8)
        maps[:, :, _WALLS] = self._walls()[:, None]
        envs, agents = np.nonzero(batch.present)
        for cells, others, own in (
            (batch.positions, _OTHER_AGENTS, _OWN_CELL),
            (batch.goals, _OTHER_GOALS, _OWN_GOAL),
        ):
            rows, cols = cells[envs, agents].T
            counts = np.zeros((batch.num_envs, *self.size), dtype=np.int32)  # goals may be shared
            np.add.at(counts, (envs, rows, cols), 1)
            maps[:, :, others] = counts[:, None] > 0
            maps[envs, agents, others, rows, cols] = counts[envs, rows, cols] > 1
            maps[envs, agents, own, rows, cols] = 1
        return maps

    def _walls(self) -> UInt8s:
        walls = np.ones((self._batch.num_envs, *self.size), dtype=np.uint8)
        for env, instance in enumerate(self._batch.instances):
            assert instance is not None
            height, width = instance.grid.shape
            if height > self.size[0] or width > self.size[1]:
                raise InputError(
                    f"a {height}x{width} map does not fit GlobalMap's {self.size[0]}x"
                    f"{self.size[1]}: give it the size of the largest map"
                )
            walls[env, :height, :width] = instance.grid
        return walls


def _dict_space(wrapper: Wrapper) -> spaces.Dict:
    space = wrapper._form.agent_space()
    if not isinstance(space, spaces.Dict):
        raise InputError(f"{type(wrapper).__name__} needs Dict observations: apply it sooner")
    return space


def _sample_size(core: Any) -> tuple[int, int]:
    """The size of one of the environment's maps, drawn without touching its episodes."""
    source = getattr(core, "_joint", core)._source
    scratch = Batch(1, source.num_agents, view_radius=0)
    source.begin_episode(scratch, 0, np.random.default_rng(0))
    height, width = scratch.state(0).instance.grid.shape
    return height, width


def _checked_size(size: Any) -> tuple[int, int]:
    sides = size if is_list(size) else (size, size)
    if len(sides) != 2:
        raise InputError(f"size must be a number or (height, width), not {shown(size)}")
    height, width = (require_integer(side, "size", low=1) for side in sides)
    check_limits(cells=height * width)
    return height, width
