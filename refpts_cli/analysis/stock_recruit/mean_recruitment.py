"""A stock's mean recruitment, which sets its biomass targets where the curve gives no scale."""

import math

import numpy as np

from refpts_cli.data.stock import Series
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.autocorrelation import Residuals
from refpts_cli.results.estimates import Estimate, Reason, Unavailable
from refpts_cli.settings.stock_keys import Recruitment

_FEWEST_YEARS = 3


def counted_recruits(series: Series, options: Recruitment) -> tuple[Array, Array]:
    """Return the years that the options do not leave out of a fit, and their recruits.

    A year counts whether or not it has a parent SSB.
    """
    if not (series.recruits > 0).any():
        raise Unavailable("The data hold no recruitment estimates.", Reason.TOO_FEW_PAIRS)
    first, last = options.years or (series.years[0], series.years[-1])
    excluded = [*options.exclude, *np.add(options.exclude_ssb_years, series.recruitment_age)]
    is_in_period = (series.years >= first) & (series.years <= last)
    is_counted = is_in_period & (series.recruits > 0) & ~np.isin(series.years, excluded)
    if is_counted.sum() < _FEWEST_YEARS:
        raise Unavailable(
            f"Only {is_counted.sum()} years have a recruitment estimate, and {_FEWEST_YEARS} are "
            "needed. Widen recruitment.years, or name a longer series under data.series.",
            Reason.TOO_FEW_PAIRS,
        )
    return series.years[is_counted], series.recruits[is_counted]


def mean_recruitment(series: Series, options: Recruitment) -> Estimate:
    """Return the arithmetic mean of the counted recruits, in thousands, with its standard error.

    The error allows for autocorrelation: its square is s^2 times the mean of C, the AR(1)
    correlation matrix of the years.
    """
    years, recruits = counted_recruits(series, options)
    mean = float(recruits.mean())

    departures = Residuals(recruits - mean, years)
    hat_of_mean = np.full((len(recruits), len(recruits)), 1 / len(recruits))
    variance = departures.variance(hat_of_mean) * departures.correlation.mean()
    return Estimate(mean, se=math.sqrt(variance))
