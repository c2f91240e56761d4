"""What every stock-recruit curve provides, and the fit that suits most of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import product
from typing import Any, ClassVar, NamedTuple

import numpy as np

from refpts_cli.data.stock import Number
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.minimisation import minimise
from refpts_cli.recruitment.curves.least_squares import (
    Slopes,
    derivatives_at_best_level,
    squares_at_best_level,
    sums_of_squares,
)
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.settings.stock_keys import Recruitment

Parameters = Mapping[str, Number]  # by name; arrays broadcast against SSB

# What it means that a fit has run to each limit. A plateau of the likelihood is no boundary.
BOUNDARIES = {
    "linear": "Recruitment rises in proportion to SSB, so the model has no ceiling.",
    "flat": "Recruitment does not fall with SSB, so the slope at the origin is unknown.",
    "lowest-ssb": "The breakpoint is the lowest observed SSB, and may well be lower.",
    "highest-ssb": "The breakpoint is the highest observed SSB, and may well be higher.",
    "shape": "A shape parameter is at the end of its range.",
    "r0": (
        "R0 is at the end of its range, which runs from the lowest recruitment to 20 times the "
        "highest."
    ),
    "ratio": "Blim / B0 is at the end of its range, 0.1 to 0.3.",
    "plateau": (
        "The likelihood is flat in Blim / B0, so the middle of the flat stretch is taken, or the "
        "centre of the prior if there is one."
    ),
    "cap": "The model's maximum is held at the highest observed recruitment.",
}

_NEGLIGIBLE_LOG_RANGE = 1e-4


class Scales(NamedTuple):
    """A typical SSB and recruitment. Working parameters are relative to them, so have no units."""

    ssb: float
    recruits: float
    bend: float = 0.05  # the bent hyperbola's gamma, over the typical SSB

    @classmethod
    def of(cls, pairs: Pairs, options: Recruitment) -> "Scales":
        """Return the geometric means of the pairs, with the bend of the options."""
        return cls(ssb=pairs.ssb_scale, recruits=pairs.recruit_scale, bend=options.bend)


@dataclass(frozen=True)
class Solution:
    """A curve fitted to each replicate of a sample."""

    parameters: dict[str, Array]  # each [replicate, 1]
    fitted: Array  # log recruits, [replicate, pair]
    parameter_count: float  # the parameters estimated, or the effective degrees of freedom
    working: Array | None = None  # [replicate, working parameter]
    extras: dict[str, Array] = field(default_factory=dict)  # more to report, each [replicate, 1]


def boundary_note(boundary: str) -> str:
    """Return the note for a fit that lies on this key of BOUNDARIES, or "" for any other key."""
    if boundary == "plateau" or boundary not in BOUNDARIES:
        return BOUNDARIES.get(boundary, "")
    return f"The fit is on a boundary. {BOUNDARIES[boundary]}"


class Curve:
    """The form of a stock-recruit curve R(S), with SSB in tonnes and recruits in thousands.

    One definition serves fitting, equilibria, projections and the state-space model. A subclass
    needs `name`, `equation`, `grid`, `recruits` and `natural`. The other methods have defaults.

    The *natural* parameters are those of the equation. The *working* parameters are those that an
    optimiser moves, and have no units. The first of them is the log of the curve's level, which
    multiplies recruitment, and the rest are its *shape*.

    `xp` is the module whose `exp`, `log` and the like a formula must use. It is numpy, or casadi
    inside an assessment model, which then differentiates the formula.
    """

    name: str
    equation: ClassVar[str]
    parameters: tuple[str, ...] = ("alpha", "beta")  # the names of the natural parameters
    # The parameters that may be negative. The others' intervals are on the log scale.
    signed: tuple[str, ...] = ()
    fixed: tuple[str, ...] = ()  # the parameters that are set, not estimated
    # Where to look for each shape parameter. The ends are its bounds.
    grid: tuple[Array, ...] = ()
    keys: tuple[str, ...] = ()  # the settings of [recruitment] that shape this curve alone
    kinked = False  # it has a corner, at which the delta method fails
    is_tame = False  # its terms stay within single precision, whatever a fit gives
    compensatory = True  # recruits per spawner never rise with SSB, whatever the parameters
    stationary = True  # False where recruitment has no long-term level
    uses_ssb = True
    needs_biology = False  # a fit needs each year's unfished SSB per recruit
    resamples = 1000  # in a bootstrap, by default
    delta_method = True  # False if only a bootstrap can give its intervals

    def recruits(self, parameters: Parameters, ssb: Number, xp: Any = np) -> Number:
        """Return the median recruitment from an SSB."""
        raise NotImplementedError

    def natural(self, working: Sequence[Number], scales: Scales, xp: Any = np) -> dict[str, Number]:
        """Return the natural parameters that the working ones stand for."""
        raise NotImplementedError

    def log_expected(
        self, parameters: Parameters, ssb: Number, log_previous: Number, xp: Any = np
    ) -> Number:
        """Return expected log recruitment, given the SSB and the year before's log recruitment."""
        return xp.log(self.recruits(parameters, ssb, xp))

    def log_rate(self, parameters: Parameters, ssb: Array) -> Array:
        """Return log recruits per spawner, log(R / S)."""
        return np.log(np.maximum(self.recruits(parameters, ssb) / ssb, 1e-300))

    def rate_function(self, parameters: Parameters) -> Callable[[Array], Array]:
        """Return `log_rate` as a function of SSB alone, for a search that calls it many times."""
        return partial(self.log_rate, parameters)

    def predict(self, parameters: Parameters, pairs: Pairs) -> Array:
        """Return the fitted log recruitment of the pairs, [..., pair]."""
        return np.log(np.maximum(self.recruits(parameters, pairs.ssb), 1e-300))

    def equilibrium(self, parameters: Parameters, spr: Array) -> Array | None:
        """Return the SSB that solves S = spr R(S), or None if there is no closed form.

        `spr` is SSB per recruit, in kg. A result that is not positive means that no SSB does.
        """
        return None

    def origin_slope(self, parameters: Parameters) -> Number:
        """Return R / S as SSB vanishes, which is infinite or zero if the curve has no Fcrash."""
        return parameters["alpha"]

    def deviations(self, parameters: Parameters, sigma: float, rho: float) -> tuple[float, float]:
        """Convert the residuals' sd and autocorrelation to those of log R around `recruits`."""
        return sigma, rho

    def allows(self, name: str, value: float) -> bool:
        """Return whether a value that a user gives for a parameter is in its range."""
        return name in self.signed or value > 0

    def boundary(self, parameters: Parameters, pairs: Pairs) -> str:
        """Return the key in BOUNDARIES of the limit that a fit has run to, or an empty string."""
        return ""

    def prior_precision(self, options: Recruitment) -> Array | float:
        """Return the precision matrix of a prior on the working parameters, or 0 without one."""
        return 0.0

    def nested_starts(self, sample: Sample, options: Recruitment) -> list[Array]:
        """Return the shapes [replicate, parameter] at which this curve is a simpler one's fit."""
        return []

    def slopes(self, log_density: Array, log_gamma: Array, log_ssb: Array) -> Slopes | None:
        """Return exact derivatives in two shape parameters, at log(SSB / the typical SSB).

        This is only for speed. Without it a search takes differences.
        """
        return None

    def at_working(self, working: Array, pairs: Pairs, options: Recruitment) -> Solution:
        """Return the solution whose working parameters are working[replicate, parameter]."""
        replicates, count = working.shape
        natural = self.natural(list(working.T[:, :, None]), Scales.of(pairs, options))
        parameters = {
            name: np.broadcast_to(value, (replicates, 1)) for name, value in natural.items()
        }
        return Solution(
            parameters, self.predict(parameters, pairs), parameter_count=count, working=working
        )

    @cached_property
    def _grid_shapes(self) -> Array:
        """Every combination of the grid's values, [point, shape parameter]."""
        return np.array(list(product(*self.grid)))

    def solve(self, sample: Sample, options: Recruitment, like: Solution | None = None) -> Solution:
        """Find each replicate's global least-squares fit to log recruitment.

        `like` is the fit that a bootstrap repeats. Its shape then joins the grid, in place of the
        starts from nested curves.
        """
        grid_shapes = self._grid_shapes
        if like is not None and like.working is not None:
            grid_shapes = np.vstack([grid_shapes, like.working[:, 1:]])
            return self.search(sample, options, grid_shapes, more_starts=[], is_replicate=True)
        return self.search(sample, options, grid_shapes, self.nested_starts(sample, options))

    def search(
        self,
        sample: Sample,
        options: Recruitment,
        grid_shapes: Array,
        more_starts: list[Array],
        is_replicate: bool = False,
    ) -> Solution:
        """Polish the best shape of a grid, and each further start, and keep each replicate's best.

        `grid_shapes` is [point, shape parameter], and its extremes bound the search. Each of
        `more_starts` is [replicate, shape parameter]. `is_replicate` settles for the few digits
        that a bootstrap needs.
        """
        pairs = sample.pairs
        replicates = np.arange(len(sample))
        has_slopes = type(self).slopes is not Curve.slopes
        log_curve = partial(self._log_curve, pairs, Scales.of(pairs, options))

        # The minimiser's problems are all the replicates from one start, then all from the next.
        def objective(shapes: Array, problems: Array) -> Array:
            return squares_at_best_level(sample, problems % len(sample), log_curve(shapes))

        def derivatives(shapes: Array, problems: Array) -> tuple[Array, Array]:
            slopes = self.slopes(shapes[:, :1], shapes[:, 1:], np.log(pairs.ssb / pairs.ssb_scale))
            assert slopes is not None
            return derivatives_at_best_level(sample, problems % len(sample), slopes)

        grid_squares = sums_of_squares(sample, log_curve(grid_shapes), free_level=True)
        best_on_grid = grid_squares.argmin(axis=1)
        lower, upper = grid_shapes.min(axis=0), grid_shapes.max(axis=0)
        starts = [grid_shapes[best_on_grid]]
        starts += [np.clip(start, lower, upper) for start in more_starts]
        # The grid's sums spare an evaluation, but are too rough to take differences from.
        squares_at_start = None
        if is_replicate and has_slopes:
            squares_at_start = grid_squares[replicates, best_on_grid] + 1e-12

        shapes, squares = minimise(
            objective,
            np.vstack(starts),
            lower,
            upper,
            is_replicate,
            derivatives if has_slopes else None,
            squares_at_start,
        )
        squares = np.where(np.isnan(squares), np.inf, squares)
        best_start = squares.reshape(len(starts), -1).argmin(axis=0)
        return self.at_best_level(sample, options, shapes[best_start * len(sample) + replicates])

    def at_best_level(self, sample: Sample, options: Recruitment, shapes: Array) -> Solution:
        """Return each replicate's best fit that has its row of shapes[replicate, parameter]."""
        pairs = sample.pairs
        log_curve = self._log_curve(pairs, Scales.of(pairs, options), shapes)
        level = sample.mean(sample.log_recruits - log_curve)
        return self.at_working(np.hstack([level, shapes]), pairs, options)

    def _log_curve(self, pairs: Pairs, scales: Scales, shapes: Array) -> Array:
        """Return log recruitment [..., pair] at a level of 0, for shapes [..., parameter]."""
        columns = [shapes[..., column, None] for column in range(shapes.shape[-1])]
        return self.predict(self.natural([0.0, *columns], scales), pairs)


def linear_or_flat(curve: Curve, parameters: Parameters, pairs: Pairs) -> str:
    """Name the limit of itself, if any, that a curve cannot be told from over the observed SSB.

    It is "linear" if R / S is constant, "flat" if R is, and otherwise an empty string.
    """
    ssb = np.geomspace(pairs.ssb.min(), pairs.ssb.max(), 9)
    log_recruits = np.ravel(np.log(np.maximum(curve.recruits(parameters, ssb), 1e-300)))
    if np.ptp(log_recruits - np.log(ssb)) < _NEGLIGIBLE_LOG_RANGE:
        return "linear"
    if np.ptp(log_recruits) < _NEGLIGIBLE_LOG_RANGE:
        return "flat"
    return ""
