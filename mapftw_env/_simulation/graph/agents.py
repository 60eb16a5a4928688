"""What the kernels keep of each agent."""

import numpy as np

from mapftw_env._arrays import Float64s, Int32s
from mapftw_env._jit import inlined, kernel
from mapftw_env._problem.distances import UNREACHABLE
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._simulation.records import NOT_BLOCKED, WAIT, Record, Records

NOBODY = -1

AGENT = np.dtype(
    [
        ("early", np.float64),
        ("last", np.float64),
        ("held", np.float64),  # the payment it holds: its return so far
        ("vertex", np.int32),
        ("goal", np.int32),
        ("target", np.int32),  # during a step, the vertex it tries to reach
        ("distance", np.int32),  # to its goal, ignoring other agents; UNREACHABLE in a trap
        ("farthest", np.int32),  # the longest way to its goal from any vertex that has one
        ("arrival", np.int32),  # since when it has been on its goal, or NOT_ARRIVED
        ("action", np.uint8),  # its last
        ("blocked", np.int8),  # what stopped that action
        ("present", np.uint8),  # 0 once it has vanished
        ("urgency", np.uint8),  # set by each observation
    ],
    align=True,
)


@kernel
def set_goals(agents: Records, goals: Int32s, distances: Int32s) -> None:
    """`distances` is `(agents, vertices)`: from each vertex to each of the `goals`."""
    for number in range(len(agents)):
        agents[number].goal, agents[number].farthest = goals[number], farthest(distances[number])


@inlined
def farthest(distances: Int32s) -> np.int32:
    longest = np.int32(0)
    for vertex in range(len(distances)):
        longest = max(
            longest, distances[vertex] if distances[vertex] < UNREACHABLE else np.int32(0)
        )
    return longest


@kernel
def initialise(
    agents: Records, vertices: Int32s, windows: Float64s, distances: Int32s, vanish: bool
) -> None:
    """Set an episode's agents up for time 0."""
    for number in range(len(agents)):
        agent = agents[number]
        agent.vertex, agent.distance = vertices[number], distances[number, vertices[number]]
        agent.early, agent.last = windows[number, 0], windows[number, 1]
        agent.arrival = NOT_ARRIVED if agent.distance else 0
        agent.present = agent.distance > 0 or not vanish
        agent.held, agent.action, agent.blocked = 0.0, WAIT, NOT_BLOCKED


@inlined
def is_moving(agent: Record) -> bool:
    """In the step under way, or else in the last one."""
    return bool(agent.action != WAIT and agent.blocked == NOT_BLOCKED)


@inlined
def mark_occupants(agents: Records, occupants: Int32s) -> None:
    for number in range(len(agents)):
        if agents[number].present:
            occupants[agents[number].vertex] = number
