import shutil

import pytest

from mapftw_env import InputError
from mapftw_env.formats import (
    load_graph,
    load_instance,
    load_lifelong_instance,
    load_map,
    load_plan,
)
from tests.support.samples import DEPOT, SAMPLES, STORE, YARD, YARD_TRIPS


@pytest.fixture
def read(tmp_path):
    """Save content under a sample's name, beside the sample map, and read it as that name says."""
    shutil.copy(SAMPLES / "depot.map", tmp_path)

    def save_and_read(name, content, **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if name.startswith("plan"):
            instance = YARD_TRIPS if "yard" in name else STORE if "store" in name else DEPOT
            return load_plan(path, instance, **options)
        if path.suffix == ".map":
            return load_map(path).tolist()
        if name in ("store.task", "orders.csv"):
            return load_lifelong_instance(path, **{"map": SAMPLES / "store.map", **options})
        if name.startswith("store"):
            return load_lifelong_instance(path, **options)
        if name == "yard.csv":
            options.setdefault("graph", YARD)
        elif name.startswith("yard"):
            return load_graph(path, **options)
        elif path.suffix == ".csv":
            options.setdefault("map", DEPOT.grid)
        return load_instance(path, **options)

    return save_and_read


@pytest.fixture
def refuses(read):
    def assert_refused(name, content, message, **options):
        with pytest.raises(InputError, match=f"{name}: .*{message}") as caught:
            read(name, content, **options)
        assert "\n" not in str(caught.value)

    return assert_refused
