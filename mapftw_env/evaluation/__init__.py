"""Playing episodes, and comparing policies on the same instances."""

from mapftw_env.evaluation._rollout import rollout

__all__ = ["rollout"]
