"""Solvers by name. Each is imported on use, since some bring a large library with them."""

import importlib
from functools import partial
from typing import cast

from ._bounds import Solver

_HOMES = {
    "auto": ("_auto", "search"),
    "cbs": ("_cbs", "search"),
    "cbs-plain": ("_cbs", "plain_search"),
    "ilp": ("_ilp", "search"),
    "lns": ("_lns", "search"),
    "sat": ("_sat", "search"),
}

SOLVERS = tuple(_HOMES)
# These can do without `has_all_distances`.
WITH_LAZY_DISTANCES = ("auto", "lns")


def find_solver(name: str, iterations: int | None = None, workers: int = 1) -> Solver:
    """With several workers, the named solver has one and neighbourhood searches the others."""
    if workers == 1:
        search = _imported(*_HOMES[name])
        return search if iterations is None else partial(search, **{"iterations": iterations})
    from ._workers import side_by_side

    improver = find_solver("lns", iterations)
    if name == "lns":
        return partial(side_by_side, prover=None, improvers=[improver] * workers)
    prover = _imported("_auto", "prove") if name == "auto" else find_solver(name)
    return partial(side_by_side, prover=prover, improvers=[improver] * (workers - 1))


def _imported(module: str, function: str) -> Solver:
    return cast(Solver, getattr(importlib.import_module(f"mapftw_env.solvers.{module}"), function))
