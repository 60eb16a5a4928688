"""Removes dawdling from a plan."""

from mapftw_env.solvers._bounds import Search
from mapftw_env.solvers._problem import Path, Problem


def tidy(problem: Problem, paths: list[Path]) -> Search:
    """Replace entries of `paths`, which stay a valid plan at every yield."""
    yield 0


def tidying_seconds(problem: Problem, paths: list[Path]) -> float:
    return 0.0
