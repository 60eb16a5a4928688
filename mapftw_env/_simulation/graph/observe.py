"""The observation kernel, for episodes on one graph."""

from mapftw_env._arrays import Int32s, Int64s
from mapftw_env._jit import inlined, kernel
from mapftw_env._problem.distances import UNREACHABLE
from mapftw_env._simulation.graph.agents import NOBODY, is_moving, mark_occupants
from mapftw_env._simulation.graph.features import (
    Report,
    describe_agent,
    squash,
    squashed_distance,
)
from mapftw_env._simulation.graph.roadmap import Roadmap
from mapftw_env._simulation.graph.step import Marks
from mapftw_env._simulation.records import NOT_BLOCKED, WAIT, Record, Records, unsigned
from mapftw_env._simulation.scales import MAX_URGENCY


@kernel
def observe_episodes(
    envs: Int64s,
    episodes: Records,
    all_agents: Records,  # (envs, agents)
    all_distances: Int32s,  # (envs, agents, vertices)
    roadmap: Roadmap,
    marks: Marks,
    report: Report,  # all zero
) -> None:
    for env in envs:
        agents, distances = all_agents[env], all_distances[env]
        mark_occupants(agents, marks.occupants)
        for number in range(len(agents)):
            describe_agent(agents[number], episodes[env], report.own[env, number])
            _claim_nearer_vertices(agents[number], distances[number], roadmap, marks)
        for number in range(len(agents)):
            moves, nearby = report.moves[env, number], report.nearby[env, number]
            _describe_nearby(number, agents, distances, roadmap, marks, nearby, moves)
            for action in range(_action_count(agents[number], roadmap)):
                _describe_move(number, action, agents, distances, roadmap, marks, moves[action])
                report.action_mask[env, number, action] = 1
        for agent in agents:
            marks.occupants[agent.vertex] = NOBODY
            for action in range(_action_count(agent, roadmap)):
                marks.claims[roadmap.targets[agent.vertex, action]] = 0


@inlined
def _action_count(agent: Record, roadmap: Roadmap) -> int:
    """Those open to the agent are the first ones."""
    return int(1 + roadmap.degrees[agent.vertex]) if agent.present else 1


@inlined
def _claim_nearer_vertices(
    agent: Record, distances: Int32s, roadmap: Roadmap, marks: Marks
) -> None:
    for action in range(1, _action_count(agent, roadmap)):
        target = roadmap.targets[agent.vertex, action]
        marks.claims[target] += distances[target] < agent.distance


@inlined
def _describe_nearby(
    number: int,
    agents: Records,
    distances: Int32s,
    roadmap: Roadmap,
    marks: Marks,
    nearby: Records,
    moves: Records,
) -> None:
    """Fill in the nearest agents in view, and count all of them under the moves towards them."""
    agent = agents[number]
    for index in range(_look_around(agent.vertex, roadmap, marks)):
        spot = marks.sightings[index]
        occupant = marks.occupants[spot.vertex]
        other = agents[occupant]
        is_oncoming = distances[occupant, agent.vertex] == other.distance - spot.hops
        action = spot.action if agent.present else WAIT
        moves[action].crowd += 1
        moves[action].opposing += is_oncoming
        if index < len(nearby):
            row = nearby[index]
            row.present, row.hops, row.move = True, squash(spot.hops), squash(action)
            row.ahead = distances[number, spot.vertex] == agent.distance - spot.hops
            row.oncoming, row.parked, row.moved = is_oncoming, other.distance == 0, is_moving(other)
            row.urgency = other.urgency / MAX_URGENCY
            row.distance = squashed_distance(other.distance)


@inlined
def _look_around(vertex: int, roadmap: Roadmap, marks: Marks) -> int:
    """Copy the view's occupied vertices to `sightings`. No branch: it could not be predicted."""
    count = 0
    for index in range(roadmap.view_starts[vertex], roadmap.view_starts[vertex + 1]):
        spot = marks.sightings[unsigned(count)] = roadmap.views[unsigned(index)]
        count += marks.occupants[unsigned(spot.vertex)] != NOBODY
    return count


@inlined
def _describe_move(
    number: int,
    action: int,
    agents: Records,
    distances: Int32s,
    roadmap: Roadmap,
    marks: Marks,
    row: Record,
) -> None:
    agent = agents[number]
    target = roadmap.targets[agent.vertex, action]
    distance = distances[number, target]
    is_nearer, is_parking = distance < agent.distance, distance == 0 and action == WAIT
    row.allowed, row.waits, row.nearer = True, action == WAIT, is_nearer
    row.trap, row.one_way = distance == UNREACHABLE, roadmap.is_one_way[agent.vertex, action]
    delay = 0 if is_parking else distance + 1 - agent.distance
    row.delay = 1.0 if distance == UNREACHABLE else squash(delay)
    row.branches = squash(roadmap.degrees[target])
    row.refused = action == agent.action and agent.blocked != NOT_BLOCKED
    row.contested = marks.claims[target] > is_nearer
    row.crowd, row.opposing = squash(row.crowd), squash(row.opposing)
    occupant = marks.occupants[target]
    if occupant != NOBODY and occupant != number:
        other = agents[occupant]
        row.occupied, row.parked = True, other.distance == 0
        row.urgency = other.urgency / MAX_URGENCY
        row.oncoming = not row.one_way and distances[occupant, agent.vertex] < other.distance
