"""The training example, run as a user runs it but on small maps."""

import importlib
import os
import runpy
import subprocess
import sys

import numpy as np
import pytest
import torch

from mapftw_env.envs import FEATURES, MapftwEnv, MapftwVectorEnv
from mapftw_env.evaluation import SUITE_SEEDS, evaluate, rollout
from mapftw_env.policies import LearnedPolicy
from tests.support.cases import ROOT

TRAINER = ROOT / "examples" / "train_policy"
SMALL = ["--worlds", "random:10:8:8", "--hidden", "64", "32", "--rounds", "1"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("training")


@pytest.fixture
def train(folder, monkeypatch):
    """Run the script, here so that PyTorch is imported once, and return the weights' path."""
    monkeypatch.syspath_prepend(TRAINER)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(folder))

    def run(name, *arguments):
        weights = folder / f"{name}.safetensors"
        monkeypatch.setattr(sys, "argv", [str(TRAINER), str(weights), *SMALL, *arguments])
        runpy.run_path(str(TRAINER), run_name="__main__")
        return weights

    yield run
    torch.set_flush_denormal(False)


def score(weights):
    policy = LearnedPolicy(weights, shield=False)
    result = evaluate({"it": policy}, size=10, num_agents=8, episodes=60, expert=False)
    return result.to_dict()["policies"]["it"]["mean_cs"]


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(TRAINER)
    return importlib.import_module


def test_stored_demonstrations_are_cloned(folder, train):
    demos = "demos mapftw/tiny-v0 --size 10 --agents 8 --episodes 40 --seed 1000000 --time-limit 1"
    command = [sys.executable, "-m", "mapftw_env", *demos.split()]
    subprocess.run(command, check=True, env=os.environ, capture_output=True, timeout=300)
    untrained = score(train("untrained", "--updates", "0"))
    cloned = score(train("cloned", "--demos", "mapftw/tiny-v0", "--epochs", "4", "--updates", "0"))
    assert cloned > untrained + 0.15


def test_dagger_improves_the_policy_and_ppo_improves_it_further(train):
    recipe = ["--dagger", "1", "--worlds", "random:10:8:48+noshield"]
    untrained = score(train("untrained", "--updates", "0"))
    imitated = score(train("trained", *recipe, "--updates", "0"))
    reinforced = score(train("trained", *recipe, "--updates", "25"))
    assert imitated > untrained + 0.15
    assert reinforced > imitated + 0.03


def test_a_resumed_run_gives_the_same_file_and_another_seed_does_not(train, example, monkeypatch):
    worlds = ["random:8:6:2+tight", "rooms:9:6:1+lifelong", "city:24:3:1+noshield+nomessages"]
    recipe = ["--worlds", *worlds, "--threads", "2", "--dagger", "2", "--updates", "21"]
    monkeypatch.setattr(example("ppo"), "STEPS", 3)
    monkeypatch.setattr(example("imitation"), "STEPS", 8)
    whole = train("whole", *recipe)
    store = example("store").Store
    save = store.save

    def save_and_stop(self, progress):
        save(self, progress)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(store, "save", save_and_stop)
        for _ in range(4):  # at the start, after each iteration of DAgger, and amid PPO
            with pytest.raises(SystemExit, match="130"):
                train("parts", *recipe)
    assert train("parts", *recipe).read_bytes() == whole.read_bytes()
    observations, _ = MapftwVectorEnv(2).reset(seed=0)
    first, other = map(LearnedPolicy, (whole, train("other", *recipe, "--seed", "1")))
    assert not np.allclose(other.logits(observations), first.logits(observations))


@pytest.mark.parametrize("trait", ["", "+lifelong", "+idle"])
def test_a_lone_agent_on_shortest_paths_loses_no_reward(example, trait):
    arena = example("arena").Arena([example("worlds").World.parse(f"random:8:1:4{trait}")], 5)
    arena.reset(np.random.default_rng(0))
    nearer, trips = FEATURES.index("nearer_up"), 0
    for _ in range(250):
        moves = arena.observation["features"][:, nearer : nearer + 4]
        step = arena.step(np.column_stack([np.full(arena.size, 0.5), moves]))
        trips += (~step.goes_on & (step.actions > 0)).sum() + arena.ended.sum()
        assert not step.rewards.any()
    assert trips > 10


def test_training_draws_no_seed_of_a_suite(example):
    assert SUITE_SEEDS[-1] < example("arena").FIRST_SEED


@pytest.mark.parametrize("option", [["--worlds", "maze:8:3:1+tigth"], ["--threads", "0"]])
def test_a_bad_option_is_named(train, option, capsys):
    with pytest.raises(SystemExit, match="2"):
        train("refused", *option)
    assert option[0] in capsys.readouterr().err.splitlines()[-1]


def test_a_checkpoint_of_other_settings_is_left_alone(train, capsys):
    weights = train("kept", "--updates", "0")
    before = weights.read_bytes()
    with pytest.raises(SystemExit, match="2"):
        train("kept", "--updates", "0", "--seed", "1")
    assert "kept.checkpoint is of a run with" in capsys.readouterr().err
    assert weights.read_bytes() == before


@pytest.mark.parametrize("rounds", [0, 2])
def test_numpy_inference_equals_pytorchs(tmp_path, example, rounds):
    torch.manual_seed(0)
    network = example("network").Network([32, 16], rounds, view_radius=5, dtype=torch.float32)
    torch.nn.init.normal_(network.head.weight)
    network.export(path := tmp_path / "random.safetensors", notes={})
    observations, infos = MapftwVectorEnv(4, size=12, num_agents=16).reset(seed=0)
    rows = network.read(observations, infos["positions"])
    expected, _ = network(rows)
    logits = LearnedPolicy(path).logits(observations, infos["positions"]).reshape(-1, 5)
    odds = np.exp(np.take_along_axis(logits[rows.agents], rows.actions, axis=1))
    probabilities = odds / odds.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(probabilities, expected.exp().detach().numpy(), atol=1e-5)


def test_the_gradient_of_the_messages_is_pytorchs_own(example):
    module = example("network")
    observations, infos = MapftwVectorEnv(2, size=8, num_agents=16).reset(seed=0)
    rows = module.Network([8], 1, 5, torch.float32).read(observations, infos["positions"])
    torch.manual_seed(0)
    sent, weights = torch.randn(2, len(rows.inputs), 13 * module.VALUES_PER_CELL)
    ours, theirs = (
        torch.autograd.grad((deliver(sent.requires_grad_(), rows) * weights).sum(), sent)[0]
        for deliver in (module.Delivery.apply, module.deliver)
    )
    assert theirs.any()
    torch.testing.assert_close(ours, theirs)


def test_the_shipped_policy_finds_its_way_in_an_unseen_city(example):
    env = MapftwEnv(map=example("worlds").city(170), num_agents=24)
    learned, pibt = (
        np.mean([rollout(env, policy, seed).metrics()["mean_cs"] for seed in range(2)])
        for policy in ("learned", "pibt")
    )
    assert learned > pibt - 0.01


def test_the_shipped_policy_runs_without_pytorch():
    script = (
        "import sys; from mapftw_env.evaluation import evaluate; "
        "assert not evaluate('learned', episodes=1, expert=False).to_dict()['failures']; "
        "assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)
