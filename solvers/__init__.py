"""Planners for MAPF-TW. `solve` is the way in."""

from mapftw_env._problem.plan import Plan, Status

from ._export import export_ilp
from ._registry import SOLVERS
from ._run import Progress
from ._solve import SolveInterrupted, solve

__all__ = ["SOLVERS", "Plan", "Progress", "SolveInterrupted", "Status", "export_ilp", "solve"]
