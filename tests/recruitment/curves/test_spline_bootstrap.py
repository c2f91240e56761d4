"""The compensatory spline's bootstrap, against closed forms and scipy's optimiser."""

import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.optimize import least_squares

from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.fit import fit_curve
from refpts_cli.recruitment.pairs import Pairs
from refpts_cli.settings.stock_keys import Recruitment


def spline_fit(seed, median_recruits, **options):
    rng = np.random.default_rng(seed)
    ssb = rng.uniform(20, 400, 35)
    pairs = Pairs.of(ssb, median_recruits(ssb) * np.exp(rng.normal(0, 0.4, 35)))
    return fit_curve(CURVES["cmp-spline"], pairs, Recruitment(**options))


@pytest.mark.parametrize("seed", range(4))
def test_samples_find_density_dependence_that_the_fit_itself_lacks(seed):
    """At the highest lambda the spline is Ricker's curve with beta >= 0, which is a regression."""
    fit = spline_fit(seed, lambda ssb: ssb**1.6)
    assert fit.boundary == "linear"
    assert fit.solution.extras["lambda"] > 1e6
    sample, replicates = fit.bootstrap("residuals", 300, seed=1)

    ssb = fit.pairs.ssb
    centred_ssb = ssb - ssb.mean()
    log_rates = sample.log_recruits - np.log(ssb)
    slopes = np.minimum(log_rates @ centred_ssb / (centred_ssb @ centred_ssb), 0)
    expected = log_rates.mean(axis=1, keepdims=True) + slopes[:, None] * centred_ssb + np.log(ssb)
    assert (slopes < 0).mean() > 0.3
    assert replicates.fitted == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("method", ["residuals", "pairs"])
@pytest.mark.parametrize("edf", [2.05, 2.5, 3.2])
def test_no_sample_can_be_fitted_better_from_where_its_search_stopped(method, edf):
    fit = spline_fit(5, lambda ssb: ssb / (1 + ssb / 30), edf=edf)
    sample, replicates = fit.bootstrap(method, 20, seed=1)
    ssb = fit.pairs.ssb
    knots = ssb.min() + np.ptp(ssb) / 7 * np.arange(-3, 11)
    basis = BSpline(knots, np.eye(10), 3)(ssb)
    root_of_lambda = np.sqrt(fit.solution.extras["lambda"].item())
    coefficients = np.hstack([replicates.parameters[f"c{number}"] for number in range(1, 11)])

    def penalised_residuals(working, replicate):
        log_rates = basis @ np.append(working[0], working[0] - np.cumsum(np.exp(working[1:])))
        residuals = sample.log_recruits[replicate] - np.log(ssb) - log_rates
        weighted = np.sqrt(sample.counts[replicate]) * residuals
        return np.append(weighted, root_of_lambda * np.diff(working[1:]))

    for replicate in range(20):
        working = np.append(coefficients[replicate, 0], replicates.working[replicate, 1:])
        loss = np.sum(penalised_residuals(working, replicate) ** 2)
        best = least_squares(penalised_residuals, working, args=(replicate,))
        assert loss == pytest.approx(2 * best.cost, rel=1e-3)
