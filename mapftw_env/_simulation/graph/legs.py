"""New goals and windows for some agents, in the middle of their episodes."""

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._jit import inlined, integer, kernel
from mapftw_env._problem.distances import NO_VERTEX, UNREACHABLE, flood
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._simulation.graph.agents import farthest
from mapftw_env._simulation.graph.roadmap import Roadmap
from mapftw_env._simulation.records import Records


@kernel
def take_legs(
    envs: Int64s,
    legs: Records,  # (envs, agents)
    episodes: Records,
    all_agents: Records,
    all_distances: Int32s,
    roadmap: Roadmap,
    queue: Int32s,  # (vertices,): scratch
) -> None:
    for env in envs:
        for number in range(legs.shape[1]):
            leg, agent = legs[env, number], all_agents[env, number]
            if not leg.is_new:
                continue
            distances = all_distances[env, number]
            if not (leg.is_idle and _park(leg.goal, roadmap, distances)):
                distances[:] = UNREACHABLE
                flood(roadmap.predecessors, integer(leg.goal), integer(NO_VERTEX), distances, queue)
                agent.farthest = farthest(distances)
            agent.goal, agent.distance = leg.goal, distances[agent.vertex]
            agent.early, agent.last, agent.held, leg.is_new = leg.early, leg.last, 0.0, False
            agent.arrival = episodes[env].time if leg.is_idle else NOT_ARRIVED


@inlined
def _park(vertex: int, roadmap: Roadmap, distances: Int32s) -> bool:
    """An agent on its goal needs only its moves' distances. False if they take a search."""
    for action in range(1 + roadmap.degrees[vertex]):
        if roadmap.is_one_way[vertex, action]:
            return False
        distances[roadmap.targets[vertex, action]] = min(action, 1)
    return True
