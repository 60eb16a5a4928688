"""The manual's examples run, and its links lead somewhere."""

import re

import pytest

from tests.support.pages import PAGES, assert_page_runs, pages_with_code


@pytest.mark.parametrize("page", pages_with_code(extras=False), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    assert_page_runs(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.S)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
