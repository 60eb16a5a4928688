"""What there is to show at a time, and which times of an episode become frames."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from mapftw_env._arrays import Bools, Float64s, Int32s
from mapftw_env._errors import InputError, require_integer, shown
from mapftw_env._problem.episode import Episode, EpisodeState, as_state
from mapftw_env._problem.instance import Instance
from mapftw_env._problem.lifelong_episode import NOT_YET, AnyEpisode, LifelongEpisode
from mapftw_env._problem.lifelong_instance import LifelongInstance
from mapftw_env._problem.lifelong_state import LifelongState
from mapftw_env._problem.maps import topology_of
from mapftw_env._problem.plan import Plan, plan_vertices
from mapftw_env._problem.rules import NOT_ARRIVED
from mapftw_env._problem.satisfaction import customer_satisfaction
from mapftw_env._problem.validation import parse_pair

_MOST_FRAMES = 300
_FEWEST_FRAMES = 10
_MOST_AGENTS_TIMES_FRAMES = 100_000
_SECONDS_PER_STEP = 0.2
_LONGEST_PLAY_SECONDS = 24.0


class Order(NamedTuple):
    stop: int  # the vertex where it must go next, or is waiting
    satisfaction: float  # of delivering it now


class Pile(NamedTuple):
    """The orders that wait at one pickup."""

    orders: int
    satisfaction: float  # the least among them


@dataclass(frozen=True, eq=False)
class Moment:
    """The arrays have an entry for each agent."""

    instance: Instance | LifelongInstance
    time: int
    caption: str
    vertices: Int32s
    goals: Int32s  # with orders, where the load goes, or the agent's own vertex without one
    satisfaction: Float64s  # what it holds or, if it is under way, would get by arriving now
    arrived: Bools
    vanished: Bools
    empty: Bools  # without a load, in a stream of orders
    blocked: Bools  # its move failed since the frame before
    piles: dict[int, Pile] | None = None  # by vertex, in a stream of orders

    @classmethod
    def of(cls, state: Instance | EpisodeState, blocked: ArrayLike | None = None) -> Self:
        """From a user's arguments."""
        state = as_state(state)
        count = state.instance.num_agents
        codes = np.zeros(count) if blocked is None else np.asarray(blocked)
        if codes.shape != (count,):
            raise InputError(f"blocked must have the shape ({count},), not {codes.shape}")
        moment = cls._of_live(state) if isinstance(state, LifelongState) else cls._of_trips(state)
        return replace(moment, blocked=codes != 0)

    @classmethod
    def at(cls, episode: AnyEpisode, time: int) -> Self:
        if isinstance(episode, Episode):
            return cls._of_trips(episode.state_at(time))
        return cls._of_record(episode, time)

    @classmethod
    def _of_trips(cls, state: EpisodeState) -> Self:
        instance, arrived = state.instance, state.arrivals != NOT_ARRIVED
        scores = _scores(np.where(arrived, state.arrivals, state.time), instance.windows)
        caption = (
            f"time {state.time}  |  arrived {arrived.sum()}/{len(arrived)}  |  "
            f"mean CS {np.mean(arrived * scores):.3f}"
        )
        vertices, goals = map(topology_of(instance).vertices_at, (state.positions, instance.goals))
        nobody = np.zeros_like(arrived)
        flags = arrived, state.vanished, nobody, nobody
        return cls(instance, state.time, caption, vertices, goals, scores, *flags)

    @classmethod
    def _of_live(cls, state: LifelongState) -> Self:
        def order(stop: object, early: float, last: float) -> Order:
            vertex = topology_of(state.instance).vertices_at(np.array([stop]))[0]
            return Order(int(vertex), customer_satisfaction(state.time, early, last))

        waiting = [order(task.pickup, task.early, task.last) for task in state.waiting]
        loads = {
            agent: order(task.delivery, task.early, task.last)
            for agent, task in enumerate(state.loads)
            if task is not None
        }
        return cls._of_orders(state.instance, state.time, state.positions, waiting, loads)

    @classmethod
    def _of_record(cls, episode: LifelongEpisode, time: int) -> Self:
        instance, log = episode.instance, episode.tasks

        def orders(tasks: Bools, stops: Int32s) -> Iterable[Order]:
            vertices = topology_of(instance).vertices_at(stops[tasks])
            scores = _scores(np.full(len(vertices), time), instance.windows[tasks])
            return map(Order, vertices.tolist(), scores.tolist())

        taken, done = ((x != NOT_YET) & (x <= time) for x in (log.picked_up, log.delivered))
        waiting = list(orders((instance.releases <= time) & ~taken, instance.pickups))
        carriers = log.agents[taken & ~done].tolist()
        loads = dict(zip(carriers, orders(taken & ~done, instance.deliveries), strict=True))
        moment = cls._of_orders(instance, time, episode.positions[time], waiting, loads)
        return replace(moment, caption=f"{moment.caption}  |  delivered {done.sum()}/{len(done)}")

    @classmethod
    def _of_orders(
        cls,
        instance: Instance | LifelongInstance,
        time: int,
        positions: Int32s,
        waiting: list[Order],
        loads: dict[int, Order],
    ) -> Self:
        vertices = topology_of(instance).vertices_at(positions)
        goals, scores = vertices.copy(), np.zeros(len(vertices))
        nobody, empty = np.zeros(len(vertices), np.bool_), np.ones(len(vertices), np.bool_)
        for agent, load in loads.items():
            goals[agent], scores[agent], empty[agent] = load.stop, load.satisfaction, False
        piles: dict[int, Pile] = {}
        for stop, score in waiting:
            pile = piles.get(stop, Pile(0, 1.0))
            piles[stop] = Pile(pile.orders + 1, min(pile.satisfaction, score))
        caption = f"time {time}  |  waiting {len(waiting)}  |  carried {len(loads)}"
        flags = nobody, nobody, empty, nobody
        return cls(instance, time, caption, vertices, goals, scores, *flags, piles)


def _scores(times: ArrayLike, windows: Float64s) -> Float64s:
    pairs = zip(np.asarray(times).tolist(), windows.tolist(), strict=True)
    return np.array([customer_satisfaction(time, *window) for time, window in pairs])


def as_episode(source: AnyEpisode | Plan) -> AnyEpisode:
    """A plan is shown up to its last move, however far away the horizon is."""
    if isinstance(source, AnyEpisode):
        return source
    if not isinstance(source, Plan):
        raise InputError(f"expected an Episode or a Plan, not {type(source).__name__}")
    if source.paths is None or source.start.time != 0:
        raise InputError("only a plan with paths, made from time 0, can be drawn")
    positions = topology_of(source.start.instance).positions_of(plan_vertices(source))
    shape = (len(positions) - 1, len(source.paths))
    unused_actions, blocked = np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=np.int8)
    return Episode(source.start.instance, positions, unused_actions, blocked)


def chosen_agents(instance: Instance | LifelongInstance, agents: object) -> list[int]:
    """From a user's numbers or names, in their order. `None` is everyone."""
    if agents is None:
        return list(range(instance.num_agents))

    def number(agent: object) -> int:
        if not isinstance(agent, str):
            return require_integer(agent, "an agent to draw", 0, instance.num_agents - 1)
        if agent not in instance.names:
            raise InputError(f"there is no agent named {shown(agent)} to draw")
        return instance.names.index(agent)

    listed = agents if isinstance(agents, Iterable) and not isinstance(agents, str) else [agents]
    if not (numbers := list(dict.fromkeys(map(number, listed)))):
        raise InputError("there are no agents to draw")
    return numbers


def chosen_times(episode: AnyEpisode, times: object) -> tuple[int, int]:
    """From a user's first and last. `None` is the whole episode."""
    if times is None:
        return 0, episode.steps
    first, last = parse_pair(times, "times", "a first and a last time")
    last = require_integer(last, "the last time to draw", 0, episode.steps)
    return require_integer(first, "the first time to draw", 0, last), last


def moments(episode: AnyEpisode, times: object = None, steps: int | None = None) -> list[Moment]:
    """Frames for `steps` steps, by default those within `times`. Many or crowded ones skip."""
    first, last = chosen_times(episode, times)
    steps = last - first if steps is None else steps
    affordable = max(_FEWEST_FRAMES, _MOST_AGENTS_TIMES_FRAMES // episode.instance.num_agents)
    offsets = np.linspace(0, steps, min(steps, _MOST_FRAMES, affordable) + 1).round()
    kept = (first + offsets.astype(np.int64)).clip(max=last).tolist()
    return [
        replace(Moment.at(episode, time), blocked=(episode.blocked[before:time] != 0).any(axis=0))
        for before, time in zip([first, *kept], kept, strict=False)
    ]


def seconds_per_frame(frames: int) -> float:
    return min(_SECONDS_PER_STEP, _LONGEST_PLAY_SECONDS / frames)
