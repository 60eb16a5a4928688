"""`MAPFTW-Graph-v0` in plain Python, as docs/graph-environment.md words it."""

import math

import networkx as nx
import numpy as np

from mapftw_env.envs import GRAPH_FEATURES, MOVE_FEATURES, NEARBY_FEATURES
from tests.envs.naive import NaiveRules


def squash(count):
    return math.copysign(1, count) if math.isinf(count) else count / (abs(count) + 10)


def table(rows, names, length):
    """Rows of named values, padded with zeros. Values left out are 0."""
    rows = [*rows, *[{}] * length][:length]
    return np.array([[row.get(name, 0) for name in names] for row in rows], dtype=np.float32)


class NaiveGraphEnv(NaiveRules):
    def __init__(self, instance, radius, max_moves, max_nearby):
        self.radius, self.max_moves, self.max_nearby = radius, max_moves, max_nearby
        numbers = {vertex: number for number, vertex in enumerate(instance.graph.vertices)}
        self.graph = nx.relabel_nodes(instance.graph.to_networkx().to_directed(), numbers)
        goals = instance.goals.tolist()
        maps = [nx.shortest_path_length(self.graph, target=goal) for goal in goals]
        super().__init__(instance, instance.starts.tolist(), goals, maps)

    def ways(self, vertex):
        return [vertex, *sorted(self.graph.successors(vertex))]

    def target(self, vertex, action):
        return self.ways(vertex)[action] if action < len(self.ways(vertex)) else None

    def open_to(self, agent):
        return self.ways(self.cells[agent])[: None if agent in self.present() else 1]

    def occupants(self, but):
        return {self.cells[i]: i for i in self.present() if i != but}

    def features(self, agent):
        to_early, to_last = self.instance.windows[agent] - self.time
        distance = self.distance(agent)
        return {
            "distance": squash(distance),
            "to_early": squash(to_early),
            "to_last": squash(to_last),
            "to_horizon": squash(self.instance.horizon - self.time),
            "slack_early": squash(to_early - distance),
            "slack_last": squash(to_last - distance),
            "held": self.held[agent],
            "attainable": self.attainable(agent),
            "urgency": self.urgency(agent) / 31,
            "arrived": self.arrivals[agent] is not None,
            "trapped": distance == math.inf,
            "moved": self.has_moved(agent),
            "blocked": self.blocked[agent] != 0,
        }

    def in_view(self, centre):
        """`(vertex, hops, action)`, nearest first."""
        found = [(centre, 0, 0)]
        for vertex, hops, action in found:
            for other in self.ways(vertex) + sorted(self.graph.predecessors(vertex)):
                if hops < self.radius and other not in [each[0] for each in found]:
                    is_move = vertex == centre and self.graph.has_edge(centre, other)
                    first = self.ways(centre).index(other) if is_move else action
                    found.append((other, hops + 1, first))
        return found[1:257]

    def gains(self, agent, vertex, steps):
        """Whether `vertex` is that many steps nearer the agent's goal than the agent is."""
        return (
            vertex in self.maps[agent] and self.maps[agent][vertex] == self.distance(agent) - steps
        )

    def nearby(self, agent):
        here, occupants = self.cells[agent], self.occupants(agent)
        return [
            {
                "present": 1,
                "hops": squash(hops),
                "move": squash(action * (agent in self.present())),
                "ahead": self.gains(agent, vertex, hops),
                "oncoming": self.gains(other, here, hops),
                "parked": self.arrivals[other] is not None,
                "moved": self.has_moved(other),
                "urgency": self.urgency(other) / 31,
                "distance": squash(self.distance(other)),
            }
            for vertex, hops, action in self.in_view(here)
            if (other := occupants.get(vertex)) is not None
        ]

    def wants(self, agent, vertex):
        return vertex in self.open_to(agent) and self.gains(agent, vertex, 1)

    def move(self, agent, action, target, nearby):
        here, others = self.cells[agent], self.occupants(agent)
        this_way = [other for other in nearby if other["move"] == squash(action)]
        if is_trap := target not in self.maps[agent]:
            delay = math.inf
        else:
            parks = target == here == self.goals[agent]
            delay = 0 if parks else 1 + self.maps[agent][target] - self.distance(agent)
        row = {
            "allowed": 1,
            "waits": action == 0,
            "nearer": self.wants(agent, target),
            "delay": squash(delay),
            "trap": is_trap,
            "one_way": here not in self.ways(target),
            "branches": squash(self.graph.out_degree(target)),
            "refused": self.actions[agent] == action and self.blocked[agent] != 0,
            "contested": any(self.wants(other, target) for other in others.values()),
            "crowd": squash(len(this_way)),
            "opposing": squash(sum(other["oncoming"] for other in this_way)),
        }
        if (other := others.get(target)) is not None:
            row |= {"occupied": 1, "parked": self.arrivals[other] is not None}
            row |= {"urgency": self.urgency(other) / 31, "oncoming": self.wants(other, here)}
        return row

    def observe(self, agent):
        nearby = self.nearby(agent)
        moves = [self.move(agent, *way, nearby) for way in enumerate(self.open_to(agent))]
        return {
            "features": table([self.features(agent)], GRAPH_FEATURES, 1)[0],
            "moves": table(moves, MOVE_FEATURES, 1 + self.max_moves),
            "nearby": table(nearby, NEARBY_FEATURES, self.max_nearby),
        }

    def observation(self):
        each = [self.observe(agent) for agent in self.everyone]
        return {key: np.array([own[key] for own in each]) for key in each[0]}

    def action_mask(self):
        actions = range(1 + self.max_moves)
        return [[action < len(self.open_to(i)) for action in actions] for i in self.everyone]
