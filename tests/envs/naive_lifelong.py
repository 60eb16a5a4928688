"""`MAPFTW-Lifelong-v0` in plain Python, as docs/lifelong.md words it."""

import math
from types import SimpleNamespace

import networkx as nx
import numpy as np

from mapftw_env import customer_satisfaction
from tests.envs.naive import NaiveEnv, distances_to, free_cells
from tests.envs.naive_graph import NaiveGraphEnv


class NaiveLifelongEnv:
    """Its `trip` moves and observes the agents. A `dispatcher` is a name, or gets this object."""

    def __init__(self, instance, dispatcher, *view):
        self.instance, self.dispatcher = instance, dispatcher
        self.everyone, self.tasks = range(instance.num_agents), range(instance.num_tasks)
        legs = SimpleNamespace(
            **vars(instance) | {"windows": np.zeros((instance.num_agents, 2))},
            goals=instance.starts,
            num_agents=instance.num_agents,
            on_goal="stay",
        )
        legs.horizon = 10_000_000 if instance.hide_horizon else instance.horizon
        on_grid = instance.graph is None
        self.trip = (NaiveEnv if on_grid else NaiveGraphEnv)(legs, *view)
        self.pickups, self.deliveries = (
            [tuple(stop) if on_grid else stop for stop in stops.tolist()]
            for stops in (instance.pickups, instance.deliveries)
        )
        self.loads, self.queues = [None for _ in self.everyone], [[] for _ in self.everyone]
        self.log = [[-1, -1, -1] for _ in self.tasks]
        self.owed = np.zeros(instance.num_agents)
        self.handle_tasks()

    def distances_to(self, stop):
        if self.instance.graph is None:
            return distances_to(stop, free_cells(self.instance.grid))
        return nx.shortest_path_length(self.trip.graph, target=stop)

    def way_to(self, task, agent):
        return self.distances_to(self.pickups[task]).get(self.trip.cells[agent], math.inf)

    def waiting(self):
        releases = self.instance.releases
        known = [i for i in self.tasks if releases[i] <= self.trip.time and self.log[i][1] < 0]
        return sorted(known, key=releases.__getitem__)

    def step(self, actions):
        self.trip.step(actions)
        self.handle_tasks()
        rewards, self.owed = self.owed, np.zeros_like(self.owed)
        terminated = all(delivered >= 0 for *_, delivered in self.log)
        return rewards, terminated, not terminated and self.trip.time == self.instance.horizon

    def handle_tasks(self):
        for agent in self.everyone:
            self.deliver(agent)
        if callable(self.dispatcher):
            self.queues = self.dispatcher(self)
            self.pick_up()
        else:
            for agent, queue in enumerate(self.queues):
                queue[:] = [task for task in queue if self.way_to(task, agent) < math.inf]
            self.match()
            while self.pick_up():
                self.match()
        for agent in self.everyone:
            self.aim(agent)

    def deliver(self, agent):
        task, time = self.loads[agent], self.trip.time
        if task is None or self.deliveries[task] != self.trip.cells[agent]:
            return False
        self.loads[agent], self.log[task][2] = None, time
        self.owed[agent] += customer_satisfaction(time, *self.instance.windows[task])
        return True

    def match(self):
        waiting = self.waiting()
        pairs = [
            (
                way if self.dispatcher == "nearest" else self.instance.windows[task, 1],
                age,
                way,
                agent,
            )
            for age, task in enumerate(waiting)
            for agent in self.everyone
            if self.loads[agent] is None and (way := self.way_to(task, agent)) < math.inf
        ]
        for _, age, _, agent in sorted(pairs):
            if not self.queues[agent] and [waiting[age]] not in self.queues:
                self.queues[agent] = [waiting[age]]

    def pick_up(self):
        has_delivered = False
        for agent, queue in enumerate(self.queues):
            here = self.trip.cells[agent]
            while self.loads[agent] is None and queue and self.pickups[queue[0]] == here:
                self.loads[agent] = queue.pop(0)
                self.log[self.loads[agent]][:2] = agent, self.trip.time
                has_delivered |= self.deliver(agent)
        return has_delivered

    def aim(self, agent):
        trip, windows = self.trip, self.instance.windows
        goal, window = trip.cells[agent], (-1, -1)
        if (task := self.loads[agent]) is not None:
            goal, window = self.deliveries[task], windows[task]
        elif self.queues[agent]:
            task = self.queues[agent][0]
            goal = self.pickups[task]
            window = windows[task] - self.distances_to(self.deliveries[task])[goal]
        trip.goals[agent], trip.maps[agent] = goal, self.distances_to(goal)
        trip.instance.windows[agent], trip.held[agent] = window, 0.0
        trip.arrivals[agent] = trip.time if goal == trip.cells[agent] else None
