"""The covariances in a SAM fit that its stochastic forecast needs."""

import numpy as np

from refpts_cli.data.state_errors import StateErrors, by_age, f_step_covariance
from refpts_cli.formats.importers.r.values import ModelResults, RValue
from refpts_cli.numerics.arrays import Array

_CORRELATIONS = {0: "none", 1: "constant", 2: "ar1"}  # by the codes of conf$corFlag


def state_errors_of(results: ModelResults, fleets: Array, last_year: int) -> StateErrors | None:
    """Return the covariances of the last year's states and of a year's step, if the fit has them.

    `fleets` holds the positions of the catch fleets among all fleets.
    """
    fit = results.root
    age_count = len(results.array("pl", "logN"))
    f_state_count = len(results.array("pl", "logF"))
    state_count = age_count + f_state_count
    f_keys = results.array("conf", "keyLogFsta")[fleets].astype(int)  # [fleet, age]

    covariance = _square(fit.get("sdrep", "covY"), state_count)
    n_step = _square(fit.get("rep", "nvar"), age_count)
    if n_step is None:
        n_step = _n_step_from_parameters(fit, age_count)
    f_step = _square(fit.get("rep", "fvar"), f_state_count)
    if f_step is None and len(fleets) == 1:
        f_step = _f_step_from_parameters(results, f_keys[0], f_state_count)
    if covariance is None or n_step is None or f_step is None:
        return None

    step = np.zeros((state_count, state_count))
    step[:age_count, :age_count] = n_step
    step[age_count:, age_count:] = f_step
    f_states = np.where(f_keys >= 0, age_count + f_keys, -1).ravel()
    states = np.concatenate([np.arange(age_count), f_states])
    return StateErrors(last_year, age_count, by_age(covariance, states), by_age(step, states))


def _square(value: RValue, size: int) -> Array | None:
    numbers = value.numbers
    if len(numbers) != size**2 or not np.isfinite(numbers).all():
        return None
    return numbers.reshape(size, size)


def _standard_deviations(log_sds: Array, keys: Array) -> Array | None:
    """Return the standard deviation that each key names; None if a key names none."""
    if not np.all((keys >= 0) & (keys < len(log_sds))):
        return None
    return np.exp(log_sds[keys.astype(int)])


def _n_step_from_parameters(fit: RValue, age_count: int) -> Array | None:
    """Return the covariance of log N's noise, which older versions of SAM do not report."""
    keys = fit.get("conf", "keyVarLogN").numbers
    sds = _standard_deviations(fit.get("pl", "logSdLogN").numbers, keys)
    if sds is None or len(sds) != age_count:
        return None
    return np.diag(sds**2)


def _f_step_from_parameters(results: ModelResults, f_keys: Array, count: int) -> Array | None:
    """Return the covariance of a step in log F, which older versions of SAM do not report.

    The correlation is rho = 2 / (1 + exp(-2 itrans_rho)) - 1, which is tanh(itrans_rho).
    """
    fit = results.root
    variance_keys = fit.get("conf", "keyVarF")
    fleet_count = len(results.array("conf", "keyLogFsta"))
    if len(variance_keys.numbers) != fleet_count * len(f_keys):
        return None
    if not np.isin(np.arange(count), f_keys).all():
        return None
    first_ages = [int(np.argmax(f_keys == state)) for state in range(count)]
    keys = results.array("conf", "keyVarF")[0, first_ages]
    sds = _standard_deviations(fit.get("pl", "logSdLogFsta").numbers, keys)
    if sds is None:
        return None

    rho = np.tanh(fit.get("pl", "itrans_rho").numbers[:1].sum())
    correlation = _CORRELATIONS.get(fit.get("conf", "corFlag").numbers[:1].sum())
    if correlation is None:
        return None
    return f_step_covariance(sds, rho, correlation)
