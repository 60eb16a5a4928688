"""Between the kernels' records of tasks and what users see: instances, states and logs."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mapftw_env._arrays import Int32s
from mapftw_env._problem.distances import NO_VERTEX
from mapftw_env._problem.lifelong_episode import NOT_YET, TaskLog, task_satisfaction
from mapftw_env._problem.lifelong_instance import LifelongInstance, task_trips
from mapftw_env._problem.lifelong_state import Legs, LifelongState, Task
from mapftw_env._problem.maps import topology_of
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._problem.topology import Topology
from mapftw_env._simulation.batch import MAX_TABLE_BYTES, require_bytes, undone_on_error
from mapftw_env._simulation.lifelong.dispatch import empty_search
from mapftw_env._simulation.lifelong.events import update_legs
from mapftw_env._simulation.lifelong.queues import QueueIds
from mapftw_env._simulation.lifelong.records import NO_TASK, TASK, empty_streams


class Ledger:
    """The tasks of a batch of episodes."""

    def __init__(self, num_envs: int, num_agents: int) -> None:
        self.streams = empty_streams(num_envs, num_agents, 0, 0, 0)
        self.search = empty_search(0)
        self._instances: dict[int, LifelongInstance] = {}
        self._described: dict[int, dict[int, Task]] = {}  # the tasks of each one's latest state

    def load(self, env: int, instance: LifelongInstance) -> None:
        """As at time 0, before the dispatcher speaks."""
        topology, before = topology_of(instance), self._instances.get(env)
        moves = max(topology.successors.shape[1], topology.predecessors.shape[1])
        self._make_room(instance.num_tasks, topology.num_vertices, moves)
        if before is None or topology_of(before) is not topology:
            self._load_map(env, topology)
        self._instances[env], self._described[env] = instance, {}
        count, streams = instance.num_tasks, self.streams
        tasks = streams.tasks[env, :count]
        tasks["early"], tasks["last"] = instance.windows.T
        tasks["release"], tasks["trip"] = instance.releases, task_trips(instance)
        tasks["pickup"] = topology.vertices_at(instance.pickups)
        tasks["delivery"] = topology.vertices_at(instance.deliveries)
        tasks["agent"] = tasks["picked_up"] = tasks["delivered"] = NOT_YET
        streams.by_release[env, :count] = np.argsort(instance.releases, kind="stable")
        streams.carriers[env] = (0.0, 0.0, NO_VERTEX, NO_TASK, NO_TASK)
        streams.legs[env]["goal"] = NO_VERTEX
        self._go_to(env, 0, instance.starts)

    def load_progress(self, env: int, time: int, positions: Int32s, log: TaskLog) -> None:
        """Take a freshly loaded episode to a later moment, with empty queues."""
        instance, carriers = self._instances[env], self.streams.carriers[env]
        tasks = self.streams.tasks[env, : instance.num_tasks]
        tasks["agent"], tasks["picked_up"], tasks["delivered"] = log
        is_done = log.delivered != NOT_YET
        loads = np.flatnonzero((log.picked_up != NOT_YET) & ~is_done)
        carriers["load"][log.agents[loads]] = loads
        scores = task_satisfaction(instance, log)[is_done]
        np.add.at(carriers["paid" if time else "owed"], log.agents[is_done], scores)
        self._go_to(env, time, positions)

    def set_queues(self, env: int, queues: QueueIds) -> None:
        streams, tasks = self.streams, self.streams.tasks[env]
        tasks["agent"][self._waiting(env)] = NOT_YET
        queued = [task for queue in queues for task in queue]
        tasks["agent"][queued] = [agent for agent, queue in enumerate(queues) for _ in queue]
        tasks["next"][queued] = [
            task for queue in queues if queue for task in (*queue[1:], NO_TASK)
        ]
        streams.carriers[env]["first"] = [queue[0] if queue else NO_TASK for queue in queues]
        streams.counts[env]["queued"] = len(queued)

    @contextmanager
    def undone_on_error(self) -> Iterator[None]:
        """Round `deliver_and_release`, at a cost that does not grow with the number of tasks."""
        streams = self.streams
        try:
            with undone_on_error(streams.counts, streams.carriers, streams.legs):
                yield
        except BaseException:
            envs, agents = np.nonzero(streams.carriers["load"] != NO_TASK)
            streams.tasks["delivered"][envs, streams.carriers["load"][envs, agents]] = NOT_YET
            raise

    def log(self, env: int) -> TaskLog:
        tasks = self.streams.tasks[env, : self._instances[env].num_tasks]
        agents = np.where(tasks["picked_up"] == NOT_YET, NOT_YET, tasks["agent"])
        return TaskLog(agents, tasks["picked_up"].copy(), tasks["delivered"].copy())

    def legs(self, env: int) -> Legs:
        update_legs(np.array([env]), self.streams)
        legs = self.streams.legs[env]
        windows = np.column_stack([legs["early"], legs["last"]])
        return Legs.of(self._instances[env], legs["goal"], windows)

    def state(self, env: int, time: int) -> LifelongState:
        legs, carriers = self.legs(env), self.streams.carriers[env]
        waiting, loads = self._waiting(env).tolist(), carriers["load"].tolist()
        tasks = self._describe(env, [*waiting, *(load for load in loads if load != NO_TASK)])
        on_goal = self.streams.legs[env]["is_idle"]
        return LifelongState(
            legs,
            time,
            topology_of(legs).positions_of(carriers["vertex"]),
            np.where(on_goal, time, NOT_ARRIVED).astype(np.int32),
            tuple(map(tasks.__getitem__, waiting)),
            tuple(map(tasks.get, loads)),
            self._queues(env, tasks),
        )

    def _waiting(self, env: int) -> Int32s:
        return self.streams.waiting[env, : self.streams.counts[env]["waiting"]]

    def _queues(self, env: int, tasks: dict[int, Task]) -> tuple[tuple[Task, ...], ...]:
        following, queues = self.streams.tasks[env]["next"], []
        for number in self.streams.carriers[env]["first"].tolist():
            queue = []
            while number != NO_TASK:
                queue.append(tasks[number])
                number = following.item(number)
            queues.append(tuple(queue))
        return tuple(queues)

    def _describe(self, env: int, numbers: list[int]) -> dict[int, Task]:
        """Most of them were in the last state too."""
        known = self._described[env]
        described = {number: known.get(number) or self._task(env, number) for number in numbers}
        self._described[env] = described
        return described

    def _task(self, env: int, number: int) -> Task:
        instance, record = self._instances[env], self.streams.tasks[env, number]
        stops = instance.pickups[number].tolist(), instance.deliveries[number].tolist()
        pickup, delivery = stops if instance.grid is None else map(tuple, stops)
        early, last = instance.windows[number].tolist()
        return Task(
            number, int(record["release"]), pickup, delivery, early, last, int(record["trip"])
        )

    def _go_to(self, env: int, time: int, positions: Int32s) -> None:
        """Place the agents, and count the tasks."""
        instance, streams = self._instances[env], self.streams
        streams.carriers[env]["vertex"] = topology_of(instance).vertices_at(positions)
        released = streams.by_release[env, : np.count_nonzero(instance.releases <= time)]
        waiting = released[streams.tasks[env]["picked_up"][released] == NOT_YET]
        streams.waiting[env, : len(waiting)] = waiting
        delivered = np.count_nonzero(streams.tasks[env]["delivered"][released] != NOT_YET)
        streams.counts[env] = (instance.num_tasks, len(released), len(waiting), 0, delivered)

    def _load_map(self, env: int, topology: Topology) -> None:
        streams, vertices = self.streams, topology.num_vertices
        for padded, table in (
            (streams.successors[env], topology.successors),
            (streams.predecessors[env], topology.predecessors),
        ):
            padded[:vertices] = NO_VERTEX
            padded[:vertices, : table.shape[1]] = table
        if topology.cells is not None:
            streams.positions[env, :vertices] = topology.cells

    def _make_room(self, *needed: int) -> None:
        """For so many tasks, vertices and moves out of or into a vertex."""
        old = self.streams
        envs, agents = old.carriers.shape
        room = (old.tasks.shape[1], *old.successors.shape[1:])
        tasks, vertices, moves = sizes = tuple(map(max, room, needed))
        if sizes == room:
            return
        size = envs * (tasks * (TASK.itemsize + 8) + vertices * 8 * (moves + 1))
        require_bytes("the tasks and their maps", size, MAX_TABLE_BYTES)
        self.streams, self.search = empty_streams(envs, agents, *sizes), empty_search(vertices)
        for before, after in zip(old, self.streams, strict=True):
            after[tuple(map(slice, before.shape))] = before
