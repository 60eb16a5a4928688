"""The HDF5 files of a dataset: batches that never change, and an index of links into them.

An HDF5 file that is being written does not survive a kill, so each is made aside and renamed.
"""

import errno
import io
import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from mapftw_env._atomic import replacing, write_atomically
from mapftw_env._problem.plan import Status
from mapftw_env.demos._recording import GZIP_LEVEL, Attempt, Compressed

INDEX = "main_data.hdf5"
BATCHES = "batches"
# Stores a lone chunk without a tree, and is read by every HDF5 since 2016.
_FILE_FORMAT = ("v110", "v110")
_UNREADABLE = (OSError, KeyError, ValueError, RuntimeError)


def batch_path(folder: Path, number: int) -> Path:
    """A batch's number is that of the instances before it."""
    return folder / BATCHES / f"{number:09d}.hdf5"


def batch_numbers(folder: Path) -> list[int]:
    return [int(path.stem) for path in (folder / BATCHES).glob("*.hdf5") if path.stem.isdecimal()]


def write_batch(folder: Path, number: int, first_id: int, attempts: Sequence[Attempt]) -> None:
    """Store `attempts` as episodes from `first_id` on, and make sure that they can be read."""
    failures = [attempt for attempt in attempts if not attempt.has_plan]
    with _new_file(batch_path(folder, number)) as file:
        file.attrs["failures"] = json.dumps(
            [{"seed": failure.seed, "status": failure.status.value} for failure in failures]
        )
        for episode_id, attempt in enumerate((x for x in attempts if x.has_plan), first_id):
            _add_episode(file.create_group(f"episode_{episode_id}"), episode_id, attempt)
    if readable_length(folder, number) != len(attempts):
        reason = f"h5py {h5py.__version__} cannot read back what it wrote"
        raise OSError(errno.EIO, reason, str(batch_path(folder, number)))


def readable_length(folder: Path, number: int) -> int:
    """How many instances the batch covers, or 0 if it is missing or damaged."""
    try:
        with h5py.File(batch_path(folder, number), "r") as file:
            episodes = _episodes(file)
            for group in episodes[-1:]:  # Inflating all of them would cost as much as writing.
                _attempt(group)
                group.visititems(_read)
            return len(episodes) + len(_failures(file))
    except _UNREADABLE as error:
        _require_damage(error)
        return 0


def renumber(folder: Path, number: int, first_id: int) -> list[Attempt]:
    """Make a sound batch's episodes count from `first_id`. Returns its attempts, without arrays."""
    path = batch_path(folder, number)
    with h5py.File(io.BytesIO(path.read_bytes()), "r") as old:
        episodes = _episodes(old)
        if episodes and episodes[0].attrs["id"] != first_id:
            with _new_file(path) as new:
                new.attrs.update(old.attrs)
                for episode_id, group in enumerate(episodes, first_id):
                    new.copy(group, f"episode_{episode_id}")
                    new[f"episode_{episode_id}"].attrs["id"] = episode_id
        return [*map(_attempt, episodes), *_failures(old)]


def write_index(folder: Path, episodes: Mapping[int, range]) -> None:
    """`episodes` has the ids in each batch."""
    with _new_file(folder / INDEX) as file:
        for number, ids in episodes.items():
            _link(file, number, ids)


def extend_index(folder: Path, number: int, ids: range) -> None:
    with replacing(folder / INDEX) as scratch:
        shutil.copyfile(folder / INDEX, scratch)
        with h5py.File(scratch, "r+", libver=_FILE_FORMAT) as file:
            for stale in range(ids.start, len(file)):  # indexed, but killed before it was counted
                del file[f"episode_{stale}"]
            _link(file, number, ids)


def is_indexed(folder: Path, episodes: int) -> bool:
    try:
        with h5py.File(folder / INDEX, "r") as file:
            return len(file) >= episodes
    except _UNREADABLE as error:
        _require_damage(error)
        return False


@contextmanager
def _new_file(path: Path) -> Iterator[h5py.File]:
    # Before HDF5 2.0, the image of a file that is still open has a wrong checksum.
    image = io.BytesIO()
    with h5py.File(image, "w", libver=_FILE_FORMAT) as file:
        yield file
    path.parent.mkdir(exist_ok=True)
    write_atomically(path, image.getvalue())


def _require_damage(error: Exception) -> None:
    """A file that is locked, or that we may not read, is not one to write over."""
    if getattr(error, "errno", None) not in (None, errno.ENOENT):
        raise error


def _episodes(batch: h5py.File) -> list[h5py.Group]:
    return [batch[name] for name in sorted(batch, key=lambda name: int(name.split("_")[-1]))]


def _failures(batch: h5py.File) -> list[Attempt]:
    failures = json.loads(batch.attrs["failures"])
    return [Attempt(failure["seed"], Status(failure["status"]), 0.0) for failure in failures]


def _attempt(episode: h5py.Group) -> Attempt:
    about = episode.attrs
    scores = float(about["upper_bound"]), float(about["mean_cs"])
    return Attempt(int(about["seed"]), Status(about["status"]), *scores, int(about["total_steps"]))


def _read(_: str, item: h5py.Group | h5py.Dataset) -> None:
    if isinstance(item, h5py.Dataset):
        item[()]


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


def _link(index: h5py.File, number: int, ids: range) -> None:
    batch = batch_path(Path(), number).as_posix()
    for episode_id in ids:
        index[f"episode_{episode_id}"] = h5py.ExternalLink(batch, f"/episode_{episode_id}")
