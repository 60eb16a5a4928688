"""The training example, run as a user runs it but on small maps."""

import os
import runpy
import subprocess
import sys

import numpy as np
import pytest
import torch

from mapftw_env.envs import MapftwVectorEnv
from mapftw_env.evaluation import evaluate
from mapftw_env.policies import LearnedPolicy, network_inputs
from tests.support.cases import ROOT

TRAINER = ROOT / "examples" / "train_policy"
SMALL = ["--worlds", "random:10:8:8", "--hidden", "64", "32"]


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


def test_cloning_improves_the_policy_and_ppo_improves_it_further(folder, train):
    demos = "demos mapftw/tiny-v0 --size 10 --agents 8 --episodes 60 --seed 1000000 --time-limit 1"
    command = [sys.executable, "-m", "mapftw_env", *demos.split()]
    subprocess.run(command, check=True, env=os.environ, capture_output=True, timeout=300)
    cloning = ["--demos", "mapftw/tiny-v0", "--epochs", "8", "--worlds", "random:10:8:128"]
    untrained = score(train("untrained", "--updates", "0"))
    cloned = score(train("trained", *cloning, "--updates", "0"))
    reinforced = score(train("trained", *cloning, "--updates", "24"))
    assert cloned > untrained + 0.15
    assert reinforced > cloned + 0.03


def test_a_resumed_run_gives_the_same_file_and_another_seed_does_not(train):
    whole = train("whole", "--updates", "4").read_bytes()
    train("parts", "--updates", "2")
    assert train("parts", "--updates", "4").read_bytes() == whole
    other = LearnedPolicy(train("other", "--updates", "4", "--seed", "1"))
    observations, _ = MapftwVectorEnv(2).reset(seed=0)
    first = LearnedPolicy(train("whole", "--updates", "4"))
    assert not np.allclose(other.logits(observations), first.logits(observations))


def test_a_checkpoint_of_other_settings_is_left_alone(train, capsys):
    weights = train("kept", "--updates", "0")
    before = weights.read_bytes()
    with pytest.raises(SystemExit, match="2"):
        train("kept", "--updates", "0", "--seed", "1")
    assert "kept.checkpoint is of a run with" in capsys.readouterr().err
    assert weights.read_bytes() == before


def test_numpy_inference_equals_pytorchs(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(TRAINER)
    from network import Network

    torch.manual_seed(0)
    network = Network([32, 16], view_radius=5, dtype=torch.float32)
    torch.nn.init.normal_(network.head.weight)
    network.export(tmp_path / "random.safetensors", notes={})
    observations, _ = MapftwVectorEnv(4, size=12, num_agents=16).reset(seed=0)
    rows = network_inputs(observations)
    expected, _ = network(torch.from_numpy(rows.inputs), torch.from_numpy(rows.allowed))
    logits = LearnedPolicy(tmp_path / "random.safetensors").logits(observations).reshape(-1, 5)
    odds = np.exp(np.take_along_axis(logits[rows.agents], rows.actions, axis=1))
    probabilities = odds / odds.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(probabilities, expected.exp().detach().numpy(), atol=1e-5)


def test_the_shipped_policy_runs_without_pytorch():
    script = (
        "import sys; from mapftw_env.evaluation import evaluate; "
        "assert not evaluate('learned', episodes=1, expert=False).to_dict()['failures']; "
        "assert 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)
