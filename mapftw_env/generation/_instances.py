"""The instances that the environments play, without an environment."""

from collections.abc import Sequence
from typing import Any

from mapftw_env._generation.map_source import Size
from mapftw_env._generation.random import Seed, as_generator
from mapftw_env._generation.recipe import Recipe
from mapftw_env._generation.tasks import StreamRecipe
from mapftw_env._generation.windows import TaskWindows, Windows
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.lifelong_instance import LifelongInstance
from mapftw_env.generation._arguments import GraphArgument, MapArgument, chosen_map, chosen_stops


def generate_instance(
    size: Size = 32,
    num_agents: int = 10,
    density: float = 0.2,
    windows: Windows = "mixed",
    on_goal: str = "stay",
    map: MapArgument = "random",
    seed: Seed = 0,
    *,
    horizon: int | None = None,
    graph: GraphArgument | None = None,
    step: float | None = None,
) -> Instance:
    """The instance that `MAPFTW-v0` or `MAPFTW-Graph-v0` plays after `reset(seed=seed)`.

    Args:
        size: a generated map's side, or `(height, width)`.
        num_agents: how many get a random start and goal.
        density: the share of obstacles on a `"random"` map.
        windows: whatever `draw_windows` takes.
        on_goal: `"stay"` or `"vanish"`.
        map: one of `MAP_KINDS`, a map file or a grid.
        seed: a whole number, a NumPy `Generator`, or `None` for a fresh one.
        horizon: by default that of `Instance`.
        graph: in place of a map: a `Graph`, its dict, a NetworkX graph or a layout file.
        step: the length into which the graph's lanes are cut.
    """
    chosen = chosen_map(map, graph, step)
    recipe = Recipe(size, num_agents, density, windows, on_goal, chosen, horizon)
    return recipe.draw(as_generator(seed))


def generate_lifelong_instance(
    *,
    size: Size = 32,
    num_agents: int = 10,
    num_tasks: int = 100,
    rate: float | None = None,
    density: float = 0.2,
    windows: TaskWindows = "mixed",
    map: MapArgument = "random",
    graph: GraphArgument | None = None,
    step: float | None = None,
    stops: Sequence[Any] | None = None,
    horizon: int | None = None,
    seed: Seed = 0,
) -> LifelongInstance:
    """The instance that `MAPFTW-Lifelong-v0` plays after `reset(seed=seed)`.

    Args:
        size: a generated map's side, or `(height, width)`.
        num_agents: how many get a random start.
        num_tasks: how many get a random pickup and a different delivery.
        rate: tasks a step: task `k` is released at `floor(k / rate)`. By default, the rate at which
            agents would spend half their time carrying loads.
        density: the share of obstacles on a `"random"` map.
        windows: counted from a task's release: a preset, ranges or a function of the tasks' trip
            lengths as in `draw_windows`, or one `[early, last]` for all.
        map: one of `MAP_KINDS`, a map file or a grid.
        graph: in place of a map: a `Graph`, its dict, a NetworkX graph or a layout file.
        step: the length into which the graph's lanes are cut.
        stops: the cells or vertex ids of a fixed map on which tasks begin and end. By default a
            kiva map's endpoints, and otherwise all.
        horizon: by default that of `LifelongInstance`.
        seed: a whole number, a NumPy `Generator`, or `None` for a fresh one.
    """
    chosen = chosen_map(map, graph, step)
    recipe = StreamRecipe(
        size,
        num_agents,
        num_tasks,
        rate,
        density,
        windows,
        chosen,
        horizon,
        chosen_stops(stops, map),
    )
    return recipe.draw(as_generator(seed))
