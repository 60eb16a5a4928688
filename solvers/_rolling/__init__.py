"""The lifelong expert's routing: a window of collision-free paths that rolls on with each step."""

from .router import Router

__all__ = ["Router"]
