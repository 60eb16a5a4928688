"""The manual's examples that need an optional dependency run."""

import pytest

from tests.support.pages import assert_page_runs, pages_with_code


@pytest.mark.parametrize("page", pages_with_code(extras=True), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    assert_page_runs(page, tmp_path)
