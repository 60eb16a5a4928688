import dataclasses
import functools
import heapq
import itertools

import numpy as np
import pytest

from mapftw_env import InputError
from mapftw_env.envs import FEATURES, MapftwEnv, MapftwLifelongEnv
from mapftw_env.evaluation import rollout
from mapftw_env.policies import (
    Announcements,
    LearnedPolicy,
    PibtPolicy,
    network_inputs,
    save_weights,
)
from tests.support.cases import make_instance

MOVES = [(-1, 0), (1, 0), (0, -1), (0, 1)]
NEARER_UP, ATTAINABLE = FEATURES.index("nearer_up"), FEATURES.index("attainable")


def moments(env, seed, steps):
    policy = PibtPolicy()
    observation, _ = env.reset(seed=seed)
    for _ in range(steps):
        yield observation, env.episode_state
        observation, _, terminated, truncated, _ = env.step(
            policy.act(observation, env.episode_state)
        )
        if terminated or truncated:
            return


class NaiveAgent:
    """The manual's rules, with dated news and Dijkstra's search."""

    def __init__(self, instance, number, radius):
        self.free = set(map(tuple, np.argwhere(~instance.grid).tolist()))
        self.goal, self.radius = tuple(instance.goals[number].tolist()), radius
        self.distances = self.costs_from(self.goal, lambda cell, cost: cost + 1)
        self.news = {}  # for each goal, when it was announced and the arrival

    def around(self, cell):
        return self.free & {(cell[0] + down, cell[1] + right) for down, right in MOVES}

    def costs_from(self, start, enter):
        costs, heap = {}, [(0, start)]
        while heap:
            cost, cell = heapq.heappop(heap)
            if cell not in costs:
                costs[cell] = cost
                for onward in self.around(cell):
                    heapq.heappush(heap, (enter(onward, cost), onward))
        return costs

    def sees(self, cell):
        return max(abs(cell[0] - self.here[0]), abs(cell[1] - self.here[1])) <= self.radius

    def announce(self, here, time):
        self.here = tuple(here)
        self.news[self.goal] = time, time + self.distances[self.here]
        return dict(self.news)

    def hear(self, news):
        for goal, item in news.items():
            self.news[goal] = max(self.news.get(goal, item), item)

    def nearer(self, time, parked, surcharge):
        def enter(cell, cost):
            if self.sees(cell):
                taken = cell in parked
            else:
                taken = cell in self.news and self.news[cell][1] <= time + cost + 1
            return cost + 1 + surcharge * (taken and cell != self.goal)

        costs = self.costs_from(self.here, enter)

        @functools.cache
        def onwards(cell):
            cheapest = [c for c in self.around(cell) if costs[c] == enter(c, costs[cell])]
            return [c for c in cheapest if c == self.goal or onwards(c)]

        plane, front = np.zeros((2 * self.radius + 1,) * 2, np.uint8), {self.here}
        for _ in range(2 * self.radius * (self.here != self.goal)):
            front = {onward for cell in front for onward in onwards(cell) if self.sees(onward)}
            for cell in front:
                plane[tuple(np.subtract(cell, self.here) + self.radius)] = 1
        return plane


@pytest.mark.parametrize(
    ("kind", "radius"), [("random", 2), ("warehouse", 3), ("rooms", 5), ("maze", 2)]
)
def test_the_redrawn_observation_is_that_of_a_naive_twin(kind, radius):
    env = MapftwEnv(map=kind, size=15, num_agents=14, view_radius=radius)
    announcements, redrawn_views = Announcements(), 0
    for observation, state in itertools.chain(moments(env, 0, 25), moments(env, 1, 25)):
        if state.time == 0:
            agents = [NaiveAgent(state.instance, number, radius) for number in range(14)]
        told = list(map(NaiveAgent.announce, agents, state.positions.tolist(), [state.time] * 14))
        parked = {agent.goal for agent in agents if agent.here == agent.goal}
        expected = {key: values.copy() for key, values in observation.items()}
        for agent, view, features in zip(
            agents, expected["view"], expected["features"], strict=True
        ):
            for other, news in zip(agents, told, strict=True):
                if agent.sees(other.here):
                    agent.hear(news)
            view[1] = agent.nearer(state.time, parked, 6 if features[ATTAINABLE] else 40)
            features[NEARER_UP:][:4] = [view[1, radius + r, radius + c] for r, c in MOVES]
        redrawn = announcements(observation, state)
        np.testing.assert_equal(redrawn, expected)
        assert np.isfinite(network_inputs(redrawn).inputs).all()
        redrawn_views += (redrawn["view"] != observation["view"]).any(axis=(1, 2, 3)).sum()
    assert redrawn_views > 10


@pytest.mark.parametrize(
    "make",
    [
        lambda: MapftwEnv(num_agents=1, map="maze"),
        lambda: MapftwEnv(num_agents=1, view_radius=3),
        lambda: MapftwEnv(size=12, num_agents=20, on_goal="vanish"),
        lambda: MapftwLifelongEnv(size=12, num_agents=12, num_tasks=20),
    ],
    ids=["alone in a maze", "alone", "vanish", "stream"],
)
def test_where_nobody_parks_the_environments_own_observation_comes_back(make):
    announcements = Announcements()
    for observation, state in moments(make(), seed=0, steps=30):
        np.testing.assert_equal(announcements(observation, state), observation)


# Agent 0's short way is the top row, in which agent 1 is parked out of its sight.
RING = ["." * 11, "." + "@" * 9 + ".", "." * 11]
TRAVELLER, BLOCKER = ((0, 0), (0, 10), (20, 30)), ((0, 4), (0, 4), (0, 1))
RELAY = ((2, 2), (3, 2), (90, 99))  # in view of both


@pytest.mark.parametrize(("relayed", "turns_at"), [(False, None), (True, 1)])
def test_news_travels_one_view_a_step_and_no_other_way(relayed, turns_at):
    rows = [*RING, "." * 11]
    instance = make_instance(rows, TRAVELLER, BLOCKER, *[RELAY][:relayed])
    env, announcements = MapftwEnv(instance=instance, view_radius=2), Announcements()
    observation, _ = env.reset(seed=0)
    for time in range(3):
        _, down, _, right = announcements(observation, env.episode_state)["features"][0][12:16]
        turned = turns_at is not None and time >= turns_at
        assert (down, right) == (turned, not turned)
        observation, *_ = env.step(np.zeros(instance.num_agents, int))


def test_stored_weights_say_whether_the_policy_listens(tmp_path):
    env = MapftwEnv(instance=make_instance(RING, TRAVELLER, BLOCKER, horizon=30))
    weight = np.zeros((5, 557))
    weight[range(5), range(12, 37, 5)] = 100  # each action's `nearer` input
    weight[0, 10] = 50  # the one on its goal waits, by its `arrived` input
    for listens, arrival in ((False, -1), (True, 14)):
        path = tmp_path / "w.safetensors"
        save_weights(path, [(weight, np.zeros(5))], announcements=listens)
        assert rollout(env, LearnedPolicy(path, shield=False)).final_state.arrivals[0] == arrival


@pytest.mark.parametrize("positions", [[[0, 0], [1, 1]], [[0, 0], [9, 99]], [[0, 0]], [0, 0]])
def test_a_state_that_cannot_occur_is_refused(positions):
    observation, state = next(
        moments(MapftwEnv(instance=make_instance(RING, TRAVELLER, BLOCKER)), 0, 1)
    )
    with pytest.raises(InputError, match="each agent on a free cell"):
        Announcements()(observation, dataclasses.replace(state, positions=np.array(positions)))


def test_another_environments_observation_is_refused():
    (observation, _), (_, state) = (next(moments(MapftwEnv(num_agents=n), 0, 1)) for n in (2, 3))
    with pytest.raises(InputError, match="the state has 3 agents, the observation 2"):
        Announcements()(observation, state)
