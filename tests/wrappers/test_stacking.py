"""Our wrappers above and beneath Gymnasium's: right, or refused at construction."""

import contextlib

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers as single
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import vector

from mapftw_env import InputError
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
    sb3_vec_env,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*(precision lowered|overflow encountered in cast)")
AGENTS = 2
UP = np.ones((3, AGENTS), dtype=int)
OPTIONS = {"size": 3, "num_agents": AGENTS, "horizon": 9, "on_goal": "vanish", "view_radius": 2}
OURS = {
    "delay": lambda env: ActionDelay(env, 0.3),
    "penalty": lambda env: CollisionPenalty(env, 0.5, 0.25),
    "metrics": lambda env: EpisodeMetrics(env, every_step=True),
    "labels": lambda env: ExpertAction(env, "random"),
    "flat": FlatObservation,
    "map": GlobalMap,
    "learner": lambda env: LearnerAmongExperts(env, 1, "random"),
    "shaping": PotentialShaping,
    "transform": lambda env: TransformAgentRewards(env, lambda rewards, info: 3 * rewards - 1),
}
NEED_ROWS, NEED_REWARDS = {"flat", "map", "learner"}, {"learner", "transform"}


class Doubled(gym.RewardWrapper):
    def reward(self, reward):
        return 2 * reward


def either(name, *arguments):
    """The single or the vector wrapper of that name, as the environment needs."""

    def wrap(env):
        return getattr(single if isinstance(env, gym.Env) else vector, name)(env, *arguments)

    return wrap


def of_flat(wrap):
    return lambda env: wrap(either("FlattenObservation")(env))


# Wrappers that leave the episodes alone, and those of ours that refuse to go on them.
BOTH_FORMS = {
    "RecordEpisodeStatistics": (either("RecordEpisodeStatistics"), set()),
    "FilterObservation": (either("FilterObservation", ["features"]), set()),
    "FlattenObservation": (either("FlattenObservation"), NEED_ROWS),
    "DtypeObservation": (of_flat(either("DtypeObservation", np.float64)), NEED_ROWS),
    "RescaleObservation": (of_flat(either("RescaleObservation", -2.0, 2.0)), NEED_ROWS),
    "NormalizeObservation": (of_flat(either("NormalizeObservation")), NEED_ROWS),
    "TransformReward": (either("TransformReward", lambda reward: 2 * reward), NEED_REWARDS),
    "ClipReward": (either("ClipReward", 0.0, 0.1), NEED_REWARDS),
    "NormalizeReward": (either("NormalizeReward"), NEED_REWARDS),
}
SINGLE = {
    "RewardWrapper": (Doubled, NEED_REWARDS),
    # As many frames as agents, so that the shapes do not give it away.
    "FrameStackObservation": (either("FrameStackObservation", AGENTS), NEED_ROWS),
    "DelayObservation": (either("DelayObservation", 1), set()),
    "TimeAwareObservation": (either("TimeAwareObservation"), NEED_ROWS),
    "TimeAwareObservation as a dict": (either("TimeAwareObservation", False), NEED_ROWS),
    "RenderCollection": (either("RenderCollection"), set()),
    "Autoreset": (either("Autoreset"), set()),
}
VECTOR = {"DictInfoToList": (either("DictInfoToList"), {*OURS} - {"flat", "map"})}
CASES = [
    pytest.param(form, *case, id=f"{form} {name}")
    for form, own in (("single", SINGLE), ("vector", VECTOR))
    for name, case in (BOTH_FORMS | own).items()
]


def make(form, **options):
    options = OPTIONS | {"max_episode_steps": 7} | options
    if form == "single":
        return gym.make("MAPFTW-v0", render_mode="ansi", disable_env_checker=True, **options)
    return gym.make_vec("MAPFTW-v0", 3, **options)


def layers_of(env):
    return [env] if env is env.unwrapped else [env, *layers_of(env.env)]


def play(env, steps=20):
    """Each step's results, through the ends of episodes."""
    kinds = {type(layer) for layer in layers_of(env)}
    env.reset(seed=0)
    results = []
    for actions in np.random.default_rng(0).integers(5, size=(steps, *env.action_space.shape)):
        results.append(env.step(actions))
        if isinstance(env, gym.Env) and any(results[-1][2:4]):
            env.step(actions) if single.Autoreset in kinds else env.reset()
    return results


def assert_same_infos(results, expected):
    for (*_, info), (*_, truth) in zip(results, expected, strict=True):
        if isinstance(info, list):
            info = {key: np.array([own[key] for own in info]) for key in info[0]}
        for key in truth:
            assert key.startswith("_") or data_equivalence(info[key], truth[key]), key


def assert_in_space(env, results):
    kinds = {type(layer) for layer in layers_of(env)}
    if vector.NormalizeObservation not in kinds:  # in Gymnasium 1.2 it keeps the old space
        assert all(result[0] in env.observation_space for result in results)


@pytest.fixture(scope="module")
def alone():
    forms = ("single", "vector")
    return {(form, name): play(wrap(make(form))) for form in forms for name, wrap in OURS.items()}


@pytest.mark.parametrize(("form", "theirs", "refusing"), CASES)
def test_ours_above_theirs(form, theirs, refusing, alone):
    for name, ours in OURS.items():
        if name in refusing:
            with pytest.raises(InputError):
                ours(theirs(make(form)))
            continue
        env = ours(theirs(make(form)))
        assert_same_infos(results := play(env), alone[form, name])
        assert_in_space(env, results)


@pytest.mark.parametrize(("form", "theirs", "refusing"), CASES)
def test_ours_beneath_theirs(form, theirs, refusing, alone, request):
    for name, ours in OURS.items():
        if name == "flat" and "FilterObservation" in request.node.name:  # it has no keys left
            continue
        env = theirs(ours(make(form)))
        assert_same_infos(results := play(env), alone[form, name])
        assert_in_space(env, results)


@pytest.mark.parametrize("form", ["single", "vector"])
def test_a_bonus_adds_to_a_transformed_scalar_reward(form, alone):
    plain = np.array([result[1] for result in play(make(form))])
    doubled = either("TransformReward", lambda reward: 2 * reward)
    for name in ("shaping", "penalty"):
        rewards = [result[1] for result in play(OURS[name](doubled(make(form))))]
        assert rewards == pytest.approx(plain + [result[1] for result in alone[form, name]])


def test_a_partial_reset_through_episode_statistics_restarts_only_its_own():
    def play_on(env):
        env = EpisodeMetrics(ExpertAction(ActionDelay(env, 0.3), "random"), every_step=True)
        env.reset(seed=0)
        before = [env.step(UP) for _ in range(4)][-1][4]["blocked_moves"]
        env.reset(options={"reset_mask": np.array([True, False, False])})
        results = [env.step(UP) for _ in range(2)]
        assert results[0][4]["blocked_moves"][1] >= before[1] > AGENTS
        return results

    results = play_on(vector.RecordEpisodeStatistics(make("vector")))
    assert_same_infos(results, play_on(make("vector")))


STEP_CHANGERS = {
    "TransformAction": (
        lambda env: single.TransformAction(env, lambda action: 4 - action, None),
        {"delay", "labels", "learner"},
    ),
    "StickyAction": (either("StickyAction", 0.5), {"delay"}),
    "RepeatAction": (either("RepeatAction", 2), {"penalty", "metrics"} | NEED_REWARDS),
    "MaxAndSkipObservation": (
        of_flat(either("MaxAndSkipObservation", 2)),
        {"penalty", "metrics"} | NEED_REWARDS | NEED_ROWS,
    ),
}


@pytest.mark.parametrize("name", STEP_CHANGERS)
def test_wrappers_that_change_the_steps_go_above_those_that_rely_on_them(name):
    if not hasattr(single, name):
        pytest.skip(f"this Gymnasium has no {name}")
    theirs, refusing = STEP_CHANGERS[name]
    for kind, ours in OURS.items():
        assert_in_space(above := theirs(ours(make("single"))), play(above))
        with pytest.raises(InputError) if kind in refusing else contextlib.nullcontext():
            assert_in_space(beneath := ours(theirs(make("single"))), play(beneath))


@pytest.mark.parametrize(
    ("wrap", "words"),
    [
        (vector.NormalizeReward, "ignore NormalizeReward.*TransformAgentRewards"),
        (either("TransformReward", abs), "ignore TransformReward.*TransformAgentRewards"),
        (lambda env: vector.NormalizeObservation(FlatObservation(env)), "VecNormalize"),
        (vector.DictInfoToList, "info as a dict"),
        (lambda env: vector.TransformAction(env, abs), "own actions"),
    ],
)
def test_what_sb3s_slots_cannot_honour_is_refused(wrap, words):
    with pytest.raises(InputError, match=words):
        sb3_vec_env(wrap(make("vector")))


class Changing(gym.Wrapper):
    """Changes the scalar reward, the agents' or both, as users' own wrappers do."""

    def __init__(self, env, scalar, each):
        super().__init__(env)
        self.scalar, self.each = scalar, each

    def step(self, action):
        observation, reward, *ending, info = self.env.step(action)
        info["rewards"] += self.each
        return observation, reward + self.scalar, *ending, info


def test_a_reward_changed_in_a_wrappers_own_step_is_refused_at_the_step():
    with pytest.raises(InputError, match="TransformAgentRewards"):
        play(OURS["learner"](PotentialShaping(Changing(make("single"), 1, 0))))


@pytest.mark.parametrize("scalar", [0, 1])
def test_a_wrapper_that_changes_each_agents_reward_is_heeded(scalar):
    changed = play(OURS["learner"](Changing(PotentialShaping(make("single")), scalar, 1)))
    plain = play(OURS["learner"](PotentialShaping(make("single"))))
    assert [step[1] - 1 for step in changed] == pytest.approx([step[1] for step in plain])
