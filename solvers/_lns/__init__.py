"""Anytime planning: a fast first plan, then large-neighbourhood search."""

from .anytime import improve, search
from .puzzle import search as search_puzzle

__all__ = ["improve", "search", "search_puzzle"]
