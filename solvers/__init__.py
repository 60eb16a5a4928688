"""Planners for MAPF-TW. `solve` is the way in."""

from mapftw_env._problem.plan import Plan, Status
from mapftw_env.solvers._export import export_ilp
from mapftw_env.solvers._registry import SOLVERS
from mapftw_env.solvers._run import Progress
from mapftw_env.solvers._solve import SolveInterrupted, solve

__all__ = ["SOLVERS", "Plan", "Progress", "SolveInterrupted", "Status", "export_ilp", "solve"]
