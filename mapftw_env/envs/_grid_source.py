"""The arguments of `MAPFTW-v0`."""

from typing import Any

from mapftw_env._generation.map_source import Size
from mapftw_env._generation.recipe import Recipe
from mapftw_env._generation.windows import Windows
from mapftw_env._registration import ENV_ID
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
        self._maps = self._grids(view_radius)
