import shutil

import pytest

from mapftw_env.formats import load_instance, load_map, load_plan
from tests.support.samples import DEPOT, SAMPLES


@pytest.fixture
def read(tmp_path):
    """Save content under a sample's name, beside the sample map, and read it as that name says."""
    shutil.copy(SAMPLES / "depot.map", tmp_path)

    def save_and_read(name, content, **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if name.startswith("plan"):
            return load_plan(path, DEPOT, **options)
        if path.suffix == ".map":
            return load_map(path).tolist()
        if path.suffix == ".csv":
            options.setdefault("map", DEPOT.grid)
        return load_instance(path, **options)

    return save_and_read
