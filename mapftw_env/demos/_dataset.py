"""A Minari dataset on disk that is whole at every moment.

A batch is written, read back, indexed, and then counted in `metadata.json`. Minari reads only what
is counted, so that last rename is the commit, and what a kill leaves before it is written again.
"""

import json
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
import gymnasium
import minari
from minari.serialization import serialize_space
from minari.storage import get_dataset_path

from mapftw_env import __version__
from mapftw_env._atomic import require_writable, write_atomically
from mapftw_env._errors import InputError, shown
from mapftw_env._problem.documents import check_version
from mapftw_env._registration import ENV_ID, LIFELONG_ENV_ID
from mapftw_env.demos import _hdf5
from mapftw_env.demos._recipe import Recipe
from mapftw_env.demos._recording import Attempt
from mapftw_env.demos._summary import DatasetSummary

FORMAT_VERSION = 2
_DATASET_ID = re.compile(r"(?:[-\w]{2,}/)*[-\w]+-v(?:0|[1-9][0-9]*)")
_METADATA = "metadata.json"
_UNDER_REPAIR = "under_repair"
_TOTALS = ("optimal", "feasible", "infeasible", "timeout", "steps", "mean_cs")
_ANOTHER_NAME = "choose another name, or remove it with `minari delete`"


class Dataset:
    """The one writer of a dataset. `summary` counts what is safely on disk."""

    def __init__(self, summary: DatasetSummary, metadata: dict[str, Any]) -> None:
        self.summary, self._metadata = summary, metadata
        self.folder = summary.path / "data"
        for folder in (self.folder, self.folder / _hdf5.BATCHES):
            for scratch in folder.glob(".*.tmp.*"):
                scratch.unlink()
        self._measure_batches()

    @property
    def is_under_repair(self) -> bool:
        return _UNDER_REPAIR in self._metadata["mapftw"]

    def require_writable(self) -> None:
        require_writable(self.folder / _METADATA)
        if (self.folder / _hdf5.BATCHES).is_dir():
            require_writable(_hdf5.batch_path(self.folder, self.summary.attempted))

    def append(self, attempts: Sequence[Attempt]) -> None:
        """Commit those `attempts` not on disk yet, so that an interrupted call can be redone."""
        before = self.summary
        next_seed = self._metadata["mapftw"]["recipe"]["seed"] + before.attempted
        fresh = [attempt for attempt in attempts if attempt.seed >= next_seed]
        if not fresh:
            return
        after = before._with(*fresh)
        _hdf5.write_batch(self.folder, before.attempted, before.episodes, fresh)
        _hdf5.extend_index(self.folder, before.attempted, range(before.episodes, after.episodes))
        self._batch_bytes += _hdf5.batch_path(self.folder, before.attempted).stat().st_size
        self._commit(after)

    def begin_repair(self) -> None:
        """Until `end_repair`, the index and the totals may disagree with the batches."""
        self.require_writable()
        self._metadata["mapftw"][_UNDER_REPAIR] = True
        _write_metadata(self.folder, self._metadata, self.summary, self._batch_bytes)

    def end_repair(self, summary: DatasetSummary) -> None:
        del self._metadata["mapftw"][_UNDER_REPAIR]
        self._measure_batches()
        self._commit(summary)

    def _commit(self, summary: DatasetSummary) -> None:
        size = self._batch_bytes + (self.folder / _hdf5.INDEX).stat().st_size
        _write_metadata(self.folder, self._metadata, summary, size)
        self.summary = summary

    def _measure_batches(self) -> None:
        self._batch_bytes = sum(path.stat().st_size for path in self.folder.glob("*/*.hdf5"))


@contextmanager
def open_dataset(dataset_id: str, recipe: Recipe) -> Iterator[Dataset]:
    """Create the dataset, or continue it if `recipe` is what made it."""
    _check_id(dataset_id)
    metadata = _new_metadata(dataset_id, recipe)
    empty = DatasetSummary(dataset_id=dataset_id, path=get_dataset_path(dataset_id).absolute())
    _create_namespaces(dataset_id)
    with _sole_writer(empty):
        if not empty.path.is_dir() or not any(empty.path.iterdir()):
            _create(empty, metadata)
        summary, stored = _read(empty)
        if summary.attempted:
            _require_same_recipe(dataset_id, stored["mapftw"]["recipe"], recipe)
            metadata = stored  # with whatever its owner has added, such as an author
        yield Dataset(summary, metadata)


def _check_id(dataset_id: object) -> None:
    if not isinstance(dataset_id, str) or not _DATASET_ID.fullmatch(dataset_id):
        raise InputError(f"a dataset id looks like mapftw/NAME-v0, not {shown(dataset_id)}")
    # Minari takes any folder that holds `data` for a dataset, and looks no further into it.
    for namespace in Path(dataset_id).parents[:-1]:
        name = namespace.name if sys.platform == "linux" else namespace.name.lower()
        if name == "data":
            raise InputError(f"{dataset_id}: a namespace called data would break `minari list`")
        if (get_dataset_path(str(namespace)) / "data" / _METADATA).exists():
            raise InputError(f"{dataset_id}: {namespace.as_posix()} is a dataset, not a namespace")


def _new_metadata(dataset_id: str, recipe: Recipe) -> dict[str, Any]:
    env = gymnasium.make(recipe.env_id, **recipe.env)
    assert env.spec is not None
    version = 1 if recipe.env_id == ENV_ID else FORMAT_VERSION  # so release 1.0 can extend it
    planner = "rolling horizon" if recipe.env_id == LIFELONG_ENV_ID else f"solver {recipe.solver}"
    return {
        "dataset_id": dataset_id,
        "minari_version": minari.__version__,
        "data_format": "hdf5",
        "jpeg_encoding": False,  # Minari's default is lossy for what it takes to be an image.
        "observation_space": serialize_space(env.observation_space),
        "action_space": serialize_space(env.action_space),
        "env_spec": env.spec.to_json(),
        "algorithm_name": f"mapftw-env {__version__}, {planner}",
        "description": "Expert demonstrations of multi-agent path finding with time windows.",
        "requirements": ["mapftw-env"],
        "mapftw": {"version": version, "recipe": recipe.to_dict()},
    }


def _write_metadata(
    folder: Path, metadata: dict[str, Any], summary: DatasetSummary, size: int
) -> None:
    totals = {name: getattr(summary, name) for name in _TOTALS}
    counted = {
        "total_episodes": summary.episodes,
        "total_steps": summary.steps,
        "dataset_size": round(size / 1e6, 1),
        "mapftw": {**metadata["mapftw"], "totals": totals},
    }
    write_atomically(folder / _METADATA, json.dumps(metadata | counted))


def _create_namespaces(dataset_id: str) -> None:
    for namespace in reversed(Path(dataset_id).parents[:-1]):
        marker = get_dataset_path(str(namespace)) / "namespace_metadata.json"
        marker.parent.mkdir(exist_ok=True)
        if not marker.exists():
            write_atomically(marker, "{}")


@contextmanager
def _sole_writer(dataset: DatasetSummary) -> Iterator[None]:
    """The operating system frees the lock when its holder dies.

    Its file stays, so it is kept out of the namespace, which Minari deletes only when empty.
    """
    path = get_dataset_path() / f".{dataset.dataset_id.replace('/', '.')}.lock"
    lock = filelock.FileLock(path)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(f"another run is writing the dataset {dataset.dataset_id}") from None
    try:
        if "/" in dataset.dataset_id:
            with suppress(OSError):  # where release 1.0 left its lock
                dataset.path.with_name(f".{dataset.path.name}.lock").unlink()
        yield
    finally:
        lock.release()


def _create(empty: DatasetSummary, metadata: dict[str, Any]) -> None:
    staging = empty.path.with_name(f".{empty.path.name}.new")
    shutil.rmtree(staging, ignore_errors=True)
    (staging / "data" / _hdf5.BATCHES).mkdir(parents=True)
    _hdf5.write_index(staging / "data", {})
    _write_metadata(staging / "data", metadata, empty, size=0)
    if empty.path.is_dir():
        empty.path.rmdir()
    staging.rename(empty.path)


def _read(empty: DatasetSummary) -> tuple[DatasetSummary, dict[str, Any]]:
    name = f"the dataset {empty.dataset_id}"
    try:
        stored = json.loads((empty.path / "data" / _METADATA).read_bytes())
        check_version(stored["mapftw"]["version"], FORMAT_VERSION)
        totals = {key: stored["mapftw"]["totals"][key] for key in _TOTALS}
        summary = DatasetSummary(dataset_id=empty.dataset_id, path=empty.path, **totals)
        is_as_we_left_it = summary.episodes == stored["total_episodes"]
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        raise InputError(f"{name} exists, and mapftw did not make it: {_ANOTHER_NAME}") from None
    if not is_as_we_left_it:
        raise InputError(f"{name} was changed by another program: {_ANOTHER_NAME}")
    return summary, stored


def _require_same_recipe(dataset_id: str, stored: dict[str, Any], recipe: Recipe) -> None:
    if difference := recipe.difference_from(stored):
        key, old, new = difference
        is_long = key in ("graph", "instance")
        what = f"another {key}" if is_long else f"{key} {shown(old)}, not {shown(new)}"
        raise InputError(f"the dataset {dataset_id} exists with {what}: {_ANOTHER_NAME}")
