"""The dispatcher "lns": a neighbourhood search over the agents' queues of tasks."""

from .dispatcher import lns_queues

__all__ = ["lns_queues"]
