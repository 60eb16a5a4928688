"""Anytime planning: a fast first plan, then large-neighbourhood search."""

from mapftw_env.solvers._lns.anytime import search

__all__ = ["search"]
