"""A stock's mean recruitment, which sets its biomass targets where the curve gives no scale."""

import math

import numpy as np

from refpts_cli.data.stock import Series
from refpts_cli.recruitment.autocorrelation import Residuals
from refpts_cli.results.estimates import Estimate
from refpts_cli.settings.stock_keys import Recruitment


def mean_recruitment(series: Series, options: Recruitment) -> Estimate:
    """Return the arithmetic mean of the recruits, in thousands, with its standard error.

    It takes every year that the options do not leave out of the fit, whether or not the year has a
    parent SSB. The error allows for autocorrelation: its square is s^2 times the mean of C, the
    AR(1) correlation matrix of the years.
    """
    first, last = options.years or (series.years[0], series.years[-1])
    excluded = [*options.exclude, *np.add(options.exclude_ssb_years, series.recruitment_age)]
    is_in_period = (series.years >= first) & (series.years <= last)
    is_counted = is_in_period & (series.recruits > 0) & ~np.isin(series.years, excluded)
    recruits = series.recruits[is_counted]
    mean = float(recruits.mean())

    departures = Residuals(recruits - mean, series.years[is_counted])
    hat_of_mean = np.full((len(recruits), len(recruits)), 1 / len(recruits))
    variance = departures.variance(hat_of_mean) * departures.correlation.mean()
    return Estimate(mean, se=math.sqrt(variance))
