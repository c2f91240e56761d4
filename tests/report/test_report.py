import hashlib
import html
import io
import os
import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from rich.console import Console

from refpts_cli.cli.terminal import show_results
from refpts_cli.execution import runner
from refpts_cli.report.figures import style
from refpts_cli.report.figures.catalogue import FIGURES, drawing_for, figure_files
from refpts_cli.report.figures.ticks import TickMarks
from refpts_cli.report.page import page, section
from refpts_cli.report.wording import figure
from refpts_cli.steps.catalogue import CHAIN
from tests.support import STOCKS, load, refpts

MARKUP = (
    "<script>document.title='run'</script><img src=x onerror=\"document.title='run'\">"
    " $\\bad{$ & {{7*7}}"
)


def outcome(key, stock, **keys):
    step, tables = key.split()[0], FIGURES[key].tables
    keys |= {"blim__resamples": 20, "recruitment__years": [2010, 2025]} if step == "blim" else {}
    keys |= {"assessment__peels": 1} if key == "assess retrospective" else {}
    return runner.perform(runner.Task(load(stock, **keys), (step,), optional_tables=tables))


@pytest.mark.parametrize("key", FIGURES)
def test_every_figure_draws_in_every_format_and_the_bytes_repeat(key):
    step, outcomes = (
        FIGURES[key],
        [outcome(key, "state-space" if key.startswith("assess") else "medium", name=MARKUP)],
    )
    files = {
        suffix: figure_files(step, outcomes, Path(f"x{suffix}"))[Path(f"x{suffix}")]
        for suffix in (".png", ".svg", ".pdf")
    }
    assert files[".png"].startswith(b"\x89PNG") and files[".pdf"].startswith(b"%PDF")
    assert (
        len(list(ElementTree.fromstring(files[".svg"]).iter())) > 100
        and b"<script" not in files[".svg"]
    )
    assert files[".svg"] == figure_files(step, outcomes, Path("x.svg"))[Path("x.svg")]


@pytest.mark.parametrize("key", [key for key in FIGURES if not key.startswith("assess")])
def test_many_stocks_get_a_page_or_a_file_each_even_with_nothing_to_draw(key):
    outcomes = [
        outcome(key, "series"),
        outcome(key, "high", blim__method="advice", advice__blim=1e9),
    ]
    assert b"/Count 2" in figure_files(FIGURES[key], outcomes, Path("x.pdf"))[Path("x.pdf")]
    assert list(figure_files(FIGURES[key], outcomes[:1], Path("{stock}.svg"))) == [
        Path("example-series.svg")
    ]


def drawn(key, stock="medium", **keys):
    FIGURES[key].draw(canvas := style.new_figure(4), outcome(key, stock, **keys))
    style.rendered([canvas], ".svg")
    return canvas.axes


def y_labels(axes):
    y_marks, _ = axes.findobj(TickMarks)
    labels = [(label.get_position()[1], label.get_text()) for label in y_marks.labels()]
    assert labels
    return labels


def test_axes_say_what_they_show():
    history = drawing_for("blim", "history")
    assert (
        history.tables == (("blim", "history"),) and drawn("blim history")[0].get_xlabel() == "Year"
    )
    assert drawn("simulate")[0].get_xlim()[0] == 0
    recruits = drawn("fit-sr")[0]
    assert recruits.get_ylabel() == "Recruitment (millions)"
    for height, text in y_labels(recruits):  # The data are in thousands.
        assert recruits.transData.inverted().transform((0, height))[1] == pytest.approx(
            1000 * float(text), abs=1e-3
        )
    methods = [text for _, text in y_labels(drawn("blim", blim__method="p80,bloss")[1])]
    assert methods == ["Empirical, P80 (selected)", "Bloss"]


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (0.35776, "", "0.36"),
        (0.34665, "", "0.35"),
        (0.0202, "", "0.020"),
        (0.12665, "", "0.127"),
        (0.001567, "", "0.00157"),
        (0.1, "", "0.100"),
        (0.1996, "", "0.20"),
        (-9.546, "", "-9.5"),
        (130.11, "", "130"),
        (584, "", "580"),
        (207288.4, "tonnes", "207,288"),
    ],
)
def test_rounding_is_icess(value, unit, text):
    assert figure(value, unit) == text


@pytest.fixture
def browser(tmp_path):
    """Gives a page's DOM, once its scripts have run."""
    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if program is None and not os.environ.get("CI"):
        pytest.skip("needs Chromium or Chrome")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--dump-dom",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")

    def load_page(page):
        return subprocess.run(
            [program, *flags, page.as_uri()],
            capture_output=True,
            text=True,
            check=True,
            timeout=120,
        ).stdout

    return load_page


# Holds the report in a frame as wide as a phone, sorts it by SSB both ways, and writes what it
# finds in its title.
PHONE = """<iframe style="width: 360px" srcdoc="%s" onload="
  const page = this.contentDocument, heading = page.querySelectorAll('#overview thead th')[3];
  const first = () =>
    (heading.click(), page.querySelector('#overview tbody a').getAttribute('href'));
  const broken = [...page.images].filter((image) => !image.naturalWidth).length;
  document.title = [page.documentElement.scrollWidth <= 360, broken, first(), first()].join(' ');
"></iframe>"""


def test_the_report_in_a_real_browser_and_at_a_phones_width(medium, tmp_path, browser):
    text = (medium / "stock.toml").read_text().replace('"example-medium"', f"'''{MARKUP}'''")
    (medium / "stock.toml").write_text(text + "\n[advice]\nblim = 45678\n")
    page = tmp_path / "report.html"
    refpts("report", medium, STOCKS / "series", "-o", page)
    shown = browser(page)
    assert "<title>2 stocks: reference points</title>" in shown and shown.count("<script") == 1
    assert "<h1>&lt;script&gt;document.title" in shown and "{{7*7}}" in shown
    assert set(re.findall(r'<img [^>]*src="(\w+)', shown)) == {"data"}
    order = [
        "Overview",
        "catches in 2027",
        "Summary of the stock assessment",
        "Catch scenarios",
        "Reference points in force",
        ">45,678 t<",
        "Re-estimated reference points",
        'status was "overfished"',
        "relationship</h2>",
    ]
    order += ["Equilibrium reference", "Stochastic reference", "Each ± is", "seed 1.</p>"]
    order.append(hashlib.sha256((medium / "at_age.csv").read_bytes()).hexdigest())
    assert [shown.index(part) for part in order] == sorted(shown.index(part) for part in order)
    (tmp_path / "phone.html").write_text(PHONE % html.escape(page.read_text()))
    ranked = sorted(
        (load(stock).series.ssb[-1], f"#stock-{at}")
        for at, stock in enumerate((medium, "series"), 1)
    )
    assert f"<title>true 0 {ranked[0][1]} {ranked[1][1]}</title>" in browser(
        tmp_path / "phone.html"
    )


def reported(stock, **keys):
    part = section(runner.Task(load(stock, fp05__iterations=100, **keys), CHAIN, debug=True))
    return re.sub(
        r"<[^>]+>|\s+", lambda match: " " if match[0].isspace() else "", page([part], {}).decode()
    )


def test_a_warning_appears_once_beside_its_number():
    text = reported("medium", blim__method="advice", advice__blim=4e5)
    assert text.count("Blim lies above the highest observed SSB") == 1
    assert re.search(r"Blim400,000 twarning \d", text)
    shown = refpts(
        "run",
        STOCKS / "medium",
        "--set",
        "blim.method=advice",
        "--set",
        "advice.blim=4e5",
        "--format",
        "table",
    )
    assert (
        re.search(r"Blim +400,000 +!1", shown.stdout)
        and "!1 Warning: Blim lies above" in shown.stdout
    )


def test_an_ices_benchmark_is_told_in_icess_terms_beside_the_official_values():
    text = reported("medium", system="ices", advice__fmsy=0.321, advice__btrigger=54321)
    table = text[text.index("Re-estimated") : text.index("Stock status")]
    assert (
        re.search(r"MSY Btrigger.*54,321.*FMSY.*0\.32.*Blim.*Bpa.*Flim.*Fpa", table)
        and "Btarget" not in table
    )


@pytest.mark.parametrize("system", ["wkref", "ices"])
def test_the_reports_prose_holds_no_identifiers_and_no_doubled_stops(system):
    task = runner.Task(load("medium", fp05__iterations=100, system=system), CHAIN, debug=True)
    whole = page([section(task)], {}).decode()
    prose = re.sub(r"<(style|code|ul)\b.*?</\1>|<[^>]+>", " ", whole, flags=re.DOTALL)
    identifiers = r"hockey-stick|beverton-holt|b0-fraction|-capacity|misses-|\d(btrg|blim)"
    private_names = r"\b([Ff]trg|[Ff]brp|[Bb]trg|[Bb]thresh|Fmmy|Fp05|Fspr\d+|wkref)\b"
    assert "Segmented regression" in prose and "Fp.05" in prose
    assert re.findall(rf"(.{{20}}(?:{identifiers}|{private_names}|\.\.))", prose) == []


def test_a_life_history_and_an_assessment_have_reports(medium):
    (medium / "at_age.csv").write_text(
        "age,m,weight,maturity,selectivity\n" + "".join(f"{a},0.2,{a},1,1\n" for a in range(1, 9))
    )
    assert "there is no status" in (text := reported(medium)) and "F40%SPR" in text
    assert "state-space model" in reported("state-space")


@pytest.mark.parametrize(
    "call", [["run"], ["run", "--system", "ices"], ["forecast"], ["simulate"], ["fit-sr"], ["brp"]]
)
def test_the_terminal_fits_80_columns_and_keeps_methods_for_verbose(call):
    steps = CHAIN if call[0] == "run" else (call[0],)
    system = "ices" if "ices" in call else "wkref"
    stock = load("medium", forecast__tac=1e4, system=system, fp05__iterations=100)
    rows, texts = runner.perform(runner.Task(stock, steps)).rows, []
    for is_verbose in (False, True):
        show_results(
            Console(file=(text := io.StringIO()), width=80),
            rows,
            steps,
            {stock.name: stock.settings},
            is_verbose,
        )
        texts.append(text.getvalue())
    assert (
        max(len(line.rstrip()) for line in texts[0].splitlines()) <= 80
        and texts[0].count("\n[") < 6
        and len(texts[1]) > len(texts[0])
    )


def test_a_note_on_the_simulated_risk_is_beside_the_rules_and_not_in_the_advice():
    text = reported("medium", system="ices", advice__fmsy=0.2, advice__blim=12345)
    note = "not against the agreed Blim of 12,345 t"
    assert text.count(note) == 1 and text.index(note) > text.index("rules side by side")
