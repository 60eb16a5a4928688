"""The lifelong expert, in the real environment."""

import dataclasses
import pickle

import networkx as nx
import numpy as np
import pytest

from mapftw_env import Graph, InputError, LifelongInstance, generate_lifelong_instance
from mapftw_env.envs import MapftwLifelongEnv
from mapftw_env.policies import Expert, load_policy
from tests.support.streams import play, ring_with_spurs, stream_between, task


def busy_stream(seed, **changes):
    arguments = {"size": 10, "num_agents": 8, "num_tasks": 40, "rate": 0.8, "horizon": 400}
    return generate_lifelong_instance(**arguments | changes, seed=seed)


def assert_serves_everything(episode):
    metrics = episode.metrics()
    assert (metrics["undelivered"], metrics["blocked_moves"]) == (0, 0)


@pytest.mark.parametrize("dispatcher", ["nearest", "deadline", "lns"])
def test_it_delivers_everything_unblocked_and_sooner_than_pibt(dispatcher):
    instance = busy_stream(1, num_agents=14, rate=1.5, num_tasks=60)
    ours, theirs = (play(instance, load_policy(name), dispatcher) for name in ("expert", "pibt"))
    assert_serves_everything(ours)
    assert ours.metrics()["service_time"] < theirs.metrics()["service_time"]


def test_a_lone_agent_loses_no_step():
    tasks = [task(0, (0, 3), (2, 0)), task(0, None, (2, 3)), task(0, (2, 3), (0, 0))]
    instance = LifelongInstance(["....", ".@@.", "...."], [(0, 0)], tasks)
    episode = play(instance, Expert(), dispatcher=lambda state: [state.waiting])
    assert episode.tasks.delivered.tolist() == [8, 11, 16]


def test_the_task_with_satisfaction_at_stake_has_the_right_of_way():
    crossing = Graph(list("wenso"), [(arm, "o") for arm in "wens"])
    for urgent, times in ((0, [2, 3]), (1, [3, 2])):
        tasks = [task(0, "w", "e", early=9, last=20), task(0, "n", "s", early=9, last=20)]
        tasks[urgent]["window"] = [2, 4]
        episode = play(LifelongInstance(crossing, ["w", "n"], tasks), Expert(), "nearest")
        assert episode.tasks.delivered.tolist() == times


def test_runs_repeat():
    first, second = (play(busy_stream(2), Expert(), seed=5) for _ in range(2))
    assert np.array_equal(first.actions, second.actions)


@pytest.mark.parametrize("dispatcher", ["nearest", "lns"])
def test_later_tasks_change_no_earlier_move(dispatcher):
    data = busy_stream(3).to_dict()
    del data["horizon"]
    known = [each for each in data["tasks"] if each["release"] < 25]
    later = data["tasks"][len(known) :]
    other = [task(each["release"], each["delivery"], each["pickup"], 0, 900) for each in later[:5]]
    # The later tasks come first in one file, so that even the known tasks' numbers differ.
    one, two = (
        play(LifelongInstance.from_dict(data | {"tasks": tasks}), Expert(), dispatcher, steps=45)
        for tasks in (known + later, other + known)
    )
    assert np.array_equal(one.actions[:25], two.actions[:25])
    assert not np.array_equal(one.actions, two.actions)


@pytest.mark.parametrize(
    ("layout", "agents"),
    [((6, 1, 2, True), 5), ((8, 3, 2, False), 5), ((20, 6, 4, True), 15), ((8, 20, 2, True), 4)],
)
@pytest.mark.parametrize("dispatcher", ["nearest", "lns"])
def test_shared_stations_at_dead_ends_never_deadlock(layout, agents, dispatcher):
    graph, stations = ring_with_spurs(*layout)
    starts = np.random.default_rng(0).choice(graph.vertices, agents, replace=False).tolist()
    instance = stream_between(graph, starts, stations, count=10, seed=0)
    assert_serves_everything(play(instance, Expert(), dispatcher))


@pytest.mark.parametrize("seed", range(12))
def test_random_one_way_layouts_never_deadlock(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(8, 24))
    lanes = nx.random_labeled_tree(size, seed=seed).to_directed()
    lanes.add_edges_from(rng.choice(size, 2, replace=False).tolist() for _ in range(4))
    for lane in rng.permutation(list(lanes.edges)).tolist()[:size]:
        lanes.remove_edge(*lane)
        if not nx.is_strongly_connected(lanes):
            lanes.add_edge(*lane)
    starts, stops = (rng.choice(size, count, replace=False).tolist() for count in (size // 3, 3))
    instance = stream_between(Graph.from_networkx(lanes), starts, stops, count=8, seed=seed)
    assert_serves_everything(play(instance, Expert(), ["nearest", "lns"][seed % 2]))


def test_idle_agents_leave_a_long_dead_end_for_a_loaded_one():
    graph, (end,) = ring_with_spurs(ring=12, spur=24, spurs=1, one_way=True)
    instance = LifelongInstance(graph, [5, end, end - 1, end - 2], [task(0, 5, end)], horizon=200)
    assert_serves_everything(play(instance, Expert(), "nearest"))


def test_nobody_is_pushed_into_a_trap():
    arcs = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (2, "trap")]
    instance = stream_between(Graph([*range(5), "trap"], arcs=arcs), [0, 1, 2], [0, 3], 8, seed=0)
    episode = play(instance, Expert())
    assert_serves_everything(episode)
    assert 5 not in episode.positions


def test_it_keeps_moving_legally_where_a_task_cannot_be_done():
    tasks = [task(0, (0, 0), (0, 4))]
    episode = play(LifelongInstance(["....."], [(0, 0), (0, 2)], tasks, horizon=80), Expert())
    assert (episode.metrics()["undelivered"], episode.metrics()["blocked_moves"]) == (1, 0)


def test_a_loaded_agent_that_strays_into_a_trap_holds_up_nobody_else():
    graph = Graph(["trap", *range(4)], [(0, 1), (1, 2), (2, 3)], [(0, "trap")])
    instance = LifelongInstance(graph, [0, 3], [task(0, 0, 1), task(0, 3, 0)], horizon=10)
    strays = iter([True])

    def disturb(actions):
        return np.array([1, actions[1]]) if next(strays, False) else actions

    assert play(instance, Expert(), disturb=disturb).tasks.delivered.tolist() == [-1, 3]


def test_idle_agents_wait_where_the_orders_come_from():
    tasks = [task(60 * index, (0, 0), (5, 11)) for index in range(4)]
    episode = play(LifelongInstance(["." * 12] * 6, [(5, 10)], tasks), Expert())
    waits = episode.tasks.picked_up - episode.instance.releases
    assert waits.tolist() == [15, 0, 0, 0]


@pytest.mark.parametrize("strays", [False, True])
def test_it_recovers_from_delays_and_wrong_moves(strays):
    graph, stations = ring_with_spurs(ring=10, spur=4, spurs=3, one_way=not strays)
    rng = np.random.default_rng(0)

    def disturb(actions):
        return np.where(rng.random(len(actions)) < 0.2, strays * rng.integers(3), actions)

    instance = stream_between(graph, [0, 2, 4, 6, 8], stations, count=10, seed=1)
    assert play(instance, Expert(), disturb=disturb).metrics()["undelivered"] == 0


def test_it_can_be_asked_twice_from_a_copy_or_after_a_restore():
    instance, expert = busy_stream(4), Expert()
    expected = play(instance, Expert(), steps=20).actions
    env = MapftwLifelongEnv(instance=instance, dispatcher="lns")
    observation, _ = env.reset(seed=0)
    start = env.snapshot()
    for _ in range(2):
        for actions in expected:
            for state in (env.episode_state, pickle.loads(pickle.dumps(env.episode_state))):
                assert np.array_equal(expert.act(observation, state), actions)
            env.step(actions)
        env.restore(start)


def test_a_state_that_cannot_occur_is_refused():
    env = MapftwLifelongEnv(instance=busy_stream(5))
    observation, _ = env.reset(seed=0)
    state = env.episode_state
    off_the_map = state.waiting[0]._replace(pickup=(99, 99))
    with pytest.raises(InputError, match="a stop on a wall or off the map"):
        Expert().act(observation, dataclasses.replace(state, waiting=(off_the_map,)))
    with pytest.raises(InputError, match="an agent off the map"):
        Expert().act(observation, dataclasses.replace(state, positions=state.positions + 99))
