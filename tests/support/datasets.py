"""Reading datasets back, through Minari alone."""

import hashlib
import json
import os
from pathlib import Path

import minari


def stored_episodes(dataset_id):
    """Pairs of an episode and its metadata."""
    dataset = minari.load_dataset(dataset_id)
    metadata = dataset.storage.get_episode_metadata(dataset.episode_indices)
    return list(zip(dataset, list(metadata), strict=True))


def contents(dataset_id):
    """Per episode, its metadata and a digest of its arrays."""
    found = []
    for episode, metadata in stored_episodes(dataset_id):
        arrays = episode.observations | episode.infos | {"actions": episode.actions}
        data = b"".join(array.tobytes() for _, array in sorted(arrays.items()))
        found.append(metadata | {"digest": hashlib.sha256(data).hexdigest()})
    return found


def committed(dataset_id):
    """How many episodes a run in progress has stored."""
    path = Path(os.environ["MINARI_DATASETS_PATH"], dataset_id, "data", "metadata.json")
    return json.loads(path.read_text())["total_episodes"] if path.exists() else 0
