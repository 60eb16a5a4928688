import dataclasses
import itertools
import random
import statistics
import time
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numba
import numpy as np
import pytest

from mapftw_env import InputError, generate_instance
from mapftw_env.evaluation import EvaluationInterrupted, evaluate, rollout
from mapftw_env.policies import GreedyPolicy
from mapftw_env.solvers import solve
from tests.support.cases import make_instance

SMALL = {"size": 7, "num_agents": 5}
# The first agent is on time only if it parks in the second one's way for good.
DILEMMA = make_instance(["...", "@.@", "@.@"], ((0, 0), (0, 1), (1, 4)), ((2, 1), (0, 0), (0, 0)))
HEAD_ON = make_instance(["..."], ((0, 0), (0, 2), (2, 4)), ((0, 2), (0, 0), (2, 4)))


class FailsOnOddSeeds(GreedyPolicy):
    def reset(self, seed=0):
        super().reset(seed)
        self.seed = seed

    def act(self, observation, state):
        if self.seed % 2 and state.time == 1:
            raise ValueError("boom")
        return super().act(observation, state)


def untimed(evaluation):
    return [dataclasses.replace(result, decision_seconds=0) for result in evaluation.results]


def test_figures_agree_with_separate_rollouts_and_solves():
    summary = evaluate(["greedy"], episodes=5, seed=7, **SMALL).to_dict()
    env, seeds = gym.make("MAPFTW-v0", **SMALL), range(7, 12)
    metrics = [rollout(env, "greedy", seed).metrics() for seed in seeds]
    optima = [solve(generate_instance(**SMALL, seed=seed)).mean_cs for seed in seeds]
    greedy = summary["policies"]["greedy"]
    for key in metrics[0]:
        assert greedy[key] == pytest.approx(statistics.mean(each[key] for each in metrics))
    gaps = [optimum - each["mean_cs"] for optimum, each in zip(optima, metrics, strict=True)]
    centre, margin = statistics.mean(gaps), 2.7764 * statistics.stdev(gaps) / 5**0.5
    assert margin > 0
    assert greedy["gap_interval"] == pytest.approx([centre - margin, centre + margin], abs=1e-4)
    assert summary["expert"]["mean_cs"] == pytest.approx(statistics.mean(optima))
    assert summary["expert"]["plans"] == {
        "optimal": 5,
        "feasible": 0,
        "infeasible": 0,
        "timeout": 0,
    }
    assert list(summary["policies"]) == ["greedy"]


def test_outscoring_by_abandoning_is_shown_and_late_abandon_is_the_ceiling():
    default = evaluate("greedy", instances=DILEMMA)
    greedy = default.to_dict()["policies"]["greedy"]
    assert greedy["gap"] == pytest.approx(1 / 6 - 1 / 2)
    assert greedy["above_expert"] == greedy["above_expert_by_abandoning"] == 1
    assert greedy["gap_interval"] is None
    assert "--late abandon" in str(default)
    ceiling = evaluate("greedy", instances=DILEMMA, late="abandon")
    assert ceiling.to_dict()["policies"]["greedy"]["gap"] == 0
    assert "outscored" not in str(ceiling)


def test_an_instance_without_an_expert_plan_is_counted_and_left_out_of_the_gap():
    evaluation = evaluate("greedy", instances=[DILEMMA, HEAD_ON])
    summary = evaluation.to_dict()
    assert summary["expert"]["plans"]["infeasible"] == 1
    assert [summary["policies"]["greedy"][key] for key in ("episodes", "paired")] == [2, 1]
    assert "No expert plan: 0 timed out, 1 infeasible" in str(evaluation)


def test_a_failing_policy_is_reported_with_its_seeds_and_the_rest_is_kept():
    evaluation = evaluate([FailsOnOddSeeds, "greedy"], episodes=4, expert=False, **SMALL)
    summary = evaluation.to_dict()
    assert [failure["seed"] for failure in summary["failures"]] == [1, 3]
    assert summary["failures"][0]["error"].startswith("ValueError: boom (time 1; test_evaluate.py")
    failing, greedy = summary["policies"].values()
    assert (failing["episodes"], failing["failed"], greedy["episodes"]) == (2, 2, 4)
    assert "FailsOnOddSeeds FAILED on 2 of 4 instances (seeds: 1, 3)" in str(evaluation)


def test_an_instance_that_cannot_be_made_is_a_failure_and_not_a_proof():
    made = iter([DILEMMA] * 3)  # for the check of the arguments, and the first seed's two players
    summary = evaluate("greedy", episodes=2, num_agents=2, generator=lambda _: next(made)).to_dict()
    assert [failure["seed"] for failure in summary["failures"]] == [1, 1]
    assert summary["expert"]["plans"]["optimal"] == 1


def test_ctrl_c_keeps_the_instances_that_every_policy_finished():
    class Interrupted(GreedyPolicy):
        def reset(self, seed=0):
            super().reset(seed)
            if seed == 2:
                raise KeyboardInterrupt

    with pytest.raises(EvaluationInterrupted) as caught:
        evaluate(["random", Interrupted()], episodes=5, expert=False, **SMALL)
    assert [result.seed for result in caught.value.evaluation.results] == [0, 0, 1, 1]
    assert not caught.value.evaluation.to_dict()["complete"]
    assert "Interrupted after 2 of 5" in str(caught.value.evaluation)


def test_threads_do_not_share_a_policys_state():
    class Yielding(GreedyPolicy):
        def act(self, observation, state):
            time.sleep(1e-4)
            return super().act(observation, state)

    arguments = {"episodes": 6, "delay": 0.2, **SMALL}
    with ThreadPoolExecutor(3) as pool:
        threaded = evaluate([Yielding(), "pibt"], executor=pool, **arguments)
    assert untimed(threaded) == untimed(evaluate([Yielding(), "pibt"], **arguments))


def test_global_generators_are_seeded_per_episode_and_then_put_back():
    def noisy(observation):
        return (np.random.randint(5, size=5) + random.randrange(5)) % 5

    before = random.getstate(), np.random.get_state()[1].tolist()
    both = evaluate(noisy, episodes=2, expert=False, **SMALL)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before
    assert untimed(both)[1:] == untimed(evaluate(noisy, seed=1, episodes=1, expert=False, **SMALL))


def test_delays_slow_every_policy_and_the_expert_replans():
    prompt, delayed = (evaluate("pibt", episodes=3, delay=p, **SMALL).to_dict() for p in (0, 0.3))
    assert delayed["expert"]["sum_of_arrivals"] > prompt["expert"]["sum_of_arrivals"]
    assert delayed["expert"]["undelivered"] == 0
    assert delayed["policies"]["pibt"]["mean_cs"] < prompt["policies"]["pibt"]["mean_cs"]


def test_a_sweep_gives_the_figures_of_separate_runs():
    sweep = evaluate("greedy", episodes=3, size=7, num_agents=[6, 2], expert=False).to_dict()
    assert list(sweep["by_agents"]) == ["2", "6"]
    alone = evaluate("greedy", episodes=3, size=7, num_agents=6, expert=False).to_dict()
    for key in ("mean_cs", "mean_cs_interval", "blocked_moves"):
        assert (
            sweep["by_agents"]["6"]["policies"]["greedy"][key] == alone["policies"]["greedy"][key]
        )


def test_decision_time_counts_thinking_and_not_compiling():
    @numba.njit
    def wait_actions(count):
        return np.zeros(count, np.int64)

    def policy(observation):
        time.sleep(0.002)
        return wait_actions(5)

    began = time.monotonic()
    (result,) = evaluate(policy, episodes=1, horizon=3, expert=False, **SMALL).results
    elapsed = time.monotonic() - began
    compiling = next(iter(wait_actions.get_metadata().values()))["timers"]["compiler_lock"]
    assert 3 * 0.002 <= result.decision_seconds <= elapsed - compiling


def test_policies_of_one_name_stay_apart():
    policies = [lambda _, action=action: [action] * 5 for action in (0, 1)]
    summary = evaluate(policies, episodes=1, expert=False, **SMALL).to_dict()
    assert list(summary["policies"]) == ["<lambda>", "<lambda> (2)"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"policies": []}, "no policies"),
        ({"policies": {"expert": "random"}}, "kept for the built-in expert"),
        ({"episodes": 0}, "episodes"),
        ({"seed": -1}, "seed"),
        ({"delay": 1.5}, "delay"),
        ({"late": "never"}, "late rule"),
        ({"size": 3, "num_agents": [2, 50]}, "too many agents"),
        ({"instances": []}, "no instances"),
        ({"instances": [3]}, "Instance objects, paths"),
        ({"instances": DILEMMA, "num_agents": 2}, "not both"),
        ({"executor": 4}, "Executor"),
    ],
)
def test_bad_arguments_are_refused_before_any_episode(arguments, cause):
    calls = itertools.count()
    with pytest.raises(InputError, match=cause):
        evaluate(**{"policies": lambda _: next(calls), **arguments})
    assert next(calls) == 0
