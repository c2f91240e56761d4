"""The hockey stick, or segmented regression, fitted exactly; and its form with a rounded corner."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves.base import Curve, Parameters, Scales, Solution
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.settings.stock_keys import Recruitment

_BREAKPOINT_GRID = (np.linspace(-5, 5, 21),)  # log(breakpoint / the typical SSB)


def best_breakpoint(
    sample: Sample, ssb: Array, log_slope_range: tuple[Number, Number] = (-np.inf, np.inf)
) -> tuple[Array, Array]:
    """Fit R = slope min(S, breakpoint) exactly, by least squares on log R, at these SSB [pair].

    Each end of `log_slope_range` is a number, or an array [replicate].

    Returns the log slope and the breakpoint, each [replicate, 1]. With the pairs split into those
    on the slope and those on the plateau, the fit is two means: of log(R / S), and of log R. The
    optimum is such a fit whose breakpoint falls in the gap of its own split, or else has its
    breakpoint on a pair. All are tried, since a gradient search often stops at a local optimum.
    """
    # Arrays are [pair, replicate], in order of SSB. Logs are centred, so that little cancels.
    order = np.argsort(ssb)
    ssb_centre = np.log(ssb).mean()
    recruit_centre = np.log(sample.pairs.recruit_scale)
    log_ssb = np.log(ssb[order])[:, None] - ssb_centre
    log_recruits = sample.log_recruits.T[order] - recruit_centre
    log_rate = log_recruits - log_ssb
    counts = np.ones_like(log_ssb) if sample.is_around_fit else sample.counts.T[order]
    gentlest, steepest = (limit + ssb_centre - recruit_centre for limit in log_slope_range)

    # Row j is the split with pairs 0 to j on the slope, and the others on the plateau.
    slope_count = counts.cumsum(axis=0)
    slope_sum = (counts * log_rate).cumsum(axis=0)
    cumulative_log_recruits = (counts * log_recruits).cumsum(axis=0)
    total_count = slope_count[-1]
    plateau_count = total_count - slope_count
    plateau_sum = cumulative_log_recruits[-1] - cumulative_log_recruits

    # The two means, and whether their lines meet between pair j and the next.
    free_log_slope = np.clip(slope_sum / np.maximum(slope_count, 1), gentlest, steepest)
    free_log_break = plateau_sum / np.maximum(plateau_count, 1) - free_log_slope
    next_log_ssb = np.vstack([log_ssb[1:], log_ssb[-1:]])
    is_in_gap = (plateau_count > 0) & (free_log_break > log_ssb) & (free_log_break < next_log_ssb)

    # If they do not, the breakpoint is on pair j, and the slope is one mean over all pairs.
    pinned_log_slope = (slope_sum + plateau_sum - plateau_count * log_ssb) / total_count
    pinned_log_slope = np.clip(pinned_log_slope, gentlest, steepest)
    log_slope = np.where(is_in_gap, free_log_slope, pinned_log_slope)
    log_break = np.where(is_in_gap, free_log_break, log_ssb)
    log_plateau = log_slope + log_break

    # The sum of squares, less that of all the log recruits, which is the same for every split.
    loss = (
        (counts * (log_rate**2 - log_recruits**2)).cumsum(axis=0)
        + log_slope * (slope_count * log_slope - 2 * slope_sum)
        + log_plateau * (plateau_count * log_plateau - 2 * plateau_sum)
    )
    is_within_drawn_pairs = (slope_count > 0) & (plateau_count + counts > 0)
    best_split = np.where(is_within_drawn_pairs, loss, np.inf).argmin(axis=0)
    best = best_split, np.arange(len(sample))
    breakpoint = np.where(
        is_in_gap[best], np.exp(log_break[best] + ssb_centre), ssb[order][best_split]
    )
    return (log_slope[best] - ssb_centre + recruit_centre)[:, None], breakpoint[:, None]


def _breakpoint_boundary(breakpoint: Number, pairs: Pairs) -> str:
    if np.all(breakpoint <= pairs.ssb.min() * (1 + 1e-9)):
        return "lowest-ssb"
    if np.all(breakpoint >= pairs.ssb.max() * (1 - 1e-9)):
        return "highest-ssb"
    return ""


class HockeyStick(Curve):
    """Recruitment that rises with the slope alpha to the breakpoint beta, and is level beyond."""

    name = "hockey-stick"
    equation = "R = alpha min(S, beta)"
    keys: tuple[str, ...] = ("breakpoint",)
    is_tame = True
    grid = _BREAKPOINT_GRID
    kinked = True

    def recruits(self, parameters: Parameters, ssb: Number, xp: Any = np) -> Number:
        return parameters["alpha"] * xp.fmin(ssb, parameters["beta"])

    def equilibrium(self, parameters: Parameters, spr: Array) -> Array:
        alpha, beta = parameters["alpha"], parameters["beta"]
        return np.where(alpha * spr > 1, alpha * beta * spr, 0.0)

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        """Convert from the logs of the scaled plateau and breakpoint."""
        log_plateau, log_breakpoint = working
        beta = xp.exp(log_breakpoint) * scales.ssb
        return {"alpha": xp.exp(log_plateau) * scales.recruits / beta, "beta": beta}

    def boundary(self, parameters: Parameters, pairs: Pairs) -> str:
        return _breakpoint_boundary(parameters["beta"], pairs)

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        """Fit exactly, with the breakpoint within the observed SSB unless the options fix it."""
        if options.breakpoint is not None:
            return self._solve_with_breakpoint(sample, options.breakpoint)
        pairs = sample.pairs
        log_slope, beta = best_breakpoint(sample, pairs.ssb)
        alpha = np.exp(log_slope)
        parameters = {"alpha": alpha, "beta": beta}
        working = np.log(np.hstack([alpha * beta / pairs.recruit_scale, beta / pairs.ssb_scale]))
        return Solution(
            parameters, self.predict(parameters, pairs), parameter_count=2, working=working
        )

    def _solve_with_breakpoint(self, sample: Sample, breakpoint: float) -> Solution:
        pairs = sample.pairs
        log_slope = sample.mean(sample.log_recruits - np.log(np.minimum(pairs.ssb, breakpoint)))
        parameters = {"alpha": np.exp(log_slope), "beta": np.full((len(sample), 1), breakpoint)}
        return Solution(parameters, self.predict(parameters, pairs), parameter_count=1)


class BentHyperbola(Curve):
    """Mesnil and Rochet's (2010) hockey stick with a rounded corner.

    Here alpha is the breakpoint, beta is about half the slope, and gamma is the corner's width.
    """

    name = "bent-hyperbola"
    equation = "R = beta (S + sqrt(alpha^2 + gamma^2/4) - sqrt((S - alpha)^2 + gamma^2/4))"
    parameters = ("alpha", "beta", "gamma")
    fixed = ("gamma",)
    keys = ("bend",)
    grid = _BREAKPOINT_GRID
    kinked = True

    def recruits(self, parameters: Parameters, ssb: Number, xp: Any = np) -> Number:
        breakpoint = parameters["alpha"]
        rounding = parameters["gamma"] ** 2 / 4
        # The equation's difference of roots would cancel near S = 0. It equals
        # S (2 alpha - S) over their sum.
        roots = xp.sqrt(breakpoint**2 + rounding) + xp.sqrt((ssb - breakpoint) ** 2 + rounding)
        return parameters["beta"] * ssb * (1 + (2 * breakpoint - ssb) / roots)

    def equilibrium(self, parameters: Parameters, spr: Array) -> Array:
        """Return (2 k / u - 2 alpha - 2 k) / (1 / u^2 - 2 / u), or 0 if the stock collapses.

        Here k = sqrt(alpha^2 + gamma^2 / 4) and u = beta spr.
        """
        alpha = parameters["alpha"]
        k = np.hypot(alpha, parameters["gamma"] / 2)
        u = parameters["beta"] * spr
        ssb = (2 * k / u - 2 * alpha - 2 * k) / (1 / u**2 - 2 / u)
        return np.where(self.origin_slope(parameters) * spr > 1, ssb, 0.0)

    def origin_slope(self, parameters: Parameters) -> Number:
        alpha = parameters["alpha"]
        return parameters["beta"] * (1 + alpha / np.hypot(alpha, parameters["gamma"] / 2))

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        """Convert from the logs of the scaled plateau, 2 alpha beta, and breakpoint."""
        log_plateau, log_breakpoint = working
        breakpoint = xp.exp(log_breakpoint) * scales.ssb
        beta = xp.exp(log_plateau) * scales.recruits / (2 * breakpoint)
        return {"alpha": breakpoint, "beta": beta, "gamma": scales.bend * scales.ssb}

    def boundary(self, parameters: Parameters, pairs: Pairs) -> str:
        return _breakpoint_boundary(parameters["alpha"], pairs)

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        """Search a fine grid that includes each observed SSB, where the likelihood ripples."""
        log_ssb = np.log(sample.pairs.ssb / sample.pairs.ssb_scale)
        grid = np.union1d(log_ssb, np.linspace(log_ssb.min(), log_ssb.max(), 200))[:, None]
        return self.search(sample, options, grid, more_starts=[], is_replicate=like is not None)
