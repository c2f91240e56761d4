"""Fits under a cap or a prior, against brute-force searches of their definitions."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.fit import fit_curve
from refpts_cli.recruitment.pairs import Pairs
from refpts_cli.settings.stock_keys import Recruitment

CAPPED = Recruitment(cap_in_fit=True)
# Each curve over its maximum, as a function of beta S.
SHAPES = {"ricker": lambda x: x * np.exp(1 - x), "beverton-holt": lambda x: x / (1 + x)}
STICK = CURVES["conditioned-hockey-stick"]


def noisy_pairs(seed, median_recruits, lowest_ssb=20):
    rng = np.random.default_rng(seed)
    ssb = rng.uniform(lowest_ssb, 400, 30)
    pairs = Pairs.of(ssb, median_recruits(ssb) * np.exp(rng.normal(0, 0.3, 30)))
    spr0 = rng.uniform(4, 6, 30)
    return replace(pairs, spr0=spr0, mean_spr0=spr0.mean())


@pytest.mark.parametrize("model", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_a_capped_fit_is_the_best_of_all_curves_under_the_cap(model, seed):
    pairs = noisy_pairs(seed, lambda ssb: ssb**1.1)
    fit = fit_curve(CURVES[model], pairs, CAPPED)
    maxima = pairs.recruits.max() * np.linspace(0.5, 1, 26)[:, None, None]
    curves = maxima * SHAPES[model](np.geomspace(1e-4, 0.1, 3000)[:, None] * pairs.ssb)
    least_variance = (np.log(pairs.recruits / curves) ** 2).mean(axis=-1).min()
    assert fit.sigma**2 == pytest.approx(least_variance, rel=1e-4)
    assert fit.boundary == "cap"

    _, replicates = fit.bootstrap("residuals", 50, seed=1)
    recruits = fit.curve.recruits(replicates.parameters, np.geomspace(1, 1e7, 200))
    assert recruits.max() <= pairs.recruits.max() * (1 + 1e-9)


@pytest.mark.parametrize("model", SHAPES)
def test_a_cap_that_is_not_reached_changes_nothing(model):
    pairs = noisy_pairs(0, lambda ssb: 100 * ssb / (20 + ssb))
    fit = fit_curve(CURVES[model], pairs, CAPPED)
    assert fit.parameters == fit_curve(CURVES[model], pairs, Recruitment()).parameters
    assert fit.boundary == ""


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.floats(0.05, 0.5), st.sampled_from([0.1, 1.4, 5]))
def test_no_point_of_a_grid_beats_the_fit_under_the_breakpoints_prior(seed, true_ratio, logit_sd):
    pairs = noisy_pairs(seed, lambda ssb: np.minimum(100, ssb / (5 * true_ratio)))

    def objective(logit, r0):
        ratio = 0.1 / (1 / 3 + 2 / 3 / (1 + np.exp(-logit)))
        curve = np.minimum(r0[..., None], pairs.ssb / (ratio[..., None] * pairs.spr0))
        variance = (np.log(pairs.recruits / curve) ** 2).mean(axis=-1)
        return 15 * np.log(variance) + logit**2 / (2 * logit_sd**2)

    fitted = fit_curve(STICK, pairs, Recruitment(breakpoint_logit_sd=logit_sd)).parameters
    share = (0.1 * fitted["alpha"] * pairs.mean_spr0 - 1 / 3) * 1.5
    at_fit = objective(np.log([share / (1 - share)]), np.array([fitted["alpha"] * fitted["beta"]]))
    on_grid = objective(np.linspace(-8, 8, 321)[:, None], np.geomspace(50, 200, 200))
    assert at_fit.item() <= on_grid.min() + 1e-9


def test_where_the_data_say_nothing_the_prior_puts_blim_at_15_percent_of_b0():
    pairs = noisy_pairs(0, lambda ssb: 100, lowest_ssb=250)
    fit = fit_curve(STICK, pairs, Recruitment(breakpoint_logit_sd=1.4))
    assert fit.parameters["beta"] == pytest.approx(0.15 * pairs.recruit_scale * pairs.mean_spr0)
    assert fit.boundary == "plateau"
    # A bootstrap then returns the prior: its quartiles are at logits of 1.4 times +-0.674.
    _, replicates = fit.bootstrap("residuals", 500, seed=1)
    quartiles = np.quantile(replicates.extras["blim_b0"], [0.25, 0.75])
    assert quartiles == pytest.approx([0.123, 0.192], rel=0.06)


def test_shepherds_beta_must_be_positive():
    assert not CURVES["shepherd"].allows("beta", 0)
    assert CURVES["shepherd"].allows("beta", 1e-9) and CURVES["hassell"].allows("beta", 0)


@given(seed=st.integers(0, 999), power=st.floats(-1, 12), decline=st.floats(-0.01, 0.3))
def test_saila_and_lordas_curve_is_the_best_regression_within_its_bounds(seed, power, decline):
    pairs = noisy_pairs(seed, lambda ssb: ssb**power * np.exp(-decline * ssb))
    fit = fit_curve(CURVES["saila-lorda"], pairs, Recruitment())
    sample, replicates = fit.bootstrap("pairs", 3, seed)
    ssb = pairs.ssb / np.exp(np.log(pairs.ssb).mean())
    design = np.column_stack([np.ones(30), -ssb, np.log(ssb)])
    bounds = [-np.inf, np.exp(-20), 1e-6], [np.inf, np.exp(3.5), 10]
    all_counts = np.vstack([np.ones(30), sample.counts])
    all_fitted = np.vstack([fit.solution.fitted, replicates.fitted])
    for counts, fitted in zip(all_counts, all_fitted, strict=True):
        weights = np.sqrt(counts)
        observed = np.log(pairs.recruits)
        best = lsq_linear(design * weights[:, None], observed * weights, bounds, method="bvls")
        assert fitted == pytest.approx(design @ best.x, abs=1e-7)
