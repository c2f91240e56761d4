"""Recruitment that ignores SSB."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves.base import Curve, Parameters, Scales, Solution
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.settings.stock_keys import Recruitment

_STRONGEST = 0.99


class GeometricMean(Curve):
    name = "geometric-mean"
    equation = "R = alpha"
    parameters: tuple[str, ...] = ("alpha",)
    uses_ssb = False

    def recruits(self, p: Parameters, ssb: Number, xp: Any = np) -> Number:
        return p["alpha"] + 0 * ssb

    def equilibrium(self, p: Parameters, spr: Array) -> Array:
        return p["alpha"] * spr

    def origin_slope(self, p: Parameters) -> Number:
        return np.inf * p["alpha"]

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        return {"alpha": xp.exp(working[0]) * scales.recruits}

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        level = sample.mean(sample.log_recruits) - np.log(sample.pairs.recruit_scale)
        return self.at_working(level, sample.pairs, options)


class Ar1(GeometricMean):
    name = "ar1"
    equation = "log R[y] = log alpha + beta (log R[y-1] - log alpha)"
    parameters = ("alpha", "beta")
    signed = ("beta",)
    grid = (np.arctanh(np.linspace(-_STRONGEST, _STRONGEST, 199)),)

    def log_expected(self, p: Parameters, ssb: Number, log_previous: Number, xp: Any = np) -> Number:
        return xp.log(p["alpha"]) + p["beta"] * (log_previous - xp.log(p["alpha"]))

    def allows(self, name: str, value: float) -> bool:
        return abs(value) < 1 if name == "beta" else value > 0

    def deviations(self, p: Parameters, sigma: float, rho: float) -> tuple[float, float]:
        return sigma / float(np.sqrt(1 - p["beta"] ** 2)), float(p["beta"])

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        return {**super().natural(working, scales, xp), "beta": xp.tanh(working[1])}

    def predict(self, p: Parameters, pairs: Pairs) -> Array:
        previous = np.where(np.isnan(pairs.previous), p["alpha"], pairs.previous)
        return self.log_expected(p, pairs.ssb, np.log(previous))

    def boundary(self, p: Parameters, pairs: Pairs) -> str:
        return "shape" if np.all(np.abs(p["beta"]) > _STRONGEST - 1e-6) else ""

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        """Given beta the level is a regression, so a grid that closes in on the best beta finds the optimum."""
        pairs = sample.pairs
        known = np.isfinite(pairs.previous)
        y, x = sample.log_recruits - np.log(pairs.recruit_scale), np.log(pairs.previous / pairs.recruit_scale)
        x = np.where(known, x, 0)
        my, mx, mk, mky, mxy, mxx = (sample.mean(term) for term in (y, x, known, known * y, x * y, x * x))
        best = np.zeros((len(sample), 1))
        for reach in 20.0 ** -np.arange(6):
            beta = np.clip(best + reach * np.linspace(-1, 1, 81), -_STRONGEST, _STRONGEST)
            cross, square = my - beta * (mky + mx) + beta**2 * mx, 1 + mk * beta * (beta - 2)
            at = (beta * (beta * mxx - 2 * mxy) - cross**2 / square).argmin(axis=1, keepdims=True)
            best, level = np.take_along_axis(beta, at, 1), np.take_along_axis(cross / square, at, 1)
        return self.at_working(np.hstack([level, np.arctanh(best)]), pairs, options)


class RandomWalk(GeometricMean):
    name = "random-walk"
    equation = "log R[y] = log R[y-1]; alpha is the last recruitment"
    fixed = ("alpha",)
    stationary = False

    def log_expected(self, p: Parameters, ssb: Number, log_previous: Number, xp: Any = np) -> Number:
        return log_previous

    def deviations(self, p: Parameters, sigma: float, rho: float) -> tuple[float, float]:
        return sigma, 0.0

    def predict(self, p: Parameters, pairs: Pairs) -> Array:
        previous = np.where(np.isnan(pairs.previous), pairs.recruit_scale, pairs.previous)
        return self.log_expected(p, pairs.ssb, np.log(previous)) + 0 * p["alpha"]

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        p = {"alpha": np.full((len(sample), 1), sample.pairs.recruits[-1])}
        return Solution(p, self.predict(p, sample.pairs), 0)
