import hashlib
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from refpts_cli.execution import runner
from refpts_cli.report.figures import FIGURES, figure_files
from tests.support import STOCKS, load, refpts

MARKUP = "<script>document.title='run'</script><img src=x onerror=\"document.title='run'\"> $\\bad{$ & {{7*7}}"
STOCK_FOR = {"assess": "state-space"}


def outcome(step, stock, **keys):
    return runner.perform(runner.Task(load(stock, **keys), (step,), optional_tables=FIGURES[step].tables))


@pytest.mark.parametrize("step", FIGURES)
def test_every_step_draws_in_every_format_and_the_bytes_repeat(step):
    outcomes = [outcome(step, STOCK_FOR.get(step, "medium"), name=MARKUP)]
    files = {
        suffix: figure_files(step, outcomes, Path(f"x{suffix}"))[Path(f"x{suffix}")]
        for suffix in (".png", ".svg", ".pdf")
    }
    assert files[".png"].startswith(b"\x89PNG") and files[".pdf"].startswith(b"%PDF")
    assert len(list(ElementTree.fromstring(files[".svg"]).iter())) > 100 and b"<script" not in files[".svg"]
    assert files[".svg"] == figure_files(step, outcomes, Path("x.svg"))[Path("x.svg")]


@pytest.mark.parametrize("step", [step for step in FIGURES if step != "assess"])
def test_many_stocks_get_a_page_or_a_file_each_even_with_nothing_to_draw(step):
    outcomes = [outcome(step, "series"), outcome(step, "high", blim__method="advice", advice__blim=1e9)]
    assert b"/Count 2" in figure_files(step, outcomes, Path("x.pdf"))[Path("x.pdf")]
    assert list(figure_files(step, outcomes, Path("{stock}.svg"))) == [
        Path("example-series.svg"),
        Path("example-high.svg"),
    ]


def test_the_report_in_a_real_browser(medium, tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None and not os.environ.get("CI"):
        pytest.skip("needs Chromium or Chrome")
    text = (medium / "stock.toml").read_text().replace('"example-medium"', f"'''{MARKUP}'''")
    (medium / "stock.toml").write_text(text + "\n[advice]\nblim = 45678\n")
    page = tmp_path / "report.html"
    refpts("report", medium, STOCKS / "series", "-o", page)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    shown = subprocess.run(
        [browser, *flags, "--dump-dom", page.as_uri()], capture_output=True, text=True, check=True, timeout=120
    ).stdout
    assert "<title>2 stocks: reference points</title>" in shown and "<script" not in shown
    assert "<h1>&lt;script&gt;document.title" in shown and "{{7*7}}" in shown
    assert re.findall(r'<img [^>]*src="(\w+)', shown) == ["data"] * 8
    order = [
        "Overview",
        "2025: overfished",
        "45,678",
        "Figures",
        "auto took",
        "Warnings",
        "seed 1.</p>",
        hashlib.sha256((medium / "at_age.csv").read_bytes()).hexdigest(),
    ]
    assert [shown.index(part) for part in order] == sorted(shown.index(part) for part in order)
