"""The optimum by dynamic programming over joint states. It shares nothing with the solvers."""

import functools
import itertools
from fractions import Fraction

OFFSETS = [(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)]


def exact_cs(arrival, early, last):
    if arrival <= early:
        return Fraction(1)
    if arrival >= last:
        return Fraction(0)
    return (Fraction(last) - arrival) / (Fraction(last) - Fraction(early))


def hashable(positions):
    return [tuple(each) if isinstance(each, list) else each for each in positions.tolist()]


def steps_of(instance):
    """For each free cell or vertex index, where an agent can be a step later, itself first."""
    if instance.graph is None:
        height, width = instance.grid.shape
        free = {(r, c) for r in range(height) for c in range(width) if not instance.grid[r, c]}
        near = {(r, c): [(r + down, c + right) for down, right in OFFSETS] for r, c in free}
        return {cell: [to for to in near[cell] if to in free] for cell in free}
    graph = instance.graph
    index = {vertex: number for number, vertex in enumerate(graph.vertices)}
    targets = {number: [] for number in index.values()}
    for origin, target in (*graph.edges, *(edge[::-1] for edge in graph.edges), *graph.arcs):
        targets[index[origin]].append(index[target])
    return {number: [number, *sorted(targets[number])] for number in targets}


def best_mean_cs(instance, late, state=None):
    """The best mean CS from the start, or from an `EpisodeState`; `None` if there is no plan.

    An agent is `(cell, settled)`, where a graph's "cell" is a vertex's index. On its goal it may
    settle: it is paid and never moves again.
    """
    steps_from, goals = steps_of(instance), hashable(instance.goals)
    windows = instance.windows.tolist()
    vanish = instance.on_goal == "vanish"

    @functools.cache
    def choices(agent, cell, arrival):
        """The ways to be on `cell`, each with its payment."""
        on_goal = cell == goals[agent]
        found = [] if on_goal and vanish else [((cell, False), 0.0)]
        if on_goal and not (late == "forbid" and arrival > windows[agent][1]):
            found.append(((cell, True), float(exact_cs(arrival, *windows[agent]))))
        return found

    def successors(agent, entry, time):
        cell, settled = entry
        if settled:
            return [((None if vanish else cell, True), 0.0)]
        return [way for to in steps_from[cell] for way in choices(agent, to, time)]

    def joint_moves(joint, time):
        moves = [((), 0.0)]
        for agent, entry in enumerate(joint):
            ways = successors(agent, entry, time)
            moves = [
                ((*chosen, way), paid + payment)
                for chosen, paid in moves
                for way, payment in ways
                if not collides(joint, chosen, entry[0], way[0])
            ]
        return moves

    now = 0 if state is None else state.time
    cells = hashable(instance.starts if state is None else state.positions)
    since = [0] * len(cells) if state is None else state.arrivals.tolist()
    firsts = [choices(agent, cell, since[agent]) for agent, cell in enumerate(cells)]
    layer = {
        tuple(way for way, _ in ways): sum(payment for _, payment in ways)
        for ways in itertools.product(*firsts)
    }
    for time in range(now + 1, instance.horizon + 1):
        following = {}
        for joint, score in layer.items():
            for moved, paid in joint_moves(joint, time):
                if following.get(moved, -1) < score + paid:
                    following[moved] = score + paid
        layer = following
    scores = [
        score
        for joint, score in layer.items()
        if late == "abandon" or all(settled for _, settled in joint)
    ]
    return max(scores) / len(goals) if scores else None


def collides(before, chosen, origin, target):
    return target is not None and any(
        cell == target or (cell == origin and was == target)
        for (was, _), (cell, _) in zip(before, chosen, strict=False)
    )
