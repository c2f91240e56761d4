"""What every stock-recruit curve provides, and the fit that suits most of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any, ClassVar, NamedTuple

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import minimise
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.settings.stock_keys import Recruitment

Parameters = Mapping[str, Number]  # by name; arrays broadcast against SSB

BOUNDARIES = {
    "linear": "on a boundary: recruitment rises in proportion to SSB, so the curve has no ceiling",
    "flat": "on a boundary: recruitment does not fall with SSB, so the slope at the origin is unknown",
    "lowest-ssb": "on a boundary: the breakpoint is the lowest observed SSB, and may well be lower",
    "highest-ssb": "on a boundary: the breakpoint is the highest observed SSB, and may well be higher",
    "shape": "on a boundary: a shape parameter is at the end of its range",
    "r0": "on a boundary: R0 is at the end of its range, from the lowest recruitment to 20 times the highest",
    "ratio": "on a boundary: Blim / B0 is at the end of its range, 0.1 to 0.3",
    "plateau": "the likelihood is flat in Blim / B0, so the middle of the flat stretch is taken",
}


class Scales(NamedTuple):
    """A typical SSB and recruitment. Working parameters are relative to them, which frees a fit of units."""

    ssb: float
    recruits: float
    bend: float = 0.05

    @classmethod
    def of(cls, pairs: Pairs, options: Recruitment) -> "Scales":
        return cls(pairs.ssb_scale, pairs.recruit_scale, options.bend)


class Slopes(NamedTuple):
    """Log recruits but for their level, at log SSB over its scale; with derivatives in the two shape parameters."""

    value: Array
    first: tuple[Array, Array]
    second: tuple[Array, Array, Array]  # twice in the first, once in each, twice in the second


@dataclass(frozen=True)
class Solution:
    """A curve fitted to each replicate of a sample."""

    parameters: dict[str, Array]  # each [replicate, 1]
    fitted: Array  # log recruits, [replicate, pair]
    count: float  # the parameters estimated, or the effective degrees of freedom
    working: Array | None = None  # [replicate, parameter]
    extras: dict[str, Array] = field(default_factory=dict)  # more to report, each [replicate, 1]


class Curve:
    """One definition serves fitting, equilibria, projections and the state-space model."""

    name: str
    equation: ClassVar[str]
    parameters: tuple[str, ...] = ("alpha", "beta")
    signed: tuple[str, ...] = ()  # parameters that may be negative; the others' intervals are on the log scale
    fixed: tuple[str, ...] = ()  # parameters that are set, not estimated
    # Where to look for each working parameter after the first, which is the log level. The ends are its bounds.
    grid: tuple[Array, ...] = ()
    keys: tuple[str, ...] = ()  # of [recruitment], that shape this curve alone
    kinked = False
    is_tame = False  # its terms stay within single precision, whatever a fit gives
    compensatory = True  # recruits per spawner never rise with SSB, whatever the parameters
    stationary = True  # False where recruitment has no long-term level
    uses_ssb = True
    needs_biology = False
    resamples = 1000
    delta_method = True

    def recruits(self, p: Parameters, ssb: Number, xp: Any = np) -> Number:
        raise NotImplementedError

    def log_expected(self, p: Parameters, ssb: Number, log_previous: Number, xp: Any = np) -> Number:
        """Log recruits, given also the year before's."""
        return xp.log(self.recruits(p, ssb, xp))

    def log_rate(self, p: Parameters, ssb: Array) -> Array:
        """Log recruits per spawner."""
        return np.log(np.maximum(self.recruits(p, ssb) / ssb, 1e-300))

    def equilibrium(self, p: Parameters, spr: Array) -> Array | None:
        """The SSB that replaces itself, where a closed form exists. What is not positive means none."""
        return None

    def origin_slope(self, p: Parameters) -> Number:
        """Recruits per spawner as SSB vanishes: infinite or zero where the curve has no Fcrash."""
        return p["alpha"]

    def deviations(self, p: Parameters, sigma: float, rho: float) -> tuple[float, float]:
        """The sd and autocorrelation of log recruitment around `recruits`, given those of the residuals."""
        return sigma, rho

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        """The reported parameters, from the unit-free ones that an optimiser moves."""
        raise NotImplementedError

    def allows(self, name: str, value: float) -> bool:
        """Whether a value that a user gives for a parameter is in its range."""
        return name in self.signed or value > 0

    def boundary(self, p: Parameters, pairs: Pairs) -> str:
        """A key of BOUNDARIES, or nothing."""
        return ""

    def nested_starts(self, sample: Sample, options: Recruitment) -> list[Array]:
        """The shapes [replicate, parameter] at which this curve is a simpler one's best fit."""
        return []

    def slopes(self, density: Array, log_gamma: Array, x: Array) -> Slopes | None:
        """Only for speed, where there are two shape parameters: a bootstrap otherwise takes differences."""
        return None

    def at_working(self, working: Array, pairs: Pairs, options: Recruitment) -> Solution:
        """The curve at working[replicate, parameter]."""
        p = self.natural(list(working.T[:, :, None]), Scales.of(pairs, options))
        p = {name: np.broadcast_to(value, (len(working), 1)) for name, value in p.items()}
        return Solution(p, self.predict(p, pairs), working.shape[1], working)

    def predict(self, p: Parameters, pairs: Pairs) -> Array:
        return np.log(np.maximum(self.recruits(p, pairs.ssb), 1e-300))

    def prior_precision(self, options: Recruitment) -> Array | float:
        return 0.0

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        """The global optimum for each replicate. `like` is the fit that a bootstrap repeats."""
        points = np.array(list(product(*self.grid)))
        if like is not None and like.working is not None:
            return self.search(sample, options, np.vstack([points, like.working[:, 1:]]), [], is_replicate=True)
        return self.search(sample, options, points, self.nested_starts(sample, options))

    def search(
        self, sample: Sample, options: Recruitment, points: Array, more_starts: list[Array], is_replicate: bool = False
    ) -> Solution:
        """Polishes the best of points[point, shape parameter] and each further start, and keeps the best."""
        scales, pairs, size = Scales.of(sample.pairs, options), sample.pairs, sample.size

        def log_curve(shape: Array) -> Array:
            columns = (shape[..., at, None] for at in range(shape.shape[-1]))
            return self.predict(self.natural([0.0, *columns], scales), pairs)

        def objective(shape: Array, rows: Array) -> Array:
            residuals = sample.log_recruits[rows, None] - log_curve(shape)
            residuals -= residuals[..., :1].copy()  # so that the squares below do not cancel
            weighted = residuals if sample.is_around_fit else residuals * sample.counts[rows, None]
            return np.einsum("rpk,rpk->rp", weighted, residuals) - np.einsum("rpk->rp", weighted) ** 2 / size[rows]

        has_slopes = type(self).slopes is not Curve.slopes
        squares = sums_of_squares(sample, log_curve(points), free_level=True)
        starts = [points[nearest := squares.argmin(axis=1)]]
        known = squares[np.arange(len(sample)), nearest] + 1e-12 if is_replicate and has_slopes else None
        lower, upper = points.min(axis=0), points.max(axis=0)
        starts += [np.clip(start, lower, upper) for start in more_starts]
        shapes, values = minimise(
            lambda x, rows: objective(x, rows % len(sample)),
            np.vstack(starts),
            lower,
            upper,
            is_replicate,
            (lambda x, rows: _exact(self, sample, x, rows % len(sample))) if has_slopes else None,
            known,
        )
        best = np.nan_to_num(values, nan=np.inf).reshape(len(starts), -1).argmin(axis=0)
        shape = shapes[best * len(sample) + np.arange(len(sample))]
        level = sample.mean(sample.log_recruits - log_curve(shape))
        return self.at_working(np.hstack([level, shape]), pairs, options)


def _exact(curve: Curve, sample: Sample, shape: Array, rows: Array) -> tuple[Array, Array]:
    """The derivatives of the sum of squares at the best level."""
    found = curve.slopes(shape[:, :1], shape[:, 1:], np.log(sample.pairs.ssb / sample.pairs.ssb_scale))
    assert found is not None
    counts, size = None if sample.is_around_fit else sample.counts[rows], sample.size[rows]

    def centred(values: Array) -> tuple[Array, Array]:
        """Plain, and times the counts."""
        values = values - np.einsum("rk->r", values if counts is None else values * counts)[:, None] / size
        return values, values if counts is None else values * counts

    dot = partial(np.einsum, "rk,rk->r")
    residuals, (first, second) = centred(sample.log_recruits[rows] - found.value)[1], map(centred, found.first)
    own = dot(*first), dot(first[0], second[1]), dot(*second)
    a, b, c = (2 * (product - dot(residuals, bend)) for product, bend in zip(own, found.second, strict=True))
    return -2 * np.array([dot(residuals, first[0]), dot(residuals, second[0])]).T, np.array([[a, b], [b, c]]).T


def sums_of_squares(sample: Sample, curves: Array, *, free_level: bool) -> Array:
    """[replicate, curve] for log curves [curve, pair], each shifted to its best level if that is free."""
    centre = np.log(sample.pairs.recruit_scale)
    y = sample.log_recruits - centre
    curves = curves - (curves.mean(axis=1, keepdims=True) if free_level else centre)
    if free_level and sample.is_around_fit:  # every pair counts once
        y = y - y.mean(axis=1, keepdims=True)
        sizes = np.nan_to_num((curves**2).sum(axis=1), nan=np.inf)
        terms = np.vstack([np.where(sizes < np.inf, -2 * curves.T, 0), np.minimum(sizes, 1e300), np.ones(len(curves))])
        return np.column_stack([y, np.ones(len(y)), (y**2).sum(axis=1)]) @ terms
    weighted = sample.counts * y
    total = (weighted * y).sum(axis=1, keepdims=True) - 2 * weighted @ curves.T + sample.counts @ (curves**2).T
    if free_level:
        total -= (weighted.sum(axis=1, keepdims=True) - sample.counts @ curves.T) ** 2 / sample.size
    return np.where(np.isnan(total), np.inf, total)


def density_dependence(curve: Curve, p: Parameters, pairs: Pairs) -> str:
    """'linear' or 'flat' where, over the data, a curve cannot be told from that limit of itself."""
    ssb = np.geomspace(pairs.ssb.min(), pairs.ssb.max(), 9)
    log_recruits = np.ravel(np.log(np.maximum(curve.recruits(p, ssb), 1e-300)))
    if np.ptp(log_recruits - np.log(ssb)) < 1e-4:
        return "linear"
    return "flat" if np.ptp(log_recruits) < 1e-4 else ""
