from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import beta, norm

from refpts_cli.equilibrium.averaging import mean_schedule
from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.points import Equilibrium
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection import eqsim, monte_carlo, population
from refpts_cli.projection.f_scan import FScan
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.projection.long_term import project
from refpts_cli.projection.management_procedure import fishing_for_quota
from refpts_cli.projection.operating_model import OperatingModel
from refpts_cli.projection.random_future import Variability, autocorrelated, simple_future
from refpts_cli.projection.shortcut_mse import Experiment, ManagementErrors
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.pairs import Pairs
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.rounding import ices_rounded
from refpts_cli.settings.management_keys import Simulate
from refpts_cli.settings.stock_keys import Recruitment
from tests.support import load, simple_schedule

CURVE = Relationship(CURVES["beverton-holt"], {"alpha": 2.0, "beta": 0.01}, 1000.0)
CALM = Variability(0, 0)


def test_deviations_have_the_stated_spread_and_autocorrelation():
    series = autocorrelated(generator(1, ""), (50, 4000), 0.6, 0.7)
    assert series[[0, -1]].std(axis=1) == pytest.approx(0.6, rel=0.04)
    assert np.corrcoef(series[-2:])[0, 1] == pytest.approx(0.7, abs=0.03)
    plain, corrected = (
        simple_future(simple_schedule(), CURVE, Variability(0.6, 0.7, on), 50, 4000, 1).deviations
        for on in (False, True)
    )
    assert (np.median(plain), corrected.mean()) == pytest.approx((1, 1), abs=0.02)


@pytest.mark.parametrize("first_age", [0, 1, 5])
@pytest.mark.parametrize("plus_group", [True, False])
def test_without_noise_a_stock_goes_to_its_equilibrium(first_age, plus_group):
    schedule, f = (
        simple_schedule(first_age=first_age, plus_group=plus_group, weight=range(8), before=0.3),
        np.array([0.1, 0.4]),
    )
    world = replace(simple_future(schedule, CURVE, CALM, 150, 20, 1), first_recruits=5.0)
    outcome, system = project(world, f, 1), Equilibrium(schedule, CURVE)
    assert outcome.ssb[0, :, 0] == pytest.approx(system.ssb(f[None])[0], rel=1e-4)
    assert outcome.yield_[0, :, 0] == pytest.approx(system.yield_(f[None])[0], rel=1e-4)


def test_blocks_leave_a_projection_as_it_is(monkeypatch):
    world, f = (
        simple_future(simple_schedule(), CURVE, Variability(0.5, 0.3), 30, 900, 1),
        np.array([0.1, 0.3]),
    )
    whole = project(world, f, 5, trigger=500)
    monkeypatch.setattr(population, "_CACHED_CELLS", 1)
    assert project(world, f, 5, trigger=500).ssb == pytest.approx(whole.ssb, rel=1e-5)
    assert (whole.fbar[:, 1] < 0.3).any()


def scanned(seed, iterations=500, risk="prob1", years=10):
    """Scan a stock whose Fp05 has a closed form.

    Only the recruits spawn, and they do not depend on SSB, so SSB is lognormal.
    """
    schedule = simple_schedule(2, weight=[1, 0], before=1.0)
    curve = Relationship(CURVES["geometric-mean"], {"alpha": 100.0}, 1000.0)
    scan = FScan(
        simple_future(schedule, curve, Variability(0.4, 0.5, False), 10 + years, iterations, seed),
        30,
        risk,
        years,
    )
    scan.explore(0.01, lambda: scan.near_risk(0.05))
    return scan


def test_fp05_matches_its_closed_form_and_its_error_matches_its_scatter():
    estimates = [scanned(seed).f_at_risk(0.05) for seed in range(60)]
    values = np.array([estimate.value for estimate in estimates])
    assert values.mean() == pytest.approx(np.log(100 / 30) + 0.4 * norm.ppf(0.05), abs=0.006)
    assert np.mean([estimate.monte_carlo_se for estimate in estimates]) == pytest.approx(
        values.std(), rel=0.3
    )


def test_prob3_is_the_worst_year():
    events = np.zeros((4, 1, 100), bool)
    events[2, 0, :20] = True
    assert [
        monte_carlo.probability(events, kind)[0, 0] for kind in ("prob1", "prob3")
    ] == pytest.approx([0.05, 0.2])


def test_the_scan_finds_the_peak_and_its_range_from_a_poor_start():
    schedule = simple_schedule(weight=range(1, 9))
    scan, f = (
        FScan(simple_future(schedule, CURVE, CALM, 20, 20, 1), np.nan, "prob1", 5),
        np.linspace(0, 3, 30_001),
    )
    scan.explore(0.01, scan.near_peak, scan.near_range)
    yields = Equilibrium(schedule, CURVE).yield_(f[None])[0]
    assert scan.peak()[0].value == pytest.approx(f[yields.argmax()], rel=0.005)
    assert [end.value for end in scan.yield_range()] == pytest.approx(
        f[yields >= 0.95 * yields.max()][[0, -1]], rel=0.01
    )


@given(st.floats(0, 2.9), st.floats(0, 3))
def test_the_f_that_takes_a_catch_is_found(f, guess):
    schedule, numbers = (
        simple_schedule(weight=range(1, 9)).astype(np.float32),
        np.linspace(900, 5, 8, dtype=np.float32)[:, None, None],
    )

    def catch(fishing):
        return population.total(numbers, fishing.landed)

    quota, start = (
        catch(Fishing(schedule, np.full((1, 1), f, np.float32))),
        Fishing(schedule, np.full((1, 1), guess, np.float32)),
    )
    assert catch(fishing_for_quota(quota, numbers, start)) == pytest.approx(
        quota, rel=2e-4, abs=0.01
    )
    assert fishing_for_quota(quota + 1e6, numbers, start).fbar == 3


def experiment(noise=CALM, **options):
    stock, options = load("medium").at_age, Simulate(iterations=40, **options)
    schedule = mean_schedule(stock, np.array([-1]), np.array([-1]))
    curve = Relationship(CURVES["beverton-holt"], {"alpha": 1.2, "beta": 2e-5}, 5e5)
    world = simple_future(schedule, curve, noise, options.years, options.iterations, 1)
    return Experiment(
        OperatingModel(stock, len(stock.years) - 1, world), ManagementErrors.drawn(options, 1)
    ), Equilibrium(schedule, curve)


def test_without_noise_feedback_settles_on_its_target():
    loop, system = experiment(years=120)
    run = loop.run([HarvestRule(0.2), HarvestRule(0.4, trigger=3e5)], 120)
    assert run.fbar[0, :, 0] == pytest.approx(loop.model.at_age.fbar[-1])
    assert (run.fbar[-1, 0, 0], run.ssb[-1, 0, 0]) == pytest.approx(
        (0.2, system.ssb(np.full((1, 1), 0.2)).item()), rel=1e-3
    )
    assert run.fbar[-1, 1, 0] == pytest.approx(0.4 * run.ssb[-1, 1, 0] / 3e5, rel=1e-3)


def test_advice_follows_the_ssb_of_two_years_before():
    loop, _ = experiment(Variability(0.6, 0))
    run = loop.run([HarvestRule(0.5, trigger=1.2e5, stop=1.2e5)], 60)
    assert 0 < (run.catch == 0).mean() < 1
    assert ((run.catch[2:] == 0) == (run.ssb[:-2] <= 1.2e5)).all()


def test_a_limit_on_change_and_an_escapement_hold():
    steady = (
        experiment(Variability(0.6, 0))[0]
        .run([HarvestRule(0.1, max_decrease=0.05, max_increase=0.05), HarvestRule(0.1)], 60)
        .catch
    )
    change = np.abs(steady[1:] / steady[:-1] - 1)
    assert change[:, 0].max() < 0.0505 < change[:, 1].max()
    escaping = experiment(years=100)[0].run([HarvestRule(1.0, escapement=2e5)], 1)
    assert escaping.ssb.ravel() == pytest.approx(2e5, rel=2e-3)


@pytest.mark.parametrize("error", ["assessment_cv", "implementation_cv"])
def test_errors_scatter_the_realised_f(error):
    assert experiment(**{error: 0.3})[0].run([HarvestRule(0.2)], 20).fbar.std() > 0.04


def test_the_true_curve_wins_the_resamples():
    ssb = np.linspace(10, 500, 60)
    pairs = Pairs.of(ssb, ssb * np.exp(-ssb / 120) * generator(1, "").lognormal(0, 0.1, 60))
    winners = eqsim.best_curve_per_resample(
        pairs,
        dict.fromkeys(["hockey-stick", "ricker", "beverton-holt"], Recruitment()),
        False,
        100,
        1,
    )
    assert [run.stop - run.start for run, _ in winners.curves] == [0, 100, 0]
    assert np.median(winners.sigma) == pytest.approx(0.1, rel=0.2)


@pytest.mark.parametrize(
    ("value", "expected"),
    [(0.35776, 0.36), (0.202, 0.2), (0.12665, 0.127), (0.013415, 0.0134), (1.168, 1.17)],
)
def test_ices_rounding(value, expected):
    assert ices_rounded(value) == expected


def test_prob3_is_not_biased_by_the_noise_of_its_years():
    """Every year has the same true risk. The highest of 50 frequencies would put Fp05 9% low."""
    values = [scanned(seed, 1000, "prob3", 50).f_at_risk(0.05).value for seed in range(12)]
    assert np.mean(values) == pytest.approx(np.log(100 / 30) + 0.4 * norm.ppf(0.05), rel=0.01)


@pytest.mark.parametrize("count", [0, 3, 200])
def test_a_simulated_risk_has_exact_binomial_limits(count):
    events = (np.arange(200) < count)[None, None]
    (risk,) = monte_carlo.with_limits(monte_carlo.probability(events), 200, 1)
    exact = (
        np.nan_to_num(beta.ppf(0.025, count, 201 - count)),
        np.nan_to_num(beta.ppf(0.975, count + 1, 200 - count), nan=1),
    )
    assert (risk.value, risk.lower, risk.upper) == pytest.approx((count / 200, *exact), abs=1e-6)


@pytest.mark.parametrize(
    ("is_free_below_trigger", "ssb", "expected_catch"),
    [(False, 99, 80), (False, 100, 80), (True, 99, 50), (True, 100, 80)],
)
def test_the_limit_on_change_lapses_only_below_the_trigger_and_only_if_asked(
    is_free_below_trigger, ssb, expected_catch
):
    rule = HarvestRule(
        f=0.3, trigger=100, max_decrease=0.2, free_below_trigger=float(is_free_below_trigger)
    )
    catch = rule.limit_change(
        np.array([50.0]), last_catch=np.array([100.0]), ssb=np.array([float(ssb)])
    )
    assert catch == pytest.approx([expected_catch])
