import sys

import gymnasium as gym
import numpy as np
import pytest

from mapftw_env import InputError
from mapftw_env.evaluation import rollout
from mapftw_env.policies import (
    Expert,
    GreedyPolicy,
    PibtPolicy,
    RandomPolicy,
    load_policy,
    save_weights,
)
from mapftw_env.policies._encoding import input_size
from tests.support.cases import make_instance

USERS_MODULE = """
import numpy as np
from mapftw_env.policies import Policy

def right(observation):
    return [4] * len(observation["view"])

def right_by_score(observation):
    return np.tile([0, 1, 1, 1, 2.5], (len(observation["view"]), 1))

def right_as_predict(observation):
    return np.array(right(observation)), None

def right_by_sibling(observation):
    import users_sibling
    return [users_sibling.ACTION] * len(observation["view"])

class Right(Policy):
    def act(self, observation, state):
        return np.full(state.instance.num_agents, 4)

class NeedsArguments(Right):
    def __init__(self, weights):
        pass

made = Right()
number = 3

class holder:
    function = staticmethod(right)
"""


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    (tmp_path / "users_policy.py").write_text(USERS_MODULE)
    (tmp_path / "users_sibling.py").write_text("ACTION = 4")
    (tmp_path / "users_broken.py").write_text("raise RuntimeError('two\\nlines')")
    (tmp_path / "json.py").write_text("def dumps(observation): ...")
    (tmp_path / "junk.zip").write_text("not a zip")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    yield
    for name in ("users_policy", "users_sibling"):
        sys.modules.pop(name, None)


def play(policy, seed=0):
    return rollout(gym.make("MAPFTW-v0", size=6, num_agents=8, horizon=12), policy, seed)


def test_built_in_names():
    kinds = {"random": RandomPolicy, "greedy": GreedyPolicy, "pibt": PibtPolicy, "expert": Expert}
    assert {name: type(load_policy(name)) for name in kinds} == kinds
    expert = load_policy("expert", solver="cbs", time_limit=3, late="abandon")
    assert (expert.solver, expert.time_limit, expert.late) == ("cbs", 3, "abandon")


@pytest.mark.parametrize(
    "spec",
    [
        "users_policy:right",
        "users_policy:right_by_score",
        "users_policy:right_as_predict",
        "users_policy:right_by_sibling",
        "users_policy:Right",
        "users_policy:made",
        "users_policy:holder.function",
        "./users_policy.py:right",
    ],
)
def test_users_policies_load_from_the_working_directory(spec):
    assert (play(spec).actions == 4).all()


@pytest.mark.parametrize("name", ["random", "greedy", "users_policy:right_by_score"])
def test_the_shield_suffix_stops_all_blocking(name):
    assert play(name).blocked.any()
    assert not play(f"{name}+shield").blocked.any()
    assert np.array_equal(
        play(load_policy(name, shield=True)).actions, play(f"{name}+shield").actions
    )


def test_weights_files_are_shielded_unless_told_otherwise():
    save_weights("own.safetensors", [(np.zeros((5, input_size(5))), np.zeros(5))])
    assert not play("own.safetensors").blocked.any()
    assert play("own.safetensors+noshield").blocked.any()


def test_the_shield_falls_back_on_a_functions_next_best_score():
    env = gym.make("MAPFTW-v0", instance=make_instance([".", "."], ((1, 0), (0, 0), (1, 3))))
    assert rollout(env, "users_policy:right_by_score+shield").actions.tolist() == [[1]]
    assert not rollout(env, "users_policy:right+shield").actions.any()


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("gredy", "did you mean 'greedy'"),
        ("", "unknown policy"),
        ("users_policy:", "unknown policy"),
        ("users_absent:f", "No module named 'users_absent'"),
        ("users_broken:f", r"RuntimeError: two lines \(users_broken.py, line 1\)"),
        ("users_policy:absent", "has no 'absent'"),
        ("users_policy:number", "neither a function"),
        ("users_policy:NeedsArguments", "cannot be constructed"),
        ("json.py:dumps", "rename the file"),
        ("absent.safetensors", "no such file"),
        ("absent.zip", "no such file"),
        ("junk.zip", "not a Stable-Baselines3 model"),
        (7, "neither a function"),
    ],
)
def test_a_bad_policy_is_refused_with_its_cause(spec, cause):
    with pytest.raises(InputError, match=cause):
        load_policy(spec)


@pytest.mark.parametrize(
    "answer", [None, 3, [1, 2], "up", np.zeros((8, 4)), np.full((8, 5), np.nan), [0.5] * 8, [5] * 8]
)
def test_a_wrong_answer_is_an_error_and_not_an_action(answer):
    with pytest.raises(InputError):
        play(lambda _: answer)
