"""Entries in Gymnasium's and PettingZoo's registries."""

import gymnasium
import pettingzoo

ENV_ID = "MAPFTW-v0"
GRAPH_ENV_ID = "MAPFTW-Graph-v0"
LIFELONG_ENV_ID = "MAPFTW-Lifelong-v0"

# The start of each id's class names, and its AEC constructor.
_ENTRIES = {
    ENV_ID: ("Mapftw", "envs:aec_env"),
    GRAPH_ENV_ID: ("MapftwGraph", "envs._graph:graph_aec_env"),
    LIFELONG_ENV_ID: ("MapftwLifelong", "envs._lifelong:lifelong_aec_env"),
}


def register_environments() -> None:
    for name, (prefix, aec) in _ENTRIES.items():
        classes = f"mapftw_env.envs:{prefix}"
        gymnasium.register(name, f"{classes}Env", vector_entry_point=f"{classes}VectorEnv")
        parallel = "mapftw_env.envs:parallel_env" if name == ENV_ID else f"{classes}ParallelEnv"
        pettingzoo.register("parallel", name, entry_point=parallel)
        pettingzoo.register("aec", name, entry_point=f"mapftw_env.{aec}")
