"""Long-term risk and yield against F, on a grid that finds its own range and resolution."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from refpts_cli.equilibrium.search import HIGHEST_F, MSY_RANGE
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import monte_carlo
from refpts_cli.projection.long_term import project
from refpts_cli.projection.population import case_blocks
from refpts_cli.projection.random_future import RandomFuture
from refpts_cli.results.estimates import Estimate, Reason, undefined

ACCEPTED_RISK = 0.05
_SMALLEST_GAP = 1e-4  # between two F values, below which the grid is not refined
_F_DECIMALS = 9  # two F values that agree this far are the same


@dataclass
class FScan:
    """The risk of SSB below Blim and the median yield, at each F that has been projected.

    Both are [F, 1 + replicate]: column 0 is the estimate, and the others measure its Monte Carlo
    error (see `monte_carlo`). The `near_...` methods are goals for `explore`. Each returns the F
    values that would sharpen one answer, and none once that answer is sharp enough.
    """

    future: RandomFuture
    blim: float  # tonnes; NaN if the stock has none
    risk_kind: str  # prob1 or prob3
    judged_years: int  # at the end of the projection
    trigger: float | None = None  # the SSB below which F is reduced
    _risk: dict[float, Array] = field(default_factory=dict)
    _yield: dict[float, Array] = field(default_factory=dict)

    @property
    def f(self) -> Array:
        """The F values projected so far, in rising order."""
        return np.array(sorted(self._risk))

    @property
    def risk(self) -> Array:
        """The probability of SSB below Blim, [F, 1 + replicate]."""
        return np.array([self._risk[f] for f in sorted(self._risk)])

    @property
    def median_yield(self) -> Array:
        """The median yield in tonnes, [F, 1 + replicate]."""
        return np.array([self._yield[f] for f in sorted(self._yield)])

    def add(self, targets: Iterable[float]) -> bool:
        """Project at the F values not yet tried, and return whether there were any."""
        wanted = {round(min(float(f), HIGHEST_F), _F_DECIMALS) for f in targets}
        untried = np.array(sorted(wanted - self._risk.keys()))
        for block in case_blocks(len(untried), self.judged_years, self.future.iterations):
            outcome = project(self.future, untried[block], self.judged_years, self.trigger)
            is_below_blim = outcome.ssb < np.float32(self.blim)
            risk = monte_carlo.probability(is_below_blim, self.risk_kind, denoised=True)
            median_yield = monte_carlo.quantile(outcome.yield_)
            self._risk.update(zip(untried[block].tolist(), risk, strict=True))
            self._yield.update(zip(untried[block].tolist(), median_yield, strict=True))
        return bool(untried.size)

    def explore(self, typical_f: float, *goals: Callable[[], Array]) -> None:
        """Project from 0 to twice a typical F, and then wherever the goals ask, until none does."""
        rounded_f = float(f"{typical_f:.2g}")
        self.add(rounded_f * np.linspace(0, 2, 7))
        while self.add(np.concatenate([goal() for goal in goals])):
            pass

    def near_risk(self, level: float) -> Array:
        """Return the F values to try next, to find where the risk passes a level."""
        is_above = self.risk[:, 0] > level
        if is_above[0] or np.isnan(self.blim):
            return np.empty(0)
        if not is_above.any():
            return self._beyond_grid()
        return self._split_gap_below(int(is_above.argmax()), tolerance=0.04, pieces=4)

    def near_peak(self) -> Array:
        """Return the F values to try next, to find the highest median yield."""
        yields = self.median_yield[:, 0]
        best = int(yields.argmax())
        if best == len(yields) - 1:
            return self._beyond_grid()
        below = self._split_gap_below(best, tolerance=0.07, pieces=2)
        above = self._split_gap_below(best + 1, tolerance=0.07, pieces=2)
        return np.concatenate([below, above])

    def near_range(self) -> Array:
        """Return the F values to try next, to find both ends of the range of 95% of peak yield."""
        yields = self.median_yield[:, 0]
        in_range = np.flatnonzero(yields >= MSY_RANGE * yields.max())
        rising = self._split_gap_below(in_range[0], tolerance=0.1, pieces=2)
        first_past = in_range[-1] + 1
        if first_past < len(yields):
            falling = self._split_gap_below(first_past, tolerance=0.07, pieces=2)
        else:
            falling = self._beyond_grid()
        return np.append(rising, falling)

    def _near_yield_at_cap(self, cap: float) -> Array:
        """Return the F values to try next, to find where yield rises past 95% of that at a cap."""
        is_enough = self.median_yield[:, 0] >= MSY_RANGE * self._yield_at(cap)[0]
        return self._split_gap_below(int(is_enough.argmax()), tolerance=0.1, pieces=3)

    def _beyond_grid(self) -> Array:
        return self.f[-1] * np.array([1.5, 2.25])

    def _split_gap_below(self, position: int, *, tolerance: float, pieces: int) -> Array:
        """Return F values that cut the gap below a grid point into equal pieces.

        There are none below the first point, or if the gap is within `tolerance` times that F.
        """
        if position == 0:
            return np.empty(0)
        lower, upper = self.f[position - 1 : position + 1]
        if upper - lower > max(tolerance * upper, _SMALLEST_GAP):
            return lower + np.arange(1, pieces) * ((upper - lower) / pieces)
        return np.empty(0)

    def _yield_at(self, f: float) -> Array:
        """Return the median yield [1 + replicate] at the nearest F of the grid."""
        return self.median_yield[np.abs(self.f - f).argmin()]

    def lower_end_under(self, cap: float) -> Estimate:
        """Find the lowest F that gives 95% of the median yield at a cap on F."""
        self.add([cap])
        while self.add(self._near_yield_at_cap(cap)):
            pass
        levels = MSY_RANGE * self._yield_at(cap)
        return monte_carlo.with_noise(_first_crossing(self.f, self.median_yield, levels))

    def f_at_risk(self, level: float) -> Estimate:
        """Return the lowest F at which the risk of SSB below Blim passes a level: Fp05 at 0.05."""
        risk = self.risk
        unfished_risk = risk[0, 0]
        if unfished_risk > level:
            return undefined(
                f"Even without fishing, the probability of SSB below Blim is {unfished_risk:.1%}, "
                f"which is above {level:.0%}.",
                Reason.RISK_TOO_HIGH,
            )
        if not (risk[:, 0] > level).any():
            return undefined(
                f"The probability of SSB below Blim does not exceed {level:.0%} at any F up to "
                f"{HIGHEST_F:g}.",
                Reason.RISK_NEVER_REACHED,
            )
        levels = np.full(risk.shape[1], level)
        return monte_carlo.with_noise(_first_crossing(self.f, risk, levels))

    def peak(self) -> tuple[Estimate, Estimate]:
        """Return Fmmy, the F with the highest median yield, and that yield in tonnes."""
        f = self.f
        yields = self.median_yield
        best = yields.argmax(axis=0)
        if yields[:, 0].max() <= 0:
            missing = undefined("The stock gives no yield at any F.", Reason.COLLAPSES)
            return missing, missing
        if best[0] == len(f) - 1:
            note = f"The median yield still rises at F = {HIGHEST_F:g}."
            missing = undefined(note, Reason.OUT_OF_REACH)
            return missing, missing
        around_best = np.clip(best, 1, len(f) - 2) + np.array([-1, 0, 1])[:, None]
        fmmy = _parabola_peak(f[around_best], np.take_along_axis(yields, around_best, axis=0))
        return monte_carlo.with_noise(fmmy), monte_carlo.with_noise(yields.max(axis=0))

    def yield_range(self) -> tuple[Estimate, Estimate]:
        """Return the lowest and the highest F that give 95% of the highest median yield."""
        fmmy, _ = self.peak()
        if not fmmy.exists:
            return fmmy, fmmy
        f = self.f
        yields = self.median_yield
        levels = MSY_RANGE * yields.max(axis=0)
        lower = monte_carlo.with_noise(_first_crossing(f, yields, levels))
        if yields[-1, 0] > levels[0]:
            note = f"The median yield stays above 95% of its maximum up to F = {HIGHEST_F:g}."
            return lower, undefined(note, Reason.OUT_OF_REACH)
        upper = monte_carlo.with_noise(_first_crossing(f[::-1], yields[::-1], levels))
        return lower, upper


def _parabola_peak(f: Array, yields: Array) -> Array:
    """Return the F at the top of the parabola through each column's three points [3, column].

    A parabola's slope is a straight line, which equals a chord's slope at the chord's midpoint.
    The answer is where that line is zero, kept between the two midpoints.
    """
    left_slope, right_slope = np.diff(yields, axis=0) / np.diff(f, axis=0)
    left_middle, right_middle = (f[1:] + f[:-1]) / 2
    share = np.clip(left_slope / np.maximum(left_slope - right_slope, 1e-300), 0, 1)
    return left_middle + share * (right_middle - left_middle)


def _first_crossing(f: Array, values: Array, levels: Array) -> Array:
    """Return the F at which each column of values[F, column] first passes its level.

    It is interpolated linearly. It is the first F if the column starts above its level, and NaN if
    the column never passes it.
    """
    is_above = values > levels
    columns = np.arange(values.shape[1])
    after = np.maximum(is_above.argmax(axis=0), 1)
    value_before = values[after - 1, columns]
    value_after = values[after, columns]
    share = np.clip((levels - value_before) / np.maximum(value_after - value_before, 1e-300), 0, 1)
    share = np.where(is_above[0], 0, share)
    crossing = f[after - 1] + share * (f[after] - f[after - 1])
    return np.where(is_above.any(axis=0), crossing, np.nan)
