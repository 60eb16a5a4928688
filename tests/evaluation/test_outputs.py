import csv
import io
import json
import math
import statistics
from html.parser import HTMLParser
from pathlib import Path

import pytest

from mapftw_env import InputError, generate_instance
from mapftw_env.evaluation import evaluate

SAMPLES = Path(__file__).with_name("samples")
MARKUP = '=1+1</title><script>alert("x")</script><img src=x>'
# Released: these may gain entries, and never lose or change one.
CSV_COLUMNS = (
    "policy instance seed agents mean_cs gap on_time late undelivered blocked_moves makespan "
    "sum_of_arrivals steps decision_seconds expert_status upper_bound error version"
)
JSON_KEYS = (
    "version mapftw_env settings complete planned_instances instances policies expert by_agents "
    "failures"
)
POLICY_KEYS = (
    "episodes failed mean_cs mean_cs_interval paired gap gap_interval above_expert "
    "above_expert_by_abandoning on_time late undelivered blocked_moves makespan sum_of_arrivals "
    "decision_ms"
)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def raises_markup(observation):
    raise ValueError(MARKUP)


@pytest.fixture(scope="module")
def evaluation():
    instances = [(f"{MARKUP}{n}", generate_instance(6, 3 + n % 2, seed=n)) for n in range(5)]
    policies = {MARKUP: "random", "broken": raises_markup}
    return evaluate(policies, instances=instances, time_limit=math.inf)


def test_the_json_is_strict_versioned_and_has_the_released_keys(evaluation):
    data = json.loads(evaluation.to_json(), parse_constant=pytest.fail)
    assert data == evaluation.to_dict()
    assert data["version"] == 1
    assert set(JSON_KEYS.split()) <= set(data)
    assert set(POLICY_KEYS.split()) <= set(data["policies"][MARKUP])
    assert data["policies"]["broken"]["mean_cs"] is None


def assert_holds_all_of(today, released):
    if isinstance(released, dict):
        for key in released.keys() - {"mapftw_env", "decision_ms", "decision_seconds"}:
            assert_holds_all_of(today[key], released[key])
    else:
        assert today == pytest.approx(released)


def test_a_run_gives_every_key_column_and_value_of_the_first_releases_files():
    today = evaluate("greedy", episodes=2, size=4, num_agents=2, view_radius=5)
    assert_holds_all_of(today.to_dict(), json.loads((SAMPLES / "evaluation-v1.json").read_text()))
    texts = (today.to_csv(), (SAMPLES / "evaluation-v1.csv").read_text())
    for row, released in zip(*(csv.DictReader(io.StringIO(text)) for text in texts), strict=True):
        assert list(row)[: len(released)] == list(released)
        assert_holds_all_of(row, released)


def test_the_csv_adds_up_to_the_json_and_keeps_names_as_text(evaluation):
    rows = list(csv.DictReader(io.StringIO(evaluation.to_csv())))
    assert list(rows[0])[:18] == CSV_COLUMNS.split()
    assert len(rows) == 15
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    scores = [float(row["mean_cs"]) for row in rows if row["policy"] == f"'{MARKUP}"]
    assert statistics.mean(scores) == pytest.approx(
        evaluation.to_dict()["policies"][MARKUP]["mean_cs"]
    )
    assert {row["mean_cs"] for row in rows if row["error"]} == {""}


def test_the_report_needs_no_other_file_and_keeps_names_as_text(evaluation):
    page = Page(evaluation.to_html())
    tags = [tag for tag, _ in page.tags]
    assert tags.count("script") == 1
    assert "img" not in tags
    assert {a[key] for _, a in page.tags for key in ("src", "href") if key in a} == {"data:,"}
    assert MARKUP in page.texts
    assert any(text.startswith(f"ValueError: {MARKUP}") for text in page.texts)


def test_the_report_plays_the_three_largest_gaps(evaluation):
    gaps = sorted((r.gap for r in evaluation.results if r.policy == MARKUP), reverse=True)
    shown = [
        text.split(": gap ")[1] for text in Page(evaluation.to_html()).texts if ": gap " in text
    ]
    assert shown == [f"{gap:.3f}" for gap in gaps[:3]]


@pytest.mark.parametrize("policy", ["expert", raises_markup])
@pytest.mark.parametrize("suffix", [".json", ".csv", ".html"])
def test_every_form_copes_with_one_episode_or_none(policy, suffix, tmp_path):
    evaluation = evaluate(policy, episodes=1, size=5, num_agents=2, expert=False)
    evaluation.save(tmp_path / f"out{suffix}")
    assert "nan" not in (tmp_path / f"out{suffix}").read_text("utf-8").lower().split()
    assert "nan" not in str(evaluation)


def test_an_unknown_suffix_is_refused(evaluation, tmp_path):
    with pytest.raises(InputError, match="must end in"):
        evaluation.save(tmp_path / "out.xlsx")
