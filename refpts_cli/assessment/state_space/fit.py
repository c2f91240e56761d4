"""Fitting the state-space model: first with random-walk recruitment, and from there with any curve.

The parameter vector holds the structure's parameters, which every curve shares, and then the
curve's working parameters. The model is SAM as Albertsen and Trijoulet (2020) use it,
doi:10.1016/j.fishres.2020.105618.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from refpts_cli.assessment.estimation.laplace import Laplace, Mode, Point
from refpts_cli.assessment.estimation.optimiser import (
    CONVERGED_GRADIENT,
    Optimiser,
    Optimum,
    positive_definite,
    rough_hessian,
)
from refpts_cli.assessment.fitted_model import Assessed, Health, Linearisation
from refpts_cli.assessment.state_space.starting_values import first_guess
from refpts_cli.assessment.state_space.structure import Parameter, Structure
from refpts_cli.data.observations import UNUSED, StateSpaceData
from refpts_cli.data.state_errors import by_age, f_step_covariance
from refpts_cli.data.stock import AtAge
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import Curve, Scales
from refpts_cli.recruitment.curves.knot_splines import KnotSpline
from refpts_cli.recruitment.fit import estimated_names, solve, to_interval_scale
from refpts_cli.recruitment.pairs import Pairs, Sample, pair_up
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.intervals import axis_steps, loadings
from refpts_cli.results.rows import Table
from refpts_cli.settings.stock_keys import Recruitment

_KNOT_QUANTILES = (0.1, 0.4, 0.7)  # of log SSB
_BREAKPOINT_QUANTILES = (0.15, 0.5, 0.85)  # of SSB, where further searches begin
_LEVEL_BOUNDS = (-30, 30)  # of a curve's first working parameter
# The gains in nll at which a first approach ends, and then a rough fit.
_APPROACH_TOLERANCE = 20
_ROUGH_TOLERANCE = 1e-4
# A shape parameter starts within this. Beyond it, the likelihood is too flat to lead back.
_FARTHEST_START = 2.5


@dataclass(frozen=True)
class Restart:
    """Enough of a fit to simulate from it."""

    structure: Structure
    scales: Scales
    states: Array
    parameters: Array


class _RoughFit(NamedTuple):
    optimiser: Optimiser
    point: Point
    hessian: Array  # the optimiser's last approximation


class StateSpace:
    """The state-space model of one set of data, to be fitted with one curve after another."""

    def __init__(self, data: StateSpaceData, options: Recruitment) -> None:
        self.data = data
        self.options = options
        self.structure = Structure(data)
        self._shared_count = len(self.structure.parameters)

    def fit(self, name: str) -> Assessed:
        """Fit the model with the named curve. Raises RefptsError if it fails to converge."""
        with np.errstate(all="ignore"):
            walk = self._random_walk
            curve = CURVES[name]
            pairs = self._pairs(walk.point.mode.states)
            scales = Scales.of(pairs, self._curve_options(curve))
            if name.endswith("-spline"):
                knots = self.data.knots or np.quantile(np.log(pairs.ssb), _KNOT_QUANTILES).tolist()
                curve = KnotSpline(name, knots)
            if curve.stationary:
                optimiser, point = self._rough_fit_with(curve, scales, pairs)
            else:
                optimiser, point = walk.optimiser, walk.point
            shape_positions = list(range(self._shared_count + 1, len(point.gradient)))
            optimum = optimiser.finish(point, may_run_off=shape_positions)
        if math.isnan(optimum.gradient) or optimum.gradient >= CONVERGED_GRADIENT:
            raise RefptsError(
                f"the state-space model with {name} recruitment did not converge "
                f"(gradient {optimum.gradient:.2g}); try another curve, or couple more parameters"
            )
        return self._assessed(curve, scales, optimum)

    def at_age(self, states: Array) -> AtAge:
        """Return the stock that a vector of states describes."""
        data = self.data
        structure = self.structure
        return AtAge.plain(
            data.years,
            data.ages,
            data.fbar_ages,
            data.plus_group,
            numbers=np.exp(states[structure.log_n]),
            f=np.where(structure.is_fished, np.exp(states[structure.log_f]), 0.0),
            **data.biology,
        )

    def optimiser(self, curve: Curve, scales: Scales) -> Optimiser:
        """Return the likelihood under a curve, with the bounds of all its parameters."""
        structure = self.structure
        bounds = [(parameter.lower, parameter.upper) for parameter in structure.parameters.values()]
        if curve.stationary:
            bounds.append(_LEVEL_BOUNDS)
            bounds += [(shape_grid[0], shape_grid[-1]) for shape_grid in curve.grid]
        terms = [*structure.terms, structure.recruitment(curve, scales)]
        problem = Laplace(terms, state_count=structure.state_count, parameter_count=len(bounds))
        lower, upper = np.array(bounds, float).T
        return Optimiser(problem, lower=lower, upper=upper)

    def _curve_options(self, curve: Curve) -> Recruitment:
        """Return the default options, but for the bend: the only one that the model follows."""
        return Recruitment(bend=self.options.bend) if "bend" in curve.keys else Recruitment()

    def _pairs(self, states: Array) -> Pairs:
        """Pair up every year's SSB and recruits, with no spr0 and no years left out."""
        return pair_up(self.at_age(states).series(), None, None, [])

    @cached_property
    def _random_walk(self) -> _RoughFit:
        """The rough fit with random-walk recruitment, from which every curve's fit begins."""
        optimiser = self.optimiser(CURVES["random-walk"], Scales(ssb=1, recruits=1))
        states, parameters = first_guess(self.structure)
        mode = optimiser.problem.mode(parameters, states)
        if mode is None:
            raise RefptsError(
                "the state-space model finds no states that fit the data; "
                "check the catch and the surveys"
            )
        point = optimiser.problem.differentiate(mode)
        point, _ = optimiser.descend(point, rough_hessian(point), _APPROACH_TOLERANCE)
        point, hessian = optimiser.descend(point, rough_hessian(point), _ROUGH_TOLERANCE)
        return _RoughFit(optimiser, point, hessian)

    def _rough_fit_with(
        self, curve: Curve, scales: Scales, pairs: Pairs
    ) -> tuple[Optimiser, Point]:
        """Return a curve's optimiser and its best rough fit. The pairs are the random walk's."""
        optimiser = self.optimiser(curve, scales)
        if curve.kinked:  # the breakpoint, which is the last parameter, stays within the pairs
            log_range = np.log([pairs.ssb.min(), pairs.ssb.max()]) - np.log(scales.ssb)
            optimiser.lower[-1], optimiser.upper[-1] = log_range
        ends = [self._descend_from(start, optimiser) for start in self._curve_starts(curve, pairs)]
        points = [end for end in ends if end is not None]
        if not points:
            raise RefptsError(
                f"the state-space model cannot start with {curve.name} recruitment; "
                "try another curve"
            )
        return optimiser, min(points, key=lambda point: point.mode.nll)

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

    def _descend_from(self, working: Array, optimiser: Optimiser) -> Point | None:
        """Fit roughly from the random walk's fit and a curve's start; None if that has no mode."""
        walk = self._random_walk
        parameters = np.append(walk.point.mode.parameters, working)
        parameters = np.clip(parameters, optimiser.lower, optimiser.upper)
        mode = optimiser.problem.mode(parameters, walk.point.mode.states)
        if mode is None:
            return None
        point = optimiser.problem.differentiate(mode)
        shared = self._shared_count
        hessian = np.zeros((len(parameters), len(parameters)))
        hessian[:shared, :shared] = walk.hessian
        hessian[shared:, shared:] = positive_definite(point.curvature[shared:, shared:], floor=0.5)
        point, _ = optimiser.descend(point, hessian, _ROUGH_TOLERANCE)
        return point

    def _assessed(self, curve: Curve, scales: Scales, optimum: Optimum) -> Assessed:
        structure = self.structure
        mode = optimum.point.mode
        at_age = self.at_age(mode.states)
        if curve.stationary:
            natural = curve.natural(list(mode.parameters[self._shared_count :]), scales)
            parameters = {name: float(value) for name, value in natural.items()}
            uncertain = estimated_names(curve)
        else:
            parameters = {"alpha": float(at_age.recruits[-1])}
            uncertain = ["alpha"]
        estimates = self._estimates(optimum)
        recruitment_sd_name = list(structure.parameters)[structure.sd_n[0]]
        return Assessed(
            model="state-space",
            at_age=at_age,
            curve=curve,
            parameters=parameters,
            uncertain=uncertain,
            boundary=self._boundary(curve, parameters, optimum),
            sigma=estimates[recruitment_sd_name],
            nll=mode.nll,
            parameter_count=len(mode.parameters),
            health=self._health(optimum),
            estimates=estimates,
            residuals=self._residuals(mode),
            linearisation=self._linearisation(curve, scales, optimum),
            restart=Restart(structure, scales, states=mode.states, parameters=mode.parameters),
            step_covariance=self._step_covariance(estimates),
        )

    def _step_covariance(self, estimates: dict[str, Estimate]) -> Array:
        """Return the covariance of one year's noise in log N by age, and then in log F by age."""
        data = self.data
        structure = self.structure
        n_sds = np.array([estimates[f"sd_n_{key}"].value for key in data.n_variance_keys])
        f_keys = data.f_variance_keys[structure.f_ages]
        f_sds = np.array([estimates[f"sd_f_{key}"].value for key in f_keys])
        rho = estimates.get("correlation_f_0", Estimate(0)).value
        first_f_state = structure.log_f[0, structure.f_ages].min()
        f_states = np.where(structure.is_fished, structure.log_f[0] - first_f_state, UNUSED)
        f_step = by_age(f_step_covariance(f_sds, rho, data.f_correlation), f_states)
        return np.asarray(block_diag(np.diag(n_sds**2), f_step))

    def _linearisation(self, curve: Curve, scales: Scales, optimum: Optimum) -> Linearisation:
        """Return the derivatives of log N, log F and the curve's uncertain parameters."""
        structure = self.structure
        mode = optimum.point.mode
        if curve.stationary:
            curve_states = np.full(len(estimated_names(curve)), UNUSED)
        else:  # a random walk's alpha is the last recruitment
            curve_states = structure.log_n[-1:, 0]
        # Each output is one of the states, or none.
        states = np.concatenate([structure.log_n.ravel(), structure.log_f.ravel(), curve_states])
        by_states = sparse.csr_array(
            (states != UNUSED, (np.arange(len(states)), states.clip(0))),
            shape=(len(states), structure.state_count),
            dtype=float,
        )
        by_parameters = by_states @ optimum.point.sensitivity()
        if curve.stationary:
            working = mode.parameters[self._shared_count :]
            nudged = working + axis_steps(np.eye(len(working)))
            members = curve.natural(list(nudged.T[:, :, None]), scales)
            by_working = loadings(to_interval_scale(curve, members)).T
            by_parameters[-len(by_working) :, self._shared_count :] += by_working
        return Linearisation(
            by_states=by_states,
            factor=mode.factor,
            by_parameters=by_parameters,
            parameter_covariance=optimum.covariance,
        )

    def _health(self, optimum: Optimum) -> Health:
        shape_count = len(optimum.held) - self._shared_count - 1
        names = [*self.structure.parameters, "recruitment_level"]
        names += [f"recruitment_shape_{number}" for number in range(1, shape_count + 1)]
        eigenvalues = optimum.eigenvalues
        return Health(
            gradient=optimum.gradient,
            smallest_eigenvalue=eigenvalues[0],
            condition=eigenvalues[-1] / eigenvalues[0],
            unidentified=tuple(names[position] for position in np.flatnonzero(optimum.held)),
        )

    def _boundary(self, curve: Curve, parameters: dict[str, float], optimum: Optimum) -> str:
        """Name the limit that the curve has run to, by its own test or by a parameter held."""
        mode = optimum.point.mode
        boundary = curve.boundary(parameters, self._pairs(mode.states))
        if boundary:
            return boundary
        if not optimum.held[self._shared_count :].any():
            return ""
        if not curve.kinked:
            return "shape"
        log_scaled_breakpoint = mode.parameters[-1]
        return "lowest-ssb" if log_scaled_breakpoint < 0 else "highest-ssb"

    def _estimates(self, optimum: Optimum) -> dict[str, Estimate]:
        """Return the estimates of the parameters that every curve shares."""
        values = optimum.point.mode.parameters
        errors = np.where(optimum.held, np.nan, np.sqrt(np.diag(optimum.covariance)))
        return {
            name: _natural_estimate(parameter, values[position], errors[position])
            for position, (name, parameter) in enumerate(self.structure.parameters.items())
        }

    def _residuals(self, mode: Mode) -> Table:
        """Return each observation's standardised log residual, by fleet, year and age."""
        data = self.data
        records = {}
        for group in self.structure.groups_with_data:
            fleet = data.fleets[group.fleet_number]
            density = self.structure.observation_density(group.fleet_number)
            inputs = group.term.inputs(mode.states, mode.parameters)
            log_predicted, _ = density.mean_and_log_sd(inputs, np)
            predicted = np.exp(log_predicted)
            residuals = density.score(inputs, np)
            for instance, (year, age) in enumerate(zip(group.years, group.ages, strict=True)):
                records[group.fleet_number, year, age] = {
                    "fleet": fleet.name,
                    "year": data.years[year],
                    "age": None if fleet.biomass else data.ages[age],
                    "observed": fleet.values[year, age],
                    "predicted": predicted[instance],
                    "residual": residuals[instance],
                }
        return [records[cell] for cell in sorted(records)]


def _natural_estimate(parameter: Parameter, value: float, se: float) -> Estimate:
    """Carry an estimate to its natural scale: the interval by its ends, and the se by the slope."""
    to_natural = parameter.to_natural
    lower, upper = sorted(to_natural(value + Z95 * se * np.array([-1, 1])))
    slope = abs(to_natural(value + 1e-6) - to_natural(value - 1e-6)) / 2e-6
    return Estimate(
        float(to_natural(value)),
        se=float(se * slope),
        lower=float(lower),
        upper=float(upper),
        note="" if np.isfinite(se) else "not identified, or on a bound",
    )


def peeled(data: StateSpaceData, peel: int) -> StateSpaceData:
    """Return the data without each fleet's last `peel` years, for a retrospective analysis.

    A fleet that ended before the last two years loses only those that the shorter model lacks.
    """
    year_count = len(data.years) - peel
    fleets = []
    for fleet in data.fleets:
        last_observed = np.flatnonzero(np.isfinite(fleet.values).any(axis=1)).max(initial=0)
        is_current = last_observed >= len(data.years) - 2
        kept_years = last_observed + 1 - peel if is_current else year_count
        scheduled = fleet.scheduled[:year_count] & (np.arange(year_count)[:, None] < kept_years)
        values = np.where(scheduled, fleet.values[:year_count], np.nan)
        fleets.append(replace(fleet, values=values, scheduled=scheduled))
    return replace(
        data,
        years=data.years[:year_count],
        biology={name: table[:year_count] for name, table in data.biology.items()},
        fleets=tuple(fleets),
        scale_keys=data.scale_keys[:year_count],
    )
