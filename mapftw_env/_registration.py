"""Entries in Gymnasium's and PettingZoo's registries."""

import gymnasium
import pettingzoo

ENV_ID = "MAPFTW-v0"
GRAPH_ENV_ID = "MAPFTW-Graph-v0"


def register_environments() -> None:
    gymnasium.register(
        ENV_ID,
        entry_point="mapftw_env.envs:MapftwEnv",
        vector_entry_point="mapftw_env.envs:MapftwVectorEnv",
    )
    pettingzoo.register("parallel", ENV_ID, entry_point="mapftw_env.envs:parallel_env")
    pettingzoo.register("aec", ENV_ID, entry_point="mapftw_env.envs:aec_env")
    gymnasium.register(
        GRAPH_ENV_ID,
        entry_point="mapftw_env.envs:MapftwGraphEnv",
        vector_entry_point="mapftw_env.envs:MapftwGraphVectorEnv",
    )
    pettingzoo.register(
        "parallel", GRAPH_ENV_ID, entry_point="mapftw_env.envs:MapftwGraphParallelEnv"
    )
    pettingzoo.register("aec", GRAPH_ENV_ID, entry_point="mapftw_env.envs._graph:graph_aec_env")
