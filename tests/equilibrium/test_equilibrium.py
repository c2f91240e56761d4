from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.equilibrium import productivity
from refpts_cli.equilibrium.averaging import mean_schedule, unfished_by_year
from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.points import (
    Equilibrium,
    WantedPoints,
    equilibrium_points,
    f_for_ssb,
    per_recruit_points,
)
from refpts_cli.equilibrium.selectivity import FORMS, logistic_selectivity
from refpts_cli.equilibrium.status_schemes import SCHEMES
from refpts_cli.numerics.random_streams import generator
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.fit import fit_curve, shifted_parameters
from refpts_cli.recruitment.pairs import Pairs
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.intervals import Ensemble, axis_steps, loadings
from refpts_cli.settings.stock_keys import Recruitment
from tests.support import load, simple_schedule

GROWING = simple_schedule(12, weight=(1 - np.exp(-0.25 * np.arange(1, 13))) ** 3)


def points_of(model, schedule=GROWING, blim=np.nan, **parameters):
    system = Equilibrium(schedule, Relationship(CURVES[model], parameters, 1000.0))
    found = equilibrium_points(system, WantedPoints()) | {
        "flim": f_for_ssb(system, np.full((1, 1), blim))
    }
    return system, {name: x.item() for name, x in found.items()}


@given(st.floats(0, 3), st.floats(0.05, 1), st.floats(0, 1))
def test_per_recruit_sums_are_geometric_series(f, m, before):
    fishing, z = Fishing(simple_schedule(m=m, before=before), np.full((1, 1), f)), f + m
    assert fishing.spawners_per_recruit.item() == pytest.approx(
        np.exp(-f * before) / (1 - np.exp(-z))
    )
    assert fishing.yield_per_recruit.item() == pytest.approx(f / z)
    truncated = Fishing(simple_schedule(m=m, plus_group=False), np.full((1, 1), f))
    assert truncated.spawners_per_recruit.item() == pytest.approx(
        (1 - np.exp(-8 * z)) / (1 - np.exp(-z))
    )


def test_per_recruit_points_match_their_closed_forms_and_fmax_does_not_exist():
    points = per_recruit_points(simple_schedule(m=0.2), [40])
    assert points["f01"].item() == pytest.approx(0.2 * (np.sqrt(10) - 1), rel=1e-5)
    assert points["fspr40"].item() == pytest.approx(-np.log(1 - (1 - np.exp(-0.2)) / 0.4) - 0.2)
    assert np.isnan(points["fmax"])


@pytest.mark.parametrize("model", ["beverton-holt", "ricker"])
def test_equilibrium_points_meet_their_definitions(model):
    system, points = points_of(model, alpha=3, beta=0.004, blim=100)

    def at(function, name):
        return function(np.full((1, 1), points[name])).item()

    f = np.linspace(0, 1, 20_001)[None]
    assert points["fmsy"] == pytest.approx(f[0, system.yield_(f).argmax()], abs=5e-5)
    assert (
        at(system.yield_, "fmsy_lower")
        == pytest.approx(0.95 * points["msy"])
        == at(system.yield_, "fmsy_upper")
    )
    assert points["fmsy_lower"] < points["fmsy"] < points["fmsy_upper"] < points["fcrash"]
    assert (
        at(system.ssb, "fb35"),
        at(system.ssb, "flim"),
        at(system.spr, "fcrash"),
    ) == pytest.approx((0.35 * points["b0"], 100, 1 / 3))


@pytest.mark.parametrize("alpha", [0.9, 50])
def test_under_a_hockey_stick_fmsy_is_the_lower_of_fmax_and_fcrash(alpha):
    _, points = points_of("hockey-stick", alpha=alpha, beta=100)
    fmax = per_recruit_points(GROWING, [40])["fmax"].item()
    assert (points["fcrash"] < fmax) == (alpha < 1)
    assert points["fmsy"] == pytest.approx(np.fmin(fmax, points["fcrash"]), rel=1e-7)
    assert points["bmsy"] >= 100


def test_what_does_not_exist_is_not_a_number():
    assert np.isnan(points_of("beverton-holt", alpha=3, beta=1e-15)[1]["bmsy"])
    assert np.isnan(points_of("beverton-holt", alpha=0.1, beta=0.01)[1]["fmsy"])
    assert np.isnan(points_of("beverton-holt", alpha=3, beta=0.01, blim=1e6)[1]["flim"])
    assert np.isnan(points_of("power", alpha=3, beta=0.5)[1]["fcrash"])


def test_the_implicit_function_theorem_agrees_with_solving_again():
    system, _ = points_of("beverton-holt", alpha=3, beta=0.004)
    steps = axis_steps(np.diag([0.04, 0.09, 0.01]))
    schedule = replace(
        GROWING, selectivity=np.exp(np.arange(12)[:, None] / 12 * steps[:, 2])[..., None]
    )
    members = shifted_parameters(
        CURVES["beverton-holt"], system.recruitment.parameters, steps[:, :2], ["alpha", "beta"]
    )
    others, wanted = (
        Equilibrium(schedule, system.recruitment.with_parameters(members)),
        WantedPoints(),
    )
    implicit, solved = (
        equilibrium_points(others, wanted, equilibrium_points(system, wanted)),
        equilibrium_points(others, wanted),
    )
    for name, values in solved.items():
        assert loadings(implicit[name]) == pytest.approx(
            loadings(values), rel=1e-3, abs=1e-4 * values.mean()
        ), name


@pytest.mark.parametrize("model", ["ricker", "beverton-holt"])
def test_intervals_for_fmsy_cover_the_truth(model):
    """By whichever method is the default for each simulated data set."""
    system, true = points_of(model, alpha=4, beta=0.004)
    rng, covered = generator(1, model), []
    for replicate in range(300):
        ssb = rng.uniform(0.05, 1, 40) * true["b0"]
        fit = fit_curve(
            CURVES[model],
            Pairs.of(ssb, system.recruitment.recruits(ssb) * rng.lognormal(0, 0.4, 40)),
            Recruitment(),
        )
        own = equilibrium_points(
            Equilibrium(GROWING, system.recruitment.with_parameters(fit.parameters)),
            WantedPoints(()),
        )
        if fit.delta_obstacle:
            kind, members, near = (
                "bootstrap",
                fit.bootstrap("pairs", 200, replicate)[1].parameters,
                None,
            )
        else:
            kind, members, near = (
                "delta",
                shifted_parameters(
                    fit.curve, fit.parameters, axis_steps(fit.covariance()), ["alpha", "beta"]
                ),
                own,
            )
        others = equilibrium_points(
            Equilibrium(GROWING, system.recruitment.with_parameters(members)),
            WantedPoints(()),
            near,
        )
        estimate = Ensemble(kind, "").summarise(own["fmsy"].item(), others["fmsy"])
        covered.append(estimate.lower <= true["fmsy"] <= estimate.upper)
    assert 0.90 <= np.mean(covered) <= 0.98


def test_the_schedule_skips_missing_cells_and_years_without_fishing():
    stock = load("medium").at_age
    f, m = stock.f.copy(), stock.m.copy()
    f[-2], m[-1, ..., 0], m[-2, ..., 0] = 0, np.nan, 0.4
    years = np.arange(-3, 0)
    schedule = mean_schedule(replace(stock, f=f, m=m), years, years)
    assert schedule.m[0, 0].item() == pytest.approx(0.3)
    assert schedule.selectivity.ravel() == pytest.approx(
        (stock.flat("f") / stock.fbar[:, None])[[-3, -1]].mean(axis=0)
    )


def test_r_solves_the_euler_lotka_equation():
    stock = load("medium").at_age
    stock = replace(stock, stock_weight=np.broadcast_to(stock.stock_weight[0], stock.m.shape))
    fecundity = (
        12
        / unfished_by_year(stock).spawners_per_recruit[0, 0]
        * (stock.stock_weight * stock.maturity)[0].ravel()
    )
    ages = np.arange(500)
    root = brentq(
        lambda r: np.sum(fecundity[np.minimum(ages, 9)] * np.exp(-0.2 * ages - r * (ages + 1))) - 1,
        0,
        2,
    )
    assert productivity.intrinsic_growth(stock, np.array([0.75]))[0] == pytest.approx(root)


@pytest.mark.parametrize(
    ("r", "generation", "expected"),
    [
        (0.1, 3, "low"),
        (0.9, 11, "low"),
        (0.15, 10, "medium"),
        (0.5, 4, "medium"),
        (0.6, 5, "medium"),
        (0.6, 4, "high"),
    ],
)
def test_the_lower_productivity_class_wins(r, generation, expected):
    assert productivity.productivity_class(r, generation) == expected


POINTS = {
    "fbrp": 0.2,
    "blim": 20,
    "bpa": 30,
    "btrigger": 40,
    "bthresh": 80,
    "btrg": 100,
    "bmsy": 100,
    "b0": 300,
    "ftrg": 1,
    "fmsy": 1,
}


@pytest.mark.parametrize(
    ("scheme", "cases"),
    [
        (
            "wkref",
            {
                (19, 0): "critical",
                (20, 1): "rebuilding",
                (79, 1.1): "overfished",
                (80, 1): "sustainable",
                (80, 1.1): "overfishing",
            },
        ),
        ("kobe", {(100, 1): "green", (100, 2): "orange", (99, 1): "yellow", (99, 2): "red"}),
        (
            "ices",
            {
                (19, 0): "reduced-capacity",
                (29, 0): "increased-risk",
                (39, 0): "below-btrigger",
                (40, 0): "full-capacity",
            },
        ),
        ("dfo", {(40, 0): "critical", (41, 0): "cautious", (80, 0): "healthy"}),
        (
            "nz",
            {
                (29, 0): "collapsed",
                (59, 0): "depleted",
                (60, 0): "below-target",
                (100, 0): "on-target",
            },
        ),
        (
            "us",
            {
                (49, 1): "overfished",
                (49, 2): "overfished-and-overfishing",
                (50, 2): "overfishing",
                (50, 1): "sustainable",
            },
        ),
    ],
)
def test_zones_and_their_edges(scheme, cases):
    numbers = SCHEMES[scheme].zone_numbers(
        *np.array(list(cases), float).T, {name: np.array(x, float) for name, x in POINTS.items()}
    )
    assert [SCHEMES[scheme].zones[number] for number in numbers] == list(cases.values())


def test_a_missing_target_leaves_only_the_critical_zone_decided():
    points = {"blim": np.array(20.0), "bthresh": np.array(np.nan), "ftrg": np.array(1.0)}
    assert SCHEMES["wkref"].zone_numbers(np.array([10.0, 50]), np.ones(2), points).tolist() == [
        0,
        -1,
    ]


def test_each_program_draws_the_same_selectivity_by_its_own_equation():
    age, log19 = np.arange(1.0, 13), np.log(19)

    def logistic(x):
        return 1 / (1 + np.exp(-x))

    p1, p2, p3 = 2.0, 1.0, 4.0
    amak = logistic(log19 * (age - p1 - p2) / p1) * (
        1 - logistic(log19 * (age - 2 * p1 - p2 - p3) / p3)
    )
    bam = FORMS["double-logistic"]["amak"].to_bam([p1, p2, p3])
    a1, w1, a2, w2 = FORMS["double-logistic"]["asap"].from_bam(bam)
    assert logistic_selectivity(age, bam) == pytest.approx(amak)
    assert logistic((age - a1) / w1) * logistic(-(age - a2) / w2) == pytest.approx(amak)
    assert FORMS["double-logistic"]["amak"].from_bam(bam) == pytest.approx([p1, p2, p3])
    midpoint, width = FORMS["logistic"]["ss"].from_bam([1.5, 3])
    assert logistic(log19 * (age - midpoint) / width) == pytest.approx(
        logistic_selectivity(age, [1.5, 3])
    )


@pytest.mark.parametrize(
    "model",
    ["ricker", "hockey-stick", "power", "sigmoidal-beverton-holt", "cmp-spline", "general-spline"],
)
def test_a_bootstraps_search_along_ssb_finds_each_members_own_points(model):
    chosen = StockAnalysis(load("medium")).curves.under(model)
    members = chosen.fitted_to_pairs(model).bootstrap("residuals", 200, 1)[1].parameters
    with np.errstate(all="ignore"):
        together = equilibrium_points(
            Equilibrium(chosen.schedule, chosen.curve.with_parameters(members)), WantedPoints()
        )
        for at in range(0, 200, 25):
            own = {name: x[at % len(x), 0] for name, x in members.items()}
            alone = equilibrium_points(
                Equilibrium(chosen.schedule, chosen.curve.with_parameters(own)), WantedPoints()
            )
            found = {name: together[name][at % len(together[name]), 0] for name in alone}
            assert found == pytest.approx(
                {name: x.item() for name, x in alone.items()}, rel=2e-3, nan_ok=True
            ), at
