"""Times refpts beside the R tools: `make bench`. It needs the real stocks in ../shared.

The R tools' times are those recorded in reference/peer_times.csv, scaled to this machine by the
calibration job there. EqSim is also run here, if R with FLCore and msy is installed. Every ratio is
of processor time on one core. Times are medians, of jobs that take turns, unless a part says
otherwise.
"""

import os
import tempfile

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import compileall
import csv
import gc
import platform
import shutil
import subprocess
import sys
import time
import timeit
import tracemalloc
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

from refpts_cli.analysis.diagnostics.assessment_checks import AssessmentChecks
from refpts_cli.analysis.full_mse import replicate
from refpts_cli.analysis.full_mse.design import design_of
from refpts_cli.analysis.inputs.given_rows import decode
from refpts_cli.analysis.management import rule_evaluation
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.assessment.estimation import likelihood_terms
from refpts_cli.data.stock import FLEET_TABLES, STOCK_TABLES, AtAge
from refpts_cli.equilibrium.averaging import paired_years_schedule
from refpts_cli.equilibrium.points import (
    SPR_PERCENTS,
    Equilibrium,
    WantedPoints,
    equilibrium_points,
    per_recruit_points,
)
from refpts_cli.execution import process, runner
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection import eqsim
from refpts_cli.projection.f_scan import FScan
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.recruitment.blim_from_pairs import THRESHOLDS
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.fit import fit_curve
from refpts_cli.recruitment.pairs import Sample
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.rows import PlacedRow
from refpts_cli.settings.stock_keys import Eqsim, Recruitment
from refpts_cli.steps import assess, catalogue
from refpts_cli.steps.simulate import designed_rule, true_stock_of

SHARED = Path(__file__).resolve().parents[2] / "shared"
PLAICE = SHARED / "stocks/ices/ple.27.420"
HAKE = SHARED / "imports/ss3/northern-hake.sso.gz"
REFPTS = [sys.executable, "-m", "refpts_cli"]
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""
EQSIM_IN_R = """
suppressMessages({library(FLCore); library(msy)})
load(commandArgs(TRUE)[1]); stock <- stks[["ple.27.420"]]
used <- system.time({
  fit <- eqsr_fit(stock, nsamp = 1000, models = c("Ricker", "Segreg", "Bevholt"))
  eqsim_run(fit, bio.years = c(2011, 2020), sel.years = c(2011, 2020), Fcv = 0.212,
            Fphi = 0.423, Blim = 207288, Bpa = 290203, Fscan = seq(0, 1, length.out = 41),
            Nrun = 200, verbose = FALSE)
})
cat(used[["user.self"]] + used[["sys.self"]])
"""


def times_of(job, repeats, seconds):
    """Repeat a job at least so many times, and for at least so long."""
    times = []
    while len(times) < repeats or sum(times) < seconds:
        times.append(timeit.timeit(job, gc.enable, time.process_time, number=1))
        gc.collect(generation=1)  # as the command line does after each stock
    return times


def wall_time(*commands):
    """Of commands that run at once."""
    started = time.perf_counter()
    running = [
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        for command in commands
    ]
    assert [child.wait() for child in running] == [0] * len(commands)
    return time.perf_counter() - started


WORKSHOP_SETTINGS = {
    "recruitment.model": "hockey-stick",
    "recruitment.years": [1998, 2018],
    "simulate.years": 21,
}


def data_of_one_replicate(design, rule):
    """Return the data that each year's assessment in the loop is fitted to."""
    yearly_data = []
    estimate = replicate.Refits.estimate

    def recording(refits, data):
        yearly_data.append(data)
        return estimate(refits, data)

    with mock.patch.object(replicate.Refits, "estimate", recording):
        replicate.run_replicate(design, rule, 0)
    return yearly_data


def jobs():
    """Each job, with the R tool's jobs that it stands against and its target."""
    stock = catalogue.load(PLAICE, {"fp05.iterations": 250})
    given = decode(
        list(map(PlacedRow, runner.perform(runner.Task(stock, ("fit-sr", "blim", "brp"))).rows)),
        stock,
    )
    pairs = StockAnalysis(stock).curves.chosen.pairs
    spline = fit_curve(CURVES["cmp-spline"], pairs, Recruitment())

    def fit_and_points():
        chosen = StockAnalysis(stock).curves.chosen
        fit, schedule = chosen.fitted_to_pairs("conditioned-beverton-holt"), chosen.schedule
        per_recruit_points(schedule, SPR_PERCENTS)
        equilibrium_points(
            Equilibrium(schedule, Relationship(fit.curve, fit.parameters, pairs.ssb.max())),
            WantedPoints(),
        )

    def one_scan():
        years = stock.at_age.year_positions(10, "")
        winners = eqsim.best_curve_per_resample(
            pairs,
            dict.fromkeys(["ricker", "hockey-stick", "beverton-holt"], Recruitment()),
            False,
            1000,
            1,
        )
        world = eqsim.eqsim_future(
            winners, paired_years_schedule(stock.at_age, years, years), pairs, Eqsim(), 200, 1
        )
        FScan(world, 207288, "prob1", 50).add(np.linspace(0, 1, 41))

    def hockey_stick():
        THRESHOLDS["hockey-stick"].estimate(
            Sample.of_pairs(pairs, 1000, generator(1, "")), Recruitment()
        )

    rule = designed_rule(StockAnalysis(stock, given), "fspr40-0.8btrg")
    cod = catalogue.load(SHARED / "stocks/sam/nea-cod", {})

    def state_space():
        likelihood_terms._differentiate.cache_clear()
        resolver = StockAnalysis(cod)
        return assess.rows(resolver, RowWriter("", "assess")), resolver.curves.chosen.per_recruit

    north_sea_cod = StockAnalysis(catalogue.load(SHARED / "stocks/sam/ns-cod", {}))

    workshop_cod = catalogue.load(SHARED / "cases/inputs/wknsmse-cod", WORKSHOP_SETTINGS)
    design = design_of(StockAnalysis(workshop_cod))
    yearly_data = data_of_one_replicate(design, HarvestRule(0.38, trigger=170_000))

    def refits_in_the_loop():
        refits = replicate.Refits(design)
        return [refits.estimate(data) for data in yearly_data]

    return [
        ("conditioned fit and equilibrium points", fit_and_points, ["fit-and-brp"], 200),
        (
            "Fp05, 250 iterations, 100 years",
            lambda: StockAnalysis(stock, given).stochastic.projected("constant-f"),
            ["fp05"],
            5000,
        ),
        ("EqSim fit and one scan", one_scan, ["eqsim", "eqsim-fit"], 300),
        ("hockey-stick bootstrap, 1000", hockey_stick, ["hockey-stick-bootstrap"], 100),
        (
            "spline bootstrap, 2000",
            lambda: spline.bootstrap("residuals", 2000, 1),
            ["spline-bootstrap"],
            15,
        ),
        (
            "feedback, one rule alone",
            lambda: rule_evaluation.evaluate(
                true_stock_of(StockAnalysis(stock, given)), {"": rule}
            ),
            ["feedback"],
            5000,
        ),
        ("nea-cod: fit, errors and points", state_space, ["state-space"], 7),
        # Like SAM's, these two start from a finished fit, which only the first repeat makes.
        (
            "ns-cod: five peels",
            lambda: AssessmentChecks(north_sea_cod).peels,
            ["retrospective"],
            10,
        ),
        (
            "ns-cod: one-step-ahead residuals",
            lambda: AssessmentChecks(north_sea_cod).one_step_ahead,
            ["one-step-ahead"],
            5,
        ),
        ("WKNSMSE's cod: 20 refits in the loop", refits_in_the_loop, 20 * ["refit"], 8),
    ]


def line(name, *cells, met):
    print(f"| {name} | {' | '.join(cells)} | {'met' if met else 'MISSED'} |", flush=True)


def against_r():
    """Each of nine rounds times the calibration job and then every job, so that a slow spell of the
    machine falls on both sides of a ratio. The table gives the medians of the rounds.

    The ratio takes a job's best time in the round. The next column takes its median time, which
    suffers more from other work on the machine than the calibration job does.
    """
    with open(SHARED / "reference/peer_times.csv", newline="") as table:
        peers = {row["job"]: float(row["seconds"]) for row in csv.DictReader(table)}
    calibration = [sys.executable, "-c", "sum(i * i for i in range(50_000_000))"]
    all_jobs = jobs()
    for _, job, _, _ in all_jobs:
        job()  # Some keep a fit from their first call.
    scales = []
    rounds = []
    for _ in range(9):
        scales.append(wall_time(calibration) / peers["calibration"])
        timings = [times_of(job, 1, 0.5) for _, job, _, _ in all_jobs]
        rounds.append([(min(times), np.median(times)) for times in timings])
    print(f"The R tools' times are scaled by {min(scales):.2f} to {max(scales):.2f}.\n")
    print("| job | refpts (s) | R (s) | ratio | its quartiles | by median times | target | |")
    print("|---|---|---|---|---|---|---|---|")
    by_job = np.transpose(rounds, (1, 2, 0))
    for (name, _, theirs, target), (own, usual) in zip(all_jobs, by_job, strict=True):
        others = {name: np.array(scales) * sum(peers[key] for key in theirs)}
        if theirs[0] == "eqsim" and (here := eqsim_in_r()):
            others["the same, with msy run here"] = here
        for label, other in others.items():
            lower, ratio, upper = np.quantile(other / own, [0.25, 0.5, 0.75])
            times = f"{np.median(own):.3g}", f"{np.median(other):.3g}"
            ratios = (
                f"{ratio:.0f}",
                f"{lower:.0f} to {upper:.0f}",
                f"{np.median(other / usual):.0f}",
            )
            line(label, *times, *ratios, str(target), met=ratio >= target)


def eqsim_in_r():
    if shutil.which("Rscript"):
        done = subprocess.run(
            ["Rscript", "-e", EQSIM_IN_R, SHARED / "imports/ices.stks.n78.Rdata"],
            capture_output=True,
            text=True,
        )
        if done.returncode == 0:
            return float(done.stdout.split()[-1])
    return None


def start_up():
    compileall.compile_dir(
        Path(catalogue.__file__).parents[1], quiet=1
    )  # as pip does when it installs
    commands = {
        step: [*REFPTS, step, PLAICE]
        for step in ("fit-sr", "blim", "brp", "fp05", "simulate", "classify", "forecast")
    }
    commands[""] = [sys.executable, "-c", "import numpy, scipy, polars, typer"]
    rounds = np.array([[wall_time(command) for command in commands.values()] for _ in range(15)])
    *times, imports = np.median(rounds, axis=0)
    print(f"\nImporting numpy, scipy, polars and typer takes {imports:.3f} s (the median of 15).\n")
    print(
        "| command on ple.27.420 | wall time (s) | over the imports | at most | "
        "|\n|---|---|---|---|---|"
    )
    for step, own in zip(commands, times, strict=False):
        line(step, f"{own:.3f}", f"{own / imports:.2f}", "1.5", met=own <= 1.5 * imports)


def two_jobs():
    """Two separate calls, on half of the stocks each, show what the machine's second core is worth
    at the time.
    """
    print(
        "\n| 78 stocks | --jobs 1 (s) | --jobs 2 (s) | speed-up | that of two separate calls | at "
        "least | |"
    )
    print("|---|---|---|---|---|---|---|")
    stocks = sorted((SHARED / "stocks/ices").iterdir())
    for command in (["run"], ["simulate", "--rule", "grid"]):
        calls = [[[*REFPTS, *command, *stocks, "--jobs", count]] for count in "12"]
        calls.append([[*REFPTS, *command, *stocks[half::2]] for half in (0, 1)])
        one, two, apart = np.median(
            [[wall_time(*call) for call in calls] for _ in range(7)], axis=0
        )
        cells = f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", f"{one / apart:.2f}"
        line(" ".join(command), *cells, "1.8", met=one >= 1.8 * two)


def measured(*arguments):
    """One command's processor seconds, and its peak memory in MB.

    A small process starts the command, because a child's peak memory begins at its parent's.
    """
    launcher = [sys.executable, "-S", "-c", LAUNCHER, *REFPTS, *arguments]
    seconds, kilobytes = subprocess.check_output(launcher, text=True).split()
    return float(seconds), int(kilobytes) / 1e3


def whole_jobs():
    """Each is the sum of its commands, as the mean of three rounds. The best round would favour the
    short jobs.
    """
    stocks = sorted((SHARED / "stocks/ices").iterdir())
    with tempfile.TemporaryDirectory() as folder:
        curves, points = Path(folder) / "curves.csv", Path(folder) / "points.csv"
        calls = {
            "run": [["run", *stocks, "-o", points]],
            "brp": [["brp", *stocks]],
            "forecast, with the points given": [["forecast", *stocks, "--system", "ices"]],
            "every curve into brp": [
                ["fit-sr", *stocks, "--model", "all", "-o", curves],
                ["brp", *stocks, "--from", curves],
            ],
            "every curve in one brp": [["brp", *stocks, "--set=recruitment.model=all"]],
            "run --system ices, on one stock": [["run", PLAICE, "--system", "ices"]],
        }
        rounds = [
            {name: sum(measured(*call)[0] for call in own) for name, own in calls.items()}
            for _ in range(3)
        ]
    mean = {name: np.mean([own[name] for own in rounds]) for name in calls}
    bounds = {
        "forecast, with the points given": mean["brp"],
        "every curve into brp": 5 * mean["run"],
        "every curve in one brp": 5 * mean["run"],
    }
    print(
        "\n| on 78 stocks | processor time (s) | over run | at most (s) | |\n|---|---|---|---|---|"
    )
    for name, own in mean.items():
        bound = bounds.get(name, np.inf)
        line(
            name,
            f"{own:.1f}",
            f"{own / mean['run']:.2f}",
            f"{bound:.1f}" * (name in bounds),
            met=own <= bound,
        )


def report_job():
    """The report on all the stocks, against `run` on them in the same minute."""
    stocks = sorted((SHARED / "stocks/ices").iterdir())
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder) / "report.html"
        seconds, _ = measured("report", *stocks, "-o", page)
        kilobytes = page.stat().st_size / 1e3 / len(stocks)
    over_run = seconds / measured("run", *stocks)[0]
    print("\n| on 78 stocks | processor time (s) | over run | kB for a stock | at most | |")
    print("|---|---|---|---|---|---|")
    cells = f"{seconds:.1f}", f"{over_run:.1f}", f"{kilobytes:.0f}", "7.2 times run, 145 kB"
    line("report", *cells, met=over_run <= 7.2 and kilobytes <= 145)


def advice_jobs():
    """Each job's processor time, as the best of five rounds, against the job that bounds it."""
    stock = SHARED / "stocks/ices/had.27.46a20"
    catches = ",".join(f"catch={5000 * step}" for step in range(1, 13))
    with tempfile.TemporaryDirectory() as folder:
        measured("assess", SHARED / "stocks/sam/ns-cod", "--save", folder)
        agreed = [f"--set=advice.{point}" for point in ("fmsy=0.3", "btrigger=15e4", "blim=1e5")]
        forecast = ["forecast", folder, *agreed, "--scenario", f"msy,fsq,ssb=blim,{catches}"]
        jobs = {
            "SAM's forecast, 1000 draws, 15 scenarios": (
                [*forecast, "--set=forecast.method=sam"],
                forecast,
                2,
            ),
            "the seven scenarios, 1000 runs": (
                ["forecast", stock, "--system=npfmc", "--scenario=standard"],
                ["run", stock],
                3,
            ),
            "rebuild, 1000 runs of 100 years": (
                ["rebuild", stock, "--system=pfmc", "--set=rebuild.year=2122"],
                ["run", stock],
                3,
            ),
        }
        print("\n| job | time (s) | of the other job (s) | ratio | at most | |")
        print("|---|---|---|---|---|---|")
        for name, (job, other, bound) in jobs.items():
            rounds = [[measured(*call)[0] for call in (job, other)] for _ in range(5)]
            own, others = np.min(rounds, axis=0)
            cells = f"{own:.2f}", f"{others:.2f}", f"{own / others:.2f}", str(bound)
            line(name, *cells, met=own <= bound * others)


def structured():
    print("\n| the four-season hake | time (s) | memory (MB) | at most | |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for call in (["import", HAKE, "-o", folder], ["run", folder]):
            seconds, memory = measured(*call)
            line(
                call[0],
                f"{seconds:.1f}",
                f"{memory:.0f}",
                "10 s, 1000 MB",
                met=seconds < 10 and memory < 1000,
            )


def refit_memory():
    """The results of 270 more iterations take under 1 MB. The rest allows for the allocator."""
    stock = Path(__file__).resolve().parents[1] / "stocks/state-space"
    call = ["simulate", stock, "--assessment=refit", "--rule=nz", "--set=simulate.years=4"]
    call += ["--set=simulate.judged_years=1"]
    fewer, more = (measured(*call, f"--iterations={count}")[1] for count in (30, 300))
    print("\n| the full loop | 30 iterations | 300 iterations | growth, at most | |")
    print("|---|---|---|---|---|")
    line("peak memory (MB)", f"{fewer:.1f}", f"{more:.1f}", "5", met=more - fewer <= 5)


def stretched(stock, years=1, ages=1):
    """The stock with its years repeated, or with each age split into several that share its
    mortality.
    """
    old = stock.at_age
    tables = {
        name: np.repeat(np.tile(old.flat(name), (years, 1)), ages, 1)
        for name in (*STOCK_TABLES, *FLEET_TABLES)
    }
    tables |= {name: tables[name] / ages for name in ("f", "m", "stock_weight")}
    shape = tables["f"].shape
    new = AtAge.plain(
        1 + np.arange(shape[0]), 1 + np.arange(shape[1]), (2 * ages, 6 * ages), True, **tables
    )
    return replace(stock, at_age=new, series=new.series())


def scaling():
    def cost(stocks, steps):
        def job():
            for stock in stocks:
                runner.perform(runner.Task(stock, steps))

        seconds = min(times_of(job, 2, 3))
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([seconds, peak])

    def plaice(**keys):
        return catalogue.load(PLAICE, {key.replace("_", "."): value for key, value in keys.items()})

    stock, chain = plaice(), catalogue.CHAIN
    cases = {
        "years of data, run": ([stock], [stretched(stock, years=10)], chain),
        "ages, run": ([stock], [stretched(stock, ages=10)], chain),
        "stocks, run": ([stock], [stock] * 10, chain),
        "iterations, fp05": ([stock], [plaice(fp05_iterations=10_000)], ("fp05",)),
        "iterations, eqsim": (
            [plaice(fp05_method="eqsim")],
            [plaice(fp05_method="eqsim", fp05_iterations=10_000)],
            ("fp05",),
        ),
        "iterations, grid": (
            [plaice(simulate_rule="grid")],
            [plaice(simulate_rule="grid", simulate_iterations=2500)],
            ("simulate",),
        ),
    }
    print("\n| ten times the | time | memory | peak (MB) | |\n|---|---|---|---|---|")
    for name, (small, large, steps) in cases.items():
        before, after = cost(small, steps), cost(large, steps)
        ratios = after / before
        line(
            name,
            f"{ratios[0]:.1f}",
            f"{ratios[1]:.1f}",
            f"{after[1] / 1e6:.0f}",
            met=ratios.max() <= 11,
        )


if __name__ == "__main__":
    if not PLAICE.is_dir():
        sys.exit(f"The benchmark needs the real stocks in {SHARED}.")
    print(
        f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"numpy {np.__version__}\n"
    )
    process.tune()  # so that memory is reused as it is on the command line
    parts = {
        "r": against_r,
        "start-up": start_up,
        "jobs": two_jobs,
        "whole": whole_jobs,
        "report": report_job,
        "advice": advice_jobs,
        "structured": structured,
        "scaling": scaling,
        "refit-memory": refit_memory,
    }
    with np.errstate(all="ignore"):
        for part in sys.argv[1:] or parts:
            parts[part]()
