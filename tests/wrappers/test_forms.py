"""Every wrapper obeys each library's API, and does the same on every form."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import SyncVectorEnv, VectorWrapper
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test
from pettingzoo.utils import BaseParallelWrapper, parallel_to_aec

from mapftw_env import InputError, aec_env, parallel_env, wrappers
from mapftw_env.envs import MapftwEnv, MapftwGraphEnv
from mapftw_env.envs._front import simulator_of
from mapftw_env.wrappers import (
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
from tests.support.layouts import YARD

OPTIONS = {"size": (3, 4), "num_agents": 3, "density": 0.1, "horizon": 9, "on_goal": "vanish"}


def all_for_every_agent(env):
    env = ExpertAction(CollisionPenalty(PotentialShaping(ActionDelay(env, 0.2))), "greedy")
    env = EpisodeMetrics(env)
    return FlatObservation(GlobalMap(env) if simulator_of(env).on_grid else env)


def squared_less_open_moves(rewards, info):
    return rewards**2 - 0.5 * info["action_mask"][..., 1]


# The random policy stands in for the expert: it shows whether seeds arrive.
FOR_EVERY_AGENT = {
    "ActionDelay": lambda env: ActionDelay(env, 0.3),
    "CollisionPenalty": lambda env: CollisionPenalty(env, 0.5, wall_penalty=0.25),
    "EpisodeMetrics": EpisodeMetrics,
    "running metrics": lambda env: EpisodeMetrics(env, every_step=True),
    "ExpertAction": lambda env: ExpertAction(env, "random"),
    "FlatObservation": FlatObservation,
    "GlobalMap": GlobalMap,
    "PotentialShaping": lambda env: PotentialShaping(env, gamma=0.9),
    "TransformAgentRewards": lambda env: TransformAgentRewards(env, squared_less_open_moves),
    "stack": all_for_every_agent,
}
WRAPS = FOR_EVERY_AGENT | {
    "LearnerAmongExperts": lambda env: LearnerAmongExperts(env, 1, "random"),
    "learner on a stack": lambda env: LearnerAmongExperts(all_for_every_agent(env), 2, "greedy"),
}
FORMS = {
    "gymnasium": gym.make,
    "vector": lambda name, **options: gym.make_vec(name, num_envs=3, **options),
    "parallel": lambda name, **options: parallel_env(**options),
}
ON_GRAPH = {"graph": YARD, "num_agents": 3, "horizon": 9, "on_goal": "vanish", "max_moves": 4}
STREAM = {"size": (3, 4), "num_agents": 3, "density": 0.1, "horizon": 9, "num_tasks": 4}
every_form = pytest.mark.parametrize("form", FORMS)


def on_every_id(wraps):
    """Each wrapper, with the id and the arguments of an environment that it fits."""
    cases = [pytest.param(wrap, "MAPFTW-v0", OPTIONS, id=name) for name, wrap in wraps.items()]
    cases += [
        pytest.param(wrap, "MAPFTW-Graph-v0", ON_GRAPH, id=f"{name} on a graph")
        for name, wrap in wraps.items()
        if wrap is not GlobalMap
    ]
    cases += [
        pytest.param(wrap, "MAPFTW-Lifelong-v0", STREAM, id=f"{name} on a stream")
        for name, wrap in wraps.items()
        if "stack" in name
    ]
    return pytest.mark.parametrize(("wrap", "name", "options"), cases)


every_wrapper = on_every_id(WRAPS)


def sample(env, rng):
    if isinstance(env, BaseParallelWrapper):
        return {agent: int(rng.integers(5)) for agent in env.possible_agents}
    return rng.integers(5, size=env.action_space.shape)


def assert_same(first, second):
    assert data_equivalence(first, second), f"{first}\n{second}"


def test_every_wrapper_is_covered():
    assert {name for name in wrappers.__all__ if name[0].isupper() and not name.isupper()} <= {
        *WRAPS
    }


@every_wrapper
def test_gymnasiums_checks_pass(wrap, name, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*different from the unwrapped version")
        check_env(wrap(gym.make(name, **options)), skip_render_check=True)


@every_wrapper
@pytest.mark.filterwarnings("error")
def test_pettingzoos_checks_pass(wrap, name, options):
    parallel_api_test(wrap(parallel_env(**options)), num_cycles=30)
    parallel_seed_test(lambda: wrap(parallel_env(**options)), num_cycles=30)


@pytest.mark.filterwarnings("ignore")
def test_a_wrapped_parallel_env_converts_to_aec():
    api_test(parallel_to_aec(all_for_every_agent(parallel_env(**OPTIONS))), num_cycles=30)


@every_wrapper
@pytest.mark.parametrize("seed", [5, [9, 2, 7]])
def test_the_vector_form_equals_separate_envs_through_autoresets(wrap, name, options, seed):
    native = wrap(FORMS["vector"](name, **options))
    separate = SyncVectorEnv([lambda: wrap(gym.make(name, **options).unwrapped)] * 3)
    assert native.single_observation_space == separate.single_observation_space
    assert native.single_action_space == separate.single_action_space
    assert native.action_space.shape == separate.action_space.shape
    assert_same(native.reset(seed=seed), separate.reset(seed=seed))
    rng, endings = np.random.default_rng(0), 0
    for step in range(60):
        actions = sample(native, rng)
        outcome = native.step(actions)
        assert_same(outcome, separate.step(actions))
        assert outcome[0] in native.observation_space
        endings += (outcome[2] | outcome[3]).sum()
        if step == 25:
            mask = np.array([False, True, False])
            ours, theirs = (env.reset(options={"reset_mask": mask}) for env in (native, separate))
            assert_same(ours[0], theirs[0])
            assert all((ours[1][key] == mask).all() for key in theirs[1] if key[0] == "_")
    assert endings > 10


@on_every_id(FOR_EVERY_AGENT)
def test_the_parallel_form_is_the_gymnasium_form_by_agent(wrap, name, options):
    joint, parallel = wrap(gym.make(name, **options).unwrapped), wrap(parallel_env(**options))

    def assert_sliced(whole, by_agent):
        for agent, own in enumerate(by_agent.values()):
            if isinstance(whole, dict):
                assert_same(own, {k: v[agent] if np.ndim(v) else v for k, v in whole.items()})
            else:
                assert_same(own, whole[agent])

    rng = np.random.default_rng(0)
    for seed in (3, None, None):
        for whole, by_agent in zip(joint.reset(seed=seed), parallel.reset(seed=seed), strict=True):
            assert_sliced(whole, by_agent)
        while parallel.agents:
            actions = sample(parallel, rng)
            observation, reward, *_, info = joint.step(list(actions.values()))
            observations, rewards, *_, infos = parallel.step(actions)
            assert_sliced(observation, observations)
            assert_sliced(info, infos)
            assert observations["agent_0"] in parallel.observation_space("agent_0")
            assert list(rewards.values()) == pytest.approx(info["rewards"])
            assert reward == pytest.approx(info["rewards"].sum() / options.get("num_tasks", 3))


@every_form
@every_wrapper
def test_copies_go_on_alike_and_nothing_handed_over_changes(wrap, name, options, form):
    env, rng = wrap(FORMS[form](name, **options)), np.random.default_rng(0)
    env.reset(seed=1)
    first = env.step(sample(env, rng))
    kept = copy.deepcopy(first)
    twins = [pickle.loads(pickle.dumps(env)), copy.deepcopy(env)]
    assert all(type(twin) is type(env) for twin in twins)
    for step in range(4):
        if step == 1:
            for each in (env, *twins):
                each.reset()
        actions = sample(env, rng)
        given = copy.deepcopy(actions)
        outcome = env.step(actions)
        assert_same(actions, given)
        for twin in twins:
            assert_same(twin.step(actions), outcome)
    assert_same(first, kept)


@every_form
@every_wrapper
def test_a_refused_step_changes_nothing(wrap, name, options, form):
    env, twin, rng = (
        *(wrap(FORMS[form](name, **options)) for _ in range(2)),
        np.random.default_rng(0),
    )
    good = sample(env, rng)
    with pytest.raises(ResetNeeded):
        env.step(good)
    for each in (env, twin):
        each.reset(seed=0)
    for value in (5, -1, 0.5):
        bad = dict.fromkeys(good, value) if isinstance(good, dict) else np.full(good.shape, value)
        with pytest.raises(InputError):
            env.step(bad)
    for bad in ([0] * 7, {"nobody": 0}, None, [[0], [0, 0]]):
        with pytest.raises(InputError):
            env.step(bad)
    assert_same(env.step(good), twin.step(good))


@pytest.mark.parametrize("name", sorted({*WRAPS} - {"TransformAgentRewards"}))  # not in JSON
def test_a_stored_spec_makes_the_same_env(name):
    env = WRAPS[name](gym.make("MAPFTW-v0", **OPTIONS))
    stored = env.spec.to_json()
    assert "wrappers._" not in stored
    again = gym.make(gym.envs.registration.EnvSpec.from_json(stored))
    assert_same(again.reset(seed=4), env.reset(seed=4))


def test_a_wrapper_is_of_its_own_class_and_of_its_librarys():
    for make, base in zip(
        FORMS.values(), (gym.Wrapper, VectorWrapper, BaseParallelWrapper), strict=True
    ):
        env = ActionDelay(env=make("MAPFTW-v0"), probability=0.1)
        assert isinstance(env, ActionDelay)
        assert isinstance(env, base)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda _: EpisodeMetrics(gym.make("CartPole-v1")), "expected MAPFTW-v0"),
        (lambda _: EpisodeMetrics(aec_env()), "parallel_to_aec"),
        (lambda _: EpisodeMetrics(SyncVectorEnv([MapftwEnv])), "wrap each"),
        (lambda env: EpisodeMetrics(LearnerAmongExperts(env)), "needs every agent"),
        (lambda env: GlobalMap(FlatObservation(env)), "needs Dict"),
        (lambda env: LearnerAmongExperts(gym.wrappers.FlattenObservation(env)), "for each agent"),
        (lambda env: LearnerAmongExperts(env, 3), "agent must be at most 2"),
        (lambda env: ActionDelay(env, 1.5), "probability"),
        (lambda env: ActionDelay(env, float("nan")), "probability"),
        (lambda env: PotentialShaping(env, gamma=2), "gamma"),
        (lambda env: CollisionPenalty(env, -1), "penalty"),
        (lambda env: GlobalMap(env, (1, 2, 3)), "size"),
        (lambda env: GlobalMap(env, 2).reset(), "does not fit"),
        (lambda _: GlobalMap(MapftwEnv(size=512, num_agents=2000), 512), "maps would take"),
        (lambda env: TransformAgentRewards(env, 2), "function must take"),
        (lambda _: GlobalMap(MapftwGraphEnv(**ON_GRAPH), 8), "GlobalMap needs a grid"),
        (wrappers.sb3_vec_env, "make_vec"),
    ],
)
def test_misuse_is_explained(build, words):
    with pytest.raises(InputError, match=words):
        build(MapftwEnv(**OPTIONS))
