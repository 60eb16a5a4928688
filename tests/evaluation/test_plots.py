"""An evaluation's plots, and its setting in words."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from mapftw_env import InputError
from mapftw_env.evaluation import evaluate
from mapftw_env.evaluation._description import describe
from tests.support.pictures import svg_texts
from tests.support.samples import DEPOT, STORE, YARD_TRIPS

NAME = "_<b>$x^$"


@pytest.fixture(scope="module")
def evaluation():
    policies = {NAME: "greedy", "random": "random"}
    return evaluate(policies, episodes=3, size=(4, 5), num_agents=[2, 4], windows="tight")


def test_the_plots_show_the_tables_figures(evaluation):
    summary = evaluation.to_dict()
    figures = summary["policies"][NAME]
    ax = Figure().add_subplot()
    assert evaluation.plot("scores", ax) is ax
    assert ax.get_yticklabels()[0].get_text() == NAME
    assert ax.lines[0].get_xdata()[0] == figures["mean_cs"]
    whisker = ax.collections[0].get_segments()[0][:, 0]
    assert whisker == pytest.approx(np.clip(figures["mean_cs_interval"], 0, 1))
    bars = [shares[0].get_width() for shares in evaluation.plot("outcomes").containers]
    assert bars == pytest.approx([figures[x] for x in ("on_time", "late", "undelivered")])
    means = [group["policies"][NAME]["mean_cs"] for group in summary["by_agents"].values()]
    assert evaluation.plot("sweep").lines[0].get_ydata().tolist() == means
    gaps = [result.gap for result in evaluation.results if result.policy == NAME]
    assert evaluation.plot("gaps").lines[0].get_xdata().tolist() == gaps
    with pytest.raises(InputError, match="no 'service' plot, only sweep, scores, outcomes, gaps"):
        evaluation.plot("service")


def test_a_file_holds_every_plot_with_names_as_text(evaluation, tmp_path):
    evaluation.save(tmp_path / "a.svg")
    assert svg_texts((tmp_path / "a.svg").read_bytes()).count(NAME) == 4


def test_the_report_states_its_setting_and_its_plots_keep_to_themselves(evaluation):
    page = evaluation.to_html()
    words = dict(re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", page))
    assert words["Seeds"] == "0 to 2"
    assert words["Map"].endswith("a grid of 4 by 5 cells with an obstacle density of 20%")
    assert words["Agents"].endswith("4 agents on 25% of the free cells")
    assert re.fullmatch("tight: .* slack of 0 steps, .* over 5 to 20 steps", words["Windows"])
    assert page.count("<style") == 1
    assert "<?xml" not in page


def test_a_report_on_orders_has_their_service_time_and_backlog():
    stream = {"size": 4, "num_agents": 2, "num_tasks": 5, "rate": 0.5, "windows": (4, 30)}
    evaluation = evaluate("greedy", episodes=1, expert=False, density=0, **stream)
    service_time = evaluation.results[0].service_time
    assert evaluation.plot("service").lines[0].get_xdata().tolist() == [service_time]
    page = evaluation.to_html()
    assert "full until 4 steps after the release, and none is left after 30" in page
    assert "open orders" in page


def test_an_instance_is_described_by_its_own_figures():
    assert re.search("slack of -2 to 0.25 steps.* 1.75 to 1,196 steps", describe("", DEPOT).windows)
    assert (
        describe("", YARD_TRIPS).map == "a graph of 3 vertices, with 1 two-way and 2 one-way links"
    )
    assert describe("", STORE).orders == "3 orders, released from step 0 to 5"
