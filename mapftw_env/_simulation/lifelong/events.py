"""What happens to tasks after a joint move: deliveries, releases, pickups and payment."""

from mapftw_env._arrays import Float64s, Int8s, Int32s, Int64s
from mapftw_env._jit import inlined, kernel, subroutine
from mapftw_env._problem.lifelong_state import IDLE_WINDOW
from mapftw_env._problem.satisfaction import customer_satisfaction
from mapftw_env._simulation.lifelong.records import NO_TASK, Streams
from mapftw_env._simulation.records import NOT_BLOCKED, WAIT, Record, Records

_satisfaction = inlined(customer_satisfaction)


@kernel
def deliver_and_release(
    envs: Int64s, actions: Int64s, blocked: Int8s, episodes: Records, streams: Streams
) -> None:
    """Follow the joint move, up to where the dispatcher speaks."""
    for env in envs:
        episodes[env].time += 1
        time, counts, tasks = episodes[env].time, streams.counts[env], streams.tasks[env]
        for agent in range(actions.shape[1]):
            carrier, action = streams.carriers[env, agent], actions[env, agent]
            if action != WAIT and blocked[env, agent] == NOT_BLOCKED:
                carrier.vertex = streams.successors[env, carrier.vertex, action - 1]
            if carrier.load != NO_TASK and tasks[carrier.load].delivery == carrier.vertex:
                _deliver(carrier, tasks, counts, time)
        while counts.released < counts.tasks:
            task = streams.by_release[env, counts.released]
            if tasks[task].release > time:
                break
            streams.waiting[env, counts.waiting] = task
            counts.released += 1
            counts.waiting += 1


@inlined
def _deliver(carrier: Record, tasks: Records, counts: Record, time: int) -> None:
    task = tasks[carrier.load]
    task.delivered, carrier.load = time, NO_TASK
    carrier.owed += _satisfaction(time, task.early, task.last)
    counts.delivered += 1


@subroutine
def pick_up(streams: Streams, env: int, time: int) -> bool:
    """Empty agents take the first tasks of their queues. Returns whether that completed any."""
    counts, tasks = streams.counts[env], streams.tasks[env]
    delivered_before = counts.delivered
    for carrier in streams.carriers[env]:
        while carrier.load == NO_TASK and carrier.first != NO_TASK:
            task = tasks[carrier.first]
            if task.pickup != carrier.vertex:
                break
            _remove(streams.waiting[env, : counts.waiting], carrier.first)
            counts.waiting -= 1
            counts.queued -= 1
            task.picked_up, carrier.load, carrier.first = time, carrier.first, task.next
            if task.delivery == carrier.vertex:
                _deliver(carrier, tasks, counts, time)
    return bool(counts.delivered > delivered_before)


@inlined
def _remove(waiting: Int32s, task: int) -> None:
    kept = 0
    for other in waiting:
        waiting[kept] = other
        kept += other != task


@kernel
def update_legs(envs: Int64s, streams: Streams) -> None:
    """Give each agent its next stop, and its window less the trip that follows the stop."""
    for env in envs:
        for agent in range(streams.legs.shape[1]):
            carrier, leg = streams.carriers[env, agent], streams.legs[env, agent]
            if carrier.load != NO_TASK:
                task = streams.tasks[env, carrier.load]
                goal, early, last = task.delivery, task.early, task.last
            elif carrier.first != NO_TASK:
                task = streams.tasks[env, carrier.first]
                goal, early, last = task.pickup, task.early - task.trip, task.last - task.trip
            else:
                goal, (early, last) = carrier.vertex, IDLE_WINDOW
            is_idle = goal == carrier.vertex
            if (goal, early, last, is_idle) != (leg.goal, leg.early, leg.last, leg.is_idle):
                leg.goal, leg.early, leg.last = goal, early, last
                leg.is_idle, leg.is_new = is_idle, True
                leg.goal_row = streams.positions[env, goal, 0]
                leg.goal_col = streams.positions[env, goal, 1]


@kernel
def pay(
    envs: Int64s, episodes: Records, streams: Streams, rewards: Float64s, team_rewards: Float64s
) -> None:
    """End the step. The first one also pays what was earned at time 0."""
    for env in envs:
        episode, counts, total = episodes[env], streams.counts[env], 0.0
        for agent in range(rewards.shape[1]):
            carrier = streams.carriers[env, agent]
            rewards[env, agent], carrier.owed = carrier.owed, 0.0
            carrier.paid += rewards[env, agent]
            total += rewards[env, agent]
        team_rewards[env] = total / counts.tasks
        episode.terminated = counts.delivered == counts.tasks
        episode.truncated = not episode.terminated and episode.time >= episode.horizon
