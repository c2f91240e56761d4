"""Risk and yield against F, on a grid that finds its own range and resolution."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from refpts_cli.equilibrium.points import MSY_RANGE
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection import monte_carlo
from refpts_cli.projection.long_term import project
from refpts_cli.projection.population import case_blocks
from refpts_cli.projection.random_future import RandomFuture
from refpts_cli.results.estimates import Estimate, Reason, undefined

ACCEPTED_RISK = 0.05
_SMALLEST_GAP = 1e-4


@dataclass
class Scan:
    world: RandomFuture
    blim: float
    risk_kind: str
    judged_years: int
    trigger: float | None = None
    _risk: dict[float, Array] = field(default_factory=dict)
    _yield: dict[float, Array] = field(default_factory=dict)

    @property
    def f(self) -> Array:
        return np.array(sorted(self._risk))

    @property
    def risk(self) -> Array:
        """[F, 1 + replicate]"""
        return np.array([self._risk[f] for f in self.f])

    @property
    def median_yield(self) -> Array:
        """[F, 1 + replicate]"""
        return np.array([self._yield[f] for f in self.f])

    def add(self, targets: Iterable[float]) -> bool:
        """Projects at the F values not yet tried, and says whether there were any."""
        new = np.array(sorted({round(min(float(f), HIGHEST_F), 9) for f in targets} - self._risk.keys()))
        for block in case_blocks(len(new), self.judged_years, self.world.iterations):
            outcome = project(self.world, new[block], self.judged_years, self.trigger)
            risk = monte_carlo.probability(outcome.ssb < np.float32(self.blim), self.risk_kind, denoised=True)
            self._risk.update(zip(new[block].tolist(), risk, strict=True))
            self._yield.update(zip(new[block].tolist(), monte_carlo.quantile(outcome.yield_), strict=True))
        return bool(new.size)

    def explore(self, scale: float, *goals: Callable[[], Array]) -> None:
        """Starts from 0 to twice a typical F, then adds the F values that the goals ask for until they are content."""
        self.add(float(f"{scale:.2g}") * np.linspace(0, 2, 7))
        while self.add(np.concatenate([goal() for goal in goals])):
            pass

    def _beyond(self) -> Array:
        return self.f[-1] * np.array([1.5, 2.25])

    def _within(self, upper: int, tolerance: float, pieces: int) -> Array:
        low, high = self.f[upper - 1 : upper + 1]
        return (
            np.linspace(low, high, pieces + 1)[1:-1]
            if high - low > max(tolerance * high, _SMALLEST_GAP)
            else np.empty(0)
        )

    def near_risk(self, level: float) -> Array:
        above = self.risk[:, 0] > level
        if above[0] or np.isnan(self.blim):
            return np.empty(0)
        return self._within(int(above.argmax()), 0.04, 4) if above.any() else self._beyond()

    def near_peak(self) -> Array:
        yields = self.median_yield[:, 0]
        best = int(yields.argmax())
        if best == len(yields) - 1:
            return self._beyond()
        return np.concatenate([self._within(upper, 0.07, 2) for upper in (best, best + 1) if upper > 0])

    def near_share_of(self, cap: float) -> Array:
        """Where the rising yield passes 95% of that at a cap on F, which has been tried."""
        first = int((self.median_yield[:, 0] >= MSY_RANGE * self._yield_at(cap)[0]).argmax())
        return self._within(first, 0.1, 3) if first else np.empty(0)

    def _yield_at(self, f: float) -> Array:
        return self.median_yield[np.abs(self.f - f).argmin()]

    def lower_end_under(self, cap: float) -> Estimate:
        """The lowest F that gives 95% of the median yield at a cap."""
        self.add([cap])
        while self.add(self.near_share_of(cap)):
            pass
        return monte_carlo.with_noise(_first_above(self.f, self.median_yield, MSY_RANGE * self._yield_at(cap)))

    def near_range(self) -> Array:
        yields = self.median_yield[:, 0]
        good = np.flatnonzero(yields >= MSY_RANGE * yields.max())
        rising = self._within(good[0], 0.1, 2) if good[0] else np.empty(0)
        return np.append(rising, self._within(good[-1] + 1, 0.07, 2) if good[-1] + 1 < len(yields) else self._beyond())

    def f_at_risk(self, level: float) -> Estimate:
        risk = self.risk
        if risk[0, 0] > level:
            return undefined(
                f"even without fishing the risk of SSB below Blim is {risk[0, 0]:.1%}, above {level:.0%}",
                Reason.RISK_TOO_HIGH,
            )
        if not (risk[:, 0] > level).any():
            return undefined(f"the risk stays lower at every F up to {HIGHEST_F:g}", Reason.RISK_NEVER_REACHED)
        return monte_carlo.with_noise(_first_above(self.f, risk, np.full(risk.shape[1], level)))

    def peak(self) -> tuple[Estimate, Estimate]:
        """Fmmy and the median yield there."""
        f, yields = self.f, self.median_yield
        best = yields.argmax(axis=0)
        if yields[:, 0].max() <= 0:
            return (undefined("the stock gives no yield at any F", Reason.COLLAPSES),) * 2
        if best[0] == len(f) - 1:
            return (undefined(f"the median yield still rises at F = {HIGHEST_F:g}", Reason.OUT_OF_REACH),) * 2
        around = np.clip(best, 1, len(f) - 2) + np.array([-1, 0, 1])[:, None]
        x, y = f[around], np.take_along_axis(yields, around, axis=0)
        # A parabola's slope is straight, and between two points it equals the chord's at their midpoint.
        chords, midpoints = np.diff(y, axis=0) / np.diff(x, axis=0), (x[1:] + x[:-1]) / 2
        share = np.clip(chords[0] / np.maximum(chords[0] - chords[1], 1e-300), 0, 1)
        fmmy = midpoints[0] + share * (midpoints[1] - midpoints[0])
        return monte_carlo.with_noise(fmmy), monte_carlo.with_noise(yields.max(axis=0))

    def yield_range(self) -> tuple[Estimate, Estimate]:
        """The lowest and the highest F that give 95% of the highest median yield."""
        f, yields = self.f, self.median_yield
        level = MSY_RANGE * yields.max(axis=0)
        if not (fmmy := self.peak()[0]).exists:
            return fmmy, fmmy
        lower = monte_carlo.with_noise(_first_above(f, yields, level))
        if yields[-1, 0] > level[0]:
            return lower, undefined(
                f"the median yield stays above 95% of its highest up to F = {HIGHEST_F:g}", Reason.OUT_OF_REACH
            )
        return lower, monte_carlo.with_noise(_first_above(f[::-1], yields[::-1], level))


def _first_above(f: Array, curves: Array, levels: Array) -> Array:
    """For each column of curves[F, column], the F at which it first passes its level, by linear interpolation."""
    above, columns = curves > levels, np.arange(curves.shape[1])
    after = np.maximum(above.argmax(axis=0), 1)
    low, high = curves[after - 1, columns], curves[after, columns]
    share = np.clip((levels - low) / np.maximum(high - low, 1e-300), 0, 1)
    return np.where(above.any(axis=0), f[after - 1] + np.where(above[0], 0, share) * (f[after] - f[after - 1]), np.nan)
