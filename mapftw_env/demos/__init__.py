"""The expert's episodes as Minari datasets. Writing one needs the `data` extra."""

from mapftw_env.demos._collect import collect_demonstrations
from mapftw_env.demos._summary import DatasetSummary

__all__ = ["DatasetSummary", "collect_demonstrations"]
