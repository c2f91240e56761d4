"""What autocorrelated residuals do to a fit's uncertainty. They leave its estimates as they are."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95, t95

_HIGHEST_RHO = 0.95
_FEWEST_DEGREES_OF_FREEDOM = 2.0
_FEWEST_NEIGHBOURS = 3


def lag_one_correlation(residuals: Array, years: Array) -> Array:
    """Return Pearson's correlation between the residuals [..., pair] of consecutive years.

    It is kept within ±0.999, and is 0 if fewer than three years have a successor.
    """
    has_successor = np.diff(years) == 1
    if has_successor.sum() < _FEWEST_NEIGHBOURS:
        return np.zeros(residuals.shape[:-1])
    earlier = residuals[..., :-1][..., has_successor]
    later = residuals[..., 1:][..., has_successor]
    earlier = earlier - earlier.mean(axis=-1, keepdims=True)
    later = later - later.mean(axis=-1, keepdims=True)
    spread = np.sqrt((earlier**2).sum(axis=-1) * (later**2).sum(axis=-1))
    return np.clip((earlier * later).sum(axis=-1) / np.maximum(spread, 1e-20), -0.999, 0.999)


@dataclass(frozen=True)
class Residuals:
    """A fit's log residuals [pair], taken as an AR(1) series over their years."""

    values: Array
    years: Array
    counts_error_in_rho: bool = False  # in the degrees of freedom

    @cached_property
    def rho(self) -> float:
        """The lag-1 correlation, corrected for its bias in a short series.

        The sample correlation r of n residuals becomes r + (2 + 4 r) / n, within 0 and 0.95.
        """
        sample_rho = float(lag_one_correlation(self.values, self.years))
        corrected = sample_rho + (2 + 4 * sample_rho) / len(self.values)
        return min(max(corrected, 0), _HIGHEST_RHO)

    @cached_property
    def correlation(self) -> Array:
        """The correlation matrix C [pair, pair]: rho to the power of the years between."""
        return self.rho ** np.abs(self.years[:, None] - self.years)

    @property
    def freedom(self) -> float:
        """The degrees of freedom for Student's t: n (1 - rho) / (1 + rho) - 1, and at least 2.

        With the error in rho counted, they are Satterthwaite's, 2 / var(log V), less a curve's two
        parameters. V = s^2 / (1 - rho)^2 is the long-run variance, with s^2 the innovations',
        and var(log V) = 2 / n + 4 (1 + rho) / (n (1 - rho)).
        """
        count = len(self.values)
        inflation = (1 + self.rho) / (1 - self.rho)
        if self.counts_error_in_rho:
            return max(count / (1 + 2 * inflation) - 2, _FEWEST_DEGREES_OF_FREEDOM)
        return max(count / inflation - 1, _FEWEST_DEGREES_OF_FREEDOM)

    def variance(self, hat: Array) -> float:
        """Estimate the errors' variance as RSS / tr((I - H) C), given the fit's hat matrix H.

        The divisor is what is left of the sum of squares, on average, once the fit has taken its
        part.
        """
        residual_freedom = len(self.values) - np.sum(hat * self.correlation)
        return float(self.values @ self.values / max(residual_freedom, 0.1))

    def trend(self) -> tuple[float, float]:
        """Return the residuals' least-squares slope per year, and its standard error.

        The error allows for the autocorrelation that remains around the line.
        """
        time = self.years - self.years.mean()
        weights = time / (time @ time)
        slope = float(weights @ self.values)
        detrended = Residuals(self.values - self.values.mean() - slope * time, self.years)
        variance = detrended.variance(hat_matrix(time))
        return slope, math.sqrt(variance * weights @ detrended.correlation @ weights)

    def simulated(self, hat: Array, drawn: Array) -> Array:
        """Build new AR(1) residuals [replicate, pair] from resampled innovations.

        e[i] = c e[i - 1] + sqrt(1 - c^2) d[i], where c is rho to the power of the years between the
        two pairs, and d is the standardised innovation at the position drawn[pair, replicate]. The
        series are scaled to the sd of `variance`, and made as much wider as Student's t is than the
        normal.
        """
        carried = self.rho ** np.diff(self.years, prepend=-np.inf)  # 0 for the first pair
        innovation_sd = np.sqrt(1 - carried**2)
        innovations = (self.values - carried * np.roll(self.values, 1)) / innovation_sd
        innovations = (innovations - innovations.mean()) / max(innovations.std(), 1e-300)
        scale = math.sqrt(self.variance(hat)) * t95(self.freedom) / Z95
        # Unrolled, e[i] is the sum over j <= i of correlation[i, j] sqrt(1 - c[j]^2) d[j].
        weights = np.tril(self.correlation) * innovation_sd * scale
        return innovations.take(drawn).T @ weights.T

    @property
    def block_length(self) -> int:
        """The length of a block bootstrap's blocks, from 1 to a quarter of the series.

        It is Carlstein's (1986) rule for an AR(1) series, (1.5 n (2 rho / (1 - rho^2))^2)^(1/3).
        """
        count = len(self.values)
        length = round((1.5 * count * (2 * self.rho / (1 - self.rho**2)) ** 2) ** (1 / 3))
        return max(min(length, count // 4), 1)


def hat_matrix(predictor: Array) -> Array:
    """Return the matrix that turns observations into the fitted values of a straight line."""
    centred = predictor - predictor.mean()
    return 1 / len(predictor) + np.outer(centred, centred) / max(centred @ centred, 1e-300)
