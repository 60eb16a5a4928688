"""For `mapftw compile`: calls the kernels that only hard or large instances reach."""

from mapftw_env._problem.episode import EpisodeState
from mapftw_env._problem.instance import Instance

from . import _cbs
from ._bounds import Bounds
from ._cbs.joint import joint_search
from ._distances import with_distances, with_distances_from_fields
from ._lns.aisles import plan_by_aisles
from ._lns.lacam import Lacam
from ._lns.negotiation import negotiate
from ._problem import make_problem
from ._random import random_state
from ._sat.blockades import find_blockade
from ._sat.hitting_problem import make_hitting_problem
from ._sat.hitting_walk import cheapest_found
from ._sat.ladders import Ladder
from ._work import finish, spend

_CBS_WORK = 300_000


def call_rare_kernels(crowd: Instance) -> None:
    """`crowd` must be small, and so dense that agents have to make way for each other."""
    unmeasured = make_problem(EpisodeState.initial(crowd), "deliver")
    problem = finish(with_distances(unmeasured))
    if crowd.grid is not None:
        finish(with_distances_from_fields(unmeasured, may_be_lazy=False))
    finish(spend(_cbs.search(problem, Bounds(problem), 0), _CBS_WORK))
    finish(joint_search(problem, [0, 1]))
    finish(plan_by_aisles(problem, 0, most_left_out=1))
    finish(negotiate(problem, 0))
    Lacam(problem, 0, tries=16).advance()
    find_blockade(problem, 0, problem.trips.tolist())
    sets = make_hitting_problem([{0: 0}], [Ladder(iter([(2, 1)]), 0)])
    cheapest_found(sets, sets.first_column[1:], 1, 0, random_state(0))
