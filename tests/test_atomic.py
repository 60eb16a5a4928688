import os

import pytest

from mapftw_env import _atomic
from mapftw_env._atomic import require_writable, write_atomically


@pytest.mark.parametrize(("refusals", "content"), [(2, "new"), (10**9, "old")])
def test_a_file_that_windows_finds_in_use_is_waited_for(tmp_path, monkeypatch, refusals, content):
    file, tries, replace = tmp_path / "plan.json", [], os.replace
    file.write_text("old")

    def in_use(*paths):
        tries.append(paths)
        if len(tries) <= refusals:
            raise PermissionError(13, "Access is denied")
        replace(*paths)

    monkeypatch.setattr(os, "replace", in_use)
    monkeypatch.setattr(_atomic, "_SECONDS_TO_WAIT_FOR_READERS", 60 if content == "new" else 0.1)
    if content == "new":
        write_atomically(file, "new")
    else:
        with pytest.raises(PermissionError, match=r"plan\.json"):
            write_atomically(file, "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == [content]


def test_trying_a_path_leaves_nothing_and_changes_nothing(tmp_path):
    (tmp_path / "old").write_text("old")
    for path in (tmp_path / "old", tmp_path / "new", os.devnull):
        require_writable(path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="needs a sticky folder")
def test_another_users_file_in_a_shared_folder_is_found_unwritable(tmp_path, monkeypatch):
    (tmp_path / "theirs").touch()
    tmp_path.chmod(0o1777)
    monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    require_writable(tmp_path / "new")
    with pytest.raises(PermissionError, match="another user's"):
        require_writable(tmp_path / "theirs")
