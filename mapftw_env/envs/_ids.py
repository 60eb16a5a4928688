"""Constructors that choose the id by their arguments."""

from typing import Any

from pettingzoo import AECEnv

from mapftw_env._registration import ENV_ID, GRAPH_ENV_ID, LIFELONG_ENV_ID
from mapftw_env.envs._graph import MapftwGraphParallelEnv
from mapftw_env.envs._gymnasium import MapftwEnv
from mapftw_env.envs._lifelong import MapftwLifelongParallelEnv
from mapftw_env.envs._pettingzoo import MapftwParallelEnv, TurnTaking
from mapftw_env.envs._source import STREAM_ARGUMENTS, as_instance, env_id_for

_PARALLEL_ENVS = {
    ENV_ID: MapftwParallelEnv,
    GRAPH_ENV_ID: MapftwGraphParallelEnv,
    LIFELONG_ENV_ID: MapftwLifelongParallelEnv,
}
_GRAPH_ARGUMENTS = ("graph", "step", "max_moves", "max_nearby")


def parallel_env(**arguments: Any) -> MapftwParallelEnv:
    """PettingZoo's parallel form: all agents act at once.

    Args:
        **arguments: those of `MapftwEnv`. With `graph`, `max_moves` or an `instance` on a graph,
            those of `MapftwGraphEnv`. With `num_tasks`, `rate`, `dispatcher` or a lifelong
            `instance`, those of `MapftwLifelongEnv`.
    """
    kind, arguments = _chosen(arguments)
    return kind(**arguments)


def aec_env(**arguments: Any) -> AECEnv:
    """PettingZoo's AEC form: agents choose in turn, and move together after the last one.

    Args:
        **arguments: those of `parallel_env`.
    """
    return TurnTaking(parallel_env(**arguments))


def single_env(**arguments: Any) -> MapftwEnv:
    """The Gymnasium form, from the arguments of `parallel_env`."""
    kind, arguments = _chosen(arguments)
    return kind._joint_class(**arguments)


def _chosen(arguments: dict[str, Any]) -> tuple[type[MapftwParallelEnv], dict[str, Any]]:
    """The class, and the arguments with the instance read, so that it is read only once."""
    telling = (*_GRAPH_ARGUMENTS, *STREAM_ARGUMENTS)
    arguments = {k: v for k, v in arguments.items() if v is not None or k not in telling}
    if arguments.get("instance") is not None:
        instance = as_instance(arguments["instance"])
        return _PARALLEL_ENVS[env_id_for(instance)], arguments | {"instance": instance}
    if any(name in arguments for name in STREAM_ARGUMENTS):
        return MapftwLifelongParallelEnv, arguments
    on_graph = any(name in arguments for name in _GRAPH_ARGUMENTS)
    return _PARALLEL_ENVS[GRAPH_ENV_ID if on_graph else ENV_ID], arguments
