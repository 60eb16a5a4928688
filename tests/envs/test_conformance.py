"""The libraries' own checks pass, without warnings of our making."""

import json
import subprocess
import sys
import warnings

import gymnasium as gym
import pettingzoo
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from pettingzoo import test as zoo_checks

import mapftw_env
from mapftw_env import generate_instance

pytestmark = pytest.mark.filterwarnings("error")
SMALL = {"size": 6, "num_agents": 3}
MODES = pytest.mark.parametrize("on_goal", ["stay", "vanish"])


@pytest.mark.parametrize(
    "arguments", [{}, {"on_goal": "vanish"}, {"instance": generate_instance(**SMALL)}]
)
def test_check_env_in_every_render_mode_without_the_window_extra(arguments, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pygame", None)
    check_env(gym.make("MAPFTW-v0", **arguments).unwrapped)
    assert "Drawing as text" in capsys.readouterr().out


@MODES
def test_parallel_api_and_seeding(on_goal):
    zoo_checks.parallel_api_test(mapftw_env.parallel_env(**SMALL, on_goal=on_goal), num_cycles=60)
    zoo_checks.parallel_seed_test(lambda: mapftw_env.parallel_env(**SMALL, on_goal=on_goal))


@MODES
def test_aec_api_and_seeding(on_goal):
    with warnings.catch_warnings():
        # PettingZoo says these of every Dict observation outside a list of its own environments.
        warnings.filterwarnings("ignore", "Observation is not a NumPy array")
        warnings.filterwarnings("ignore", "Observation space for each agent probably should be")
        zoo_checks.api_test(mapftw_env.aec_env(**SMALL, on_goal=on_goal), num_cycles=200)
    zoo_checks.seed_test(lambda: mapftw_env.aec_env(**SMALL, on_goal=on_goal), num_cycles=200)


def test_state():
    zoo_checks.state_test(mapftw_env.aec_env(**SMALL), mapftw_env.parallel_env(**SMALL))


@pytest.mark.parametrize("form", ["parallel", "aec"])
def test_pettingzoo_registry(form):
    env = pettingzoo.make(form, "MAPFTW-v0", **SMALL)
    env.reset(seed=1)
    assert env.unwrapped.instance == generate_instance(**SMALL, seed=1)


def test_the_id_works_without_an_import():
    script = "import gymnasium; print(gymnasium.make('mapftw_env:MAPFTW-v0').action_space.shape)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "(10,)"


@pytest.mark.parametrize(
    "arguments",
    [
        {"size": (6, 9), "map": "rooms", "windows": {"slack": [0, 2], "width": 3}, "horizon": 30},
        {"map": ["...", ".@."], "num_agents": 2},
        {
            "instance": {
                "grid": [".."],
                "agents": [{"start": [0, 0], "goal": [0, 1], "window": [1, 2]}],
            }
        },
    ],
)
def test_plain_arguments_survive_json(arguments):
    env = gym.make("MAPFTW-v0", **arguments)
    again = gym.make(EnvSpec.from_json(json.dumps(json.loads(env.spec.to_json()))))
    env.reset(seed=3), again.reset(seed=3)
    assert again.unwrapped.instance == env.unwrapped.instance
