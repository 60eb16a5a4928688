"""The HDF5 files of a dataset: batches that never change, and an index of links into them.

An HDF5 file that is being written does not survive a kill, so each is made aside and renamed.
"""

import json
import shutil
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from mapftw_env._atomic import replacing, write_atomically
from mapftw_env.demos._recording import GZIP_LEVEL, Attempt, Compressed

INDEX = "main_data.hdf5"
BATCHES = "batches"
# Stores a lone chunk without a tree, and is read by every HDF5 since 2016.
_FILE_FORMAT = ("v110", "v110")


def write_empty_index(folder: Path) -> None:
    (folder / BATCHES).mkdir()
    h5py.File(folder / INDEX, "w", libver=_FILE_FORMAT).close()


def write_batch(folder: Path, number: int, first_id: int, attempts: Sequence[Attempt]) -> int:
    """Store `attempts` as episodes from `first_id` on, and index them. Returns the bytes added."""
    name = f"{BATCHES}/{number:09d}.hdf5"
    episodes = dict(enumerate((attempt for attempt in attempts if attempt.arrays), first_id))
    failures = [attempt for attempt in attempts if not attempt.arrays]
    image = _batch_image(episodes, failures)
    write_atomically(folder / name, image)
    _link(folder / INDEX, name, range(first_id, first_id + len(episodes)))
    return len(image)


def _batch_image(episodes: dict[int, Attempt], failures: Sequence[Attempt]) -> bytes:
    in_memory = {"driver": "core", "backing_store": False}
    with h5py.File(uuid.uuid4().hex, "w", libver=_FILE_FORMAT, **in_memory) as file:
        file.attrs["failures"] = json.dumps(
            [{"seed": failure.seed, "status": failure.status.value} for failure in failures]
        )
        for episode_id, attempt in episodes.items():
            _add_episode(file.create_group(f"episode_{episode_id}"), episode_id, attempt)
        file.flush()
        return bytes(file.id.get_file_image())


def _add_episode(group: h5py.Group, episode_id: int, attempt: Attempt) -> None:
    group.attrs.update(
        id=episode_id,
        seed=attempt.seed,
        total_steps=attempt.steps,
        status=attempt.status.value,
        mean_cs=attempt.mean_cs,
        upper_bound=attempt.upper_bound,
        instance=attempt.instance_json,
    )
    for path, array in attempt.arrays.items():
        _add_array(group, path, array)


def _add_array(group: h5py.Group, path: str, array: Compressed | NDArray[Any]) -> None:
    if not isinstance(array, Compressed):
        group.create_dataset(path, data=array)
        return
    rest = array.shape[1:]
    dataset = group.create_dataset(
        path, array.shape, array.dtype, chunks=(array.rows, *rest), compression=GZIP_LEVEL
    )
    for index, chunk in enumerate(array.chunks):
        dataset.id.write_direct_chunk((index * array.rows, *(0 for _ in rest)), chunk)


def _link(index: Path, batch: str, ids: range) -> None:
    with replacing(index) as scratch:
        shutil.copyfile(index, scratch)
        with h5py.File(scratch, "r+", libver=_FILE_FORMAT) as file:
            for stale in range(ids.start, len(file)):  # indexed, but killed before it was counted
                del file[f"episode_{stale}"]
            for episode_id in ids:
                file[f"episode_{episode_id}"] = h5py.ExternalLink(batch, f"/episode_{episode_id}")
