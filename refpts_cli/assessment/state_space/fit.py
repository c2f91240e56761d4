"""Fitting the state-space model: from scratch, or from an earlier fit.

From scratch, it is first fitted with random-walk recruitment, and from there with any curve. The
parameter vector holds the structure's parameters, which every curve shares, and then the curve's
working parameters. The model is SAM as Albertsen and Trijoulet (2020) use it,
doi:10.1016/j.fishres.2020.105618.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from refpts_cli.assessment.estimation.laplace import Point
from refpts_cli.assessment.estimation.optimiser import (
    CONVERGED_GRADIENT,
    Optimiser,
    Optimum,
    positive_definite,
    rough_hessian,
)
from refpts_cli.assessment.fitted_model import Assessed
from refpts_cli.assessment.state_space import fixed_parameters, starting_values
from refpts_cli.assessment.state_space.fit_summary import assessed, pairs_of
from refpts_cli.assessment.state_space.restart import Restart, parameter_names
from refpts_cli.assessment.state_space.structure import Structure
from refpts_cli.data.observations import StateSpaceData
from refpts_cli.errors import RefptsError
from refpts_cli.numerics import progress
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import Curve, Scales
from refpts_cli.recruitment.curves.knot_splines import KnotSpline
from refpts_cli.recruitment.fit import solve
from refpts_cli.recruitment.pairs import Pairs, Sample
from refpts_cli.results.labels import model_label
from refpts_cli.settings.stock_keys import Recruitment

_KNOT_QUANTILES = (0.1, 0.4, 0.7)  # of log SSB
_BREAKPOINT_QUANTILES = (0.15, 0.5, 0.85)  # of SSB, where further searches begin
_LEVEL_BOUNDS = (-30, 30)  # of a curve's first working parameter
# The gains in nll at which a first approach ends, then a rough fit, and by default a refit.
_APPROACH_TOLERANCE = 20
_ROUGH_TOLERANCE = 1e-4
_REFIT_TOLERANCE = 1e-9
# A shape parameter starts within this. Beyond it, the likelihood is too flat to lead back.
_FARTHEST_START = 2.5
_FLAT_CURVATURE = 0.1  # of the nll in a parameter, below which a refit starts that one afresh
_JITTER_SD = 0.25  # on the scale on which the parameters are estimated


class _Search(NamedTuple):
    """A search for the best parameters under one curve, as far as it has come."""

    curve: Curve
    scales: Scales
    optimiser: Optimiser
    point: Point
    hessian: Array  # the optimiser's last approximation

    def descended(self, tolerance: float) -> "_Search":
        point, hessian = self.optimiser.descend(self.point, self.hessian, tolerance)
        return self._replace(point=point, hessian=hessian)


class StateSpace:
    """The state-space model of one set of data, to be fitted with one curve after another.

    With a generator as `jitter`, a fit from scratch begins at randomly disturbed parameters.
    """

    def __init__(
        self, data: StateSpaceData, options: Recruitment, jitter: np.random.Generator | None = None
    ) -> None:
        self.data = data
        self.options = options
        self.structure = Structure(data)
        self._jitter = jitter
        self._shared_count = len(self.structure.parameters)

    def fit(self, name: str) -> Assessed:
        """Fit the model with the named curve. Raises RefptsError if it fails to converge."""
        fixed_parameters.check_names(self.structure, CURVES[name])
        with np.errstate(all="ignore"), progress.steps(3) as advance:
            _ = self._random_walk
            advance()
            search = self._from_scratch(name)
            advance()
            optimum = self._polished(search)
        return assessed(self._restart(search, optimum.point, optimum.hessian), optimum)

    def estimate(
        self, name: str, start: Restart | None = None, tolerance: float = _REFIT_TOLERANCE
    ) -> Restart:
        """Fit the model without working out its uncertainty, which is much quicker than `fit`.

        `start` is a fit of the same model and curve to other data of the stock: more or fewer
        years, fewer surveys, or other values. If the search from there fails, or the curve has a
        kink and so local optima, the fit is from scratch. The search ends when it expects to gain
        less than `tolerance` in nll. Raises RefptsError if it fails to converge.
        """
        with np.errstate(all="ignore"):
            if start is not None and start.curve.name == name and not start.curve.kinked:
                search = self._from_earlier(start)
                if search is not None:
                    try:
                        return self._converged(search, tolerance)
                    except RefptsError:
                        pass  # the start may be to blame
            return self._converged(self._from_scratch(name), tolerance)

    def optimiser(self, curve: Curve, scales: Scales) -> Optimiser:
        """Return the likelihood under a curve, with the bounds of all its parameters."""
        bounds = list(fixed_parameters.bounds(self.structure, curve))
        if curve.stationary:
            bounds.append(_LEVEL_BOUNDS)
            bounds += [(shape_grid[0], shape_grid[-1]) for shape_grid in curve.grid]
        lower, upper = np.array(bounds, float).T
        return Optimiser(self.structure.likelihood(curve, scales), lower=lower, upper=upper)

    def _converged(self, search: _Search, tolerance: float) -> Restart:
        search = search.descended(tolerance)
        if search.optimiser.expected_gain(search.point, search.hessian) < tolerance:
            return self._restart(search, search.point, search.hessian)
        optimum = self._polished(search)
        return self._restart(search, optimum.point, optimum.hessian)

    def _polished(self, search: _Search) -> Optimum:
        """Finish a search at its optimum, or raise an error if the gradient stays too large."""
        shape_positions = list(range(self._shared_count + 1, len(search.point.gradient)))
        optimum = search.optimiser.finish(search.point, may_run_off=shape_positions)
        if math.isnan(optimum.gradient) or optimum.gradient >= CONVERGED_GRADIENT:
            raise RefptsError(
                "the state-space model did not converge with the "
                f"{model_label(search.curve.name)} for recruitment (gradient "
                f"{optimum.gradient:.2g}); try another recruitment.model, or couple more parameters"
            )
        return optimum

    def _restart(self, search: _Search, point: Point, hessian: Array) -> Restart:
        """Return what a later fit needs to start from this optimum."""
        mode = point.mode
        return Restart(
            self.structure,
            search.curve,
            search.scales,
            states=mode.states,
            parameters=mode.parameters,
            hessian=hessian,
            nll=mode.nll,
        )

    def _from_earlier(self, start: Restart) -> _Search | None:
        """Begin a search at an earlier fit's estimates and Hessian; None if they have no mode.

        Where the earlier likelihood was flat in a parameter, as it is when an sd has run to 0, no
        gradient would lead back. Such a parameter starts afresh.
        """
        structure = self.structure
        optimiser = self.optimiser(start.curve, start.scales)
        _, parameters = starting_values.first_guess(structure)
        working = start.parameters[len(start.structure.parameters) :].copy()
        working[1:] = np.clip(working[1:], -_FARTHEST_START, _FARTHEST_START)
        parameters = np.append(parameters, working)

        curvatures = np.diag(start.hessian)
        earlier_positions = {
            name: position
            for position, name in enumerate(start.parameter_names)
            if curvatures[position] > _FLAT_CURVATURE
        }
        names = parameter_names(structure, len(parameters))
        kept = [position for position, name in enumerate(names) if name in earlier_positions]
        earlier = [earlier_positions[names[position]] for position in kept]
        parameters[kept] = start.parameters[earlier]
        parameters = np.clip(parameters, optimiser.lower, optimiser.upper)

        states = starting_values.states_from_earlier(structure, start.structure, start.states)
        starting_values.predict_missing_observations(states, structure, parameters)
        point = optimiser.point_at(parameters, states)
        if point is None:
            return None
        hessian = np.diag(np.diag(rough_hessian(point)))
        hessian[np.ix_(kept, kept)] = start.hessian[np.ix_(earlier, earlier)]
        hessian = positive_definite(hessian, floor=_FLAT_CURVATURE)
        return _Search(start.curve, start.scales, optimiser, point, hessian)

    @cached_property
    def _random_walk(self) -> _Search:
        """The rough fit with random-walk recruitment, from which every curve's fit begins."""
        curve = CURVES["random-walk"]
        scales = Scales(ssb=1, recruits=1)
        optimiser = self.optimiser(curve, scales)
        states, parameters = starting_values.first_guess(self.structure)
        if self._jitter is not None:
            parameters += self._jitter.normal(0, _JITTER_SD, len(parameters))
        point = optimiser.point_at(parameters, states)
        if point is None:
            raise RefptsError(
                "the state-space model finds no states that fit the data; "
                "check the catch and the surveys"
            )
        point, _ = optimiser.descend(point, rough_hessian(point), _APPROACH_TOLERANCE)
        search = _Search(curve, scales, optimiser, point, rough_hessian(point))
        return search.descended(_ROUGH_TOLERANCE)

    def _from_scratch(self, name: str) -> _Search:
        """Return the best rough fit under the named curve."""
        walk = self._random_walk
        curve = CURVES[name]
        if not curve.stationary:
            return walk
        pairs = pairs_of(self.structure, walk.point.mode.states)
        scales = Scales.of(pairs, self._curve_options(curve))
        if name.endswith("-spline"):
            knots = self.data.knots or np.quantile(np.log(pairs.ssb), _KNOT_QUANTILES).tolist()
            curve = KnotSpline(name, knots)
        optimiser = self.optimiser(curve, scales)
        if curve.kinked:  # the breakpoint, which is the last parameter, stays within the pairs
            log_range = np.log([pairs.ssb.min(), pairs.ssb.max()]) - np.log(scales.ssb)
            optimiser.lower[-1], optimiser.upper[-1] = log_range
        searches = []
        for working in self._curve_starts(curve, pairs):
            parameters = np.append(walk.point.mode.parameters, working)
            point = optimiser.point_at(parameters, walk.point.mode.states)
            if point is not None:
                search = _Search(curve, scales, optimiser, point, self._hessian_from_walk(point))
                searches.append(search.descended(_ROUGH_TOLERANCE))
        if not searches:
            raise RefptsError(
                f"the state-space model cannot start with the {model_label(curve.name)} for "
                "recruitment; try another recruitment.model"
            )
        return min(searches, key=lambda search: search.point.mode.nll)

    def _curve_options(self, curve: Curve) -> Recruitment:
        """Return the default options, but for the bend: the only one that the model follows."""
        return Recruitment(bend=self.options.bend) if "bend" in curve.keys else Recruitment()

    def _curve_starts(self, curve: Curve, pairs: Pairs) -> list[Array]:
        """Return working parameters to start from: the curve's fit to the pairs.

        A kinked curve also starts from other breakpoints, since it has local optima.
        """
        options = self._curve_options(curve)
        sample = Sample.observed(pairs)
        working = solve(curve, sample, options).working
        assert working is not None
        if not curve.uses_ssb:
            return [working[0]]
        fitted_shape = working[0, 1:]
        if curve.kinked:
            breakpoints = np.quantile(pairs.ssb, _BREAKPOINT_QUANTILES)
            shapes = [fitted_shape, *np.log(breakpoints / pairs.ssb_scale)[:, None]]
        else:
            shapes = [np.clip(fitted_shape, -_FARTHEST_START, _FARTHEST_START)]
        # Each shape's best level is its mean residual at a level of zero.
        starts = np.column_stack([np.zeros(len(shapes)), shapes])
        residuals = sample.log_recruits - curve.at_working(starts, pairs, options).fitted
        starts[:, 0] = residuals.mean(axis=1)
        return list(starts)

    def _hessian_from_walk(self, point: Point) -> Array:
        """Return the random walk's Hessian, with the joint's own curvature for the curve."""
        shared = self._shared_count
        hessian = np.zeros_like(point.curvature)
        hessian[:shared, :shared] = self._random_walk.hessian
        hessian[shared:, shared:] = positive_definite(point.curvature[shared:, shared:], floor=0.5)
        return hessian
