"""The hockey stick, fitted exactly, and its smooth cousin."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves.base import Curve, Parameters, Scales, Solution
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.settings.stock_keys import Recruitment

_BREAKPOINT_GRID = (np.linspace(-5, 5, 21),)


def best_break(sample: Sample, x: Array, log_slopes: tuple[float, float] = (-np.inf, np.inf)) -> tuple[Array, Array]:
    """The log slope and the breakpoint, each [replicate, 1], of the best fit of R = slope min(x, breakpoint).

    With the points split into those on the slope and those on the plateau, the fit is two means. The optimum is
    such a fit whose breakpoint falls in its own gap, or else has its breakpoint on a point; all are tried.
    """
    order = np.argsort(x)
    shift_x, shift_y = np.log(x).mean(), np.log(sample.pairs.recruit_scale)
    log_x = np.log(x[order])[:, None] - shift_x
    y, counts = sample.log_recruits.T[order] - shift_y, sample.counts.T[order]
    lowest, highest = (slope + shift_x - shift_y for slope in log_slopes)

    # Row j holds sums with points 0..j on the slope, where log R - log x is level, and the others on the plateau.
    rate = y - log_x
    n_slope, sum_slope = counts.cumsum(axis=0), (counts * rate).cumsum(axis=0)
    below = (counts * y).cumsum(axis=0)
    n_plateau, sum_plateau = n_slope[-1] - n_slope, below[-1] - below
    squares = (counts * (rate**2 - y**2)).cumsum(axis=0)

    slope = np.clip(sum_slope / np.maximum(n_slope, 1), lowest, highest)
    log_break = sum_plateau / np.maximum(n_plateau, 1) - slope
    in_gap = (n_plateau > 0) & (log_break > log_x) & (log_break < np.vstack([log_x[1:], log_x[-1:]]))
    log_break = np.where(in_gap, log_break, log_x)
    on_point = np.clip((sum_slope + sum_plateau - n_plateau * log_x) / n_slope[-1], lowest, highest)
    slope = np.where(in_gap, slope, on_point)
    level = slope + log_break
    loss = squares + slope * (n_slope * slope - 2 * sum_slope) + level * (n_plateau * level - 2 * sum_plateau)
    within_data = (n_slope > 0) & (n_plateau + counts > 0)
    best = np.where(within_data, loss, np.inf).argmin(axis=0), np.arange(len(sample))
    breakpoint = np.where(in_gap[best], np.exp(log_break[best] + shift_x), x[order][best[0]])
    return (slope[best] - shift_x + shift_y)[:, None], breakpoint[:, None]


def _edge(breakpoint: Number, pairs: Pairs) -> str:
    if np.all(breakpoint <= pairs.ssb.min() * (1 + 1e-9)):
        return "lowest-ssb"
    return "highest-ssb" if np.all(breakpoint >= pairs.ssb.max() * (1 - 1e-9)) else ""


class HockeyStick(Curve):
    name = "hockey-stick"
    equation = "R = alpha min(S, beta)"
    keys: tuple[str, ...] = ("breakpoint",)
    is_tame = True
    grid = _BREAKPOINT_GRID
    kinked = True

    def recruits(self, p: Parameters, ssb: Number, xp: Any = np) -> Number:
        return p["alpha"] * xp.fmin(ssb, p["beta"])

    def equilibrium(self, p: Parameters, spr: Array) -> Array:
        return np.where(p["alpha"] * spr > 1, p["alpha"] * p["beta"] * spr, 0.0)

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        beta = xp.exp(working[1]) * scales.ssb
        return {"alpha": xp.exp(working[0]) * scales.recruits / beta, "beta": beta}

    def boundary(self, p: Parameters, pairs: Pairs) -> str:
        return _edge(p["beta"], pairs)

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        pairs = sample.pairs
        if options.breakpoint is None:
            log_slope, beta = best_break(sample, pairs.ssb)
        else:
            beta = np.full((len(sample), 1), options.breakpoint)
            log_slope = sample.mean(sample.log_recruits - np.log(np.minimum(pairs.ssb, options.breakpoint)))
        p = {"alpha": np.exp(log_slope), "beta": beta}
        if options.breakpoint is not None:
            return Solution(p, self.predict(p, pairs), 1)
        working = np.log(np.hstack([p["alpha"] * beta / pairs.recruit_scale, beta / pairs.ssb_scale]))
        return Solution(p, self.predict(p, pairs), 2, working)


class BentHyperbola(Curve):
    """Mesnil and Rochet's (2010) hockey stick with a rounded corner."""

    name = "bent-hyperbola"
    equation = "R = beta (S + sqrt(alpha^2 + gamma^2/4) - sqrt((S - alpha)^2 + gamma^2/4))"
    parameters = ("alpha", "beta", "gamma")
    fixed = ("gamma",)
    keys = ("bend",)
    grid = _BREAKPOINT_GRID
    kinked = True

    def recruits(self, p: Parameters, ssb: Number, xp: Any = np) -> Number:
        corner, rounding = p["alpha"], p["gamma"] ** 2 / 4
        roots = xp.sqrt(corner**2 + rounding) + xp.sqrt((ssb - corner) ** 2 + rounding)
        return p["beta"] * ssb * (1 + (2 * corner - ssb) / roots)  # the same curve, without cancellation near 0

    def equilibrium(self, p: Parameters, spr: Array) -> Array:
        k, u = np.hypot(p["alpha"], p["gamma"] / 2), p["beta"] * spr
        ssb = (2 * k / u - 2 * p["alpha"] - 2 * k) / (1 / u**2 - 2 / u)
        return np.where(self.origin_slope(p) * spr > 1, ssb, 0.0)

    def origin_slope(self, p: Parameters) -> Number:
        return p["beta"] * (1 + p["alpha"] / np.hypot(p["alpha"], p["gamma"] / 2))

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        corner = xp.exp(working[1]) * scales.ssb
        beta = xp.exp(working[0]) * scales.recruits / (2 * corner)
        return {"alpha": corner, "beta": beta, "gamma": scales.bend * scales.ssb}

    def boundary(self, p: Parameters, pairs: Pairs) -> str:
        return _edge(p["alpha"], pairs)

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        """The likelihood has a ripple at every point, so the grid is fine and follows the data."""
        log_ssb = np.log(sample.pairs.ssb / sample.pairs.ssb_scale)
        points = np.union1d(log_ssb, np.linspace(log_ssb.min(), log_ssb.max(), 200))[:, None]
        return self.search(sample, options, points, [], like is not None)
