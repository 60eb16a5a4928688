import json
import shutil
from typing import NamedTuple

import pytest

from mapftw_env._cli import main
from tests.support.samples import SAMPLES


class Result(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def mapftw(capsys, tmp_path, monkeypatch):
    """Run a command line in a folder that holds the sample files."""
    shutil.copytree(SAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def run(line):
        code = main(line.split())
        out, err = capsys.readouterr()
        lines = err.splitlines(keepends=True)
        return Result(code, out, "".join(x for x in lines if not x.startswith("Compiling")))

    return run
