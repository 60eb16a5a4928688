"""`mapftw compile`, in a process of its own: here other tests have loaded kernels already."""

import subprocess
import sys

SCRIPT = """
import importlib, pkgutil, mapftw_env
from mapftw_env._cli import main
from mapftw_env._kernel_cache import KernelCache

assert main(["compile"]) == 0
for found in pkgutil.walk_packages(mapftw_env.__path__, "mapftw_env."):
    if not found.name.endswith("__main__"):
        for name, value in vars(importlib.import_module(found.name)).items():
            is_kernel = isinstance(getattr(value, "_cache", None), KernelCache)
            if is_kernel and not value.signatures and value.__module__ == found.name:
                print("not compiled:", found.name, name)
"""


def test_it_leaves_no_kernel_out():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert result.stdout.splitlines()[1:] == []
    assert "first use" not in result.stderr
