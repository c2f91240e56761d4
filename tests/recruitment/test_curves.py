"""One suite for every curve. A new curve needs only its true parameters here."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline
from scipy.optimize import differential_evolution

from refpts_cli.numerics.random_streams import generator
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import Scales
from refpts_cli.recruitment.fit import fit_curve, solve
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.recruitment.steepness import from_steepness, r0_and_steepness_times
from refpts_cli.settings.stock_keys import Prior, Recruitment

SPR0 = 2.0
SPLINE = {f"c{j}": 1.6 - 0.5 * j**0.7 for j in range(1, 11)} | {
    "lowest_ssb": 20.0,
    "highest_ssb": 1000.0,
}
TRUE = {
    "ricker": {"alpha": 3, "beta": 0.003},
    "beverton-holt": {"alpha": 4, "beta": 0.01},
    "hockey-stick": {"alpha": 2, "beta": 300},
    "bent-hyperbola": {"alpha": 300, "beta": 1, "gamma": 0.05 * np.sqrt(20 * 1000)},
    "power": {"alpha": 20, "beta": 0.4},
    "shepherd": {"alpha": 3, "beta": 250, "gamma": 1.8},
    "hassell": {"alpha": 4, "beta": 0.002, "gamma": 2},
    "saila-lorda": {"alpha": 10, "beta": 0.002, "gamma": 0.7},
    "sigmoidal-beverton-holt": {"alpha": 0.05, "beta": 1e-4, "gamma": 2},
    "geometric-mean": {"alpha": 300},
    "ar1": {"alpha": 300, "beta": 0.6},
    "random-walk": {"alpha": 300},
    "cmp-spline": SPLINE,
    "general-spline": SPLINE,
    "conditioned-beverton-holt": {"alpha": 4, "beta": 0.01},
    "conditioned-hockey-stick": {"alpha": 2.5, "beta": 200},
}
every_curve = pytest.mark.parametrize("name", CURVES)


def simulated(name, count, sigma, seed=1):
    rng, curve = generator(seed, name), CURVES[name]
    ssb, log_recruits = rng.permutation(np.geomspace(20, 1000, count)), [np.log(300)]
    for spawners in ssb:
        log_recruits.append(
            curve.log_expected(TRUE[name], spawners, log_recruits[-1]) + rng.normal(0, sigma)
        )
    return replace(
        Pairs.of(ssb, np.exp(log_recruits[1:])), spr0=np.full(count, SPR0), mean_spr0=SPR0
    )


@every_curve
def test_known_parameters_are_recovered(name):
    pairs = simulated(name, 3000, 0.02)
    fit = fit_curve(CURVES[name], pairs, Recruitment())
    expected = {"alpha": pairs.recruits[-1]} if name == "random-walk" else TRUE[name]
    assert fit.parameters == pytest.approx(expected, rel=0.05, abs=0.06 * ("spline" in name))
    assert fit.sigma == pytest.approx(0.02, rel=0.15)
    assert not fit.boundary


@every_curve
@pytest.mark.parametrize("cap", [np.inf, 150])
def test_the_equilibrium_replaces_itself_and_agrees_with_the_numerical_one(name, cap):
    curve, spr = (
        Relationship(CURVES[name], TRUE[name], 1000.0, cap, 1.1),
        np.array([[0.05, 0.6, 1.0, SPR0]]),
    )
    ssb = curve.equilibrium(spr)
    assert ssb == pytest.approx(curve.numerical_equilibrium(spr), rel=1e-9)
    assert ssb[0, -1] > 0
    standing = ssb > 0
    assert (spr * curve.recruits(np.where(standing, ssb, 1)))[standing] == pytest.approx(
        ssb[standing], rel=1e-9
    )


@every_curve
def test_the_slope_at_the_origin_is_the_curves_own(name):
    curve = Relationship(CURVES[name], TRUE[name], 1000.0)
    slope, near = curve.origin_slope().item(), curve.recruits(np.array(1e-9)) / 1e-9
    assert near > 1e3 if np.isinf(slope) else near == pytest.approx(slope, rel=1e-6, abs=1e-6)


@every_curve
def test_a_fit_does_not_depend_on_units(name):
    pairs = simulated(name, 40, 0.4)
    other = Pairs(
        pairs.years,
        pairs.ssb * 1e6,
        pairs.recruits * 1e-3,
        pairs.previous_recruits * 1e-3,
        pairs.spr0 * 1e9,
        SPR0 * 1e9,
    )
    own, rescaled = (fit_curve(CURVES[name], data, Recruitment()) for data in (pairs, other))
    assert rescaled.residuals == pytest.approx(own.residuals, abs=1e-5)


@every_curve
def test_a_resample_is_fitted_as_its_own_data_would_be(name):
    pairs = simulated(name, 40, 0.2)
    fit = fit_curve(CURVES[name], pairs, Recruitment())
    sample, solution = fit.bootstrap("residuals", 20, 1)
    alone = Sample(
        pairs,
        sample.log_recruits[7:8],
        sample.counts[7:8],
        sample.prior_scores[7:8],
        is_around_fit=True,
    )
    assert solve(CURVES[name], alone, Recruitment(), fit.solution).fitted[0] == pytest.approx(
        solution.fitted[7], abs=1e-5
    )


NESTED = {
    "shepherd": ["beverton-holt"],
    "hassell": ["beverton-holt", "ricker"],
    "saila-lorda": ["ricker", "power"],
    "sigmoidal-beverton-holt": ["beverton-holt", "power"],
}


@pytest.mark.parametrize("name", NESTED)
@given(
    st.sampled_from(["ricker", "geometric-mean", "hockey-stick", "sigmoidal-beverton-holt"]),
    st.integers(0, 999),
)
def test_three_parameters_never_fit_worse_than_two(name, truth, seed):
    pairs = simulated(truth, 15, 0.8, seed)
    own = fit_curve(CURVES[name], pairs, Recruitment()).loglik
    assert all(
        own >= fit_curve(CURVES[simpler], pairs, Recruitment()).loglik - 1e-6
        for simpler in NESTED[name]
    )


@pytest.mark.parametrize("name", ["ricker", "beverton-holt", "power", *NESTED])
@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_is_global(name, seed):
    curve, pairs = CURVES[name], simulated("hockey-stick", 20, 0.7, seed)

    def spread(shape):
        working = np.vstack([np.zeros(shape.shape[1]), shape]).T
        return (
            np.log(pairs.recruits) - curve.at_working(working, pairs, Recruitment()).fitted
        ).std(axis=1)

    with np.errstate(all="ignore"):
        other = differential_evolution(
            spread,
            [axis[[0, -1]] for axis in curve.grid],
            seed=1,
            tol=1e-9,
            popsize=40,
            vectorized=True,
            updating="deferred",
            polish=False,
        )
    assert fit_curve(curve, pairs, Recruitment()).sigma <= other.fun + 1e-7


@given(st.integers(0, 999), st.integers(6, 25))
def test_the_hockey_stick_beats_every_breakpoint_in_every_resample(seed, count):
    pairs = simulated("hockey-stick", count, 0.9, seed)
    sample = Sample.of_pairs(pairs, 5, generator(seed, ""))
    solution = solve(CURVES["hockey-stick"], sample, Recruitment())
    for counts, fitted, beta in zip(
        sample.counts.astype(int), solution.fitted, solution.parameters["beta"], strict=True
    ):
        ssb, y = np.repeat(pairs.ssb, counts), np.repeat(np.log(pairs.recruits), counts)
        tried = np.union1d(ssb, np.linspace(ssb.min(), ssb.max(), 500))[:, None]
        assert ssb.min() <= beta <= ssb.max()
        assert (
            np.mean((y - np.repeat(fitted, counts)) ** 2)
            <= (y - np.log(np.minimum(ssb, tried))).var(axis=1).min() + 1e-10
        )


@given(st.integers(0, 999), st.sampled_from(["hockey-stick", "geometric-mean"]), st.floats(0.3, 20))
def test_the_conditioned_hockey_stick_beats_a_fine_grid(seed, truth, spr0):
    pairs = replace(simulated(truth, 15, 0.6, seed), spr0=np.full(15, spr0), mean_spr0=spr0)
    fit = fit_curve(CURVES["conditioned-hockey-stick"], pairs, Recruitment())
    ratio, r0 = np.linspace(0.1, 0.3, 60)[:, None, None], np.geomspace(1, 1e5, 400)[:, None]
    best = np.sqrt(
        (np.log(pairs.recruits / np.minimum(r0, pairs.ssb / (ratio * spr0))) ** 2)
        .mean(axis=-1)
        .min()
    )
    assert fit.sigma <= best + 1e-10
    assert 0.1 - 1e-9 <= fit.solution.extras["blim_b0"].item() <= 0.3 + 1e-9


def test_a_flat_likelihood_takes_the_middle_ratio():
    pairs = replace(
        Pairs.of(np.linspace(40, 90, 8), np.full(8, 100.0)), spr0=np.full(8, 2.0), mean_spr0=2.0
    )
    fit = fit_curve(CURVES["conditioned-hockey-stick"], pairs, Recruitment())
    assert (fit.boundary, fit.solution.extras["blim_b0"].item()) == ("plateau", pytest.approx(0.15))


def test_a_tight_prior_sets_the_steepness():
    pairs, options = (
        simulated("beverton-holt", 30, 0.5),
        Recruitment(steepness_prior=Prior(mean=0.9, logit_sd=0.001)),
    )
    fit = fit_curve(CURVES["conditioned-beverton-holt"], pairs, options)
    assert Relationship(fit.curve, fit.parameters, 1000).unfished(SPR0)[1].item() == pytest.approx(
        0.9, abs=1e-4
    )


@pytest.mark.parametrize(
    ("name", "power", "boundary"),
    [
        ("ricker", 1.2, "linear"),
        ("beverton-holt", 1.2, "linear"),
        ("beverton-holt", -0.2, "flat"),
        ("cmp-spline", 1.2, "linear"),
        ("hockey-stick", 1.2, "highest-ssb"),
        ("hockey-stick", -0.2, "lowest-ssb"),
    ],
)
def test_a_boundary_is_named(name, power, boundary):
    ssb = np.linspace(10, 100, 20)
    assert fit_curve(CURVES[name], Pairs.of(ssb, ssb**power), Recruitment()).boundary == boundary


def test_the_spline_is_a_cubic_b_spline_that_goes_on_straight():
    knots = 20 + 140 * np.arange(-3, 11)
    spline, ssb = (
        BSpline(knots, [SPLINE[f"c{j}"] for j in range(1, 11)], 3),
        np.linspace(1, 1500, 50),
    )
    inside = np.clip(ssb, 20, 1000)
    expected = spline(inside) + (ssb - inside) * spline.derivative()(inside)
    assert np.log(CURVES["cmp-spline"].recruits(SPLINE, ssb) / ssb) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["cmp-spline", "general-spline"])
def test_a_spline_takes_a_chosen_edf_and_at_two_is_rickers_curve(name):
    pairs = simulated("beverton-holt", 60, 0.3)
    assert fit_curve(
        CURVES[name], pairs, Recruitment(edf=4)
    ).solution.parameter_count == pytest.approx(4, abs=0.01)
    straight, ricker = (
        fit_curve(CURVES[name], pairs, Recruitment(edf=2)),
        fit_curve(CURVES["ricker"], pairs, Recruitment()),
    )
    assert straight.residuals == pytest.approx(ricker.residuals, abs=1e-3)


@given(st.integers(0, 999))
def test_the_compensatory_spline_never_rises(seed):
    fit, ssb = (
        fit_curve(
            CURVES["cmp-spline"], simulated("sigmoidal-beverton-holt", 25, 0.5, seed), Recruitment()
        ),
        np.linspace(1, 2000, 300),
    )
    assert np.diff(np.log(fit.curve.recruits(fit.parameters, ssb) / ssb)).max() <= 1e-9


@pytest.mark.parametrize("spr", [1.0, 0.401, 0.400001])  # The two roots meet at 0.4.
def test_a_depensatory_curve_has_both_roots_of_its_quadratic(spr):
    curve = Relationship(CURVES["sigmoidal-beverton-holt"], TRUE["sigmoidal-beverton-holt"], 1000.0)
    low, high = sorted(np.roots([1e-4, -0.05 * spr, 1]))
    spr = np.full((1, 1), spr)
    assert (curve.unstable_equilibrium(spr).item(), curve.equilibrium(spr).item()) == pytest.approx(
        (low, high)
    )


@given(st.sampled_from(["beverton-holt", "ricker"]), st.floats(0.3, 0.99), st.floats(1, 2))
def test_converted_steepness_describes_the_multiplied_curve(model, steepness, factor):
    curve = Relationship(
        CURVES[model], from_steepness(model, 100, steepness, SPR0), 1000.0, factor=factor
    )
    converted = r0_and_steepness_times(model, 100, steepness, factor)
    assert converted == pytest.approx([x.item() for x in curve.unfished(SPR0)])
    assert r0_and_steepness_times(model, *converted, 1 / factor) == pytest.approx((100, steepness))


@pytest.mark.parametrize("name", ["shepherd", "hassell", "sigmoidal-beverton-holt"])
@given(st.floats(-3, 3), st.floats(-1, 1))
def test_a_curves_slopes_are_the_differences_of_its_own_formula(name, density, log_gamma):
    curve, x, h = CURVES[name], np.linspace(-1.5, 1, 6), 1e-4

    def at(i, j):
        p = curve.natural([0, density + i * h, log_gamma + j * h], Scales(1.0, 1.0))
        return np.diff(np.log(curve.recruits(p, np.exp(x))))

    first = [(at(1, 0) - at(-1, 0)) / (2 * h), (at(0, 1) - at(0, -1)) / (2 * h)]
    cross = (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / 4
    second = (
        np.array([at(1, 0) - 2 * at(0, 0) + at(-1, 0), cross, at(0, 1) - 2 * at(0, 0) + at(0, -1)])
        / h**2
    )
    own = curve.slopes(np.array(density), np.array(log_gamma), x)
    assert np.diff(list(own)) == pytest.approx(np.array([at(0, 0), *first, *second]), abs=1e-4)


@pytest.mark.parametrize(
    ("coefficients", "threshold"),
    [
        ([-1, -1, 1, 1, 1, -1, -1, -1, 1, 3], 150),  # fails, grows, declines, and grows again
        ([1, 1, 1, 1, 1, -1, -1, -1, 1, 3], np.nan),  # grows, declines, and grows again
        ([-1, -1, -1, -1, -1, 1, 1, 1, 1, 1], 450),  # fails, and then grows without bound
    ],
)
def test_the_unstable_equilibrium_is_the_one_below_the_stable(coefficients, threshold):
    """Coefficient j belongs to an SSB of 100 (j - 1), and the stock grows where the spline > 0."""
    parameters = {f"c{number}": value for number, value in enumerate(coefficients, start=1)}
    parameters |= {"lowest_ssb": 100.0, "highest_ssb": 800.0}
    curve = Relationship(CURVES["general-spline"], parameters, 800.0)
    unstable = curve.unstable_equilibrium(np.ones((1, 1))).item()
    assert unstable == pytest.approx(threshold, nan_ok=True)
