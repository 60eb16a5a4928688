"""The kernel cache never goes stale, and no trouble with its files stops a run."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support.cases import ROOT

pytestmark = pytest.mark.slow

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


def run(package, program=REPORT, **variables):
    home = str(package.parent / "home")
    settings = {"NUMBA_CACHE_DIR": "", "HOME": home, "XDG_CACHE_HOME": home, **variables}
    return subprocess.run(
        [sys.executable, "-B", "-c", program],
        cwd=package.parent,
        env={**os.environ, **settings},
        capture_output=True,
        text=True,
    )


def answer_and_cache_hits(package, program=REPORT, **variables):
    done = run(package, program, **variables)
    assert done.returncode == 0, done.stderr
    return tuple(map(int, done.stdout.split()))


@pytest.mark.parametrize("source", ["mapftw_env._callee", "._callee"])
def test_a_change_to_a_callee_in_another_file_is_seen(package, source):
    (package / "_caller.py").write_text(CALLER.replace("mapftw_env._callee", source))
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


def test_a_failed_write_only_costs_a_compilation(package):
    pytest.importorskip("resource")
    quota = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)); "
    done = run(package, quota + REPORT)
    assert done.stdout.split() == ["2", "0"]
    assert "NUMBA_CACHE_DIR" in done.stderr
    assert not list(package.parent.rglob("*.nbc"))


def test_a_damaged_file_is_replaced(package):
    run(package)
    (file,) = package.rglob("*.nbc")
    file.write_bytes(file.read_bytes()[:-100])
    assert [answer_and_cache_hits(package) for _ in range(2)] == [(2, 0), (2, 1)]


def test_each_processor_has_its_own_file_with_a_short_path(package):
    assert answer_and_cache_hits(package, NUMBA_CPU_NAME="generic") == (2, 0)
    assert answer_and_cache_hits(package) == (2, 0)
    lengths = [len(str(file.relative_to(package.parent))) for file in package.rglob("*.nbc")]
    assert len(lengths) == 2
    assert max(lengths) < 60


def test_a_named_folder_is_the_only_one_used(package):
    run(package)
    own = {"NUMBA_CACHE_DIR": str(package.parent / "own")}
    assert [answer_and_cache_hits(package, **own) for _ in range(2)] == [(2, 0), (2, 1)]


def test_files_long_unused_are_removed(package):
    run(package)
    (old,) = package.rglob("*.nbc")
    os.utime(old, (0, 0))
    (package / "_callee.py").write_text(CALLEE.format(5))
    run(package)
    assert not old.exists()


def test_the_library_says_once_that_it_compiles(package):
    twice = "from mapftw_env._caller import answer; answer(1); answer(1.5)"
    assert [run(package, twice).stderr.count("Compiling") for _ in range(2)] == [1, 0]


def test_a_disabled_compiler_is_named(package):
    command = "from mapftw_env._cli import main; raise SystemExit(main(['rollout']))"
    done = run(package, command, NUMBA_DISABLE_JIT="1")
    assert done.returncode == 2
    assert done.stderr.startswith("error: NUMBA_DISABLE_JIT is set")
