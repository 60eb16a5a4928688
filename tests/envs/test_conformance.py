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
from mapftw_env import generate_instance, generate_lifelong_instance
from tests.support.layouts import YARD

pytestmark = pytest.mark.filterwarnings("error")
SMALL = {"size": 6, "num_agents": 3}
ON_GRAPH = {"graph": YARD, "num_agents": 3}
STREAM = {"num_tasks": 4, "horizon": 25}
IDS = {"MAPFTW-v0": SMALL, "MAPFTW-Graph-v0": ON_GRAPH, "MAPFTW-Lifelong-v0": SMALL | STREAM}
MODES = pytest.mark.parametrize(
    "options",
    [
        each | rules
        for each in (SMALL, ON_GRAPH)
        for rules in ({"on_goal": "stay"}, {"on_goal": "vanish"}, STREAM)
    ],
)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("MAPFTW-v0", {}),
        ("MAPFTW-v0", {"on_goal": "vanish"}),
        ("MAPFTW-v0", {"instance": generate_instance(**SMALL)}),
        ("MAPFTW-Graph-v0", ON_GRAPH),
        ("MAPFTW-Graph-v0", {"instance": generate_instance(**ON_GRAPH, on_goal="vanish")}),
        ("MAPFTW-Lifelong-v0", SMALL | STREAM),
        ("MAPFTW-Lifelong-v0", ON_GRAPH | STREAM),
    ],
)
def test_check_env_in_every_render_mode_without_the_window_extra(
    name, arguments, monkeypatch, capsys
):
    monkeypatch.setitem(sys.modules, "pygame", None)
    check_env(gym.make(name, **arguments).unwrapped)
    assert "Drawing as text" in capsys.readouterr().out


@MODES
def test_parallel_api_and_seeding(options):
    zoo_checks.parallel_api_test(mapftw_env.parallel_env(**options), num_cycles=60)
    zoo_checks.parallel_seed_test(lambda: mapftw_env.parallel_env(**options))


@MODES
def test_aec_api_and_seeding(options):
    with warnings.catch_warnings():
        # PettingZoo says these of every Dict observation outside a list of its own environments.
        warnings.filterwarnings("ignore", "Observation is not a NumPy array")
        warnings.filterwarnings("ignore", "Observation space for each agent probably should be")
        zoo_checks.api_test(mapftw_env.aec_env(**options), num_cycles=200)
    zoo_checks.seed_test(lambda: mapftw_env.aec_env(**options), num_cycles=200)


@MODES
def test_state(options):
    zoo_checks.state_test(mapftw_env.aec_env(**options), mapftw_env.parallel_env(**options))


@pytest.mark.parametrize("form", ["parallel", "aec"])
@pytest.mark.parametrize("name", IDS)
def test_pettingzoo_registry(name, form):
    env = pettingzoo.make(form, name, **IDS[name])
    env.reset(seed=1)
    generate = generate_lifelong_instance if "Lifelong" in name else generate_instance
    assert env.unwrapped.instance == generate(**IDS[name], seed=1)
    assert env.metadata["name"] == name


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
