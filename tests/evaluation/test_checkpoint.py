import dataclasses
import errno
import functools
import json
import math
import re
import shutil
from concurrent.futures import BrokenExecutor, Executor, Future
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from mapftw_env import InputError, generate_instance
from mapftw_env.evaluation import EvaluationInterrupted, _checkpoint, evaluate
from mapftw_env.policies import Expert, GreedyPolicy, save_weights
from mapftw_env.policies._encoding import input_size

SAMPLES = Path(__file__).with_name("samples")
RUN = {"policies": ["random", "greedy"], "episodes": 6, "size": 5, "num_agents": 3, "horizon": 12}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture(scope="module")
def unbroken():
    return outcome(evaluate(**RUN))


def outcome(evaluation):
    """All but the timings: the rows, and the episodes that the report plays."""
    replays = [
        [(x.instance, x.positions.tolist(), x.actions.tolist(), x.blocked.tolist()) for x in sides]
        for worst in evaluation._replays.values()
        for _, *sides in worst
    ]
    assert replays
    return [dataclasses.replace(row, decision_seconds=0) for row in evaluation.results], replays


def resumed(file, **arguments):
    """The evaluation, and how many instances it found finished."""
    counts = []
    evaluation = evaluate(
        **RUN | arguments, checkpoint=file, callback=lambda n, _: counts.append(n)
    )
    return evaluation, counts[0]


def test_every_state_that_a_kill_can_leave_goes_on_to_the_unbroken_results(file, unbroken):
    evaluate(**RUN, checkpoint=file)
    whole = file.read_bytes()
    ends = [found.end() for found in re.finditer(b"\n", whole)]
    for cut in [0, 5, 60, ends[0] - 1, ends[0], ends[0] + 1, ends[3] - 1, ends[5] - 40, ends[6]]:
        file.write_bytes(whole[:cut])
        evaluation, found = resumed(file)
        assert found == max(0, whole[:cut].count(b"\n") - 1)
        assert outcome(evaluation) == unbroken
        records = [json.loads(line) for line in file.read_bytes().splitlines()]
        assert [record["case"] for record in records[1:]] == list(range(6))


def test_a_finished_checkpoint_gives_the_same_files_and_plays_nothing(file):
    first = evaluate(**RUN, time_limit=math.inf, checkpoint=file)
    stored = file.read_bytes()
    again, found = resumed(file, time_limit=math.inf)
    assert (found, file.read_bytes()) == (6, stored)
    assert (again.to_json(), again.to_html()) == (first.to_json(), first.to_html())


def test_ctrl_c_returns_the_earlier_runs_instances_too(file):
    for stop in (2, 4):

        def interrupt(done, _, stop=stop):
            if done == stop:
                raise KeyboardInterrupt

        with pytest.raises(EvaluationInterrupted) as caught:
            evaluate(**RUN, checkpoint=file, callback=interrupt)
        assert caught.value.evaluation.to_dict()["instances"] == stop


def test_a_damaged_line_is_played_again_and_a_doubled_one_counts_once(file, unbroken):
    evaluate(**RUN, checkpoint=file)
    lines = file.read_bytes().splitlines(keepends=True)
    file.write_bytes(b"".join([*lines[:-1], b"\0\0\0\n", lines[1]]))
    with pytest.warns(UserWarning, match="line 7 is damaged"):
        evaluation, found = resumed(file)
    assert (found, outcome(evaluation)) == (5, unbroken)


def test_the_first_version_of_the_format_opens_whole(file):
    shutil.copy(SAMPLES / "checkpoint-v1.jsonl", file)
    evaluation, found = resumed(file, episodes=2)
    rows = [
        row for line in file.read_text().splitlines()[1:] for row in json.loads(line)["results"]
    ]
    assert found == 2
    for stored, result in zip(rows, evaluation.results, strict=True):
        assert stored.items() <= vars(result).items()
    assert len(outcome(evaluation)[1]) == 4


def waits(observation):
    return [0] * 3


def limited(steps):
    return functools.partial(gym.wrappers.TimeLimit, max_episode_steps=steps)


@pytest.mark.parametrize(
    ("first", "second", "field"),
    [
        ({}, {"seed": 1}, "seed"),
        ({}, {"episodes": 2}, "episodes"),
        ({}, {"delay": 0.1}, "delay"),
        ({}, {"late": "abandon"}, "expert.late"),
        ({}, {"expert": False}, "expert"),
        ({}, {"density": 0.1}, "env.density"),
        ({}, {"policies": ["greedy", "random"]}, "policy_names"),
        ({"wrappers": [limited(3)]}, {"wrappers": [limited(4)]}, "wrappers"),
        ({"policies": {"p": "greedy"}}, {"policies": {"p": "greedy+shield"}}, "policies.p"),
        ({"policies": {"p": waits}}, {"policies": {"p": GreedyPolicy}}, "policies.p"),
        ({"policies": lambda _: [0] * 3}, {"policies": lambda _: [1] * 3}, "policies.<lambda>"),
        ({"policies": Expert("cbs")}, {"policies": Expert("lns")}, "policies.Expert.solver"),
    ],
)
def test_other_settings_are_refused_by_name_and_the_file_is_kept(file, first, second, field):
    run = RUN | {"episodes": 1, "checkpoint": file}
    evaluate(**run | first)
    stored = file.read_bytes()
    with pytest.raises(InputError, match=f"run.jsonl: .*other settings: {field}"):
        evaluate(**run | second)
    evaluate(**run | first)
    assert file.read_bytes() == stored


def test_other_instances_or_weights_under_the_same_names_are_refused(file, tmp_path):
    instance, weights = tmp_path / "a.json", tmp_path / "a.safetensors"

    def run(seed, bias):
        generate_instance(4, 2, seed=seed).save(instance)
        save_weights(weights, [(np.zeros((5, input_size(5))), np.full(5, bias))])
        evaluate(weights, instances=instance, expert=False, checkpoint=file)

    run(0, 0)
    with pytest.raises(InputError, match=r"a\.json was"):
        run(1, 0)
    with pytest.raises(InputError, match="weights was"):
        run(0, 1)
    run(0, 0)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"notes without a newline", "not a checkpoint"),
        (b'{"version": 1, "grid": []}\n', "not a checkpoint"),
        (b'{"format": "mapftw-env checkpoint", "version": 99, "settings": {}}\n', "newer"),
        (b'{"format": "mapftw-env checkpoint", \n', "first line"),
    ],
)
def test_another_file_is_never_touched(file, content, cause):
    file.write_bytes(content)
    with pytest.raises(InputError, match=cause):
        evaluate(**RUN, checkpoint=file)
    assert file.read_bytes() == content


def test_a_full_disk_costs_the_checkpoint_and_not_the_run(file, monkeypatch, unbroken):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill(*_):
        monkeypatch.setattr(_checkpoint, "_SECONDS_BETWEEN_SYNCS", 0)
        monkeypatch.setattr("os.fsync", full)

    with pytest.warns(UserWarning, match="No space left"):
        assert outcome(evaluate(**RUN, checkpoint=file, callback=fill)) == unbroken


class Breaks(Executor):
    """Loses the second task, and takes no more after the fourth."""

    submitted = 0

    def submit(self, function, task):
        self.submitted += 1
        if self.submitted > 4:
            raise RuntimeError("cannot schedule new futures after shutdown")
        future = Future()
        if self.submitted == 2:
            future.set_exception(BrokenExecutor("a worker died"))
        else:
            future.set_result(function(task))
        return future


def test_lost_instances_are_left_to_be_resumed_and_are_no_failures(file, unbroken):
    executor = Breaks()
    with pytest.warns(UserWarning, match="3 instances were not played"):
        broken = evaluate(**RUN, checkpoint=file, executor=executor)
    summary = broken.to_dict()
    assert (summary["complete"], summary["failures"], executor.submitted) == (False, [], 5)
    assert "only 3 of 6 instances were played: BrokenExecutor: a worker died" in str(broken)
    evaluation, found = resumed(file)
    assert (found, outcome(evaluation)) == (3, unbroken)
