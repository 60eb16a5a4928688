"""A batch of lifelong episodes, over a simulator of trips that moves and observes the agents."""

import dataclasses

import numpy as np

from mapftw_env._arrays import Bools, Float64s, Int8s, Int32s, Int64s
from mapftw_env._problem.lifelong_episode import TaskLog, task_metrics
from mapftw_env._problem.lifelong_instance import LifelongInstance
from mapftw_env._problem.lifelong_state import LifelongState
from mapftw_env._problem.maps import topology_of
from mapftw_env._simulation.batch import Batch, undone_on_error
from mapftw_env._simulation.lifelong.dispatch import Rule, dispatch_and_pick_up
from mapftw_env._simulation.lifelong.events import deliver_and_release, pay, update_legs
from mapftw_env._simulation.lifelong.ledger import Ledger
from mapftw_env._simulation.lifelong.queues import Dispatcher, QueueIds, checked_queues
from mapftw_env._simulation.simulator import Bounds, Moment, Outcome, Progress, Restarts
from mapftw_env._simulation.trips import TripBatchMaker


class LifelongBatch(Batch):
    """`MAPFTW-Lifelong-v0`'s simulator."""

    def __init__(self, make_trips: TripBatchMaker, dispatcher: Rule | Dispatcher) -> None:
        self._trips = trips = make_trips()
        super().__init__(trips.num_envs, trips.num_agents, trips.view_radius)
        self.on_grid, self.num_actions = trips.on_grid, trips.num_actions
        self._arguments = (make_trips, dispatcher)
        self._rule = dispatcher if isinstance(dispatcher, Rule) else Rule.AS_GIVEN
        self._dispatcher = None if isinstance(dispatcher, Rule) else dispatcher
        self._ledger = Ledger(self.num_envs, self.num_agents)
        self._nobody = np.zeros((self.num_envs, self.num_agents), dtype=np.bool_)

    @property
    def bounds(self) -> dict[str, Bounds]:
        return self._trips.bounds

    def start(self, env: int, instance: LifelongInstance) -> None:
        queues = None
        if self._dispatcher is not None:
            draft = Ledger(1, self.num_agents)  # a bad answer must leave the last episode as it is
            draft.load(0, instance)
            queues = self._ask(draft.state(0, 0))
        self._load(env, instance)
        if queues is not None:
            self._ledger.set_queues(env, queues)
        self._dispatch(np.array([env]), self._nobody)
        self._trips.start(env, self._ledger.legs(env))
        self._ledger.streams.legs[env]["is_new"] = False

    def resume(self, env: int, moment: Moment) -> None:
        state, actions, blocked, progress = moment
        assert isinstance(state, LifelongState)
        assert progress is not None
        self._load(env, progress.instance)
        self._ledger.load_progress(env, state.time, state.positions, progress.log)
        self._ledger.set_queues(env, [[task.id for task in queue] for queue in state.queues])
        counts = self._ledger.streams.counts[env]
        self._skip_to(env, state.time, counts["delivered"] == counts["tasks"])
        self._trips.resume(env, Moment(self.state(env), actions, blocked))
        self._ledger.streams.legs[env]["is_new"] = False

    def close(self) -> None:
        self._trips.close()
        for instance in filter(None, self.instances):
            topology_of(instance).forget_distances()

    def state(self, env: int) -> LifelongState:
        return self._ledger.state(env, int(self._episodes["time"][env]))

    def moment(self, env: int) -> Moment:
        progress = Progress(self.instances[env], self.task_log(env))
        return Moment(self.state(env), *self._trips.last_step(env), progress)

    def task_log(self, env: int) -> TaskLog:
        return self._ledger.log(env)

    def metrics(self, env: int) -> dict[str, float]:
        time = int(self._episodes["time"][env])
        metrics = task_metrics(self.instances[env], self.task_log(env), time)
        # The libraries' checks compare `info`, in which a NaN would differ from itself.
        return metrics | {"service_time": float(np.nan_to_num(metrics["service_time"], nan=time))}

    def coordinates(self, env: int) -> Float64s:
        return self._trips.coordinates(env)

    def team_rewards(self, rewards: Float64s) -> Float64s:
        shares: Float64s = rewards.sum(axis=1) / self._ledger.streams.counts["tasks"]
        return shares

    def positions(self) -> Int32s:
        return self._trips.positions()

    def goals(self) -> Int32s:
        return self._trips.goals()

    def distances(self) -> Int32s:
        return self._trips.distances()

    def returns(self) -> Float64s:
        return self._ledger.streams.carriers["paid"].copy()

    def present(self) -> Bools:
        return ~self._nobody

    def blocked(self) -> Int8s:
        return self._trips.blocked()

    def _load(self, env: int, instance: LifelongInstance) -> None:
        before = self.instances[env]
        self._ledger.load(env, instance)
        if before is not None and topology_of(before) is not topology_of(instance):
            topology_of(before).forget_distances()  # users may keep thousands of past instances
        self._note_start(env, instance, vanish=False)

    def _run(self, actions: Int64s | None, restarts: Restarts | None) -> Outcome:
        if restarts is not None:
            restarts.start_all()
        rewards, team_rewards = np.zeros(self._nobody.shape), np.zeros(self.num_envs)
        if actions is not None:
            envs, streams = self._under_way(self._all_envs), self._ledger.streams
            if self._dispatcher is None:
                self._move(envs, actions)
            else:
                self._move_and_ask(envs, actions)
            self._dispatch(envs, self._nobody if self.on_grid else self._trips.trapped())
            update_legs(envs, streams)
            self._trips.retarget(streams.legs)
            pay(envs, self._episodes, streams, rewards, team_rewards)
        observation, info, _ = self._trips.advance(None)
        return Outcome(observation, info | {"rewards": rewards}, team_rewards)

    def _move(self, envs: Int64s, actions: Int64s) -> None:
        self._trips.move(envs, actions)
        deliver_and_release(envs, actions, self.blocked(), self._episodes, self._ledger.streams)

    def _move_and_ask(self, envs: Int64s, actions: Int64s) -> None:
        """If the dispatcher fails for any episode, none has moved."""
        with undone_on_error(self._episodes, *self._trips.records), self._ledger.undone_on_error():
            self._move(envs, actions)
            answers = {env: self._ask(self.state(env)) for env in envs.tolist()}
        for env, queues in answers.items():
            self._ledger.set_queues(env, queues)

    def _ask(self, state: LifelongState) -> QueueIds:
        assert self._dispatcher is not None
        # The answer is judged by positions that the dispatcher cannot have written to.
        answer = self._dispatcher(dataclasses.replace(state, positions=state.positions.copy()))
        return checked_queues(answer, state, "the dispatcher's answer")

    def _dispatch(self, envs: Int64s, trapped: Bools) -> None:
        ledger, rule = self._ledger, int(self._rule)
        dispatch_and_pick_up(envs, rule, trapped, self._episodes, ledger.streams, ledger.search)
