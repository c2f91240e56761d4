"""Fitting the catch-at-age model.

As in the four models that Li et al. (2021) compare, recruitment is a penalty and is not integrated
out. Every unknown is therefore a state of the estimation core, whose mode and Hessian are the fit
and its precision. The likelihood is one term with one instance, so each input that numpy evaluates
is an array of length 1, or a list of them. `equations` lists the inputs.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import casadi
import numpy as np
from scipy import sparse
from scipy.special import chdtrc, gammaln

from refpts_cli.assessment.catch_at_age.equations import (
    FISHERY,
    Dynamics,
    Model,
    Prediction,
    biology_inputs,
    log_sd,
    selectivity_input,
)
from refpts_cli.assessment.estimation import banded
from refpts_cli.assessment.estimation.densities import Inputs
from refpts_cli.assessment.estimation.laplace import Laplace, Mode
from refpts_cli.assessment.estimation.likelihood_terms import Layout, Term, layout, symbols
from refpts_cli.assessment.fitted_model import Assessed, Health, Linearisation
from refpts_cli.data.observations import CatchAtAgeData, SampledFleet
from refpts_cli.data.stock import AtAge
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.priors import VAGUE_PRIOR, logit_steepness, steepness_prior
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.intervals import lognormal, normal
from refpts_cli.results.labels import model_label
from refpts_cli.results.rows import Table
from refpts_cli.settings.stock_keys import Settings

_UNIDENTIFIED_SE = 3.0  # on a log, or in years of age
_REJECTION_LEVEL = 0.001  # the p-value below which the data reject an equilibrium start
_NEGLIGIBLE_SHARE = 0.01  # of the first year's numbers
# The landings' CV in a first pass, which widens the valley that the optimum lies in.
_FIRST_PASS_CV = 0.3
_TYPICAL_F = 0.15
_HIGHEST_FIRST_F = 0.3
# The stock sizes to start from in turn, relative to one that gives the landings at a typical F.
_ABUNDANCES = (1.5, 5.0, 0.7)
_SELECTIVITY_NAMES = ("slope", "age50", "falling_slope", "falling_age50")
_NO_PARAMETERS = np.zeros(0)


class CatchAtAge:
    """The catch-at-age model of one set of data, which can be fitted with either of its curves."""

    def __init__(
        self, data: CatchAtAgeData, settings: Settings, *, free_start: bool = False
    ) -> None:
        """Set up the model. `free_start` overrides the setting assessment.initial_f."""
        assert settings.assessment is not None
        self.data = data
        self.settings = settings
        self.options = settings.assessment
        self.initial_f = "free" if free_start else self.options.initial_f
        self.fleets = (data.landings, *data.surveys)

    def fit(self, curve: str) -> Assessed:
        """Fit the model with the named curve. Raises RefptsError if no start converges."""
        data = self.data
        model = Model(
            years=len(data.years),
            ages=tuple(data.ages.tolist()),
            plus_group=data.plus_group,
            curve=curve,
            bias_adjustment=self.options.bias_adjustment,
            surveys=len(data.surveys),
        )
        known = {name: np.asarray(value, float)[None] for name, value in self._known(curve).items()}
        for abundance in _ABUNDANCES:
            guess = self._first_guess(curve, abundance)
            term = Term(model, states=_positions_of(guess), parameters={}, data=known)
            mode = _mode_in_two_passes(term, np.hstack(list(guess.values())))
            if mode is not None:
                return self._with_start_tested(self._assessed(model, term, mode))
        raise RefptsError(
            f"the catch-at-age model did not converge with the {model_label(curve)} for "
            "recruitment; fix assessment.steepness, or use logistic selectivity"
        )

    def _with_start_tested(self, fit: Assessed) -> Assessed:
        """Test an equilibrium first year against a free one, by their likelihood ratio."""
        if self.initial_f == "free":
            return fit
        try:
            free_fit = CatchAtAge(self.data, self.settings, free_start=True).fit(fit.curve.name)
        except RefptsError:  # data too poor for a free start cannot reject the equilibrium
            return fit
        freedom = free_fit.parameter_count - fit.parameter_count
        if chdtrc(freedom, max(2 * (fit.nll - free_fit.nll), 0)) >= _REJECTION_LEVEL:
            return fit
        last_ssb = float(free_fit.at_age.ssb[-1])
        return replace(fit, health=fit.health._replace(last_ssb_from_free_start=last_ssb))

    def _first_selectivity(self, fleet: SampledFleet) -> Array:
        """Guess each limb's log slope and age at 50%.

        The rising limb lies a year before the commonest age, and any falling one at the last age.
        """
        ages = self.data.ages
        commonest_age = ages[np.nansum(fleet.proportions, axis=0).argmax()]
        working = [0.0, commonest_age - 1.0]
        if fleet.selectivity == "double-logistic":
            working += [-0.7, float(ages[-1])]
        return np.array(working)

    def _first_guess(self, curve: str, abundance: float) -> dict[str, Any]:
        """Guess the unknown inputs, for steady recruitment and an F that follows the landings."""
        landings = self.data.landings.totals
        biology = self.data.biology
        survivorship = np.exp(-np.cumsum(biology["m"][0] + 0.1))  # under a light F
        yield_per_recruit = _TYPICAL_F * survivorship @ biology["catch_weight"][0]
        recruits = abundance * landings.mean() / yield_per_recruit
        f = np.minimum(_TYPICAL_F / abundance * landings / landings.mean(), _HIGHEST_FIRST_F)
        guess: dict[str, Any] = {
            "log_r0": math.log(recruits),
            "log_recruits": np.full(len(landings) - 1, math.log(recruits)),
            "log_f": np.log(f),
            selectivity_input(FISHERY): self._first_selectivity(self.data.landings),
        }
        for number, survey in enumerate(self.data.surveys, start=1):
            catchability = np.nanmean(survey.totals) / (recruits * survivorship.sum())
            guess[selectivity_input(number)] = self._first_selectivity(survey)
            guess[f"log_q_{number}"] = math.log(catchability)
        if self.options.steepness is None:
            guess["free_steepness"], _ = self._steepness_prior(curve)
        if self.initial_f == "free":
            guess["log_first_numbers"] = np.log(recruits * survivorship / survivorship[0])
        elif self.initial_f == "estimate":
            guess["log_initial_f"] = guess["log_f"][0]
        return guess

    def _steepness_prior(self, curve: str) -> tuple[float, float]:
        """Return the mean and the log sd of the prior on `free_steepness`."""
        prior = steepness_prior(self.settings) or VAGUE_PRIOR
        mean = math.log(prior.mean - 0.2) if curve == "ricker" else logit_steepness(prior.mean)
        return mean, math.log(prior.logit_sd)

    def _known(self, curve: str) -> dict[str, Any]:
        """Return the inputs that the data and the settings fix."""
        options = self.options
        known: dict[str, Any] = biology_inputs(self.data.biology)
        known["sigma"] = self.settings.recruitment.sigma
        if options.steepness is None:
            known["prior_mean"], known["prior_log_sd"] = self._steepness_prior(curve)
        elif curve == "beverton-holt" and options.steepness >= 1:
            raise RefptsError(
                f"assessment.steepness is {options.steepness:g}; "
                "for Beverton-Holt it must be below 1"
            )
        else:
            known["steepness"] = options.steepness
        if not isinstance(self.initial_f, str):
            known["initial_f"] = self.initial_f
        for number, fleet in enumerate(self.fleets):
            known[f"log_total_{number}"] = np.nan_to_num(np.log(fleet.totals))
            known[f"known_{number}"] = np.isfinite(fleet.totals)
            known[f"counts_{number}"] = self._counts(fleet).ravel()
            known[f"log_sd_{number}"] = math.log(log_sd(fleet.cv))
            known[f"first_guess_{number}"] = self._first_selectivity(fleet)
            if fleet.time:
                known[f"time_{number}"] = fleet.time
        return known

    def _counts(self, fleet: SampledFleet) -> Array:
        """Return the fish aged, [year, age], with none in a year that has no proportions."""
        return np.nan_to_num(fleet.proportions) * self.options.sample_size

    def _log_multinomial_coefficients(self) -> float:
        """Return the constant of the log likelihood that the model's formula leaves out."""
        counts = np.concatenate([self._counts(fleet) for fleet in self.fleets])
        return float((gammaln(counts.sum(axis=1) + 1) - gammaln(counts + 1).sum(axis=1)).sum())

    def _assessed(self, model: Model, term: Term, mode: Mode) -> Assessed:
        """Gather a fit's estimates, errors and diagnostics from the optimum of its likelihood."""
        inputs = term.inputs(mode.states, _NO_PARAMETERS)
        dynamics = model.dynamics(inputs, np)
        covariance = banded.solve(mode.factor, np.eye(len(mode.states)))
        # The standard errors get their names as the states do.
        errors = term.inputs(np.sqrt(np.diag(covariance)), _NO_PARAMETERS)
        eigenvalues = 1 / np.linalg.eigvalsh(covariance)  # of the Hessian
        health = Health(
            gradient=mode.largest_slope,
            smallest_eigenvalue=eigenvalues.min(),
            condition=eigenvalues.max() / eigenvalues.min(),
            unidentified=tuple(
                name for name in term.states if _is_unidentified(name, inputs, errors)
            ),
        )
        return Assessed(
            model="catch-at-age",
            at_age=self._at_age(dynamics),
            curve=CURVES[model.curve],
            parameters={name: float(value[0]) for name, value in dynamics.curve.items()},
            uncertain=["alpha", "beta"],
            boundary="",
            sigma=Estimate(
                float(inputs["sigma"][0]), note="This parameter is fixed in the stock file."
            ),
            nll=mode.joint - self._log_multinomial_coefficients(),
            parameter_count=len(mode.states),
            health=health,
            estimates=self._estimates(model, inputs, errors),
            residuals=self._residuals(model.predictions(inputs, dynamics, np)),
            linearisation=_linearisation(model, term, mode),
            basis="median" if model.bias_adjustment == "none" else "mean",
        )

    def _at_age(self, dynamics: Dynamics) -> AtAge:
        """Return the fitted stock. Unless the data name ages for Fbar, it is the apical F."""
        data = self.data
        f = _only_instance(dynamics.f)
        most_selected = int(data.ages[f[-1].argmax()])
        biology = data.biology | {"catch_numbers": _only_instance(dynamics.catch)}
        return AtAge.plain(
            data.years,
            data.ages,
            data.fbar_ages or (most_selected, most_selected),
            data.plus_group,
            numbers=_only_instance(dynamics.numbers),
            f=f,
            **biology,
        )

    def _estimates(self, model: Model, values: Inputs, errors: Inputs) -> dict[str, Estimate]:
        """Return the parameters on their natural scales, from the inputs and their errors."""
        estimates = {
            "r0": _from_log(values["log_r0"], errors["log_r0"]),
            "steepness": _steepness_estimate(model, values, errors),
        }
        if "log_initial_f" in values:
            estimates["initial_f"] = _from_log(values["log_initial_f"], errors["log_initial_f"])
        for number, fleet in enumerate(self.fleets):
            key = selectivity_input(number)
            # A logistic curve has only the first two of the names.
            for name, value, se in zip(_SELECTIVITY_NAMES, values[key], errors[key], strict=False):
                if name.endswith("slope"):
                    estimates[f"{fleet.name}_{name}"] = _from_log(value, se)
                else:
                    estimates[f"{fleet.name}_{name}"] = normal(value[0], se[0])
            if number != FISHERY:  # catchability is reported at the most selected age
                peak = float(np.max(model.selectivity(values[key], np)))
                log_q = f"log_q_{number}"
                catchability = _from_log(values[log_q], errors[log_q], factor=peak)
                estimates[f"{fleet.name}_catchability"] = catchability
        return estimates

    def _residuals(self, predictions: list[Prediction]) -> Table:
        records: Table = []
        for fleet, prediction in zip(self.fleets, predictions, strict=True):
            records += self._fleet_residuals(fleet, prediction)
        return records

    def _fleet_residuals(self, fleet: SampledFleet, prediction: Prediction) -> Table:
        """Return a fleet's standardised residuals.

        Those of totals, which have no age, are on the log scale. Those of proportions p are
        Pearson's: (observed - p) / sqrt(p (1 - p) / sample size).
        """
        totals = _only_instance(prediction.totals)
        shares = _only_instance(prediction.at_age)
        shares /= shares.sum(axis=1, keepdims=True)
        share_sd = np.sqrt(shares * (1 - shares) / self.options.sample_size)
        total_residuals = np.log(fleet.totals / totals) / log_sd(fleet.cv)

        # Column 0 is the total, and the others are the ages.
        ages = [None, *self.data.ages.tolist()]
        observed = np.column_stack([fleet.totals, fleet.proportions])
        predicted = np.column_stack([totals, shares])
        residuals = np.column_stack([total_residuals, (fleet.proportions - shares) / share_sd])
        return [
            {
                "fleet": fleet.name,
                "year": self.data.years[year],
                "age": ages[column],
                "observed": observed[year, column],
                "predicted": predicted[year, column],
                "residual": residuals[year, column],
            }
            for year, column in np.argwhere(np.isfinite(observed))
        ]


def _is_unidentified(name: str, values: Inputs, errors: Inputs) -> bool:
    """Return whether the data leave an input undetermined.

    An age that is all but absent in the first year has a large error on the log scale, but its
    numbers are known to be near zero.
    """
    is_vague = np.ravel(errors[name]) > _UNIDENTIFIED_SE
    if name == "log_first_numbers":
        numbers = np.exp(np.ravel(values[name]))
        is_vague &= numbers > _NEGLIGIBLE_SHARE * numbers.sum()
    return bool(is_vague.any())


def _only_instance(values: list[Any]) -> Array:
    """Turn lists of arrays of length 1 into one array, without that last axis."""
    return np.array(values, float)[..., 0]


def _positions_of(guess: dict[str, Any]) -> dict[str, Array]:
    """Number the unknown inputs in order, as the states of a term with one instance."""
    positions = {}
    start = 0
    for name, value in guess.items():
        stop = start + np.size(value)
        positions[name] = np.arange(start, stop).reshape(1, *np.shape(value))
        start = stop
    return positions


def _mode_in_two_passes(term: Term, states: Array) -> Mode | None:
    """Fit roughly with loose landings, and from there in full. Return None if either fails."""
    key = f"log_sd_{FISHERY}"
    loose_log_sd = np.maximum(term.data[key], math.log(_FIRST_PASS_CV))
    loose_term = replace(term, data=term.data | {key: loose_log_sd})
    loose = Laplace([loose_term], state_count=len(states), parameter_count=0)
    rough = loose.mode(_NO_PARAMETERS, states, tolerance=0.05)
    if rough is None:
        return None
    full = Laplace([term], state_count=len(states), parameter_count=0)
    return full.mode(_NO_PARAMETERS, rough.states)


def _from_log(log_value: Array, log_se: Array, factor: float = 1.0) -> Estimate:
    return lognormal(math.exp(log_value[0]) * factor, log_se[0])


def _steepness_estimate(model: Model, values: Inputs, errors: Inputs) -> Estimate:
    """Return the steepness. If it is estimated, its se is read from its interval's width."""
    if "free_steepness" not in values:
        return Estimate(
            float(model.steepness(values, np)[0]), note="This parameter is fixed in the stock file."
        )
    free = values["free_steepness"] + errors["free_steepness"] * [0, -Z95, Z95]
    value, lower, upper = model.steepness({"free_steepness": free}, np)
    return Estimate(value, se=(upper - lower) / (2 * Z95), lower=lower, upper=upper)


def _linearisation(model: Model, term: Term, mode: Mode) -> Linearisation:
    """Return how the model's outputs change with its estimates, for the delta method."""
    jacobian_at = _output_jacobian(model, layout(term.states), layout(term.data))
    data = np.hstack([values.ravel() for values in term.data.values()])
    jacobian = jacobian_at(mode.states, data).full()
    return Linearisation(
        by_states=sparse.csr_array(jacobian),
        factor=mode.factor,
        by_parameters=np.zeros((len(jacobian), 0)),
        parameter_covariance=np.zeros((0, 0)),
    )


@lru_cache(maxsize=16)
def _output_jacobian(model: Model, state_layout: Layout, data_layout: Layout) -> Any:
    """Return a casadi function of (states, data) that gives the Jacobian [output, state].

    The outputs are the logs of N [year, age], F [year, age], alpha and beta.
    """
    states, named_states = symbols(state_layout)
    data, named_data = symbols(data_layout)
    dynamics = model.dynamics(named_states | named_data, casadi)
    cells = [cell for row in dynamics.numbers + dynamics.f for cell in row]
    outputs = casadi.log(casadi.vertcat(*cells, dynamics.curve["alpha"], dynamics.curve["beta"]))
    return casadi.Function("outputs", [states, data], [casadi.jacobian(outputs, states)])


def peeled(data: CatchAtAgeData, peel: int) -> CatchAtAgeData:
    """Return the data without their last `peel` years, at least one, for a retrospective."""

    def shortened(fleet: SampledFleet) -> SampledFleet:
        return replace(fleet, totals=fleet.totals[:-peel], proportions=fleet.proportions[:-peel])

    return replace(
        data,
        years=data.years[:-peel],
        biology={name: table[:-peel] for name, table in data.biology.items()},
        landings=shortened(data.landings),
        surveys=tuple(shortened(survey) for survey in data.surveys),
    )
