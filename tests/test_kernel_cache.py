"""The kernel cache never goes stale, and an install with nowhere to write still runs."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support.cases import ROOT

CALLER = """
from mapftw_env._callee import step
from mapftw_env._jit import kernel

@kernel
def answer(value):
    return step(value)
"""
CALLEE = """
from mapftw_env._jit import subroutine

@subroutine
def step(value):
    return value + {}
"""
REPORT = "from mapftw_env._caller import answer; print(answer(1), len(answer.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    """A private copy of the package, with a kernel that calls into another file."""
    copy = tmp_path / "mapftw_env"
    shutil.copytree(ROOT / "mapftw_env", copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "_caller.py").write_text(CALLER)
    (copy / "_callee.py").write_text(CALLEE.format(1))
    return copy


def answer_and_cache_hits(package):
    home = str(package.parent / "home")
    settings = {**os.environ, "NUMBA_CACHE_DIR": "", "HOME": home, "XDG_CACHE_HOME": home}
    command = [sys.executable, "-B", "-c", REPORT]
    printed = subprocess.check_output(command, cwd=package.parent, env=settings)
    return tuple(map(int, printed.split()))


def test_a_change_to_a_callee_in_another_file_is_seen(package):
    assert [answer_and_cache_hits(package) for _ in range(2)] == [(2, 0), (2, 1)]
    (package / "_callee.py").write_text(CALLEE.format(5))
    assert answer_and_cache_hits(package) == (6, 0)


def test_a_read_only_install_caches_in_the_users_folder_or_not_at_all(package):
    # A file in a folder's place stops even root, which ignores permissions.
    (package / "__pycache__").touch()
    (package.parent / "home").touch()
    assert [answer_and_cache_hits(package) for _ in range(2)] == [(2, 0), (2, 0)]
    (package.parent / "home").unlink()
    assert [answer_and_cache_hits(package) for _ in range(2)] == [(2, 0), (2, 1)]
