"""The oracle that the solvers are tested against is itself right."""

import pytest

from tests.support.cases import LATE_RULES, make_instance, shared_cases
from tests.support.exhaustive import best_mean_cs


def test_two_agents_share_a_passing_place():
    instance = make_instance(["...", "@.@"], ((0, 0), (0, 2), (2, 6)), ((0, 2), (0, 0), (2, 4)))
    # One ducks into the niche and arrives at 4, the other at 3.
    assert best_mean_cs(instance, "deliver") == pytest.approx(0.5)


@pytest.mark.slow
def test_it_matches_the_reference_optima():
    quick = [case for case in shared_cases("small") if case["instance"].num_agents <= 3]
    for case in quick[::12]:
        for late in LATE_RULES:
            assert best_mean_cs(case["instance"], late) == pytest.approx(case["optimum"][late])
