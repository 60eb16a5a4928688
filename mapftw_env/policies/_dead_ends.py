"""Where an idle agent should wait, so that it does not plug a dead end that another must enter."""

import numpy as np

from mapftw_env._arrays import Int32s
from mapftw_env._problem.distances import NO_VERTEX
from mapftw_env._problem.topology import Topology


def dead_end_mouths(topology: Topology) -> Int32s:
    """For each vertex, the one at which its dead end opens onto a loop, or else itself."""
    successors = topology.successors
    exits = np.count_nonzero(successors != NO_VERTEX, axis=1)
    entrances = np.count_nonzero(topology.predecessors != NO_VERTEX, axis=1)
    outwards: dict[int, int] = {}
    tips: list[int] = np.flatnonzero((exits == 1) & (entrances == 1)).tolist()
    for tip in tips:  # grows, as dead ends are peeled away
        for outer in successors[tip].tolist():
            if outer != NO_VERTEX and outer not in outwards and tip in successors[outer]:
                outwards[tip] = outer
                exits[outer] -= 1
                entrances[outer] -= 1
                if exits[outer] == entrances[outer] == 1:
                    tips.append(outer)
    mouths = np.arange(topology.num_vertices, dtype=np.int32)
    for tip, outer in reversed(outwards.items()):
        if exits[mouths[outer]]:  # a tree has no loop
            mouths[tip] = mouths[outer]
        else:
            exits[tip] = 0
    return mouths
