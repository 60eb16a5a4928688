import hashlib
import itertools
import json

import numpy as np
import pytest
import safetensors.numpy
import threadpoolctl

from mapftw_env import InputError, Instance, generate_instance
from mapftw_env.envs import MapftwEnv, MapftwLifelongEnv, MapftwVectorEnv
from mapftw_env.evaluation import rollout
from mapftw_env.policies import (
    GreedyPolicy,
    LearnedPolicy,
    _learned,
    load_policy,
    network_inputs,
    save_weights,
)
from tests.support.cases import make_instance

MOVES = [(0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)]
INPUTS = 557
HEADER = "mapftw_env.policy"


def crowded_observations(view_radius, seed):
    """Moments with parked, blocked and moving agents."""
    env, greedy = MapftwEnv(size=14, num_agents=24, view_radius=view_radius), GreedyPolicy()
    observation, _ = env.reset(seed=seed)
    rng = np.random.default_rng(seed)
    for step in range(21):
        if step % 5 == 0:
            yield observation
        actions = greedy.act(observation, env.episode_state)
        observation, *_ = env.step(
            np.where(rng.random(24) < 0.1, rng.integers(5, size=24), actions)
        )


class NaiveAgent:
    """Version 1 of the inputs, written out from the manual. Cells are offsets from the agent."""

    def __init__(self, view, features):
        self.radius = radius = view.shape[-1] // 2
        self.square = list(itertools.product(range(-radius, radius + 1), repeat=2))
        self.walls, self.nearer, self.agents, self.urgency, self.heading = (
            dict(zip(self.square, plane.ravel().tolist(), strict=True)) for plane in view
        )
        self.features = features.tolist()
        self.company = [cell for cell in self.within(2) if self.agents[cell] > 1]
        self.decides = not self.features[11] or bool(self.company)

    def within(self, reach):
        cells = sorted(self.square, key=lambda cell: abs(cell[0]) + abs(cell[1]))
        return [cell for cell in cells[1:] if abs(cell[0]) + abs(cell[1]) <= reach]

    def around(self, cell):
        cells = [(cell[0] + down, cell[1] + right) for down, right in MOVES[1:]]
        return [other for other in cells if other in self.walls]

    def steps_from(self, source, is_open):
        steps, queue = {source: 0}, [source]
        for cell in queue:
            for other in self.around(cell):
                if other not in steps and is_open(other):
                    steps[other] = steps[cell] + 1
                    queue.append(other)
        return steps

    def is_open(self, cell):
        return not self.walls[cell] and self.agents[cell] != 1

    def detour_input(self, target):
        progress = self.steps_from((0, 0), self.nearer.get)
        exits = [
            cell
            for cell, steps in progress.items()
            if len(self.around(cell)) < 4
            or all(progress.get(other, 0) < steps + 1 for other in self.around(cell))
        ]
        steps = self.steps_from(target, self.is_open) if self.is_open(target) else {}
        wasted = [1 + steps[cell] - progress[cell] for cell in exits if cell in steps]
        return 4 / (4 + min(wasted)) if wasted else 0

    def outranked_by(self, cell):
        return (-self.urgency[cell], cell) < (-round(self.features[10] * 31), (0, 0))

    def wishes(self, cell):
        return [move for bit, move in enumerate(MOVES[1:]) if self.heading[cell] >> bit & 1]

    def action_inputs(self, target):
        action, claims = MOVES.index(target), [0, 0]
        for cell in self.around(target):
            if (target[0] - cell[0], target[1] - cell[1]) in self.wishes(cell):
                claims[self.outranked_by(cell)] += 1 / len(self.wishes(cell))
        own = [self.features[11 + action], self.features[15 + action]] if action else [0, 0]
        return [*own, self.detour_input(target), *claims]

    def encoded(self):
        down, right = self.company[0] if self.features[11] else self.features[:2]
        transposed = abs(down) < abs(right)

        def true(cell):
            row, col = cell[::-1] if transposed else cell
            return (-row if down < 0 else row, -col if right < 0 else col)

        inputs = sorted(map(abs, self.features[:2]), reverse=True)
        inputs += [transposed, right < 0, down < 0]
        inputs += [self.features[index] for index in (2, 6, 7, 9, 10, 11, 20)]
        moves = [true(move) for move in MOVES]
        for move in moves:
            inputs += self.action_inputs(move)
        for cell in map(true, self.within(self.radius)):
            inputs += [self.walls[cell], self.nearer[cell], self.agents[cell] == 1]
            inputs += [self.urgency[cell] >= 16]
        for cell in map(true, self.within(self.radius - 1)):
            inputs += [self.agents[cell] == 2, *(move in self.wishes(cell) for move in moves[1:])]
            inputs += [self.urgency[cell] / 31, self.agents[cell] and self.outranked_by(cell)]
        return inputs, list(map(MOVES.index, moves)), [not self.walls[move] for move in moves]


@pytest.mark.parametrize(("view_radius", "seed"), [(5, 0), (5, 1), (2, 2)])
def test_the_inputs_are_those_that_stored_weights_were_trained_on(view_radius, seed):
    for observation in crowded_observations(view_radius, seed):
        rows = network_inputs(observation)
        agents = list(map(NaiveAgent, observation["view"], observation["features"]))
        assert rows.agents.tolist() == [i for i, agent in enumerate(agents) if agent.decides]
        for row, index in enumerate(rows.agents):
            inputs, actions, allowed = agents[index].encoded()
            np.testing.assert_allclose(rows.inputs[row], inputs, atol=1e-6)
            assert (rows.actions[row].tolist(), rows.allowed[row].tolist()) == (actions, allowed)


def test_a_transposed_world_gives_the_same_inputs_but_for_the_orientation():
    one = generate_instance(size=16, num_agents=1, seed=2)
    other = Instance(one.grid.T, one.starts[:, ::-1], one.goals[:, ::-1], one.windows)
    first, second = (network_inputs(MapftwEnv(instance=each).reset()[0]) for each in (one, other))
    assert np.array_equal(first.inputs[:, 5:], second.inputs[:, 5:])
    assert second.actions.tolist() == np.array([0, 3, 4, 1, 2])[first.actions].tolist()


def test_the_shipped_policy_beats_pibt_with_and_without_its_shield():
    def score(policy):
        env = MapftwEnv(num_agents=32)
        episodes = [rollout(env, policy, seed).metrics() for seed in range(8)]
        return {key: np.mean([each[key] for each in episodes]) for key in episodes[0]}

    shielded, bare, pibt = map(score, ("learned", "learned+noshield", "pibt"))
    assert shielded["blocked_moves"] == 0 < bare["blocked_moves"]
    assert min(shielded["mean_cs"], bare["mean_cs"]) > pibt["mean_cs"]
    assert shielded["mean_cs"] > score("learned-v1")["mean_cs"]
    assert _learned.SHIPPED["learned"].stat().st_size < 3_000_000


@pytest.mark.parametrize("rate", [0.4, 1], ids=["often idle", "busy"])
def test_the_shipped_policy_beats_pibt_on_a_stream_of_tasks(rate):
    env = MapftwLifelongEnv(map="warehouse", num_agents=32, num_tasks=100, rate=rate)
    learned, pibt = (
        sum(rollout(env, policy, seed).metrics()["mean_cs"] for seed in range(3))
        for policy in ("learned", "pibt")
    )
    assert learned > pibt


# Those of version 1 are what the release that shipped it played.
@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("learned-v1", "43866a046824"),
        ("learned-v1+noshield", "5eac0564f03c"),
        ("learned-v2", "c9c39f307b98"),
        ("learned-v2+noshield", "2d4338d0c702"),
    ],
)
def test_a_numbered_network_plays_the_same_episodes_for_ever(name, digest):
    played = hashlib.sha256()
    for seed, kind in enumerate(("random", "warehouse", "rooms")):
        episode = rollout(MapftwEnv(size=20, num_agents=24, map=kind), name, seed)
        played.update(episode.actions.astype(np.int8).tobytes())
    assert played.hexdigest()[:12] == digest


@pytest.mark.parametrize("shield", [True, False])
def test_a_seed_fixes_the_episode(shield):
    env, policy = MapftwEnv(size=12, num_agents=16), LearnedPolicy(shield=shield)
    first, _, again = (rollout(env, policy, seed).actions for seed in (1, 2, 1))
    assert np.array_equal(first, again)


def test_a_batch_of_environments_gets_the_logits_of_each():
    observations, infos = MapftwVectorEnv(3, size=10, num_agents=6).reset(seed=0)
    policy = LearnedPolicy()
    logits = policy.logits(observations)
    assert np.array_equal(np.isfinite(logits), infos["action_mask"])
    last = policy.logits({key: values[2] for key, values in observations.items()})
    np.testing.assert_allclose(logits[2], last, atol=1e-3)


def test_a_users_weights_load_by_path_and_decide_the_moves(tmp_path):
    path, env = tmp_path / "mine.safetensors", MapftwEnv(view_radius=2, num_agents=1)
    inputs = network_inputs(env.reset(seed=0)[0]).inputs.shape[1]
    weight = np.zeros((5, inputs))
    weight[range(5), range(12, 37, 5)] = 100  # each action's `nearer` input
    save_weights(path, [(weight, np.zeros(5))], view_radius=2)
    instance = make_instance(["...", "@@.", "..."], ((2, 0), (0, 0), (6, 9)))
    episode = rollout(env, load_policy(path), options={"instance": instance})
    assert episode.actions.ravel().tolist() == [4, 4, 1, 1, 3, 3]


def test_a_penalty_on_revisits_takes_a_late_agent_round_a_blockade(tmp_path):
    weight = np.zeros((5, INPUTS))
    weight[range(5), range(12, 37, 5)] = 30  # each action's `nearer` input
    rows = [".....", ".@@@.", "....."]

    def arrival(window, penalty):
        save_weights(
            path := tmp_path / "w.safetensors", [(weight, np.zeros(5))], revisit_penalty=penalty
        )
        agents = ((0, 1), (0, 3), window), ((0, 2), (0, 2), (0, 1))
        env = MapftwEnv(instance=make_instance(rows, *agents, horizon=90))
        return rollout(env, LearnedPolicy(path, shield=False)).final_state.arrivals[0]

    weight[0, 10] = 15  # the one on its goal waits, by its `arrived` input
    assert arrival((0, 1), penalty=0) == -1
    assert arrival((0, 1), penalty=20) >= 10
    assert arrival((200, 300), penalty=20) == -1  # it can still score until just before the horizon


def test_another_view_radius_is_named():
    with pytest.raises(InputError, match=r"view_radius=5, but .* view_radius=2"):
        rollout(MapftwEnv(view_radius=2), "learned")


@pytest.mark.parametrize(
    "observation",
    [
        np.zeros(5),
        {"view": np.zeros((2, 5, 11, 11))},
        {"view": np.zeros((2, 4, 11, 11)), "features": np.zeros((2, 21))},
        {"view": np.zeros((2, 5, 11, 11)), "features": np.zeros((3, 21))},
        {"view": np.zeros((2, 5, 3, 3)), "features": np.zeros((2, 21))},
    ],
)
def test_a_foreign_observation_is_refused(observation):
    with pytest.raises(InputError):
        network_inputs(observation)


def stored(header=None, **changes):
    tensors = {"layers.0.weight": np.zeros((5, INPUTS)), "layers.0.bias": np.zeros(5)}
    tensors |= {f"layers.0.{name}": tensor for name, tensor in changes.items()}
    header = json.dumps({"version": 1, "view_radius": 5} | (header or {}))
    return safetensors.numpy.save(tensors, {HEADER: header})


BAD_FILES = {
    "empty": (b"", "not a readable safetensors file"),
    "cut short": (stored()[:-9], "not a readable safetensors file"),
    "zip": (b"PK\x03\x04" + bytes(99), "not a readable safetensors file"),
    "foreign": (safetensors.numpy.save({"x": np.zeros(1)}), "not a policy's weights"),
    "odd header": (safetensors.numpy.save({}, {HEADER: "[1]"}), "not a policy's weights"),
    "newer": (stored({"version": 3}), "format version 3 is newer"),
    "penalty": (
        stored({"version": 2, "revisit_penalty": -1}),
        "penalty must be at least 0",
    ),
    "announcements": (stored({"version": 2, "announcements": "no"}), "must be true or false"),
    "no radius": (stored({"view_radius": None}), "view_radius must be a number"),
    "other radius": (stored({"view_radius": 4}), r"layer 0 must have an \(outputs, 365\) weight"),
    "extra": (stored(scale=np.zeros(5)), "the tensors must be"),
    "integers": (stored(bias=np.zeros(5, np.int32)), "has the type I32"),
    "nan": (stored(bias=np.full(5, np.nan)), "not finite"),
    "outputs": (stored(weight=np.zeros((6, INPUTS)), bias=np.zeros(6)), "with 5 outputs"),
}


@pytest.mark.parametrize("kind", BAD_FILES)
def test_a_wrong_file_is_refused_with_its_name_and_the_cause(tmp_path, kind):
    content, cause = BAD_FILES[kind]
    (tmp_path / "bad.safetensors").write_bytes(content)
    with pytest.raises(InputError, match=rf"bad\.safetensors: .*{cause}"):
        LearnedPolicy(tmp_path / "bad.safetensors")


def test_the_network_runs_on_one_blas_thread_and_leaves_the_limit_as_it_was():
    blas, seen = threadpoolctl.ThreadpoolController().select(user_api="blas"), []

    def limits():
        return {library["num_threads"] for library in blas.info()}

    class Watched(np.ndarray):
        def __rmatmul__(self, values):
            seen.append(limits())
            return values @ np.asarray(self)

    _learned._blas.cache_clear()  # Other tests may have loaded another BLAS since.
    policy = LearnedPolicy()
    layers = policy._weights.layers
    layers[:] = [(weight.view(Watched), bias) for weight, bias in layers]
    with blas.limit(limits=2):
        before = limits()
        policy.logits(next(crowded_observations(5, seed=0)))
        assert limits() == before
    assert set.union(*seen) <= {1}
