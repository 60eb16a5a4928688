import dataclasses
import itertools

import numpy as np
import pytest

from mapftw_env import EpisodeState, InputError, check_plan, generate_instance
from mapftw_env.envs import MapftwEnv
from mapftw_env.policies import Expert, PibtPolicy, _expert
from mapftw_env.policies._execution import Execution
from mapftw_env.solvers import solve
from tests.support.cases import LATE_RULES, assert_no_false_claim, make_instance, tiny_instance
from tests.support.exhaustive import best_mean_cs


class Game:
    """An environment, and the expert's view of it."""

    def __init__(self, instance):
        self.env = MapftwEnv(instance=instance)
        self.observation, _ = self.env.reset(seed=0)
        self.over = False
        self.score = 0.0

    @property
    def state(self):
        return self.env.episode_state

    def ask(self, policy):
        return policy.act(self.observation, self.state)

    def step(self, actions):
        self.observation, reward, terminated, truncated, info = self.env.step(actions)
        self.score += reward
        self.over = terminated or truncated
        return info["blocked"]

    def finish(self, policy):
        while not self.over:
            assert not self.step(self.ask(policy)).any()
        return self.score


@pytest.fixture
def searches(monkeypatch):
    """The states for which a real search was run, as opposed to tidying a repaired plan."""
    states = []

    def counted(state, *arguments, **options):
        if options["iterations"] != 0:
            states.append(state)
        return solve(state, *arguments, **options)

    monkeypatch.setattr(_expert, "solve", counted)
    return states


def crossing(window):
    """Two agents whose shortest paths meet in the middle. The second can spare a step."""
    grid = ["@@.@@", "@@.@@", ".....", "@@.@@", "@@.@@"]
    return make_instance(grid, ((2, 0), (2, 4), (4, 8)), ((0, 2), (4, 2), window))


def test_undisturbed_it_plans_once_and_collects_the_planned_score():
    game, expert = Game(generate_instance(size=12, num_agents=10, seed=3)), Expert()
    assert game.finish(expert) == pytest.approx(expert.first_plan.mean_cs)
    assert expert.plan is expert.first_plan
    assert (expert.replans, expert.fallback) == (0, None)


@pytest.mark.parametrize("late", LATE_RULES)
@pytest.mark.parametrize("seed", range(30))
@pytest.mark.slow
def test_every_plan_along_a_disturbed_episode_agrees_with_exhaustive_search(seed, late):
    instance, rng = tiny_instance(seed), np.random.default_rng(seed)
    game, expert = Game(instance), Expert(time_limit=5, late=late)
    for _ in range(rng.integers(1, 5)):
        actions = game.ask(expert)
        actions[rng.integers(len(actions))] = rng.choice([0, rng.integers(5)])
        game.step(actions)
        if game.over:
            return
        game.ask(expert)
        optimum = best_mean_cs(instance, expert.plan.late, game.state)
        assert_no_false_claim(expert.plan, optimum)
        if expert.fallback is not None:
            assert best_mean_cs(instance, late, game.state) is None
    assert game.finish(expert) == pytest.approx(optimum)


def test_a_delay_that_costs_nothing_needs_no_search(searches):
    game, expert = Game(crossing(window=(4, 20))), Expert()
    game.step(game.ask(expert))
    game.step([4, 0])
    assert game.finish(expert) == pytest.approx((1 + 15 / 16) / 2)
    assert expert.plan.status == "optimal"
    assert len(searches) == 1


def test_a_delay_can_reverse_who_goes_first():
    game, expert = Game(crossing(window=(4, 9))), Expert()
    actions = game.ask(expert)
    game.step([0, actions[1]])
    assert game.finish(expert) == pytest.approx((3 / 4 + 1) / 2)
    assert expert.replans == 1


def test_an_old_bound_is_not_applied_to_a_state_that_the_old_plan_could_not_reach():
    instance = crossing(window=(4, 20))
    expert = Expert()
    expert.act({}, EpisodeState(instance, 3, instance.starts.copy(), np.array([-1, -1])))
    ahead = EpisodeState(instance, 4, np.array([[2, 3], [1, 2]]), np.array([-1, -1]))
    expert.act({}, ahead)
    assert expert.plan.upper_bound == pytest.approx(best_mean_cs(instance, "deliver", ahead))


def test_the_same_cells_with_another_payment_held_are_another_state():
    instance = make_instance(["...."], ((0, 0), (0, 1), (1, 5)), ((0, 3), (0, 2), (9, 9)))
    expert = Expert()
    for arrival, mean_cs in [(1, 1.0), (3, 0.75)]:
        expert.act(
            {}, EpisodeState(instance, 3, np.array([[0, 1], [0, 3]]), np.array([arrival, -1]))
        )
        assert expert.plan.mean_cs == mean_cs


def test_asking_again_or_after_a_restore_gives_the_same_actions_without_planning(searches):
    game, expert = Game(generate_instance(size=10, num_agents=8, seed=1)), Expert()
    game.step(game.ask(expert))
    snapshot, observation, planned = game.env.snapshot(), game.observation, game.ask(expert).copy()
    game.ask(expert)[:] = 0
    assert game.ask(expert).tolist() == planned.tolist()
    for _ in range(3):
        game.step(np.zeros(8, dtype=int))
        game.ask(expert)
    searches.clear()
    game.env.restore(snapshot)
    assert expert.act(observation, game.state).tolist() == planned.tolist()
    assert not searches


def test_one_expert_can_serve_interleaved_episodes():
    games = [Game(generate_instance(size=8, num_agents=5, seed=seed)) for seed in range(2)]
    expert = Expert()
    for game in itertools.cycle(games):
        if all(each.over for each in games):
            break
        if not game.over:
            game.step(game.ask(expert))
    for game in games:
        assert game.score == pytest.approx(solve(game.state.instance).mean_cs)


def test_a_missed_hard_window_falls_back_to_delivering():
    game = Game(make_instance(["...."], ((0, 0), (0, 3), (3, 3))))
    expert = Expert(late="forbid")
    game.ask(expert)
    game.step([0])
    game.finish(expert)
    assert (expert.first_plan.status, expert.fallback) == ("optimal", "deliver")
    assert game.state.arrivals.tolist() == [4]


def test_an_impossible_swap_falls_back_to_abandoning_and_the_first_plan_says_so():
    game = Game(make_instance(["...."], ((0, 0), (0, 2), (4, 8)), ((0, 1), (0, 0), (4, 8))))
    expert = Expert()
    assert game.finish(expert) == 0.5
    assert (expert.first_plan.status, expert.fallback) == ("infeasible", "abandon")


@pytest.mark.slow
def test_a_crowd_beyond_its_solver_still_gets_a_better_answer_than_pibts():
    instance = generate_instance(size=16, num_agents=40, seed=0)
    expert = Expert("cbs-plain", time_limit=0.5)
    assert Game(instance).finish(expert) > Game(instance).finish(PibtPolicy())
    assert (expert.first_plan.status, expert.fallback) == ("timeout", "abandon")


def test_with_no_plan_in_time_pibt_acts_and_planning_is_not_tried_at_every_step(monkeypatch):
    def out_of_time(state, solver, time_limit, late, seed, **options):
        return dataclasses.replace(solve(state), status="timeout", paths=None, mean_cs=None)

    monkeypatch.setattr(_expert, "solve", out_of_time)
    instance = generate_instance(size=8, num_agents=4, seed=0)
    expert, pibt = Expert(), PibtPolicy()
    pibt.reset(0)
    assert Game(instance).finish(expert) == Game(instance).finish(pibt) > 0
    assert (expert.first_plan.status, expert.plan, expert.fallback) == ("timeout", None, "pibt")
    assert expert.replans <= 1


@pytest.mark.parametrize("on_goal", ["stay", "vanish"])
def test_delays_can_always_be_repaired_and_cost_nobody_more_than_a_step(on_goal):
    for seed in range(10):
        instance = generate_instance(size=8, num_agents=12, on_goal=on_goal, seed=seed)
        plan, game = solve(instance, "lns", iterations=20), Game(instance)
        rng = np.random.default_rng(seed)
        for actions in plan.actions[: seed % 4]:
            game.step(actions)
        game.step(plan.actions[seed % 4] * (rng.random(12) < 0.7))
        assert Execution(plan).leads_to(game.state)
        paths = Execution(plan).repaired(game.state)
        check_plan(game.state, paths)
        for path, arrival in zip(paths, plan.arrivals, strict=True):
            assert len(path) == 1 or game.state.time + len(path) - 1 <= arrival + 1


@pytest.mark.parametrize("settings", [{"solver": "cbz"}, {"late": "never"}, {"time_limit": 0}])
def test_bad_settings_are_refused_before_any_episode(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Expert(**settings)
