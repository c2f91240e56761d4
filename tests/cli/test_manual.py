"""The manual is current, and its examples run."""

import re
import shutil
import subprocess

import pytest
import typer

from refpts_cli.analysis.reference_points.blim_methods import METHODS
from refpts_cli.cli import manual
from refpts_cli.cli.main import application
from refpts_cli.equilibrium.status_schemes import SCHEMES
from refpts_cli.recruitment.curves import CURVES
from tests.formats import samples
from tests.support import ON_PATH, ROOT, STOCKS, refpts

GUIDES = [ROOT / "README.md", *sorted((ROOT / "man").glob("*.md"))]
ROOT_COMMAND = typer.main.get_command(application())
HELPS = {"refpts": ROOT_COMMAND.help} | {
    name: command.help for name, command in ROOT_COMMAND.commands.items()
}
HELPS |= {name: command.help for name, command in ROOT_COMMAND.commands["convert"].commands.items()}


def blocks(path, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", path.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def run_script(script, folder, program=("bash", "-eo", "pipefail", "-c")):
    shutil.copytree(
        STOCKS, folder / "stocks", ignore=shutil.ignore_patterns("build"), dirs_exist_ok=True
    )
    done = subprocess.run(
        [*program, script],
        cwd=folder,
        env=ON_PATH,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def test_the_generated_pages_are_current():
    pages = manual.pages()
    man_pages = {path.relative_to(ROOT / "man").as_posix() for path in ROOT.glob("man/man?/*")}
    assert man_pages == pages.keys() - {"quantities.md", "python.md"}
    for path, text in pages.items():
        assert (ROOT / "man" / path).read_text(encoding="utf-8") == text, "run `make man`"


@pytest.mark.parametrize("name", HELPS)
def test_every_help_has_an_example_that_runs(name, tmp_path):
    (tmp_path / "ple4.RData").write_bytes(samples.rdata(ple4=samples.flstock()))
    run_script(HELPS[name].split("Example:")[1], tmp_path)


@pytest.mark.parametrize(
    "path",
    [path for path in GUIDES if blocks(path, "sh") + blocks(path, "python")],
    ids=lambda path: path.name,
)
def test_the_guides_examples_run(path, tmp_path):
    """Blocks marked sh or python run. Those marked bash need a network, a cluster or data."""
    run_script("".join(blocks(path, "sh")), tmp_path)
    run_script("".join(blocks(path, "python")), tmp_path, ("python", "-c"))


def run_r(script, folder, *packages):
    """Run lines of R in a folder, or skip the test if R or one of these packages is missing."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    for package in packages:
        if subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode:
            pytest.skip(f"the R package {package} is not installed")
    (folder / "script.R").write_text(script, encoding="utf-8")
    run_script("script.R", folder, ("Rscript",))


def test_the_lines_of_r_reshape_the_forecast_into_the_scenario_table(tmp_path):
    page = ROOT / "man/from-r.md"
    run_script("".join(blocks(page, "sh")), tmp_path)
    table = ["--set", "forecast.tac=16000", "--table", "scenarios", "-o", "scenarios.csv"]
    refpts("forecast", "cod", *table, cwd=tmp_path)
    checks = """
        expected <- read.csv("scenarios.csv")
        for (name in c("catch", "fbar", "tac_change", "ssb", "ssb_change"))
          stopifnot(all.equal(scenarios[[name]], expected[[name]]))
        stopifnot(scenarios$method == expected$scenario, ssb$year == 1986:2025)
        stopifnot(c("blim", "btrg", "ftrg") %in% targets$quantity)
    """
    run_r("".join(blocks(page, "r")) + checks, tmp_path)


@pytest.mark.parametrize(
    ("package", "checks"),
    [
        ("FLCore", "stopifnot(all.equal(c(ssb(stock)), head(summary$StockSize, -1)))"),
        ("icesSAG", 'stopifnot(any(grepl("<Blim>43000</Blim>", readLines("plaice.xml"))))'),
    ],
)
def test_the_lines_of_r_read_what_is_handed_in(package, checks, tmp_path):
    page = ROOT / "man/yearly-advice.md"
    script = blocks(page, "r")[-1 if package == "FLCore" else -2]
    assert f"library({package})" in script
    run_r("", tmp_path, package)
    stock = [STOCKS / "medium", "--set", "advice={fmsy = 0.2, blim = 43000}", "--system", "ices"]
    refpts("forecast", *stock, "--table", "sag", "-o", tmp_path / "summary.csv")
    refpts("forecast", *stock, "--table", "sag-info", "-o", tmp_path / "information.csv")
    refpts("classify", *stock, "--table", "flr", "-o", tmp_path / "plaice-flr.csv")
    run_r(f'options(warn = 2)\n{script}summary <- read.csv("summary.csv")\n{checks}', tmp_path)


def anchors_of(path):
    headings = re.findall(r"^#+ (.+)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("path", GUIDES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8"))
    broken = []
    for name, anchor in links:
        target = path.parent / name if name else path
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append((name, anchor))
    assert broken == []


def test_the_methods_page_names_every_curve_method_and_scheme():
    text = (ROOT / "man/methods.md").read_text(encoding="utf-8")
    assert [name for name in (*CURVES, *METHODS, *SCHEMES) if f"`{name}`" not in text] == []
