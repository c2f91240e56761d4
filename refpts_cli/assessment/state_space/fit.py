"""Fitting the state-space model: first with random-walk recruitment, and from there with any curve."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from refpts_cli.assessment.estimation.laplace import Laplace, Point
from refpts_cli.assessment.estimation.optimiser import CONVERGED, Optimiser, Optimum, positive, rough_hessian
from refpts_cli.assessment.fitted_model import Assessed, Health, Linearisation
from refpts_cli.assessment.state_space.structure import Structure
from refpts_cli.data.observations import StateSpaceData
from refpts_cli.data.stock import AtAge
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import Curve, Scales
from refpts_cli.recruitment.curves.knot_splines import KnotSpline
from refpts_cli.recruitment.fit import estimated, solve, transformed
from refpts_cli.recruitment.pairs import Pairs, Sample, pair_up
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.intervals import axis_steps, loadings
from refpts_cli.results.rows import Table
from refpts_cli.settings.stock_keys import Recruitment

_KNOT_QUANTILES = (0.1, 0.4, 0.7)
_ROUGHLY = 1e-4  # in nll
_MIDDLING = 2.5  # a search starts no further out than this, since beyond it the likelihood is too flat to lead back


@dataclass(frozen=True)
class Restart:
    """Enough of a fit to simulate from it."""

    structure: Structure
    scales: Scales
    states: Array
    parameters: Array


class StateSpace:
    def __init__(self, data: StateSpaceData, options: Recruitment) -> None:
        self.data, self.options, self.structure = data, options, Structure(data)

    def at_age(self, states: Array) -> AtAge:
        data, structure = self.data, self.structure
        f = np.exp(states[structure.log_f]) * structure.fished
        return AtAge.plain(
            data.years,
            data.ages,
            data.fbar_ages,
            data.plus_group,
            numbers=np.exp(states[structure.log_n]),
            f=f,
            **data.biology,
        )

    def _options(self, curve: Curve) -> Recruitment:
        return Recruitment(bend=self.options.bend) if "bend" in curve.keys else Recruitment()

    def _pairs(self, states: Array) -> Pairs:
        return pair_up(self.at_age(states).series(), None, None, [])

    def optimiser(self, curve: Curve, scales: Scales) -> Optimiser:
        structure = self.structure
        bounds = [(parameter.lower, parameter.upper) for parameter in structure.parameters.values()]
        if curve.stationary:
            bounds += [(-30, 30), *((axis[0], axis[-1]) for axis in curve.grid)]
        problem = Laplace([*structure.terms, structure.recruitment(curve, scales)], structure.size, len(bounds))
        return Optimiser(problem, *np.array(bounds, float).T)

    @cached_property
    def _walk(self) -> tuple[Optimiser, Point, Array]:
        optimiser = self.optimiser(CURVES["random-walk"], Scales(1, 1))
        states, parameters = self.structure.first_guess()
        if (mode := optimiser.problem.mode(parameters, states)) is None:
            raise RefptsError(
                "the state-space model finds no states that fit the data; check the catch and the surveys"
            )
        point = optimiser.problem.differentiate(mode)
        point, _ = optimiser.descend(point, rough_hessian(point), 20)
        return optimiser, *optimiser.descend(point, rough_hessian(point), _ROUGHLY)

    def fit(self, name: str) -> Assessed:
        with np.errstate(all="ignore"):
            optimiser, point, hessian = self._walk
            curve, pairs = CURVES[name], self._pairs(point.mode.states)
            scales, shared = Scales.of(pairs, self._options(curve)), len(self.structure.parameters)
            if name.endswith("-spline"):
                curve = KnotSpline(name, self.data.knots or np.quantile(np.log(pairs.ssb), _KNOT_QUANTILES).tolist())
            if curve.stationary:
                optimiser = self.optimiser(curve, scales)
                if curve.kinked:
                    optimiser.lower[-1], optimiser.upper[-1] = np.log([pairs.ssb.min(), pairs.ssb.max()]) - np.log(
                        scales.ssb
                    )
                ends = [self._from_start(optimiser, point, hessian, start) for start in self._starts(curve, pairs)]
                best = min(filter(None, ends), key=lambda end: end.mode.nll, default=None)
                if best is None:
                    raise RefptsError(f"the state-space model cannot start with {name} recruitment; try another curve")
                point = best
            optimum = optimiser.finish(point, list(range(shared + 1, len(point.gradient))))
        if not optimum.gradient < CONVERGED:
            raise RefptsError(
                f"the state-space model with {name} recruitment did not converge (gradient {optimum.gradient:.2g}); "
                "try another curve, or couple more parameters"
            )
        return self._assessed(curve, scales, optimum)

    def _starts(self, curve: Curve, pairs: Pairs) -> list[Array]:
        """The curve fitted to the random walk's pairs; for a kinked curve also other breakpoints."""
        options, sample = self._options(curve), Sample.observed(pairs)
        working = solve(curve, sample, options).working
        assert working is not None
        shapes = [working[0, 1:] if curve.kinked else np.clip(working[0, 1:], -_MIDDLING, _MIDDLING)]
        if curve.kinked:
            shapes += list(np.log(np.quantile(pairs.ssb, [0.15, 0.5, 0.85]) / pairs.ssb_scale)[:, None])
        starts = np.column_stack([np.zeros(len(shapes)), shapes])
        if not curve.uses_ssb:
            return [working[0]]
        starts[:, 0] = (sample.log_recruits - curve.at_working(starts, pairs, options).fitted).mean(axis=1)
        return list(starts)

    def _from_start(self, optimiser: Optimiser, walk: Point, walk_hessian: Array, working: Array) -> Point | None:
        parameters = np.clip(np.append(walk.mode.parameters, working), optimiser.lower, optimiser.upper)
        if (mode := optimiser.problem.mode(parameters, walk.mode.states)) is None:
            return None
        point, shared = optimiser.problem.differentiate(mode), len(walk_hessian)
        hessian = np.zeros((len(parameters),) * 2)
        hessian[:shared, :shared], hessian[shared:, shared:] = (
            walk_hessian,
            positive(point.curvature[shared:, shared:], 0.5),
        )
        return optimiser.descend(point, hessian, _ROUGHLY)[0]

    def _assessed(self, curve: Curve, scales: Scales, optimum: Optimum) -> Assessed:
        structure, mode, shared = self.structure, optimum.point.mode, len(self.structure.parameters)
        stock, covariance = self.at_age(mode.states), optimum.covariance
        cells = np.concatenate([structure.log_n.ravel(), structure.log_f.ravel()])
        if curve.stationary:
            working, uncertain = mode.parameters[shared:], estimated(curve)
            parameters = {name: float(x) for name, x in curve.natural(list(working), scales).items()}
            members = curve.natural(list((working + axis_steps(np.eye(len(working)))).T[:, :, None]), scales)
            direct = loadings(transformed(curve, members)).T
            cells = np.append(cells, np.full(len(uncertain), -1))
        else:
            parameters, uncertain, direct = {"alpha": float(stock.recruits[-1])}, ["alpha"], np.zeros((1, 0))
            cells = np.append(cells, structure.log_n[-1, 0])
        by_states = sparse.csr_array(
            (cells >= 0, (np.arange(len(cells)), cells.clip(0))), (len(cells), structure.size), float
        )
        by_parameters = by_states @ optimum.point.sensitivity()
        by_parameters[-len(uncertain) :, shared:] += direct
        names = [*structure.parameters, *(f"recruitment_{name}" for name in ("level", "shape_1", "shape_2"))]
        names += [f"recruitment_shape_{k}" for k in range(3, len(mode.parameters))]
        estimates = self._estimates(mode.parameters, np.where(optimum.held, np.nan, np.sqrt(np.diag(covariance))))
        eigenvalues, held = optimum.eigenvalues, np.flatnonzero(optimum.held)
        return Assessed(
            "state-space",
            stock,
            curve,
            parameters,
            uncertain,
            self._boundary(curve, parameters, optimum),
            estimates[names[structure.sd_n[0]]],
            mode.nll,
            len(mode.parameters),
            Health(optimum.gradient, eigenvalues[0], eigenvalues[-1] / eigenvalues[0], tuple(names[k] for k in held)),
            estimates,
            self._residuals(mode.states, mode.parameters),
            Linearisation(by_states, mode.factor, by_parameters, covariance),
            restart=Restart(structure, scales, mode.states, mode.parameters),
        )

    def _boundary(self, curve: Curve, parameters: dict[str, float], optimum: Optimum) -> str:
        shared = len(self.structure.parameters)
        if found := curve.boundary(parameters, self._pairs(optimum.point.mode.states)):
            return found
        if not optimum.held[shared:].any():
            return ""
        return ("lowest-ssb" if optimum.point.mode.parameters[-1] < 0 else "highest-ssb") if curve.kinked else "shape"

    def _estimates(self, values: Array, errors: Array) -> dict[str, Estimate]:
        estimates = {}
        for (name, parameter), value, se in zip(self.structure.parameters.items(), values, errors, strict=False):
            shown = parameter.shown
            lower, upper = sorted(shown(value + Z95 * se * np.array([-1, 1])))
            slope = abs(shown(value + 1e-6) - shown(value - 1e-6)) / 2e-6
            note = "" if np.isfinite(se) else "not identified, or on a bound"
            estimates[name] = Estimate(float(shown(value)), float(se * slope), float(lower), float(upper), note)
        return estimates

    def _residuals(self, states: Array, parameters: Array) -> Table:
        data, records = self.data, []
        for term, number, years, ages, _ in self.structure.known:
            inputs, fleet, observing = (
                term.inputs(states, parameters),
                data.fleets[number],
                self.structure.observing(number),
            )
            columns = np.exp(observing.expected(inputs, np)[0]), observing.score(inputs, np)
            for year, age, predicted, residual in zip(years, ages, *columns, strict=True):
                labels = {
                    "fleet": fleet.name,
                    "year": data.years[year],
                    "age": None if fleet.biomass else data.ages[age],
                }
                values = {"observed": fleet.values[year, age], "predicted": predicted, "residual": residual}
                records.append(((number, year, age), labels | values))
        return [record for _, record in sorted(records, key=lambda pair: pair[0])]


def peeled(data: StateSpaceData, peel: int) -> StateSpaceData:
    """Without each fleet's last years. A fleet that ended long ago loses none that the shorter model would keep."""
    count, fleets = len(data.years) - peel, []
    for fleet in data.fleets:
        last = np.flatnonzero(np.isfinite(fleet.values).any(axis=1)).max(initial=0)
        kept = last + 1 - peel if last >= len(data.years) - 2 else count
        scheduled = fleet.scheduled[:count] & (np.arange(count)[:, None] < kept)
        fleets.append(replace(fleet, values=np.where(scheduled, fleet.values[:count], np.nan), scheduled=scheduled))
    biology = {name: table[:count] for name, table in data.biology.items()}
    return replace(
        data, years=data.years[:count], biology=biology, fleets=tuple(fleets), scale_keys=data.scale_keys[:count]
    )
