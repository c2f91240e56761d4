"""What every step's command promises."""

import importlib
import json
import os
import signal
import subprocess
import sys
import time
import typing

import pytest

from refpts_cli.steps.catalogue import CHAIN, STEPS
from tests.support import ON_PATH, REFPTS, STOCKS, edit_table, records, refpts, results

THREE = [STOCKS / name for name in ("low", "series", "high")]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


def test_the_pipeline_run_and_the_lone_steps_give_the_same_rows():
    piped = ""
    for step, form in zip(CHAIN, ("csv", "json", "csv", "json", "csv"), strict=True):
        source = ["--from", "-"] if piped else []
        piped = refpts(step, *THREE, "--format", form, *source, stdin=piped).stdout
    assert piped == refpts("run", *THREE).stdout
    for step in CHAIN:
        # Alone, these two can give the stock with only a series none of their results.
        code = 1 if step in ("brp", "fp05") else 0
        assert records(refpts(step, *THREE, code=code).stdout) == [
            row for row in records(piped) if row["step"] == step
        ]


def test_a_stocks_results_depend_neither_on_the_others_nor_on_jobs():
    together = refpts("run", *THREE).stdout
    assert together == refpts("run", *THREE, "--jobs", 2).stdout
    assert records(refpts("run", THREE[2]).stdout) == [
        row for row in records(together) if row["stock"] == "example-high"
    ]
    assert together != refpts("run", *THREE, "--seed", 2).stdout


def test_a_stock_that_cannot_be_read_fails_alike_with_several_jobs(medium):
    (medium / "stock.toml").write_text("format = ")
    alone = refpts("fit-sr", THREE[2], medium, code=1)
    shared_out = refpts("fit-sr", THREE[2], medium, "--jobs", 2, code=1)
    assert "stock.toml" in alone.stderr
    assert {row["stock"] for row in records(alone.stdout)} == {"example-high"}
    assert (shared_out.stdout, shared_out.stderr) == (alone.stdout, alone.stderr)


@pytest.mark.parametrize(
    ("steps", "keys"),
    [
        ("run", {}),
        ("run", {"recruitment__model": "ricker", "fp05__method": "eqsim", "fp05__iterations": 200}),
        ("simulate", {}),
    ],
)
def test_rescaling_the_units_changes_no_f(medium, steps, keys):
    factors = {"numbers": 1e3, "catch_numbers": 1e3, "stock_weight": 7, "catch_weight": 7}
    edit_table(
        medium / "at_age.csv",
        lambda row: row.update({name: float(row[name]) * x for name, x in factors.items()}),
    )
    own, rescaled = (
        {row.key: row.value for row in results(stock, steps, **keys).rows if row.unit == "per year"}
        for stock in ("medium", medium)
    )
    assert len(own) > 1 and rescaled == pytest.approx(own, rel=1e-4)


def test_a_failed_stock_exits_1_and_the_others_are_written(medium, tmp_path):
    (medium / "at_age.csv").unlink()
    done = refpts("blim", medium, STOCKS / "low", "-o", tmp_path / "out.json", code=1)
    assert done.stderr.count("\n") == 1 and "at_age.csv: cannot be read" in done.stderr
    kept = (tmp_path / "out.json").read_text()
    assert {row["stock"] for row in json.loads(kept)} == {"example-low"}
    refpts("blim", medium, "-o", tmp_path / "out.json", code=1)
    refpts(
        "blim", STOCKS / "low", "--set", "fbar_ages=[50,60]", "-o", tmp_path / "out.json", code=1
    )
    assert (tmp_path / "out.json").read_text() == kept
    assert (
        "Traceback"
        in subprocess.run(
            [*REFPTS, "blim", medium, "--debug"], capture_output=True, text=True
        ).stderr
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (["run", "nowhere.toml"], "no such file"),
        (["run", "stocks/low", "--set", "blim.metod=p50"], "did you mean 'method'"),
        (["run", "stocks/low", "--set", "seed"], "section.key=value"),
        (["run", "stocks/low", "--set", "seed", "--scheduler", "none://"], "section.key=value"),
        (["fit-sr", "stocks/low", "--model", "riker"], "did you mean 'ricker'"),
        (["simulate", "stocks/low", "--rule", "gird"], "did you mean 'grid'"),
        (["fit-sr", "stocks/low", "--exclude", "last"], "not a list of years"),
        (["fp05", "stocks/low", "--iterations", "0"], "from 20"),
        (["brp", "stocks/low", "--table", "nothing"], "curves"),
        (["brp", "stocks/low", "--from", "-"], "standard input: is empty"),
        (["brp", "stocks/low", "--plot", "x.gif"], ".png"),
        (["brp", "stocks/low", "-o", "stocks/low/at_age.csv"], "own files"),
        (["brp", "stocks/low", "stocks/high", "--set", "name=same"], "both named"),
        (["study", "coverage"], "exactly one stock"),
        (["convert", "selectivity", "1,2,3", "--from", "bam"], "3 values were given"),
    ],
)
def test_a_wrong_call_exits_2(call, message):
    done = refpts(*call, code=2)
    assert message in done.stderr and not done.stdout


def test_hand_written_rows_are_followed_and_other_stocks_rows_are_passed_on():
    given = (
        "stock,step,method,quantity,value\n"
        "example-low,blim,advice,blim,12345\n"
        "other,blim,advice,blim,1\n"
    )
    done = refpts("classify", "stocks/l*", "stocks/high", "--from", "-", stdin=given)
    assert (
        "example-low,classify,wkref,blim,,12345.0" in done.stdout and "\nother,blim" in done.stdout
    )
    assert "example-high: --from has no rows" in done.stderr


@pytest.mark.parametrize("step", STEPS)
def test_each_command_offers_its_steps_tables(step):
    annotation = importlib.import_module(
        f"refpts_cli.cli.commands.{step.replace('-', '_')}"
    ).command.__annotations__["table"]
    assert set(typing.get_args(typing.get_args(typing.get_args(annotation)[0])[0])) == set(
        STEPS[step].tables
    )


@pytest.mark.parametrize(
    ("call", "shown"),
    [
        (["run", "stocks/medium"], "overfished"),
        (["run", "stocks/low", "stocks/medium", "stocks/high", "stocks/series"], "example-series"),
        (["simulate", "stocks/medium", "--rule", "grid", "--iterations", 20], "fb45-2blim"),
        (["brp", "stocks/medium", "--set", "name=[bold]\x1b[31m"], "[bold] [31m"),
        (["brp", "stocks/medium", "--table", "curves"], "the first 60 of 201"),
    ],
)
def test_the_terminal_view_is_short(call, shown):
    text = refpts(*call, "--format", "table").stdout
    assert shown in text and text.count("\n") < 70 and "\x1b" not in text


@posix
def test_a_terminal_gets_the_table():
    import pty

    ours, theirs = pty.openpty()
    subprocess.run([*REFPTS, "blim", STOCKS / "low"], stdout=theirs, check=True)
    assert b"95% interval" in os.read(ours, 10_000)


def test_a_closed_pipe_is_quiet():
    with subprocess.Popen(
        [*REFPTS, "run", STOCKS / "medium"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@posix
def test_ctrl_c_stops_every_worker_and_writes_nothing(tmp_path):
    import psutil

    call = [
        *REFPTS,
        "study",
        "thresholds",
        "--replicates",
        "100000",
        "--jobs",
        "2",
        "-o",
        tmp_path / "out.csv",
    ]
    with subprocess.Popen(
        call,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        workers = []
        while sum(child.cpu_times().user > 1 for child in workers) < 2 and process.poll() is None:
            time.sleep(0.1)
            workers = psutil.Process(process.pid).children()
        os.killpg(process.pid, signal.SIGINT)
        assert (process.stderr.read().strip(), process.wait()) == (b"", 130)
    assert all(
        child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(workers, timeout=5)[1]
    )
    assert not list(tmp_path.iterdir())


def test_help_version_and_completion_need_no_heavy_library():
    for arguments in (["--help"], ["brp", "--help"], ["--version"]):
        done = subprocess.run(
            [sys.executable, "-X", "importtime", *REFPTS[1:], *arguments],
            capture_output=True,
            text=True,
            check=True,
        )
        assert "refpts" in done.stdout and not any(
            name in done.stderr for name in ("numpy", "scipy", "polars")
        )
    asked = {
        **ON_PATH,
        "_REFPTS_COMPLETE": "complete_bash",
        "COMP_WORDS": "refpts brp --prox",
        "COMP_CWORD": "2",
    }
    assert subprocess.run(REFPTS, env=asked, capture_output=True, text=True).stdout.split() == [
        "--proxy"
    ]
