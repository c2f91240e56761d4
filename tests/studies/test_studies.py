"""Small versions of the papers' experiments, which must still show their main findings."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import chi2

from refpts_cli.errors import RefptsError, UsageError
from refpts_cli.report.figures.study_figures import study_figure
from refpts_cli.studies import STUDIES, coverage, fitted_coverage
from refpts_cli.studies.design import Design
from tests.support import load, records, refpts


def study(name, stocks=(), **options):
    findings = STUDIES[name](Design([load(stock) for stock in stocks], **options))
    assert (
        study_figure(name, [finding.record() for finding in findings], ".svg").count(b"<use") > 20
    )
    assert len({finding.row().key for finding in findings}) == len(findings)

    def value(method, quantity, **factors):
        (match,) = [
            f
            for f in findings
            if (f.method, f.quantity) == (method, quantity) and factors.items() <= f.factors.items()
        ]
        return match.estimate.value

    return value


def test_p50_is_biased_lowest_and_the_hockey_stick_hardly_at_all():
    value = study("thresholds", ["low", "medium"], replicates=60, only=["hockey-stick"])
    bias = {
        method: value(method, "bias", cv=0.63, range=2, development="random", pairs=40)
        for method in ("p50", "p80", "hockey-stick", "rk83")
    }
    assert (
        min(bias, key=bias.get) == "p50" and bias["p50"] < -0.3 and abs(bias["hockey-stick"]) < 0.12
    )
    assert value("p50", "share_at_most_hockey_stick", stock="all") == 1


def test_the_spline_is_nearly_unbiased_where_a_wrong_curve_is_not():
    value = study("spline", ["medium"], replicates=120)
    assert all(
        abs(value("cmp-spline", "fmsy_bias", truth=truth)) < 0.08
        for truth in ("beverton-holt", "ricker", "mixture")
    )
    assert (
        abs(value("ricker", "fmsy_bias", truth="ricker"))
        < 0.02
        < 0.1
        < -value("beverton-holt", "fmsy_bias", truth="ricker")
    )


def test_the_catch_at_age_model_is_accurate_in_the_null_case():
    value = study("catch-at-age", replicates=30, only=["0", "8", "9"])
    assert (
        0.015 < value("catch-at-age", "r0_mare", case=0) < 0.06
        and value("catch-at-age", "ssb_mare", case=0) < 0.035
    )
    assert value("catch-at-age", "overfished_accuracy", case=0) > 0.95
    assert value("catch-at-age", "ssb_mare", case=8) > value("catch-at-age", "ssb_mare", case=9)
    assert [value("all", "failed", case=case) for case in (0, 8, 9)] == [0, 0, 0]


def test_the_state_space_errors_are_as_wide_as_the_estimates_scatter():
    """Standardised errors tell more than a count of misses: their squares sum to chi-squared."""
    stock = load("state-space")
    source = coverage._OperatingModel(stock, coverage._base_fit(stock, "beverton-holt"))
    scores = []
    for number in range(40):
        estimates, true = coverage.estimates_and_truth(1, source, number)
        fmsy = estimates["per-recruit", "fmsy"]
        assert (
            fmsy.se > 0 or not estimates["parameters", "alpha"].exists
        )  # only a flat curve has no interval
        if fmsy.se > 0:
            scores.append(np.log(fmsy.value / true["fmsy"]) / (fmsy.se / fmsy.value))
    assert len(scores) > 35 and 0.005 < chi2.cdf(np.sum(np.square(scores)), len(scores)) < 0.995


def test_the_default_curves_intervals_hold_the_truth_at_every_autocorrelation(monkeypatch):
    monkeypatch.setattr(
        fitted_coverage, "_FITTED", {"beverton-holt": (("conditioned-beverton-holt", "auto"),)}
    )
    value = study("coverage", ["medium"], replicates=150)
    for rho, name in product((0, 0.45, 0.7), ("fmsy", "bmsy", "b0", "btrg", "msy")):
        assert 0.9 <= value("conditioned-beverton-holt", f"{name}_coverage", rho=rho) < 1, (
            rho,
            name,
        )


@pytest.mark.parametrize(
    ("name", "stocks", "only"),
    [
        ("thresholds", [], []),
        ("spline", ["medium"], []),
        ("curve-comparison", ["medium"], []),
        ("catch-at-age", [], []),
        ("coverage", ["medium"], []),
        ("advice-rules", ["series", "high"], []),
        *(("coverage", ["state-space"], [curve]) for curve in coverage._PAPERS_CURVES),
    ],
)
def test_every_part_of_every_study_runs(name, stocks, only):
    design = Design(
        [load(stock) for stock in stocks], replicates=20 if name == "advice-rules" else 1, only=only
    )
    findings = STUDIES[name](design)
    assert any(finding.method != "all" and finding.estimate.exists for finding in findings), (
        design.errors
    )
    assert b"<svg" in study_figure(name, [finding.record() for finding in findings], ".svg")


def test_high_productivity_is_riskier_and_type_1_blim_stricter():
    value = study("advice-rules", ["low", "medium", "high"], replicates=250)
    risks = [value("fspr35-0.6btrg", "risk_prob3_type2", group=group) for group in ("low", "high")]
    assert risks[0] <= 0.05 < risks[1] < value("fspr35-0.6btrg", "risk_prob3_type1", group="high")
    assert value("fspr", "capped_type1", group="all") >= value("fspr", "capped_type2", group="all")
    assert value("fspr.bh", "yield_ratio", group="medium") > 0.9


def trial(scenario, number):
    if number % 3 == 0:
        raise RefptsError("did not converge")
    return {("method", "x"): number}


def test_a_replicate_that_fails_is_counted():
    design = Design([], replicates=7)
    total, failed = design.replicate(trial, ["only"], default_count=100, block_size=2)[
        "only"
    ].counts({})
    assert (total.estimate.value, failed.estimate.value, failed.estimate.note) == (
        7,
        3,
        "Did not converge.",
    )
    assert design.warnings == [
        "3 of 7 replicates failed. The rows with the quantity `failed` give the reasons."
    ]


@pytest.mark.parametrize("table", [[], ["--table", "factors"]])
def test_jobs_leave_a_study_as_it_is(table):
    call = ["study", "spline", "stocks/medium", "--replicates", 2, *table]
    serial = refpts(*call).stdout
    assert serial == refpts(*call, "--jobs", 2).stdout != refpts(*call, "--seed", 2).stdout
    assert ("truth" in records(serial)[0]) == bool(table)


def test_a_replicate_that_breaks_in_any_way_is_counted_with_its_error():
    design = Design([], replicates=2)
    results = design.replicate(
        lambda scenario, number: np.concatenate([]), ["only"], default_count=1, block_size=1
    )
    _, failed = results["only"].counts({})
    assert failed.estimate.value == 2 and failed.estimate.note.startswith("ValueError: ")


@pytest.mark.real
def test_a_simulated_stock_that_explodes_is_a_failed_replicate(shared):
    design = Design([load(shared / "stocks/sam/ns-herring")], replicates=2, only=["general-spline"])
    total, failed = STUDIES["coverage"](design)
    assert total.estimate.value == failed.estimate.value == 2
    assert b"nothing to draw" in study_figure("coverage", [failed.record()], ".svg")


@pytest.mark.parametrize("name", ["thresholds", "curve-comparison", "advice-rules"])
def test_stocks_of_one_name_are_refused_and_never_merged(name):
    with pytest.raises(UsageError, match="both named 'cod'"):
        STUDIES[name](Design([load("low", name="cod"), load("medium", name="cod")]))
    with pytest.raises(UsageError, match="named 'all'"):
        STUDIES[name](Design([load("low", name="all")]))
