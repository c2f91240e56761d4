"""Cadigan's comparison of curves over stocks, and the biology that stands in for his."""

import numpy as np
import pytest
from scipy.stats import rankdata

from refpts_cli.equilibrium.points import per_recruit_points
from refpts_cli.studies import STUDIES, curve_comparison
from refpts_cli.studies.cadigan_2013_biology import calibrated_schedule
from refpts_cli.studies.design import Design
from tests.support import load


def test_the_default_biology_has_cadigans_ratios_of_fmsy_to_fmax():
    fmax = per_recruit_points(calibrated_schedule(), [35])["fmax"].item()
    ratios = {
        finding.factors["truth"]: finding.estimate.value / fmax
        for finding in STUDIES["spline"](Design([], replicates=1))
        if (finding.method, finding.quantity) == ("truth", "fmsy")
    }
    published = {"beverton-holt": 1 / 1.551, "ricker": 1 / 1.099, "mixture": 0.45 / 0.54}
    assert ratios == pytest.approx(published, rel=0.01)


def test_ranks_share_ties_and_skip_a_stock_that_lacks_a_value():
    values = np.array([[3, 1, 3, 2], [1, 1.0001, 1.01, 0.5], [1, np.nan, 2, 3]])
    ranks = curve_comparison.ranks(values)
    assert ranks[0].tolist() == rankdata(values[0]).tolist()
    assert ranks[1].tolist() == [2.5, 2.5, 4, 1]
    assert np.isnan(ranks[2]).all()


def test_loess_agrees_with_a_weighted_quadratic_through_the_nearer_half():
    rng = np.random.default_rng(1)
    x = np.sort(rng.uniform(0, 1e6, 30))
    y = rng.normal(size=30)
    distances = x[:15] - x[0]
    weights = (1 - (distances / distances[-1]) ** 3) ** 3
    intercept = np.polyfit(distances, y[:15], 2, w=np.sqrt(weights))[-1]
    assert curve_comparison.loess(x, y)[0] == pytest.approx(intercept)


def test_the_summaries_are_those_of_the_stocks_rows_and_a_stock_without_ages_fails_alone():
    design = Design([load(name) for name in ("low", "medium", "series")], replicates=40)
    estimates = {
        (finding.factors["stock"], finding.method, finding.quantity): finding.estimate
        for finding in STUDIES["curve-comparison"](design)
    }
    assert len(design.errors) == estimates["all", "all", "failed"].value == 1
    fmsy = [estimates[stock, "ricker", "fmsy"] for stock in ("example-low", "example-medium")]
    mean_width = np.mean([estimate.upper - estimate.lower for estimate in fmsy])
    assert estimates["all", "ricker", "fmsy_mean_width"].value == pytest.approx(mean_width)
    mean_ranks = [value.value for key, value in estimates.items() if key[2] == "bmsy_mean_rank"]
    assert sum(mean_ranks) == pytest.approx(1 + 2 + 3 + 4 + 5 + 6)
