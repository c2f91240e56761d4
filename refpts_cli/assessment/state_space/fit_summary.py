"""What is reported of a fit of the state-space model: estimates, uncertainty and residuals."""

import numpy as np
from scipy.linalg import block_diag

from refpts_cli.assessment.estimation.optimiser import Optimum
from refpts_cli.assessment.fitted_model import Assessed, Health, Linearisation
from refpts_cli.assessment.state_space import estimated_stock, fixed_parameters
from refpts_cli.assessment.state_space.likelihood import fishing
from refpts_cli.assessment.state_space.likelihood.parameters import Parameter
from refpts_cli.assessment.state_space.restart import Restart
from refpts_cli.assessment.state_space.structure import Structure
from refpts_cli.data.observations import UNUSED, StateSpaceData
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95
from refpts_cli.recruitment.fit import estimated_names, to_interval_scale
from refpts_cli.recruitment.pairs import Pairs, pair_up
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.intervals import axis_steps, loadings
from refpts_cli.results.rows import Table


def pairs_of(structure: Structure, states: Array) -> Pairs:
    """Pair up every year's SSB and recruits, with no spr0 and no years left out."""
    return pair_up(estimated_stock.at_age(structure, states).series(), None, None, [])


def assessed(fit: Restart, optimum: Optimum) -> Assessed:
    """Return a converged fit as an assessment's result."""
    structure = fit.structure
    curve = fit.curve
    if curve.stationary:
        natural = curve.natural(list(fit.parameters[len(structure.parameters) :]), fit.scales)
        parameters = {name: float(value) for name, value in natural.items()}
        uncertain = estimated_names(curve)
    else:
        parameters = {"alpha": float(fit.at_age.recruits[-1])}
        uncertain = ["alpha"]
    estimates = _estimates(fit, optimum)
    means, log_sds = structure.predictions(fit.states, fit.parameters)
    log_ratios = np.append(fit.parameters, 0)[structure.period_ratios]
    return Assessed(
        model="state-space",
        at_age=fit.at_age,
        curve=curve,
        parameters=parameters,
        uncertain=uncertain,
        boundary=_boundary(fit, parameters, optimum),
        sigma=estimates[fit.parameter_names[structure.sd_n[0]]],
        nll=fit.nll,
        parameter_count=int((~optimum.fixed).sum()),
        health=_health(fit, optimum),
        estimates=estimates,
        residuals=residual_table(structure.data, means, log_sds),
        linearisation=_linearisation(fit, optimum),
        restart=fit,
        uncertain_tables=estimated_stock.uncertain_tables(structure.data),
        later_years=estimated_stock.with_later_years(structure, fit.states),
        step_covariance=_step_covariance(fit),
        period_log_ratios=dict(zip(structure.data.years.tolist(), log_ratios, strict=True)),
    )


def _linearisation(fit: Restart, optimum: Optimum) -> Linearisation:
    """Return the derivatives of the stock's uncertain tables and of the curve's parameters."""
    structure = fit.structure
    curve = fit.curve
    shared_count = len(structure.parameters)
    if curve.stationary:
        curve_states = np.full(len(estimated_names(curve)), UNUSED)
    else:  # a random walk's alpha is the last recruitment
        curve_states = structure.states.log_n[-1:, 0]
    by_states = estimated_stock.log_gradients(structure, fit.states, last_rows=curve_states)
    by_parameters = by_states @ optimum.point.sensitivity()
    if curve.stationary:
        working = fit.parameters[shared_count:]
        nudged = working + axis_steps(np.eye(len(working)))
        members = curve.natural(list(nudged.T[:, :, None]), fit.scales)
        by_working = loadings(to_interval_scale(curve, members)).T
        by_parameters[-len(by_working) :, shared_count:] += by_working
    return Linearisation(
        by_states=by_states,
        factor=optimum.point.mode.factor,
        by_parameters=by_parameters,
        parameter_covariance=optimum.covariance,
    )


def _step_covariance(fit: Restart) -> Array | None:
    of_log_f = fishing.step_covariance(fit.structure, fit.states, fit.parameters)
    if of_log_f is None:
        return None
    return block_diag(np.diag(np.exp(2 * fit.parameters[fit.structure.sd_n])), of_log_f)


def _health(fit: Restart, optimum: Optimum) -> Health:
    """Return the signs of a sound fit: its gradient, curvature and unidentified parameters."""
    eigenvalues = optimum.eigenvalues
    unidentified = np.flatnonzero(optimum.held & ~optimum.fixed)
    return Health(
        gradient=optimum.gradient,
        smallest_eigenvalue=eigenvalues[0],
        condition=eigenvalues[-1] / eigenvalues[0],
        unidentified=tuple(fit.parameter_names[position] for position in unidentified),
    )


def _boundary(fit: Restart, parameters: dict[str, float], optimum: Optimum) -> str:
    """Name the limit that the curve has run to, by its own test or by a parameter held."""
    boundary = fit.curve.boundary(parameters, pairs_of(fit.structure, fit.states))
    if boundary:
        return boundary
    if not optimum.held[len(fit.structure.parameters) :].any():
        return ""
    if not fit.curve.kinked:
        return "shape"
    log_scaled_breakpoint = fit.parameters[-1]
    return "lowest-ssb" if log_scaled_breakpoint < 0 else "highest-ssb"


def _estimates(fit: Restart, optimum: Optimum) -> dict[str, Estimate]:
    """Return the estimates of all parameters but the curve's own."""
    structure = fit.structure
    idle = fixed_parameters.idle_names(structure, fit.curve)
    errors = np.where(optimum.held, np.nan, np.sqrt(np.diag(optimum.covariance)))
    estimates = {}
    for position, (name, parameter) in enumerate(structure.parameters.by_name.items()):
        if name in structure.data.fixed:
            estimates[name] = Estimate(
                structure.data.fixed[name], note="This parameter is fixed by assessment.fixed."
            )
        elif name not in idle:
            estimates[name] = _natural(parameter, fit.parameters[position], errors[position])
    return estimates


def _natural(parameter: Parameter, value: float, se: float) -> Estimate:
    """Carry an estimate to its natural scale: the interval by its ends, and the se by the slope."""
    to_natural = parameter.scale.to_natural
    lower, upper = sorted(to_natural(value + Z95 * se * np.array([-1, 1])))
    slope = abs(to_natural(value + 1e-6) - to_natural(value - 1e-6)) / 2e-6
    return Estimate(
        float(to_natural(value)),
        se=float(se * slope),
        lower=float(lower),
        upper=float(upper),
        note="" if np.isfinite(se) else "This parameter is not identified, or lies on a bound.",
    )


def residual_table(data: StateSpaceData, means: Array, log_sds: Array) -> Table:
    """List each observation with its prediction and standardised residual, by fleet, year and age.

    `means` and `log_sds` are those of the log observations, [fleet, year, age].
    """
    records: Table = []
    for fleet, mean, log_sd in zip(data.fleets, means, log_sds, strict=True):
        with np.errstate(over="ignore"):
            predicted = np.exp(mean)
        residuals = (np.log(fleet.values) - mean) * np.exp(-log_sd)
        records += [
            {
                "fleet": fleet.name,
                "year": data.years[year],
                "age": None if fleet.biomass else data.ages[age],
                "observed": fleet.values[year, age],
                "predicted": predicted[year, age],
                "residual": residuals[year, age],
            }
            for year, age in np.argwhere(np.isfinite(fleet.values))
        ]
    return records
