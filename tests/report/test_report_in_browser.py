"""The report as headless Chromium shows and prints it."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest
from studies import simulate_study

from skentropy.report import write_report

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed"),
]

MARKUP = '</svg><b>&amp;"$1_$2'
NAMES = [f"_{MARKUP}", "筋電図 {{ 1 + 1 }}"]
PROBE = """<script>addEventListener("load", () => {
  const all = (selector, read) => [...document.querySelectorAll(selector)].map(read);
  document.title = JSON.stringify({
    text: document.body.innerText,
    drawn: all("svg text", each => each.textContent),
    figureHeights: all("svg", each => each.getBoundingClientRect().height),
    injected: all("b", each => each.outerHTML),
    requests: performance.getEntriesByType("resource").map(each => each.name),
    overflow: document.documentElement.scrollWidth - innerWidth,
  });
});</script>"""


@pytest.fixture
def page(rng, tmp_path):
    table = simulate_study(rng, [8, 8], paired=True, n_features=5, shift=1)
    table["task"] = table["task"].map(dict(zip("ab", NAMES, strict=True)))
    table["channel"] = [NAMES[row % 2] for row in range(len(table))]
    table["quality_clipped"] = 0.1 * (table["task"] == NAMES[0])
    layout = {"count": 16, "first": MARKUP, "used": NAMES, "left_out": {MARKUP: "text"}}
    table.attrs = {
        "log": {
            "n_recordings": 2,
            "read": [layout],
            "failed": [f"{MARKUP}.txt" + "x" * 300],
            "warnings": [MARKUP],
        },
        "settings": {"steps": [{"name": MARKUP, "parameters": {}}], "pattern": MARKUP},
    }
    return write_report(table, tmp_path / "study.html", "task", "subject")


def browse(page, *options):
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += [f"--user-data-dir={page.parent / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # or Chromium does not start
    command = [CHROMIUM, *flags, *options, page.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


def test_names_stay_text_and_nothing_is_fetched(page):
    # Without its security policy the page runs the probe, and only escaping protects it.
    unguarded = re.sub("<meta http-equiv[^>]*>", "", page.read_text("utf-8"))
    page.write_text(unguarded + PROBE, "utf-8")
    title = re.search("<title>(.*?)</title>", browse(page, "--dump-dom", "--window-size=600,800"))
    seen = json.loads(html.unescape(title[1]))
    assert seen["injected"] == seen["requests"] == []
    assert f"{NAMES[0]}: f0" in seen["text"]
    assert f"The step {MARKUP} was applied" in seen["text"]
    assert {*NAMES, f"{NAMES[0]} (8)"} <= set(seen["drawn"])
    assert len(seen["figureHeights"]) == 4
    assert min(seen["figureHeights"]) > 100
    assert seen["overflow"] <= 0


def test_it_prints_on_a_few_pages(page):
    pdf = page.with_suffix(".pdf")
    browse(page, f"--print-to-pdf={pdf}")
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", pdf.read_bytes())) <= 5
