"""An evaluation's finished instances, in a file that only grows.

It is JSON Lines: a header with the settings, then a line for each instance. A line counts once
its newline is written, so a kill costs at most the line that it tears.
"""

import base64
import dataclasses
import errno
import io
import json
import os
import sys
import time
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from mapftw_env import __version__
from mapftw_env._atomic import StrPath
from mapftw_env._errors import InputError, shown
from mapftw_env._problem.documents import check_version
from mapftw_env._problem.episode import Episode
from mapftw_env._problem.lifelong_episode import AnyEpisode, LifelongEpisode, TaskLog
from mapftw_env._problem.lifelong_instance import LifelongInstance
from mapftw_env.envs._source import as_instance
from mapftw_env.evaluation._records import EpisodeResult, Played

FORMAT_VERSION = 1
_FORMAT = {"format": "mapftw-env checkpoint"}
_OPENING = json.dumps(_FORMAT).removesuffix("}").encode()
_SECONDS_BETWEEN_SYNCS = 1.0


@contextmanager
def open_checkpoint(path: StrPath, settings: dict[str, Any]) -> Iterator["Checkpoint"]:
    """Create the checkpoint, or open it if it is of the same `settings`, which are plain JSON."""
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"{path}: a checkpoint must be a regular file")
    with io.FileIO(path, "a+") as file:
        try:
            _lock(file)
            checkpoint = Checkpoint(file, settings)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from error
        try:
            yield checkpoint
        finally:
            with suppress(OSError):
                os.fsync(file.fileno())


class Checkpoint:
    def __init__(self, file: io.FileIO, settings: dict[str, Any]) -> None:
        self._file, self._synced, self._has_failed = file, time.monotonic(), False
        file.seek(0)
        if not _OPENING.startswith(file.read(len(_OPENING))):
            raise InputError("this is not a checkpoint, and it would be overwritten")
        file.seek(0)
        content = file.readall()
        *self._lines, torn = content.split(b"\n")
        if self._lines:
            _require_same_settings(self._lines.pop(0), settings)
        if torn:
            file.truncate(len(content) - len(torn))
        if torn == content:
            header = {"version": FORMAT_VERSION, "mapftw_env": __version__, "settings": settings}
            self._write(_FORMAT | header)

    def finished(self) -> Iterator[tuple[int, dict[str, Played]]]:
        """The index and outcome of each case that earlier runs finished."""
        lines, self._lines = self._lines, []
        for number, line in enumerate(lines, start=2):
            try:
                record = json.loads(line)
                case = int(record["case"]), _played(record)
            except (ValueError, KeyError, TypeError, zipfile.BadZipFile):
                message = f"{self._file.name}: line {number} is damaged, and is left out"
                warnings.warn(message, stacklevel=2)
            else:
                yield case

    def append(self, index: int, played: dict[str, Played], replayed: Collection[str]) -> None:
        """`replayed` names the policies whose episodes a report may come to show."""
        if self._has_failed:
            return
        episodes = {name: episode for name in replayed if (episode := played[name].episode)}
        record = {
            "case": index,
            "results": [vars(result) for result, _ in played.values()],
            "episodes": {name: _packed(episode) for name, episode in episodes.items()},
        }
        try:
            self._write(record)
        except OSError as error:  # The results in memory are still worth having.
            self._has_failed = True
            message = f"{self._file.name}: {error.strerror}. The run goes on without a checkpoint."
            warnings.warn(message, stacklevel=2)

    def _write(self, record: dict[str, Any]) -> None:
        line = json.dumps(record).encode() + b"\n"
        while line:
            line = line[self._file.write(line) :]
        if time.monotonic() - self._synced >= _SECONDS_BETWEEN_SYNCS:  # against a power cut
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()


def _lock(file: io.FileIO) -> None:
    """Where there are no locks, two runs play the same instances, and each is counted once."""
    if sys.platform != "win32":
        try:
            os.lockf(file.fileno(), os.F_TLOCK, 0)
        except OSError as error:
            if error.errno in (errno.EACCES, errno.EAGAIN):
                raise InputError("another run is writing this checkpoint") from None


def _require_same_settings(line: bytes, settings: dict[str, Any]) -> None:
    try:
        header = json.loads(line)
        version, stored = header["version"], dict(header["settings"])
    except (ValueError, KeyError, TypeError):
        raise InputError("the checkpoint's first line is damaged") from None
    check_version(version, FORMAT_VERSION)
    for field, old, new in _differences(stored, settings):
        raise InputError(
            f"this checkpoint is of other settings: {field} was {shown(old)}, and is now "
            f"{shown(new)}. Give another file, or delete it to start again"
        )


def _differences(old: Any, new: Any, *path: str) -> Iterator[tuple[str, Any, Any]]:
    """A missing key counts as null, so a later release can add a setting that is null if unused."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in new | old:
            yield from _differences(old.get(key), new.get(key), *path, key)
    elif old != new:
        yield ".".join(path), old, new


def _played(record: dict[str, Any]) -> dict[str, Played]:
    results = [EpisodeResult(**fields) for fields in record["results"]]
    episodes = {name: _unpacked(packed) for name, packed in dict(record["episodes"]).items()}
    return {result.policy: Played(result, episodes.get(result.policy)) for result in results}


def _packed(episode: AnyEpisode) -> dict[str, Any]:
    arrays = {field.name: getattr(episode, field.name) for field in dataclasses.fields(episode)}
    instance, archive = arrays.pop("instance"), io.BytesIO()
    np.savez_compressed(archive, **arrays)
    return {"instance": instance.to_dict(), "npz": base64.b64encode(archive.getvalue()).decode()}


def _unpacked(packed: dict[str, Any]) -> AnyEpisode:
    instance = as_instance(dict(packed["instance"]))
    with np.load(io.BytesIO(base64.b64decode(packed["npz"])), allow_pickle=False) as archive:
        arrays = dict(archive)
    if isinstance(instance, LifelongInstance):
        log = TaskLog(*arrays.pop("tasks"))
        return LifelongEpisode(instance, **arrays, tasks=log)
    return Episode(instance, **arrays)
