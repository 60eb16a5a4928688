"""Anytime planning: a fast first plan, then large-neighbourhood search."""

from .anytime import search

__all__ = ["search"]
