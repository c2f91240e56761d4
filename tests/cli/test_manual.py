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
from tests.support import ON_PATH, ROOT, STOCKS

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


@pytest.mark.parametrize("path", GUIDES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", path.read_text(encoding="utf-8"))
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_the_methods_page_names_every_curve_method_and_scheme():
    text = (ROOT / "man/methods.md").read_text(encoding="utf-8")
    assert [name for name in (*CURVES, *METHODS, *SCHEMES) if f"`{name}`" not in text] == []
