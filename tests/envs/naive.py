"""The environment's rules and observation in plain Python, as docs/environment.md words them."""

import math
from collections import Counter, deque

import numpy as np

MOVES = [(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)]


def moved(cell, action):
    return cell[0] + MOVES[action][0], cell[1] + MOVES[action][1]


def distances_to(goal, free):
    found, queue = {goal: 0}, deque([goal])
    while queue:
        cell = queue.popleft()
        for action in range(1, 5):
            if (near := moved(cell, action)) in free and near not in found:
                found[near] = found[cell] + 1
                queue.append(near)
    return found


def free_cells(grid):
    return set(map(tuple, np.argwhere(~grid).tolist()))


class NaiveRules:
    """On any map. Subclasses say where an action leads: `target`, or None for a wall."""

    def __init__(self, instance, cells, goals, maps):
        self.instance, self.time = instance, 0
        self.cells, self.goals, self.maps = cells, goals, maps
        self.everyone = range(instance.num_agents)
        self.arrivals = [0 if self.cells[i] == self.goals[i] else None for i in self.everyone]
        self.held = [0.0 for _ in self.everyone]
        self.actions = [0 for _ in self.everyone]
        self.blocked = [0 for _ in self.everyone]

    def present(self):
        stay = self.instance.on_goal == "stay"
        return [i for i in self.everyone if stay or self.arrivals[i] is None]

    def score(self, agent, arrival):
        early, last = self.instance.windows[agent]
        if arrival is None or arrival > self.instance.horizon:
            return 0.0
        return (
            1.0
            if arrival <= early
            else 0.0
            if arrival >= last
            else (last - arrival) / (last - early)
        )

    def step(self, actions):
        present = self.present()
        self.actions = [int(actions[i]) if i in present else 0 for i in self.everyone]
        self.blocked = [0 for _ in self.everyone]
        for agent, target in self.resolve(present).items():
            self.cells[agent] = target
        self.time += 1
        for agent in present:
            if self.cells[agent] != self.goals[agent]:
                self.arrivals[agent] = None
            elif self.arrivals[agent] is None:
                self.arrivals[agent] = self.time
        before, self.held = self.held, [self.score(i, self.arrivals[i]) for i in self.everyone]
        terminated = None not in self.arrivals
        truncated = not terminated and self.time == self.instance.horizon
        return np.subtract(self.held, before), terminated, truncated

    def resolve(self, present):
        targets = {i: self.target(self.cells[i], self.actions[i]) for i in present}

        def stop(agents, code):
            for agent in agents:
                targets[agent], self.blocked[agent] = self.cells[agent], code
            return agents

        stop([i for i in present if targets[i] is None], 1)
        edges = {(self.cells[i], targets[i]) for i in present if targets[i] != self.cells[i]}
        stop([i for i in present if (targets[i], self.cells[i]) in edges], 3)
        while True:
            crowd = Counter(targets.values())
            movers = [i for i in present if targets[i] != self.cells[i]]
            if not stop([i for i in movers if crowd[targets[i]] > 1], 2):
                return targets

    def distance(self, agent):
        return self.maps[agent].get(self.cells[agent], math.inf)

    def has_moved(self, agent):
        return self.actions[agent] != 0 and self.blocked[agent] == 0

    def attainable(self, agent):
        arrival = self.arrivals[agent]
        return self.score(agent, self.time + self.distance(agent) if arrival is None else arrival)

    def urgency(self, agent):
        soonest = self.time + self.distance(agent)
        if agent not in self.present() or self.attainable(agent) == 0:
            return 0
        if (loss := self.attainable(agent) - self.score(agent, soonest + 2)) > 0:
            return min(31, 16 + math.floor(16 * loss))
        return max(1, 17 - math.floor(self.instance.windows[agent, 0] - soonest))


class NaiveEnv(NaiveRules):
    def __init__(self, instance, radius):
        self.radius, self.free = radius, free_cells(instance.grid)
        cells, goals = ([*map(tuple, x.tolist())] for x in (instance.starts, instance.goals))
        super().__init__(instance, cells, goals, [distances_to(goal, self.free) for goal in goals])

    def target(self, cell, action):
        return moved(cell, action) if moved(cell, action) in self.free else None

    def nearer(self, agent, cell):
        distance = self.maps[agent]
        return [distance.get(moved(cell, a), math.inf) < distance[cell] for a in range(1, 5)]

    def features(self, agent):
        (row, col), (goal_row, goal_col) = self.cells[agent], self.goals[agent]
        to_early, to_last = self.instance.windows[agent] - self.time
        distance, to_horizon = self.distance(agent), self.instance.horizon - self.time
        counts = [goal_row - row, goal_col - col, distance, to_early, to_last, to_horizon]
        counts += [to_early - distance, to_last - distance]
        return [
            *(x / (abs(x) + 10) for x in counts),
            self.held[agent],
            self.attainable(agent),
            self.urgency(agent) / 31,
            self.arrivals[agent] is not None,
            *self.nearer(agent, self.cells[agent]),
            *(self.actions[agent] == action for action in range(1, 5)),
            self.blocked[agent] != 0,
        ]

    def looks(self, agent):
        activity = 1 if self.arrivals[agent] is not None else 3 if self.has_moved(agent) else 2
        heading = np.dot(self.nearer(agent, self.cells[agent]), [1, 2, 4, 8])
        return activity, self.urgency(agent), heading

    def view(self, agent, looks):
        side, here = 2 * self.radius + 1, self.cells[agent]
        top, left = here[0] - self.radius, here[1] - self.radius
        spots = {(top + r, left + c): (r, c) for r in range(side) for c in range(side)}
        view = np.zeros((5, side, side), dtype=np.uint8)
        for cell, spot in spots.items():
            if cell not in self.free:
                view[0][spot] = 1
            elif cell != here and cell in looks:
                view[2:, *spot] = looks[cell]
        frontier = {here}
        for _ in range(2 * self.radius):
            onward = (
                (c, a) for c in frontier for a, ok in enumerate(self.nearer(agent, c), 1) if ok
            )
            frontier = {moved(*step) for step in onward} & spots.keys()
            for cell in frontier:
                view[1][spots[cell]] = 1
        return view

    def observation(self):
        looks = {self.cells[i]: self.looks(i) for i in self.present()}
        return {
            "view": np.array([self.view(i, looks) for i in self.everyone]),
            "features": np.array([self.features(i) for i in self.everyone], dtype=np.float32),
        }

    def action_mask(self):
        present = self.present()
        return [
            [a == 0 or (i in present and moved(self.cells[i], a) in self.free) for a in range(5)]
            for i in self.everyone
        ]
