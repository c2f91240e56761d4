"""The names that Python users import: their results, docstrings, types and warnings."""

import doctest
import inspect
import pickle
import subprocess
import sys
import warnings

import pytest

import refpts_cli
from refpts_cli import RefptsError, RefptsWarning, api
from refpts_cli.cli.python_manual import python_page, sections_of
from refpts_cli.results.stock_warnings import StockWarning, WarningCode
from refpts_cli.steps.catalogue import CHAIN, STEPS
from tests.support import ROOT, STOCKS, results

EXPORTED = {name: getattr(refpts_cli, name) for name in refpts_cli.__all__}
FUNCTIONS = [name for name, exported in EXPORTED.items() if inspect.isfunction(exported)]
SECTIONS = ("Parameters", "Returns", "Raises", "References", "Examples")


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True)


def test_python_users_get_the_same_rows_as_frames():
    stock = refpts_cli.load_stock(STOCKS / "medium", {"recruitment.model": "ricker"})
    frame = refpts_cli.brp(stock, given=refpts_cli.fit_sr(stock))
    assert frame.filter(step="brp").rows() == [tuple(row) for row in results(stock, "brp").whole]
    assert refpts_cli.classify(stock, table="status").height == 40
    with pytest.raises(RefptsError, match="did you mean 'curves'"):
        refpts_cli.brp(stock, table="curve")


def test_the_package_exports_every_public_name_of_the_api():
    functions = inspect.getmembers(api, inspect.isfunction)
    defined = {name for name, function in functions if function.__module__ == api.__name__}
    assert {name for name in defined if not name.startswith("_")} == set(FUNCTIONS)
    assert [name for name in refpts_cli.__all__ if not hasattr(api, name)] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_exported_function_documents_every_section_and_parameter(name):
    sections = sections_of(EXPORTED[name])
    assert [heading for heading in ("", *SECTIONS) if not sections.get(heading)] == []
    lines = sections["Parameters"].splitlines()
    documented = [line.partition(" : ")[0] for line in lines if not line.startswith(" ")]
    assert documented == list(inspect.signature(EXPORTED[name]).parameters)


@pytest.mark.parametrize("step", [*STEPS, "run"])
def test_a_steps_docstring_names_its_tables(step):
    tables = STEPS[CHAIN[-1] if step == "run" else step].tables
    listing = ", ".join(f'"{table}"' for table in tables)
    assert f"table : {{{listing}}}" in EXPORTED[step.replace("-", "_")].__doc__


@pytest.mark.parametrize("name", [*FUNCTIONS, "RefptsWarning", "the package"])
def test_the_examples_run(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    docstring = EXPORTED.get(name, refpts_cli).__doc__
    names = {"warnings": warnings, **EXPORTED}
    examples = doctest.DocTestParser().get_doctest(docstring, names, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(examples)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_the_manual_page_is_current_and_listed():
    text = (ROOT / "man/python.md").read_text(encoding="utf-8")
    assert text == "\n".join(python_page()) + "\n", "run `make man`"
    assert [name for name in EXPORTED if f"\n## {name}\n" not in text] == []
    assert "(man/python.md)" in (ROOT / "README.md").read_text(encoding="utf-8")


def test_dir_lists_the_api_without_loading_numpy():
    done = python("-c", "import sys, refpts_cli; print(*dir(refpts_cli), *sys.modules)")
    names = set(done.stdout.split())
    assert names >= {*refpts_cli.__all__, "__version__"}
    assert names.isdisjoint({"numpy", "polars", "refpts_cli.api"})


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'bpr'"):
        _ = refpts_cli.bpr


def test_mypy_sees_the_real_types_and_a_misspelt_name(tmp_path):
    script = tmp_path / "user.py"
    reveals = [f"reveal_type(refpts_cli.{name})" for name in EXPORTED]
    script.write_text("\n".join(["import refpts_cli", *reveals, "refpts_cli.bpr"]))
    report = python("-m", "mypy", "--follow-imports=silent", script).stdout
    types = [line.partition("Revealed type is ")[2] for line in report.splitlines()]
    type_of = dict(zip(EXPORTED, filter(None, types), strict=True))
    assert [name for name, text in type_of.items() if not text.startswith('"def (')] == []
    assert "Stock" in type_of["brp"] and "DataFrame" in type_of["brp"]
    assert 'has no attribute "bpr"' in report


def warnings_of_a_doubtful_run(**ignored):
    """Return the warnings of a run with an unused key and a doubtful choice of Blim."""
    settings = {"simulate.years": 30, "blim.ices_type": 3}
    stock = refpts_cli.load_stock(STOCKS / "medium", settings)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if ignored:
            warnings.filterwarnings("ignore", **ignored)
        refpts_cli.blim(stock)
    return caught


def test_warnings_carry_their_code_and_point_at_the_callers_line():
    caught = warnings_of_a_doubtful_run()
    by_code = {record.message.code: record.message for record in caught}
    assert by_code.keys() == {"unused-key", "doubtful-result"}
    assert by_code["unused-key"].fails_strict
    assert str(by_code["unused-key"]).startswith("example-medium: simulate.years")
    assert not by_code["doubtful-result"].fails_strict
    assert by_code["unused-key"].subject == "simulate.years"
    assert {record.filename for record in caught} == {__file__}


@pytest.mark.parametrize(
    ("category", "codes_left"),
    [
        (RefptsWarning.of("unused-key"), {"doubtful-result"}),
        (RefptsWarning.of("doubtful-result"), {"unused-key"}),
        (RefptsWarning, set()),
        (UserWarning, set()),
    ],
)
def test_a_filter_selects_one_code_or_all(category, codes_left):
    caught = warnings_of_a_doubtful_run(category=category)
    assert {record.message.code for record in caught} == codes_left


def test_a_misspelt_code_is_refused():
    with pytest.raises(RefptsError, match="did you mean 'unused-key'"):
        RefptsWarning.of("unused_key")


@pytest.mark.parametrize("code", WarningCode)
def test_every_code_is_documented_and_its_warning_can_be_pickled(code):
    fails_strict = StockWarning(code, "").fails_strict
    (line,) = [line for line in RefptsWarning.__doc__.splitlines() if f"| `{code}` |" in line]
    assert line.endswith("| yes |" if fails_strict else "| no |")

    copy = pickle.loads(pickle.dumps(RefptsWarning.of(code)("text", "a.key", fails_strict)))
    assert type(copy) is RefptsWarning.of(code)
    assert (str(copy), copy.code, copy.subject) == ("text", code, "a.key")
    assert copy.fails_strict == fails_strict
