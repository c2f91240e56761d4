"""The recruitment models that ignore SSB."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves.base import Curve, Parameters, Scales, Solution
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.settings.stock_keys import Recruitment

_LARGEST_BETA = 0.99  # in size, of an AR(1) process


class GeometricMean(Curve):
    """Constant median recruitment, alpha."""

    name = "geometric-mean"
    equation = "R = alpha"
    parameters: tuple[str, ...] = ("alpha",)
    uses_ssb = False

    def recruits(self, parameters: Parameters, ssb: Number, xp: Any = np) -> Number:
        """Return alpha for each SSB, or NaN where the SSB is unknown or infinite."""
        return parameters["alpha"] * np.where(np.isfinite(ssb), 1.0, np.nan)

    def equilibrium(self, parameters: Parameters, spr: Array) -> Array:
        return parameters["alpha"] * spr

    def origin_slope(self, parameters: Parameters) -> Number:
        return np.inf * parameters["alpha"]  # one infinity for each member

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        log_level = working[0]
        return {"alpha": xp.exp(log_level) * scales.recruits}

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        log_level = sample.mean(sample.log_recruits) - np.log(sample.pairs.recruit_scale)
        return self.at_working(log_level, sample.pairs, options)


class Ar1(GeometricMean):
    """An AR(1) process on log recruitment around log(alpha), with the autocorrelation beta."""

    name = "ar1"
    equation = "log R[y] = log alpha + beta (log R[y-1] - log alpha)"
    parameters = ("alpha", "beta")
    signed = ("beta",)
    grid = (np.arctanh(np.linspace(-_LARGEST_BETA, _LARGEST_BETA, 199)),)

    def log_expected(
        self, parameters: Parameters, ssb: Number, log_previous: Number, xp: Any = np
    ) -> Number:
        alpha, beta = parameters["alpha"], parameters["beta"]
        return xp.log(alpha) + beta * (log_previous - xp.log(alpha))

    def allows(self, name: str, value: float) -> bool:
        return abs(value) < 1 if name == "beta" else value > 0

    def deviations(self, parameters: Parameters, sigma: float, rho: float) -> tuple[float, float]:
        """Return the process's own sd, sigma / sqrt(1 - beta^2), and autocorrelation, beta."""
        beta = parameters["beta"]
        return sigma / float(np.sqrt(1 - beta**2)), float(beta)

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        _, arctanh_beta = working
        return {**super().natural(working, scales, xp), "beta": xp.tanh(arctanh_beta)}

    def predict(self, parameters: Parameters, pairs: Pairs) -> Array:
        """Predict each year from the one before, or as alpha where that is unknown."""
        previous = pairs.previous_recruits
        previous = np.where(np.isnan(previous), parameters["alpha"], previous)
        return self.log_expected(parameters, pairs.ssb, np.log(previous))

    def boundary(self, parameters: Parameters, pairs: Pairs) -> str:
        return "shape" if np.all(np.abs(parameters["beta"]) > _LARGEST_BETA - 1e-6) else ""

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        """Find the best beta on ever finer grids. Given beta, the level is a regression.

        Let y be scaled log recruitment, x that of the year before, and k be 1 where x is known.
        Where it is not, k and x are 0. The residual is u - level v, with u = y - beta x and
        v = 1 - beta k. So the best level is mean(u v) / mean(v^2), and the mean square there is
        mean(u^2) - mean(u v)^2 / mean(v^2).
        """
        pairs = sample.pairs
        is_known = np.isfinite(pairs.previous_recruits)
        y = sample.log_recruits - np.log(pairs.recruit_scale)
        x = np.where(is_known, np.log(pairs.previous_recruits / pairs.recruit_scale), 0)
        mean_y = sample.mean(y)
        mean_x = sample.mean(x)
        mean_k = sample.mean(is_known)
        mean_ky = sample.mean(is_known * y)
        mean_xy = sample.mean(x * y)
        mean_xx = sample.mean(x * x)

        best_beta = np.zeros((len(sample), 1))
        for half_width in 20.0 ** -np.arange(6):
            beta = best_beta + half_width * np.linspace(-1, 1, 81)
            beta = np.clip(beta, -_LARGEST_BETA, _LARGEST_BETA)
            mean_uv = mean_y - beta * (mean_ky + mean_x) + beta**2 * mean_x
            mean_vv = 1 + mean_k * beta * (beta - 2)
            # This leaves out mean(y^2), which is the same for every beta.
            loss = beta * (beta * mean_xx - 2 * mean_xy) - mean_uv**2 / mean_vv
            best = loss.argmin(axis=1, keepdims=True)
            best_beta = np.take_along_axis(beta, best, axis=1)
            log_level = np.take_along_axis(mean_uv / mean_vv, best, axis=1)
        return self.at_working(np.hstack([log_level, np.arctanh(best_beta)]), pairs, options)


class RandomWalk(GeometricMean):
    """A random walk on log recruitment. A forecast holds the last recruitment, alpha."""

    name = "random-walk"
    equation = "log R[y] = log R[y-1]; alpha is the last recruitment"
    fixed = ("alpha",)
    stationary = False

    def log_expected(
        self, parameters: Parameters, ssb: Number, log_previous: Number, xp: Any = np
    ) -> Number:
        return log_previous

    def deviations(self, parameters: Parameters, sigma: float, rho: float) -> tuple[float, float]:
        return sigma, 0.0

    def predict(self, parameters: Parameters, pairs: Pairs) -> Array:
        """Predict each year as the one before, or as the geometric mean where that is unknown."""
        previous = pairs.previous_recruits
        log_previous = np.log(np.where(np.isnan(previous), pairs.recruit_scale, previous))
        replicates_by_pairs = np.broadcast_shapes(np.shape(parameters["alpha"]), previous.shape)
        return np.broadcast_to(log_previous, replicates_by_pairs).copy()

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        parameters = {"alpha": np.full((len(sample), 1), sample.pairs.recruits[-1])}
        return Solution(parameters, self.predict(parameters, sample.pairs), parameter_count=0)
