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


def best_mean_cs(instance, late, state=None):
    """The best mean CS from the start, or from an `EpisodeState`; `None` if there is no plan.

    An agent is `(cell, settled)`. On its goal it may settle: it is paid and never moves again.
    """
    height, width = instance.grid.shape
    free = {(r, c) for r in range(height) for c in range(width) if not instance.grid[r, c]}
    goals = [tuple(goal) for goal in instance.goals.tolist()]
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
        cells = [(cell[0] + down, cell[1] + right) for down, right in OFFSETS]
        return [way for to in cells if to in free for way in choices(agent, to, time)]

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
    cells = (instance.starts if state is None else state.positions).tolist()
    since = [0] * len(cells) if state is None else state.arrivals.tolist()
    firsts = [choices(agent, tuple(cell), since[agent]) for agent, cell in enumerate(cells)]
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
