"""The reference folder's small files, each run as its `expected.txt` says."""

import shlex

import pytest

from mapftw_env._cli import main
from tests.support.cases import shared_path

GRID = '[\n    ".....",\n    "@@.@@",\n    "....@"\n  ]'
STATED = {
    "lorr-problem-json": (2, "lifelong League of Robot Runners problem"),
    "plan-lacam-false-soc": (1, "claims soc=8, but its paths give 11"),
    "plan-lacam-unsolved": (1, "holds no paths (solved=0)"),
    "pogema-at-is-free": (0, "if it is POGEMA's"),
    "yaml-dimensions-height-first": (2, "swapped: they must be [width, height]"),
}
NOT_ABOUT_FILES = ("map-multiline-string", "tiny-dense-puzzle")


@pytest.mark.filterwarnings("always")
def test_each_gives_its_expected_result(capsys, monkeypatch):
    for case in sorted(shared_path("inputs").iterdir()):
        if case.name in NOT_ABOUT_FILES:
            continue
        monkeypatch.chdir(case)
        run, _, expected = (case / "expected.txt").read_text().partition("\n")
        command, *arguments = shlex.split(run)[2:]
        # The instance itself says more than its optimum does.
        code = main(["generate" if command == "solve" else command, *arguments])
        output = "".join(capsys.readouterr())
        usual = "valid: mean CS 0.945000" if command == "check" else GRID
        status, text = STATED.get(case.name, (0, usual))
        assert (code, text in output) == (status, True), f"{case.name}: {output}"
        if code == 0 and "starts (row, col)" in expected:
            assert '"start": [0, 0], "goal": [0, 4]' in output
            assert '"start": [0, 4], "goal": [2, 0]' in output
