"""The arguments of `MAPFTW-v0`."""

from typing import Any

from mapftw_env._generation.map_source import Size
from mapftw_env._generation.recipe import Recipe
from mapftw_env._generation.windows import Windows
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.maps import require_grid
from mapftw_env._registration import ENV_ID
from mapftw_env._simulation.grid.batch import GridBatch
from mapftw_env.envs._source import InstanceGenerator, InstanceLike, Source
from mapftw_env.generation._arguments import MapArgument, chosen_map


class GridSource(Source):
    """`MapftwEnv` documents the arguments."""

    env_id = ENV_ID

    def __init__(
        self,
        *,
        size: Size = 32,
        num_agents: int | None = None,
        density: float = 0.2,
        windows: Windows = "mixed",
        view_radius: int = 5,
        on_goal: str | None = None,
        map: MapArgument = "random",
        horizon: int | None = None,
        instance: InstanceLike | None = None,
        generator: InstanceGenerator | None = None,
    ) -> None:
        def recipe(**rules: Any) -> Recipe:
            return Recipe(size, density=density, windows=windows, map=chosen_map(map), **rules)

        super().__init__(
            instance, generator, recipe, num_agents=num_agents, on_goal=on_goal, horizon=horizon
        )
        self._view_radius = view_radius

    def make_simulator(self, num_envs: int, threads: int = 1) -> GridBatch:
        origin, shape = self._origin, (1, 1)
        if isinstance(origin, Recipe):
            shape = origin.maps.shape
        elif isinstance(origin, Instance):
            shape = require_grid(origin, ENV_ID).shape
        return GridBatch(num_envs, self.num_agents, self._view_radius, threads, shape)
