"""What autocorrelated residuals do to a fit's uncertainty. They leave its estimates as they are."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95, t95

_STRONGEST = 0.95
_LEAST_FREEDOM = 2.0


def lag_one_correlation(residuals: Array, years: Array) -> Array:
    """Pearson's correlation between neighbouring years' residuals [..., pair]; 0 where it cannot be told."""
    neighbours = np.diff(years) == 1
    if neighbours.sum() < 3:
        return np.zeros(residuals.shape[:-1])
    early, late = residuals[..., :-1][..., neighbours], residuals[..., 1:][..., neighbours]
    early, late = (x - x.mean(axis=-1, keepdims=True) for x in (early, late))
    spread = np.sqrt((early**2).sum(axis=-1) * (late**2).sum(axis=-1))
    return np.clip((early * late).sum(axis=-1) / np.maximum(spread, 1e-20), -0.999, 0.999)


@dataclass(frozen=True)
class Residuals:
    """A fit's log residuals, taken as an AR(1) series over their years."""

    values: Array
    years: Array

    @cached_property
    def rho(self) -> float:
        """The sample correlation, less its bias in a short series."""
        r = float(lag_one_correlation(self.values, self.years))
        return min(max(r + (2 + 4 * r) / len(self.values), 0), _STRONGEST)

    @cached_property
    def correlation(self) -> Array:
        return self.rho ** np.abs(self.years[:, None] - self.years)

    @property
    def freedom(self) -> float:
        """For Student's t."""
        return max(len(self.values) * (1 - self.rho) / (1 + self.rho) - 1, _LEAST_FREEDOM)

    def variance(self, hat: Array) -> float:
        """The residuals' sum of squares, over what is left of it on average once the fit has taken its part."""
        left = len(self.values) - np.sum(hat * self.correlation)
        return float(self.values @ self.values / max(left, 0.1))

    def trend(self) -> tuple[float, float]:
        """The slope against time, and its standard error."""
        time = self.years - self.years.mean()
        weights = time / (time @ time)
        slope = float(weights @ self.values)
        around = Residuals(self.values - self.values.mean() - slope * time, self.years)
        variance = around.variance(hat_matrix(time))
        return slope, math.sqrt(variance * weights @ around.correlation @ weights)

    def simulated(self, hat: Array, replicates: int, rng: np.random.Generator) -> Array:
        """[replicate, pair], from resampled innovations; as much wider as Student's t is than the normal."""
        carried = self.rho ** np.diff(self.years, prepend=-np.inf)
        fresh = np.sqrt(1 - carried**2)
        innovations = (self.values - carried * np.roll(self.values, 1)) / fresh
        innovations = (innovations - innovations.mean()) / max(innovations.std(), 1e-300)
        series = rng.choice(innovations, size=(len(self.values), replicates)) * fresh[:, None]
        for at in range(1, len(series)):
            series[at] += carried[at] * series[at - 1]
        return series.T * (math.sqrt(self.variance(hat)) * t95(self.freedom) / Z95)

    @property
    def block_length(self) -> int:
        """Carlstein's (1986) rule for an AR(1) series, and at most a quarter of it."""
        n = len(self.values)
        return max(min(round((1.5 * n * (2 * self.rho / (1 - self.rho**2)) ** 2) ** (1 / 3)), n // 4), 1)


def hat_matrix(x: Array) -> Array:
    """Of a straight line in x."""
    centred = x - x.mean()
    return 1 / len(x) + np.outer(centred, centred) / max(centred @ centred, 1e-300)
