import html
import json
import os
import re
import shutil

import pytest

from mapftw_env.evaluation import evaluate
from tests.support.processes import running

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
OFFLINE = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
NAME = "<img src=x onerror=\"document.title='ran'\">"

COLLECT_ERRORS = "<script>errors = []; onerror = (message) => errors.push(message);</script>"
PROBE = """<script>
const replay = document.querySelector(".replay");
const sides = [...replay.querySelectorAll("figure > svg")];
const places = (svg) => [...svg.querySelectorAll("animateTransform")]
  .map((motion) => motion.parentNode.getCTM()).map((matrix) => [matrix.e, matrix.f]).join();
const seek = (share) => new Promise((done) => {
  Object.assign(replay.querySelector("input"), {value: share}).dispatchEvent(new Event("input"));
  setTimeout(() => done(sides.map(places)), 200);
});
onload = async () => {
  const before = await seek(0), after = await seek(0.5);
  document.body.dataset.found = JSON.stringify({
    errors,
    title: document.title,
    firstCell: document.querySelector("td").textContent,
    plots: [...document.querySelectorAll(".plot svg")].map((plot) => plot.getBBox().height > 20),
    boxes: sides.map((svg) => svg.getBoundingClientRect()),
    moved: sides.map((_, side) => before[side] !== after[side]),
    times: sides.map((svg) => svg.getCurrentTime()),
    periods: sides.map((svg) => svg.querySelector("[dur]").getAttribute("dur")),
    button: replay.querySelector("button").textContent,
    fits: document.documentElement.scrollWidth <= innerWidth,
  });
};
</script>"""


def found_in_browser(page, folder):
    probed = page.replace("<head>", f"<head>{COLLECT_ERRORS}").replace("</body>", f"{PROBE}</body>")
    (folder / "report.html").write_text(probed, "utf-8")
    flags = [*OFFLINE, f"--user-data-dir={folder / 'profile'}", "--window-size=1200,900"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium does not start as root without it.
    flags += ["--virtual-time-budget=3000", "--dump-dom"]
    with running(CHROMIUM, *flags, (folder / "report.html").as_uri()) as browser:
        document, _ = browser.communicate(timeout=180)
    return json.loads(html.unescape(re.search('data-found="(.*?)"', document)[1]))


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")
def test_the_report_draws_its_plots_and_plays_episodes_side_by_side(tmp_path):
    report = evaluate({NAME: "greedy"}, episodes=3, size=8, num_agents=[3, 8]).to_html()
    found = found_in_browser(report, tmp_path)
    assert (found["errors"], found["title"], found["firstCell"]) == ([], "MAPF-TW evaluation", NAME)
    assert found["plots"] == [True] * 4
    left, right = found["boxes"]
    assert left["width"] > 300
    assert left["right"] <= right["left"]
    assert left["top"] == right["top"]
    assert found["moved"] == [True, True]
    assert found["times"][0] == found["times"][1] > 0
    assert found["periods"][0] == found["periods"][1]
    assert (found["button"], found["fits"]) == ("Play", True)
