"""What each wrapper does, on the Gymnasium form. test_forms.py carries it to the others."""

import gymnasium as gym
import numpy as np
import pytest

from mapftw_env import InputError, parallel_env
from mapftw_env.envs import MapftwEnv
from mapftw_env.evaluation import rollout
from mapftw_env.policies import Expert
from mapftw_env.wrappers import (
    MAP_PLANES,
    ActionDelay,
    CollisionPenalty,
    EpisodeMetrics,
    ExpertAction,
    FlatObservation,
    GlobalMap,
    LearnerAmongExperts,
    PotentialShaping,
    TransformAgentRewards,
)
from tests.support.cases import make_instance, tiny_instance
from tests.support.exhaustive import best_mean_cs

PASSING = make_instance(
    ["...", "@.@"], ((0, 0), (0, 2), (2, 6)), ((0, 2), (0, 0), (2, 4)), horizon=12
)
APART = make_instance(["...", "..."], ((0, 0), (0, 2), (2, 6)), ((1, 0), (1, 2), (2, 4)))


def play(env, choose, seed=0):
    """The rewards and infos of one episode's steps. `choose` is given the latest info."""
    _, info = env.reset(seed=seed)
    rewards, infos, ended = [], [], False
    while not ended:
        _, reward, terminated, truncated, info = env.step(choose(info))
        rewards.append(reward)
        infos.append(info)
        ended = terminated or truncated
    return np.array(rewards), infos


def noisy_greedy(agents, noise, seed):
    rng = np.random.default_rng(seed)
    return lambda info: np.where(
        rng.random(agents) < noise, rng.integers(5, size=agents), info["expert_action"]
    )


@pytest.mark.parametrize("gamma", [1.0, 0.9])
def test_shaping_moves_every_policys_return_by_the_same_amount(gamma):
    """So their ranking is unchanged, whether their episodes end early or at the horizon."""
    undelivered = set()
    for seed in range(12):
        instance, shifts = tiny_instance(seed), []
        plain = ExpertAction(MapftwEnv(instance=instance), "greedy")
        shaped = PotentialShaping(ExpertAction(MapftwEnv(instance=instance), "greedy"), 0.3, gamma)
        for noise in (0, 0.2, 0.5, 1):
            returns = []
            for env in (shaped, plain):
                _, infos = play(env, noisy_greedy(instance.num_agents, noise, seed))
                returns.append(sum(gamma**t * info["rewards"] for t, info in enumerate(infos)))
            shifts.append(returns[0] - returns[1])
            undelivered.add(plain.unwrapped.episode_state.metrics()["undelivered"] > 0)
        assert np.ptp(shifts, axis=0).max() < 1e-12
    assert undelivered == {False, True}


@pytest.mark.parametrize(("bootstrap", "last_reward"), [(False, 1.0), (True, 0.0)])
def test_a_bootstrapping_learner_gains_nothing_by_being_far_away_at_the_end(bootstrap, last_reward):
    env = PotentialShaping(MapftwEnv(instance=PASSING), weight=0.5, bootstrap=bootstrap)
    assert play(env, lambda _: [0, 0])[0].tolist() == [0] * 11 + [last_reward]


def test_shaping_pays_for_coming_nearer_also_after_a_restore():
    env = PotentialShaping(MapftwEnv(instance=PASSING), weight=0.5)
    env.reset()
    start = env.unwrapped.snapshot()
    assert env.step([4, 0])[4]["rewards"].tolist() == [0.5, 0]
    env.unwrapped.restore(start)
    assert env.step([0, 3])[4]["rewards"].tolist() == [0, 0.5]
    assert env.step([0, 4])[1] == -0.25


def test_each_kind_of_blocked_move_has_its_penalty():
    env = CollisionPenalty(MapftwEnv(instance=PASSING), 0.5, wall_penalty=0.125)
    env.reset()
    paid = [env.step(actions)[4]["rewards"].tolist() for actions in ([4, 3], [4, 1], [4, 3])]
    assert paid == [[-0.5, -0.5], [0, -0.125], [-0.5, -0.5]]


def test_the_true_cs_stays_visible_under_reward_wrappers():
    env = ExpertAction(MapftwEnv(size=6, num_agents=6, horizon=30), "greedy")
    env = EpisodeMetrics(CollisionPenalty(PotentialShaping(env)))
    _, infos = play(gym.wrappers.NormalizeReward(env), noisy_greedy(6, 0.1, 0))
    truth = env.unwrapped.episode_state.satisfaction
    assert truth.any()
    assert infos[-1]["cs"] == pytest.approx(truth)
    assert infos[-1]["mean_cs"] == pytest.approx(truth.mean())


def test_the_learner_is_paid_its_transformed_reward():
    def function(rewards, info):
        return 10 * rewards - (info["cs"] == 0) * [1, 2]

    env = TransformAgentRewards(MapftwEnv(instance=APART), function)
    assert play(env, lambda _: [4, 4])[0].tolist() == [-1.5, 10]
    assert play(LearnerAmongExperts(env, 1, "greedy"), lambda _: 4)[0].tolist() == [-2, 10]


@pytest.mark.parametrize("answer", [None, 1.0, [1.0, 2.0], [[np.nan, 0]], [["a", "b"]]])
def test_a_reward_function_must_answer_for_each_agent(answer):
    env = TransformAgentRewards(MapftwEnv(instance=PASSING), lambda rewards, info: answer)
    with pytest.raises(InputError, match=r"finite numbers of shape \(1, 2\)"):
        play(env, lambda _: [0, 0])


def delays(probability, noise, seed, agents=20):
    env = ActionDelay(MapftwEnv(size=8, num_agents=agents, horizon=200), probability)
    rng = np.random.default_rng(0)
    _, infos = play(env, lambda _: rng.integers(1 + 4 * noise, size=agents), seed)
    return np.array([info["delayed"] for info in infos]), infos


def test_delays_depend_on_the_seed_time_and_agent_alone():
    moving, _ = delays(0.3, noise=1, seed=1)
    assert (moving == delays(0.3, noise=0, seed=1)[0]).all()
    assert (moving[:, :5] == delays(0.3, noise=1, seed=1, agents=5)[0]).all()
    assert (moving != delays(0.3, noise=1, seed=2)[0]).any()


def test_delays_are_independent_and_as_frequent_as_asked():
    delayed, _ = delays(0.3, noise=1, seed=0)
    assert delayed.mean() == pytest.approx(0.3, abs=0.03)
    assert (delayed[1:] & delayed[:-1]).mean() == pytest.approx(0.09, abs=0.02)
    assert (delayed[:, 1:] & delayed[:, :-1]).mean() == pytest.approx(0.09, abs=0.02)
    assert not delays(0, noise=1, seed=0)[0].any()
    assert delays(1, noise=1, seed=0)[0].all()


def test_a_delayed_agent_waits_and_the_instances_are_the_same():
    env, plain = ActionDelay(MapftwEnv(size=6, horizon=20), 0.5), MapftwEnv(size=6, horizon=20)
    rng, patterns = np.random.default_rng(0), []
    for seed in (3, None):
        env.reset(seed=seed)
        plain.reset(seed=seed)
        assert env.unwrapped.instance == plain.instance
        for actions in rng.integers(5, size=(10, 10)):
            info = env.step(actions)[4]
            expected = plain.step(np.where(info["delayed"], 0, actions))[4]
            assert (info["positions"] == expected["positions"]).all()
        patterns.append(info["delayed"].tolist())
    assert patterns[0] != patterns[1]


def test_metrics_are_those_of_the_recorded_episode():
    env = EpisodeMetrics(MapftwEnv(size=6, num_agents=6, horizon=25))
    for seed in range(3):
        episode = rollout(env, "greedy", seed)
        _, infos = play(env, lambda _, rows=iter(episode.actions): next(rows), seed)  # noqa: B008
        assert episode.metrics().items() <= infos[-1].items()
        assert not any("mean_cs" in info for info in infos[:-1])


def test_running_metrics_are_in_every_info():
    env = EpisodeMetrics(MapftwEnv(instance=PASSING), every_step=True)
    assert env.reset()[1]["undelivered"] == 1
    assert [env.step([4, 3])[4]["blocked_moves"] for _ in range(3)] == [2, 4, 6]


def test_metrics_come_when_another_wrapper_cuts_the_episode_short():
    env = EpisodeMetrics(gym.make("MAPFTW-v0", instance=PASSING, max_episode_steps=3))
    assert play(env, lambda _: [4, 3])[1][-1]["blocked_moves"] == 6


def test_flat_observations_are_gymnasiums_agent_by_agent():
    plain = parallel_env(size=8)
    observations, _ = plain.reset(seed=0)
    flat, _ = FlatObservation(MapftwEnv(size=8)).reset(seed=0)
    for row, (agent, own) in zip(flat, observations.items(), strict=True):
        assert (row == gym.spaces.flatten(plain.observation_space(agent), own)).all()


def naive_map(state, agent, size):
    instance = state.instance
    planes = {name: np.zeros(size, np.uint8) for name in MAP_PLANES}
    planes["walls"][:] = 1
    planes["walls"][: len(instance.grid), : len(instance.grid[0])] = instance.grid
    for other in np.flatnonzero(~state.vanished):
        planes["own_cell" if other == agent else "other_agents"][*state.positions[other]] = 1
        planes["own_goal" if other == agent else "other_goals"][*instance.goals[other]] = 1
    return list(planes.values())


def test_the_global_map_equals_a_naive_drawing():
    env, rng = GlobalMap(MapftwEnv(num_agents=3), size=(3, 5)), np.random.default_rng(0)
    for seed in range(30):
        observation, _ = env.reset(options={"instance": tiny_instance(seed, agents=(3, 3))})
        ended = False
        while not ended:
            state = env.unwrapped.episode_state
            assert (observation["map"] == [naive_map(state, i, (3, 5)) for i in range(3)]).all()
            observation, _, terminated, truncated, _ = env.step(rng.integers(5, size=3))
            ended = terminated or truncated


def test_following_the_expert_action_is_optimal_even_after_a_mistake():
    env = ExpertAction(MapftwEnv(instance=PASSING), Expert("cbs"))
    rewards, _ = play(env, lambda info: info["expert_action"])
    assert rewards.sum() == pytest.approx(best_mean_cs(PASSING, "deliver"))
    env.reset()
    info = env.step([0, 0])[4]
    best = best_mean_cs(PASSING, "deliver", env.unwrapped.episode_state)
    while env.unwrapped.episode_state.metrics()["undelivered"]:
        info = env.step(info["expert_action"])[4]
    assert env.unwrapped.episode_state.satisfaction.mean() == pytest.approx(best)


@pytest.mark.parametrize("agent", [0, 1])
def test_a_learner_that_copies_the_expert_earns_its_own_cs(agent):
    expert = Expert("cbs")
    env = LearnerAmongExperts(ExpertAction(MapftwEnv(instance=PASSING), expert), agent, expert)
    rewards, infos = play(env, lambda info: info["expert_action"])
    satisfaction = env.unwrapped.episode_state.satisfaction
    assert satisfaction.mean() == pytest.approx(best_mean_cs(PASSING, "deliver"))
    assert rewards.sum() == pytest.approx(satisfaction[agent])
    assert infos[-1]["positions"].tolist() == PASSING.goals[agent].tolist()
    assert expert.first_plan is None


def test_the_experts_go_on_when_the_learner_does_not():
    env = LearnerAmongExperts(MapftwEnv(instance=APART), 1, Expert("cbs"))
    rewards, _ = play(env, lambda _: 0)
    assert not rewards.any()
    assert env.unwrapped.episode_state.satisfaction.tolist() == [1, 0]
